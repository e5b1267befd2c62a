"""Makes the pad map: each pad as it is drawn, its voltage, and its current against its wire's limit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from apc_flows.folder.settings import value_of
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.lvs.pad_checks import drawn_sizes_um, nets_under
from apc_flows.signoff.lvs.ratings import Ratings
from apc_flows.tapeout.approval import Approved
from apc_pdk.devices.ports import GROUND

EDGE_UM = 600
"""On a shared die, a design with a pad further from the north and south edges is listed for probes."""


@dataclass(frozen=True)
class Bond:
    """Describes one electrical pad for the packager, as a row of pad_map.csv."""

    pad: str
    net: str
    use: str
    """The pad's use is `bond`, `probe` or `spare`."""
    edge: str
    """This is the nearer edge of the die, `north` or `south`."""
    x_um: float
    y_um: float
    width_um: float
    height_um: float
    devices: int
    """This many driven devices are wired to the pad."""
    set_ma: float
    """This is the pad's current with the folder's settings, in the control state that needs most."""
    full_ma: float
    """This is the most that calibration or `apc program` may set: the drivers' range, or `limit_ma` if less.
    """
    limit_ma: float
    """At this current the wire's narrowest place reaches its limit, with all its devices rising together."""
    neck_um: float
    """This is the wire's width where it is narrowest for the current that it carries."""
    set_v: float
    """This is the voltage to ground with the folder's settings, in the control state that needs most."""
    full_v: float
    """This is the voltage at full drive.

    Voltages are negative for a Pockels shifter against its crystal axis.
    """


def bonds(approved: Approved, extraction: Extraction) -> list[Bond]:
    """Returns the rows of pad_map.csv: each electrical pad's position, size, use, currents and voltages.

    The pads and their wires are measured on the geometry extracted from the verified chip's layout.
    """
    pads, outline = approved.stored.pads, approved.outline
    nets = nets_under(extraction, pads)
    drawn = drawn_sizes_um(extraction, pads)
    ratings = Ratings(extraction, pads)

    to_edge_um = [min(outline.top - pad.y_um, pad.y_um - outline.bottom) for pad in pads]
    inner_nets = {net for net, distance_um in zip(nets, to_edge_um, strict=True) if distance_um > EDGE_UM}
    set_ma: dict[int | None, float] = defaultdict(float)
    bonded: set[int | None] = set()
    for peaks in _peaks_ma(approved, extraction, nets):
        # Designs on one die are switched independently, so their peaks add.
        for net, peak in peaks.items():
            set_ma[net] += peak
        if not approved.stored.shared or inner_nets.isdisjoint(peaks):
            bonded.update(peaks)
    volts = _volts(approved, extraction, nets)
    rows = []
    for pad, net, size in zip(pads, nets, drawn, strict=True):
        rating = ratings.of(net)
        if net in bonded:
            use = "bond"
        elif pad.net:
            use = "probe"
        else:
            use = "spare"
        edge = "north" if pad.y_um > outline.center().y else "south"
        figures = (
            set_ma[net],
            rating.full_ma,
            rating.limit_ma,
            rating.neck_um,
            *volts.get(pad.net, (0.0, 0.0)),
        )
        place = (pad.x_um, pad.y_um, *size)
        rounded = (round(figure, 3) for figure in figures)
        rows.append(Bond(pad.name, pad.net, use, edge, *place, rating.devices, *rounded))
    return rows


def _volts(
    approved: Approved, extraction: Extraction, nets: Sequence[int | None]
) -> dict[str, tuple[float, float]]:
    """Returns two voltages for each signal pad of a chip, by the name of its electrical net.

    They are the largest in magnitude that the build's settings need, and that over the device's whole range.
    `nets` has the number of the extracted net under each pad. A test structure counts as set to zero.
    """
    technology, designs = approved.technology, approved.stored.designs
    drawn = extraction.netlist.devices
    device_on = {net: drawn[name] for name, ends in extraction.contacts.items() for net in ends}
    wire_ohm = {
        design.prefix + name: ohm for design in designs for name, ohm in design.record.wire_ohm.items()
    }
    settings = defaultdict(list)
    for design in designs:
        for row in design.drives:
            settings[design.prefix + row.device].append(value_of(row, design.schematic.netlist))
    volts = {}
    for pad, net in zip(approved.stored.pads, nets, strict=True):
        if pad.net != GROUND and net in device_on:
            device = device_on[net]
            ohm = wire_ohm.get(pad.net, 0.0)
            as_set, full = (
                max((device.drive(technology, value, ohm)["voltage_v"] for value in values), key=abs)
                for values in (settings[pad.net] or [0.0], device.type.setting_range(technology))
            )
            volts[pad.net] = as_set, full
    return volts


def _peaks_ma(
    approved: Approved, extraction: Extraction, nets: Sequence[int | None]
) -> Iterator[dict[int | None, float]]:
    """Yields, for each design on a die, the peak current in mA that its settings put on each electrical net.

    The peak is over all combinations of the design's control bits. `nets` has the number of the extracted net
    under each pad, and the results are keyed by those numbers.
    """
    net_of = {pad.net: net for pad, net in zip(approved.stored.pads, nets, strict=True)}
    ends = {net: both for both in extraction.contacts.values() for net in both}
    for design in approved.stored.designs:
        netlist = design.schematic.netlist
        currents = defaultdict[int | None, np.ndarray](partial(np.zeros, len(design.circuit.states)))
        for row in design.drives:
            # The settings need not have a column of currents.
            drive = netlist.devices[row.device].type.drive(approved.technology, value_of(row, netlist), 0)
            for net in ends[net_of[design.prefix + row.device]]:
                currents[net][row.state] += drive["current_ma"]
        yield {net: float(states.max()) for net, states in currents.items()}
