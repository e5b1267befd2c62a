"""Measures what current each drawn wire can carry, and so the most that any settings may put on it.

The checks prove every wire for a nominal full turn of phase. A heater that was made weaker needs more, which
it may have as far as its driver reaches and the drawn metal carries it. The pad map and `apc program` both
ask here.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import shapely
from klayout import db

from apc_flows.folder.maps import Pad
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.lvs.currents import Load, contact_loads, necks
from apc_flows.signoff.lvs.pad_checks import drawn_sizes_um, nets_under
from apc_flows.signoff.lvs.vias import weak_vias
from apc_pdk.devices import DeviceType
from apc_pdk.devices.ports import GROUND
from apc_pdk.technology import Technology, nm

_STEP = 1.25


@dataclass(frozen=True)
class Rating:
    """Gives the currents that the pads of one net of metal may carry."""

    devices: int
    """This many device contacts are on the net."""
    full_ma: float
    """This is the most that calibration or any settings may give: the drivers' range, or the limit if
    less.
    """
    limit_ma: float
    """At this current the wire's narrowest place reaches its limit, with all its devices rising together."""
    neck_um: float
    """This is the wire's width where it is narrowest for the current that it carries."""


def highest_setting(device_type: DeviceType, technology: Technology) -> float:
    """Returns the most that a driven device is ever set to, such as a heater's phase in radians.

    That is its driver's range if the technology models fabrication variation. Otherwise nothing can be
    calibrated, and the nominal range is the most.
    """
    nominal = device_type.setting_range(technology)[1]
    return max(nominal, device_type.driver_range(technology)) if technology.variation else nominal


class Ratings:
    """Gives the current limits of an extracted layout's wires. Each is measured when first asked for."""

    def __init__(self, extraction: Extraction, pads: Sequence[Pad]) -> None:
        self._extraction, self._technology = extraction, extraction.technology
        self._loads = contact_loads(extraction)
        self._pads: defaultdict[int | None, list[Pad]] = defaultdict(list)
        self._sinks: defaultdict[int | None, list[shapely.Geometry]] = defaultdict(list)
        nets, sizes = nets_under(extraction, pads), drawn_sizes_um(extraction, pads)
        for pad, net, size in zip(pads, nets, sizes, strict=True):
            area = db.DBox(*size).moved(pad.x_um, pad.y_um).to_itype(0.001)
            self._pads[net].append(pad)
            self._sinks[net].append(shapely.box(area.left, area.bottom, area.right, area.top))
        self._parts: defaultdict[int | None, list[str]] = defaultdict(list)
        """For each net, this names the device at each of its contacts."""
        for name, ends in extraction.contacts.items():
            for net in ends:
                self._parts[net].append(name)
        self._known: dict[int | None, Rating] = {}

    def of(self, net: int | None) -> Rating:
        """Returns the current limits (mA) and the narrowest width of one net of the layout, by its index.

        The net must have a pad. The figures are 0 if no device on it draws current.
        """
        if net not in self._known:
            self._known[net] = self._measured(net)
        return self._known[net]

    def overload(self, currents_ma: Mapping[str, float]) -> str | None:
        """Says why a layout's wires cannot carry these currents at once, or returns None if they can.

        `currents_ma` is keyed by the names that extraction gave the devices.
        """
        extraction = self._extraction
        limit_ma_per_um = self._technology.wiring.limit_ma_per_um
        above = [name for name, current_ma in currents_ma.items() if current_ma > self._proved_ma(name)]
        nets = {net for name in above for net in extraction.contacts[name] if net is not None}
        for net in sorted((net for net in nets if self._pads[net]), key=lambda net: len(self._parts[net])):
            given_ma = [currents_ma.get(name, 0.0) for name in self._parts[net]]
            pad, sinks = self._pads[net][0], self._sinks[net]
            wire = f"The wire of '{pad.net}' (pad {pad.name}) would need {sum(given_ma):.4g} mA"
            # Most grounds are far from full, and measuring a large one takes long.
            above_proved = sum(given_ma) > sum(map(self._proved_ma, self._parts[net]))
            if above_proved and sum(given_ma) > (full_ma := self.of(net).full_ma):
                return f"{wire}. Its `full_ma`, from its drivers and its width, is {full_ma:.4g}."
            contacts = zip(self._loads[net], given_ma, strict=True)
            loads = [
                (box, 1000 * current_ma / limit_ma_per_um) for (box, _), current_ma in contacts if current_ma
            ]
            if too_narrow := next(necks(extraction.metal.nets[net], loads, sinks), None):
                neck, needed_nm = too_narrow
                width_um, through_ma = neck.length / 1000, needed_nm * limit_ma_per_um / 1000
                return f"{wire}, with {through_ma:.4g} mA where it is {width_um:.3g} µm wide."
            if any(weak_vias(extraction, net, loads, sinks)):
                return f"{wire}, which is more than its vias carry."
        return None

    def _proved_ma(self, part: str) -> float:
        """Returns the nominal full current (mA) of the device `part`, for which its wires are checked."""
        return self._extraction.parts[part].form.type.full_current_ma(self._technology)

    def _measured(self, net: int | None) -> Rating:
        """Measures the current (mA) that one net's drawn metal can carry, and its narrowest width (µm).

        The result also has the usable current: that limit or, if less, what the drivers of its devices can
        give.
        """
        technology, loads = self._technology, self._loads[net]
        proved_ma = sum(map(self._proved_ma, self._parts[net]))
        if net is None or not proved_ma:
            return Rating(len(loads), 0.0, 0.0, 0.0)
        wiring = technology.wiring
        usual_um = wiring.ground_width_um if self._pads[net][0].net == GROUND else wiring.width_um
        headroom, neck_um = _tightest(self._extraction.metal.nets[net], loads, self._sinks[net], nm(usual_um))
        device_types = [self._extraction.parts[name].form.type for name in self._parts[net]]
        drivers_ma = sum(
            device_type.drive(technology, highest_setting(device_type, technology), 0.0)["current_ma"]
            for device_type in device_types
            if device_type.setting
        )
        limit_ma = proved_ma * headroom
        return Rating(
            len(loads), *(round(figure, 3) for figure in (min(drivers_ma, limit_ma), limit_ma, neck_um))
        )


def _tightest(
    metal: db.Polygon, loads: Sequence[Load], pads: Sequence[shapely.Geometry], usual_nm: int
) -> tuple[float, float]:
    """Returns the factor by which all currents on a net can rise, and the width (µm) that then limits them.

    `loads` has each contact with the width (nm) that its current needs. The loads are raised, starting from
    those that fill a wire of `usual_nm`, until some place is too narrow. They are then lowered to what that
    place carries, until none is.
    """
    total = sum(needed for _, needed in loads)
    factor = max(usual_nm / total, 1) * 1.001
    neck_um = 0.0
    widest = min(metal.bbox().width(), metal.bbox().height())
    while True:
        too_narrow = necks(metal, [(box, needed * factor) for box, needed in loads], pads)
        share, width = min(
            ((neck.length / needed, neck.length) for neck, needed in too_narrow), default=(1, 0)
        )
        if share < 1 - 1e-6:
            # The checks have shown that the wire carries its loads as they are.
            factor = max(factor * share, 1)
            neck_um = width / 1000
            if len(loads) == 1 or factor == 1:
                return factor, neck_um
        elif neck_um or factor * total > widest:
            return factor, neck_um
        else:
            factor *= _STEP
