"""From circuits to a drawn die: one design, or several that share it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from apc_components.drawing.circuits import draw_core
from apc_components.drawing.library import CellLibrary
from apc_flows.die import sharing
from apc_flows.die.assembly import assemble
from apc_flows.die.chip import Chip
from apc_flows.die.sizing import routed_for
from apc_flows.die.spare_room import with_structures
from apc_flows.folder import names
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError
from apc_pdk.synthesis import Schematic


@dataclass(frozen=True)
class Drawn:
    whole: Chip
    designs: Mapping[str, tuple[Schematic, Chip]]
    """Each design's hardware and its part of the die, by the name of its folder. A lone design's is empty."""


@contextmanager
def about(circuit: Circuit) -> Iterator[None]:
    """An error that has no place gets the description's."""
    try:
        yield
    except BuildError as error:
        raise BuildError(error.cause, error.remedy, error.place or circuit.place) from None


def draw_die(
    library: CellLibrary,
    circuits: Mapping[str, Circuit],
    name: str,
    die: str,
    test_structures: bool,
    progress: Callable[[str], object],
) -> Drawn:
    """`circuits` are by the names of their folders on a shared die, or one under the empty name."""
    routed, cores = {}, {}
    for member, circuit in circuits.items():
        progress(f"Synthesising {member}".strip())
        with about(circuit):
            routed[member] = routed_for(library, circuit, die, alone=not member)
        cores[names.prefix(member)] = draw_core(
            library, routed[member], f"core_{member}" if member else "core"
        )
    progress("Drawing and wiring")
    if "" in circuits:
        with about(circuits[""]):
            whole = assemble(library, cores[""], name, die)
    else:
        shared = sharing.share(library, cores, name, die)
        whole = shared.whole
    whole = with_structures(library, whole) if test_structures else whole
    parts = {member: shared.members[names.prefix(member)] if member else whole for member in circuits}
    parts = {
        member: replace(own, rows=len(cores[names.prefix(member)].rows)) for member, own in parts.items()
    }
    return Drawn(
        whole,
        {member: (routed[member].schematic(own.lead_in, own.lead_out), own) for member, own in parts.items()},
    )
