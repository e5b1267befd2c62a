"""This module defines what a gate asks of one block of hardware."""

from dataclasses import dataclass

from apc_pdk.blocks.levels import decibels
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True, eq=False)
class Task:
    """A task holds the numbers that one block must be set to, such as a fan's weights or a mesh's matrix.

    They may change when a chip is programmed again. Each kind of block reads only the fields that it needs.
    """

    weights: tuple[complex, complex] = (1, 1)
    """A fan-in or a fan-out multiplies its two outputs by these factors."""
    layers: tuple[list[Matrix], ...] = ()
    """Each distinct matrix has its factors here: a unitary for each mesh, a vector for each
    attenuator row.
    """
    choices: tuple[int, ...] = ()
    """For each control state, this is the index of its matrix. For a device it is 1 if a control is off."""
    norms: tuple[float, ...] = ()
    """For each row of attenuators, this is the greatest amplitude that it must pass in any control state."""
    input_weights: tuple[complex, complex] = (1, 1)
    """A fan-in at the edge of a tree of fan-ins multiplies its two inputs by these factors."""
    detuning: float = 0.0
    """A Kerr ring is tuned so that weak light gains this phase, in radians, in a round trip."""
    setting: float = 0.0
    """A gate that is one device has it driven to this value, in the unit of that device's setting."""
    idle_setting: float = 0.0
    """A gate that is one device has it driven to this value while one of the gate's controls is off."""
    feeds_oscillator: bool = False
    """True if an on-chip source's last output is the local oscillator of the receivers."""

    @property
    def norm_db(self) -> float:
        """Returns the greatest gain, in dB, that the matrices to be set on a component ask for.

        Passive hardware has to scale them down by that much. A zero matrix passes no light however it is
        scaled, and counts as 0 dB.
        """
        return sum(decibels(norm) for norm in self.norms if norm)
