"""Reads from a GDS what calibration needs besides the netlist: the waveguides' routes, and the wires."""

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
    """This holds what one GDS shows: its waveguides' routes, and its wires' resistances and limits."""

    survey: Survey
    ratings: Ratings
    parts: dict[str, str]
    """This maps each device's name in the design to its name in the netlist extracted from the GDS."""


_surveys: dict[str, _Surveyed] = {}
"""This caches what was read from the last few layouts, by the fingerprint of each build's files."""


def surveyed(built: Built, *, leaks: bool = False) -> Hardware:
    """Returns a chip's circuit for modelling fabrication errors, with routes and resistances from its GDS.

    The routes are the waveguides', and the resistances the wires'. With `leaks`, the two waveguides of a
    crossing can exchange light.
    """
    return hardware_of(built, leaks=leaks, survey=survey_of(built))


def survey_of(built: Built) -> Survey:
    """Returns the routes of a built chip's waveguides and the resistances of its wires.

    The first call extracts the GDS again, which takes a few seconds on a full die.
    """
    return _cached_survey(built).survey


def overload(built: Built, currents_ma: Mapping[str, float]) -> str | None:
    """Says why the drawn wires cannot carry these currents at once, or returns None if they can.

    The currents are in mA, by the name of the device.
    """
    cached = _cached_survey(built)
    return cached.ratings.overload({cached.parts[name]: current for name, current in currents_ma.items()})


def _cached_survey(built: Built) -> _Surveyed:
    """Returns the routes and wires of a build's GDS, from a cache of the last few layouts if it is there."""
    key = built.fingerprint()
    if key not in _surveys:
        _surveys[key] = _survey(built)
    for old in list(_surveys)[:-_KEPT]:
        del _surveys[old]
    return _surveys[key]


def _survey(built: Built) -> _Surveyed:
    """Extracts a build's GDS, to find each waveguide's route and each wire's resistance and current limit."""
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
        (
            net,
            1000
            * np.array(
                [pad.x_um - width / 2, pad.y_um - height / 2, pad.x_um + width / 2, pad.y_um + height / 2]
            ),
        )
        for pad, net, (width, height) in zip(
            built.pads,
            nets_under(extraction, built.pads),
            drawn_sizes_um(extraction, built.pads),
            strict=True,
        )
        if net is not None and pad.net
    ]
    driven = built.netlist.where(lambda device: device.setting)
    parts = [names[name] for name in driven]
    ohm = wire_resistances(extraction, parts, [(net, box.tolist()) for net, box in pads])
    return _Surveyed(Survey(tuple(routes), tuple(driven), ohm), Ratings(extraction, built.pads), names)
