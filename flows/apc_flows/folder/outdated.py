"""What it means for a build that its technology holds a value which has since been corrected."""

from collections.abc import Iterator, Sequence

from apc_flows.folder.built import Stored
from apc_pdk.devices.directional import FixedSplit
from apc_pdk.errors import BuildError, Place
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology, shipped_technologies
from apc_pdk.technology.corrections import Correction, corrected, corrections, what_changed

OUTDATED = "OUTDATED VALUE"
"""Starts the note on a correction that changes what the chip does."""


def outdated_notes(stored: Stored) -> list[str]:
    """A note on each correction that bears on a device of this build, with what to do about it."""
    technology, netlist, notes = stored.technology, stored.schematic.netlist, []
    for correction in _bearing_on(technology, netlist):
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
    """Of those notes, the ones on values that make a chip differ from its simulations."""
    return [note for note in outdated_notes(stored) if note.startswith(OUTDATED)]


def require_current_values(stored: Stored) -> None:
    """Raises BuildError if what the chip does rests on a value that has been corrected since."""
    technology, netlist = stored.technology, stored.schematic.netlist
    deciding = (found for found in _bearing_on(technology, netlist) if found.decides_function)
    if causes := [_effect(technology, netlist, correction) for correction in deciding]:
        cause = f"'{stored.circuit.name}' was built with a value that was wrong. {' '.join(causes)}"
        raise BuildError(cause, _remedy(technology), Place(str(stored.folder)))


def _remedy(technology: Technology) -> str:
    """How to get a build that has today's values."""
    if technology.name in shipped_technologies():
        return "Build the design again."
    return (
        "Build the design again from your own description. A technology file that extends a shipped one "
        "takes the new values by itself; in a copy, put them in first, or give your own with their source."
    )


def _bearing_on(technology: Technology, netlist: Netlist) -> Iterator[Correction]:
    kinds = {device.kind for device in netlist.devices.values()}
    return (correction for correction in corrections(technology) if kinds & set(correction.devices))


def _effect(technology: Technology, netlist: Netlist, correction: Correction) -> str:
    return " ".join(
        [what_changed(technology, correction), *_real_split(technology, netlist, correction.paths)]
    )


def _real_split(technology: Technology, netlist: Netlist, paths: Sequence[str]) -> list[str]:
    """A sentence on the coupler that the new values at these paths move most, if they move any."""
    today, sections, moved = corrected(technology), {path.split(".")[0] for path in paths}, []
    for name, device in netlist.devices.items():
        if isinstance(kind := device.type, FixedSplit) and kind.section in sections:
            meant, real = kind.crossed(technology, device), kind.crossed(today, device)
            moved.append(
                (
                    abs(real - meant),
                    f"'{name}' would take {100 * real:.3g}% of the light across, not {100 * meant:.3g}%.",
                )
            )
    return [max(moved)[1]] if moved else []
