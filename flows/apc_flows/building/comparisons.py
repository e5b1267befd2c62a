"""The steps that show what an option of a description saved or cost, by laying the circuit out without it."""

import math
from dataclasses import replace

from apc_components.routing.routed_circuit import RoutedCircuit
from apc_flows.folder.record import Footprint
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError
from apc_pdk.synthesis import program
from apc_pdk.synthesis.fusion import phase_shifters

MOST_PHASE_SHIFTERS = 2_000
"""A build does not wait for the layout of an unfused circuit that needs more phase shifters than this."""


def without_options(circuit: Circuit) -> dict[str, Circuit]:
    """Returns copies of a circuit that each have one option turned off, by the option's name.

    The options are `fuse`, which merges consecutive gates into one matrix, and `mzi`, which chooses the type
    of MZI. An option that the circuit does not use gets no copy.
    """
    variants = {}
    if circuit.fuse:
        variants["fuse"] = replace(circuit, fuse=False)
    if circuit.mzi != Circuit.mzi:
        variants["mzi"] = replace(circuit, mzi=Circuit.mzi)
    return variants


def require_quick_layout(option: str, variant: Circuit) -> None:
    """Raises BuildError if a circuit has too many phase shifters to be laid out just for a size comparison.

    `variant` is the user's circuit with `option` turned off. Only `fuse`, the option that merges consecutive
    gates into one matrix, has this limit.
    """
    if option != "fuse":
        return
    count = phase_shifters(variant)
    if count > MOST_PHASE_SHIFTERS:
        raise BuildError(f"Its gates would need about {count:,} phase shifters.")


def footprint(routed: RoutedCircuit, circuit: Circuit) -> Footprint:
    """Returns the number of phase shifters, the length in µm and the loss in dB of a routed circuit."""
    schematic = routed.core.schematic
    left, _, right, _ = routed.undrawn().box
    scale = program(schematic, circuit, routed.technology).scale
    return Footprint(
        phase_shifters=len(schematic.netlist.where(lambda device_type: device_type.periodic)),
        length_um=round((right - left) / 1000),
        loss_db=round(-20 * math.log10(scale), 3) + 0.0,  # Adding 0.0 turns −0.0 into 0.0.
    )
