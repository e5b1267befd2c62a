"""This module defines what a block is given when a chip is programmed, and what it answers."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from apc_pdk.blocks.hardware import Hardware
from apc_pdk.blocks.task import Task
from apc_pdk.technology import Technology
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True)
class Conditions:
    """These are all the facts that one block needs to work out its settings for one control state."""

    task: Task
    choice: int
    """This is the entry of the task's `choices` for the control state, or 0 if the task has none."""
    hardware: Hardware
    technology: Technology
    rails: Mapping[str, int]
    """Each net has its number of rails here."""
    levels_db: Mapping[Hashable, float]
    """The power budget gives the physical amplitude over the ideal one, in dB, at both ends of each net."""
    net_loss_db: Mapping[str, float]
    share: float
    """A fan-in or a fan-out has this share of its power on its first branch."""
    source_amplitudes: Matrix
    """An on-chip source prepares these amplitudes, whose norm is 1, on the circuit's input rails."""


@dataclass(frozen=True)
class BlockSettings:
    """These are the settings that one block wants, before they are turned into phase shifters' phases."""

    unitaries: Sequence[Matrix] | None = None
    """Each MZI or single coupler should have its 2×2 matrix here. For None, each acts as it is drawn."""
    output_phases: Sequence[float] = ()
    """Each output rail that is not discarded should gain this phase, in radians. If empty, all are 0."""
    devices: Mapping[str, float] = field(default_factory=dict)
    """Devices that are set directly, such as amplifiers and rings, have their settings here by name."""


def splitter(bar: float, cross: float | None = None) -> Matrix:
    """Returns a real 2×2 unitary that leaves the amplitude `bar` of its first input on its first output.

    The amplitude `cross` goes to the other output. It follows from `bar`, but is more exact if it is given.
    """
    bar = min(bar, 1.0)
    if cross is None:
        cross = math.sqrt(1 - bar**2)
    return np.array([[bar, cross], [cross, -bar]], complex)
