"""Finds where each extracted waveguide runs, which decides how much a heater warms it."""

import numpy as np

from apc_flows.signoff.extraction.extractor import Extraction
from apc_pdk.devices.ports import opposite
from apc_pdk.simulation.sweep import Complex


def link_routes(extraction: Extraction) -> list[Complex]:
    """Returns the path of each waveguide of an extracted netlist, as its corners x + iy in µm.

    The paths are in the order of the netlist's links, each from its end `a` to its end `b`. A bend is
    represented by its chord.
    """
    waveguides = extraction.waveguides
    assert waveguides
    places = {part: index for index, part in enumerate(waveguides.parts)}
    under = dict(zip(waveguides.heaters, waveguides.under, strict=True))
    routes = []
    for link in extraction.netlist.links:
        part, port = extraction.parts[link.a[0]], link.a[1]
        corners = [part.port(port)]
        index = places.get(part, under.get(part))
        assert index is not None
        if part in under:
            straight = waveguides.parts[index]
            port = next(name for name in straight.form.ports if straight.port(name)[2] == corners[0][2])
        for _ in range(link.bends):
            index, port = waveguides.mates[index, port]
            while not waveguides.parts[index].form.type.turns:
                index, port = waveguides.mates[index, opposite(port)]
            corners += [waveguides.parts[index].port(end) for end in (port, opposite(port))]
            port = opposite(port)
        corners.append(extraction.parts[link.b[0]].port(link.b[1]))
        routes.append(np.array([complex(x, y) for x, y, _ in corners]) / 1000)
    return routes
