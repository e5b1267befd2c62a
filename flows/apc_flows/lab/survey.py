"""What calibration takes from the GDS besides the netlist: where waveguides run, and the drawn wires."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from apc_flows.folder.built import Built
from apc_flows.lab.chips import hardware_of
from apc_flows.layouts import read_layout
from apc_flows.signoff.assembled import extract_chip
from apc_flows.signoff.extraction.resistance import wire_resistances
from apc_flows.signoff.extraction.routes import link_routes
from apc_flows.signoff.lvs.pad_checks import drawn_sizes_um, nets_under
from apc_flows.signoff.lvs.ratings import Ratings
from apc_pdk.variation.hardware import Hardware, Survey

_KEPT = 4


@dataclass(frozen=True, eq=False)
class _Surveyed:
    survey: Survey
    ratings: Ratings
    parts: dict[str, str]
    """The extracted name of each of the chip's devices."""


_surveys: dict[str, _Surveyed] = {}
"""The last few, by the fingerprint of their files."""


def surveyed(built: Built, *, leaks: bool = False) -> Hardware:
    return hardware_of(built, leaks=leaks, survey=survey_of(built))


def survey_of(built: Built) -> Survey:
    """Extracts the layout again, which takes a few seconds on a full die."""
    return _kept(built).survey


def overload(built: Built, currents_ma: Mapping[str, float]) -> str | None:
    """Why the drawn wires cannot carry these currents at once, by device, or None if they can."""
    kept = _kept(built)
    return kept.ratings.overload({kept.parts[name]: current for name, current in currents_ma.items()})


def _kept(built: Built) -> _Surveyed:
    if (key := built.fingerprint()) not in _surveys:
        _surveys[key] = _survey(built)
    for old in list(_surveys)[:-_KEPT]:
        del _surveys[old]
    return _surveys[key]


def _survey(built: Built) -> _Surveyed:
    extraction = extract_chip(built, read_layout(built.gds))
    # A device of the chip's netlist is the extracted one, renamed. Its kind and its place identify it.
    drawn = {device: name for name, device in extraction.netlist.devices.items()}
    names = {name: drawn[device] for name, device in built.netlist.devices.items()}
    between = defaultdict(list)
    for link, route in zip(extraction.netlist.links, link_routes(extraction), strict=True):
        between[frozenset((link.a[0], link.b[0]))].append((link.a[0], route))
    routes = []
    for link in built.netlist.links:
        start, route = between[frozenset((names[link.a[0]], names[link.b[0]]))].pop()
        routes.append(route if start == names[link.a[0]] else route[::-1])

    pads = [
        (net, 1000 * np.array([pad.x_um - x / 2, pad.y_um - y / 2, pad.x_um + x / 2, pad.y_um + y / 2]))
        for pad, net, (x, y) in zip(
            built.pads,
            nets_under(extraction, built.pads),
            drawn_sizes_um(extraction, built.pads),
            strict=True,
        )
        if net is not None and pad.net
    ]
    driven = built.netlist.where(lambda own: own.setting)
    parts = [names[name] for name in driven]
    ohm = wire_resistances(extraction, parts, [(net, box.tolist()) for net, box in pads])
    return _Surveyed(Survey(tuple(routes), tuple(driven), ohm), Ratings(extraction, built.pads), names)
