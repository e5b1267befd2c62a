"""Says what follows for an old build whose technology holds a value that has since been corrected."""

from collections.abc import Iterator, Sequence

from apc_flows.folder.built import Stored
from apc_pdk.devices.directional import FixedSplit
from apc_pdk.errors import BuildError, Place
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology, shipped_technologies
from apc_pdk.technology.corrections import Correction, corrected, corrections, what_changed

OUTDATED = "OUTDATED VALUE"
"""These words start the note on a correction that changes what the chip does."""


def outdated_notes(stored: Stored) -> list[str]:
    """Returns a note on each process parameter of an old build that a later release has corrected.

    Only parameters of the devices on the chip count. Each note says whether the chip's function changes.
    """
    technology, netlist = stored.technology, stored.schematic.netlist
    notes = []
    for correction in _corrections_for(technology, netlist):
        if correction.decides_function:
            notes.append(
                f"{OUTDATED}: {_effect(technology, netlist, correction)} The checks and simulations "
                "of this build keep the old value, so a made chip would differ from them, and it cannot be "
                f"taped out. {_remedy(technology)}"
            )
        else:
            notes.append(
                f"{_effect(technology, netlist, correction)} This does not change what the circuit computes."
            )
    return notes


def outdated_warnings(stored: Stored) -> list[str]:
    """Returns a warning for each process parameter of an old build that is now known to be wrong.

    Only those count that would make the fabricated chip differ from its simulation.
    """
    return [note for note in outdated_notes(stored) if note.startswith(OUTDATED)]


def require_current_values(stored: Stored) -> None:
    """Raises BuildError if a built chip's function rests on a process parameter that was since corrected."""
    technology, netlist = stored.technology, stored.schematic.netlist
    deciding = (
        correction for correction in _corrections_for(technology, netlist) if correction.decides_function
    )
    if causes := [_effect(technology, netlist, correction) for correction in deciding]:
        cause = f"'{stored.circuit.name}' was built with a value that was wrong. {' '.join(causes)}"
        raise BuildError(cause, _remedy(technology), Place(str(stored.folder)))


def _remedy(technology: Technology) -> str:
    """Tells the user how to build a design again with the technology's corrected values."""
    if technology.name in shipped_technologies():
        return "Build the design again."
    return (
        "Build the design again from your own description. A technology file that extends a shipped one "
        "takes the new values by itself; in a copy, put them in first, or give your own with their source."
    )


def _corrections_for(technology: Technology, netlist: Netlist) -> Iterator[Correction]:
    """Yields the known corrections to a technology's process parameters that affect a netlist's devices."""
    kinds = {device.kind for device in netlist.devices.values()}
    return (correction for correction in corrections(technology) if kinds & set(correction.devices))


def _effect(technology: Technology, netlist: Netlist, correction: Correction) -> str:
    """Returns text that says which process parameter was corrected, and how that moves a coupler's split."""
    return " ".join(
        [what_changed(technology, correction), *_real_split(technology, netlist, correction.paths)]
    )


def _real_split(technology: Technology, netlist: Netlist, paths: Sequence[str]) -> list[str]:
    """Returns a sentence on the fixed directional coupler whose split a parameter correction moves most.

    `paths` are the dotted keys of the corrected parameters in the technology file. The sentence is the list's
    only item, and the list is empty if no coupler is affected.
    """
    today = corrected(technology)
    sections = {path.split(".")[0] for path in paths}
    changes = []
    for name, device in netlist.devices.items():
        if isinstance(coupler := device.type, FixedSplit) and coupler.section in sections:
            meant, real = coupler.crossed(technology, device), coupler.crossed(today, device)
            sentence = f"'{name}' would take {100 * real:.3g}% of the light across, not {100 * meant:.3g}%."
            changes.append((abs(real - meant), sentence))
    return [max(changes)[1]] if changes else []
