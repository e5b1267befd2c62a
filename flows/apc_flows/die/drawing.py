"""The pass that draws routed circuits on their die: one design alone, or several that share it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from apc_components.drawing.circuits import draw_core
from apc_components.drawing.library import CellLibrary
from apc_components.routing.routed_circuit import RoutedCircuit
from apc_flows.die import sharing
from apc_flows.die.assembly import assemble
from apc_flows.die.chip import Chip
from apc_flows.die.spare_room import with_structures
from apc_flows.folder import names
from apc_pdk.synthesis import Schematic


@dataclass(frozen=True)
class DrawnDesign:
    """This is one design as it was drawn on a die."""

    member: str
    """On a shared die this is the name of the design's folder. It is empty for a lone design."""
    schematic: Schematic
    """The schematic includes the drawn waveguides to and from the fibre couplers."""
    chip: Chip
    """This is the design's part of the die: its ports, pads and wires."""


@dataclass(frozen=True)
class DrawnDie:
    """This is a drawn die as a whole, with each of the designs on it."""

    whole: Chip
    designs: tuple[DrawnDesign, ...]


def draw_die(
    library: CellLibrary, routed: Mapping[str, RoutedCircuit], name: str, die: str, test_structures: bool
) -> DrawnDie:
    """Draws routed circuits on one die with their fibre couplers, wires and pads, and returns it.

    `routed` is keyed by design name if several share the die, and a lone circuit has the key "". `die` is one
    of the technology's dies, `auto` for the smallest that fits, or `fit` for any size. Raises BuildError if
    the circuits do not fit it.
    """
    cores = {
        names.prefix(member): draw_core(library, circuit, f"core_{member}" if member else "core")
        for member, circuit in routed.items()
    }
    parts: Mapping[str, Chip] = {}
    if "" in routed:
        whole = assemble(library, cores[""], name, die)
    else:
        shared = sharing.share(library, cores, name, die)
        whole, parts = shared.whole, shared.members
    if test_structures:
        whole = with_structures(library, whole)
    designs = []
    for member, circuit in routed.items():
        prefix = names.prefix(member)
        chip = replace(parts.get(prefix, whole), rows=len(cores[prefix].rows))
        designs.append(DrawnDesign(member, circuit.schematic(chip.lead_in, chip.lead_out), chip))
    return DrawnDie(whole, tuple(designs))
