"""The pad map: each pad as it is drawn, its voltage, and its current against what its wire can carry."""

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
    """One row of pad_map.csv."""

    pad: str
    net: str
    use: str
    """`bond`, `probe` or `spare`."""
    edge: str
    """The nearer of `north` and `south`."""
    x_um: float
    y_um: float
    width_um: float
    height_um: float
    devices: int
    set_ma: float
    """The current with the folder's settings, in the control state that needs most."""
    full_ma: float
    """The most that a plan or `apc program` sets: the drivers' range, or `limit_ma` if that is less."""
    limit_ma: float
    """The current at which the wire's narrowest place reaches its limit, with all devices rising together."""
    neck_um: float
    set_v: float
    """The voltage to ground with the folder's settings, in the control state that needs most."""
    full_v: float
    """The voltage at full drive. Both are negative for a Pockels shifter that lies against its crystal."""


def bonds(approved: Approved, extraction: Extraction) -> list[Bond]:
    pads, outline = approved.stored.pads, approved.outline
    nets, drawn = nets_under(extraction, pads), drawn_sizes_um(extraction, pads)
    ratings = Ratings(extraction, pads)

    reach = [min(outline.top - pad.y_um, pad.y_um - outline.bottom) for pad in pads]
    inner = {net for net, reach_um in zip(nets, reach, strict=True) if reach_um > EDGE_UM}
    set_ma, bonded, rows = defaultdict[int | None, float](float), set[int | None](), []
    for peaks in _peaks_ma(approved, extraction, nets):
        # Designs on one die are switched independently, so their peaks add.
        for net, peak in peaks.items():
            set_ma[net] += peak
        if not approved.stored.shared or inner.isdisjoint(peaks):
            bonded.update(peaks)
    volts = _volts(approved, extraction, nets)
    for pad, net, size in zip(pads, nets, drawn, strict=True):
        rating = ratings.of(net)
        use = "bond" if net in bonded else "probe" if pad.net else "spare"
        edge = "north" if pad.y_um > outline.center().y else "south"
        figures = (
            set_ma[net],
            rating.full_ma,
            rating.limit_ma,
            rating.neck_um,
            *volts.get(pad.net, (0.0, 0.0)),
        )
        place, rounded = (pad.x_um, pad.y_um, *size), (round(figure, 3) for figure in figures)
        rows.append(Bond(pad.name, pad.net, use, edge, *place, rating.devices, *rounded))
    return rows


def _volts(
    approved: Approved, extraction: Extraction, nets: Sequence[int | None]
) -> dict[str, tuple[float, float]]:
    """The voltage as set and at full drive, by the name of each signal's net. A test structure is not set."""
    technology, designs = approved.technology, approved.stored.designs
    drawn = extraction.netlist.devices
    device_on = {net: drawn[name] for name, ends in extraction.contacts.items() for net in ends}
    wire_ohm = {d.prefix + name: ohm for d in designs for name, ohm in d.record.wire_ohm.items()}
    settings = defaultdict(list)
    for design in designs:
        for row in design.drives:
            settings[design.prefix + row.device].append(value_of(row, design.schematic.netlist))
    volts = {}
    for pad, net in zip(approved.stored.pads, nets, strict=True):
        if pad.net != GROUND and net in device_on:
            device, ohm = device_on[net], wire_ohm.get(pad.net, 0.0)
            as_set, full = (
                max((device.drive(technology, value, ohm)["voltage_v"] for value in values), key=abs)
                for values in (settings[pad.net] or [0.0], device.type.setting_range(technology))
            )
            volts[pad.net] = as_set, full
    return volts


def _peaks_ma(
    approved: Approved, extraction: Extraction, nets: Sequence[int | None]
) -> Iterator[dict[int | None, float]]:
    """For each design, the most current that a control state puts on each of its nets."""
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
