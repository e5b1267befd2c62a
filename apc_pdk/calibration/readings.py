"""Readings of power, and the plan of which to take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.simulation.sweep import Index, Real
from apc_pdk.variation.hardware import Hardware

_LEAST_STEPS = 200
_PER_DEVICE = 15, 25
"""The steps for each driven device, on a chip with many outputs and on one with few."""


@dataclass(frozen=True, eq=False)
class Readings:
    """In each step the laser is on one input, and every output is read. Steps are in the order of time."""

    drives: Real
    """Driven devices × steps."""
    lit: Index
    """The input of each step."""
    powers: Real
    """Steps × outputs, in any linear unit. NaN is a reading that was not taken."""
    by_voltage: bool = False
    """Whether each heater got the voltage that a bare, nominal one takes at its drive, not the current."""
    resumed: tuple[int, ...] = ()
    """The steps before which the run was interrupted, so that the fibres may have been aligned afresh."""

    def part(self, steps: slice | Index) -> Readings:
        return replace(
            self, drives=self.drives[:, steps], lit=self.lit[steps], powers=self.powers[steps], resumed=()
        )


def default_steps(hardware: Hardware) -> int:
    network = hardware.network
    each = _PER_DEVICE[len(network.outputs) < 4 or len(network.inputs) == 1]
    return max(_LEAST_STEPS, each * len(network.driven), 25 * len(network.inputs))


def plan_readings(
    hardware: Hardware, steps: int | None = None, seed: int = 0, by_voltage: bool = False
) -> Readings:
    """Every phase shifter at a random phase within one turn, with the steps of each input together.

    Amplifiers stay transparent, since with unknown phases any gain could make a loop oscillate.
    """
    network = hardware.network
    steps = steps or default_steps(hardware)
    random = np.random.default_rng(seed)
    most = np.minimum([own.driver_range(network.technology) for own in hardware.types], math.tau)
    drives = random.random((len(network.driven), steps)) * (most * hardware.shifters)[:, None]
    lit = np.arange(steps) * len(network.inputs) // steps
    return Readings(drives, lit, np.full((steps, len(network.outputs)), np.nan), by_voltage)
