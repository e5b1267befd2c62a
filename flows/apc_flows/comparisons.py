"""What an option of a description saved or cost: the circuit is also laid out without it."""

import math
from dataclasses import replace

from apc_components.drawing.library import CellLibrary
from apc_components.routing.folding import Folding
from apc_flows.die.sizing import routed_in
from apc_flows.folder.record import Comparison, Footprint
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError
from apc_pdk.synthesis import program
from apc_pdk.synthesis.fusion import phase_shifters

MOST_PHASE_SHIFTERS = 2_000
"""A build does not wait for the layout of an unfused circuit that needs more."""


def comparisons(library: CellLibrary, circuit: Circuit) -> dict[str, Comparison]:
    """By the key of each such option that the description sets."""
    others = {"fuse": replace(circuit, fuse=False), "mzi": replace(circuit, mzi=Circuit.mzi)}
    others = {key: other for key, other in others.items() if getattr(other, key) != getattr(circuit, key)}
    if not others:
        return {}
    own, found = _footprint(library, circuit), {}
    for key, other in others.items():
        if key == "fuse" and (count := phase_shifters(other)) > MOST_PHASE_SHIFTERS:
            found[key] = Comparison(own, None, f"Its gates would need about {count:,} phase shifters.")
            continue
        try:
            found[key] = Comparison(own, _footprint(library, other))
        except BuildError as error:
            found[key] = Comparison(own, None, error.cause)
    return found


def _footprint(library: CellLibrary, circuit: Circuit) -> Footprint:
    technology = library.technology
    routed = routed_in(library, circuit, Folding(1), technology.dies_to_try(circuit.die))
    schematic, (left, _, right, _) = routed.core.schematic, routed.undrawn().box
    return Footprint(
        phase_shifters=len(schematic.netlist.where(lambda own: own.periodic)),
        length_um=round((right - left) / 1000),
        loss_db=round(-20 * math.log10(program(schematic, circuit, technology).scale), 3) + 0.0,
    )
