"""What each drawn wire can carry, and so the most that any settings may put on it.

The checks prove every wire for a nominal full turn. A heater that was made weaker needs more, which it may
have as far as its driver reaches and the drawn metal carries it. The pad map and `apc program` both ask here.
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
    """The currents at one net's pads."""

    devices: int
    full_ma: float
    """The most that a plan or any settings may give: the drivers' range, or the limit if that is less."""
    limit_ma: float
    """The current at which the wire's narrowest place reaches its limit, with all devices rising together."""
    neck_um: float


def highest_setting(kind: DeviceType, technology: Technology) -> float:
    """The most that a device is ever set to. Without a model of variation, nothing can be calibrated."""
    nominal = kind.setting_range(technology)[1]
    return max(nominal, kind.driver_range(technology)) if technology.variation else nominal


class Ratings:
    """The wires of one extracted layout. Each is measured when it is first asked for."""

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
        """For each net, the part behind each of its loads."""
        for name, ends in extraction.contacts.items():
            for net in ends:
                self._parts[net].append(name)
        self._known: dict[int | None, Rating] = {}

    def of(self, net: int | None) -> Rating:
        """The rating of a net that has a pad. Its currents are 0 if no device on it draws any."""
        if net not in self._known:
            self._known[net] = self._measured(net)
        return self._known[net]

    def overload(self, currents_ma: Mapping[str, float]) -> str | None:
        """Why the wires cannot carry these currents at once, by extracted part, or None if they can."""
        extraction, per_um = self._extraction, self._technology.wiring.limit_ma_per_um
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
            loads = [(box, 1000 * current_ma / per_um) for (box, _), current_ma in contacts if current_ma]
            for neck, needed_nm in necks(extraction.metal.nets[net], loads, sinks):
                width_um, through_ma = neck.length / 1000, needed_nm * per_um / 1000
                return f"{wire}, with {through_ma:.4g} mA where it is {width_um:.3g} µm wide."
            if any(weak_vias(extraction, net, loads, sinks)):
                return f"{wire}, which is more than its vias carry."
        return None

    def _proved_ma(self, part: str) -> float:
        return self._extraction.parts[part].form.type.full_current_ma(self._technology)

    def _measured(self, net: int | None) -> Rating:
        technology, loads = self._technology, self._loads[net]
        proved_ma = sum(map(self._proved_ma, self._parts[net]))
        if net is None or not proved_ma:
            return Rating(len(loads), 0.0, 0.0, 0.0)
        wiring = technology.wiring
        usual_um = wiring.ground_width_um if self._pads[net][0].net == GROUND else wiring.width_um
        headroom, neck_um = _tightest(self._extraction.metal.nets[net], loads, self._sinks[net], nm(usual_um))
        kinds = [self._extraction.parts[name].form.type for name in self._parts[net]]
        drivers_ma = sum(
            kind.drive(technology, highest_setting(kind, technology), 0.0)["current_ma"]
            for kind in kinds
            if kind.setting
        )
        limit_ma = proved_ma * headroom
        return Rating(
            len(loads), *(round(figure, 3) for figure in (min(drivers_ma, limit_ma), limit_ma, neck_um))
        )


def _tightest(
    metal: db.Polygon, loads: Sequence[Load], pads: Sequence[shapely.Geometry], usual_nm: int
) -> tuple[float, float]:
    """By what factor every load can rise before a neck is full, and that neck's width in µm.

    The loads are raised until some neck is too narrow, then lowered to what it carries, until none is.
    """
    total = sum(needed for _, needed in loads)
    factor, neck_um = max(usual_nm / total, 1) * 1.001, 0.0
    widest = min(metal.bbox().width(), metal.bbox().height())
    while True:
        found = necks(metal, [(box, needed * factor) for box, needed in loads], pads)
        share, width = min(((neck.length / needed, neck.length) for neck, needed in found), default=(1, 0))
        if share < 1 - 1e-6:
            # The checks have shown that the wire carries its loads as they are.
            factor, neck_um = max(factor * share, 1), width / 1000
            if len(loads) == 1 or factor == 1:
                return factor, neck_um
        elif neck_um or factor * total > widest:
            return factor, neck_um
        else:
            factor *= _STEP
