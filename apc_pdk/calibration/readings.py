"""Holds a calibration's readings of power, and plans which to take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.simulation.sweep import Index, Real
from apc_pdk.variation.hardware import Hardware

_LEAST_STEPS = 200
_STEPS_PER_DEVICE = 15
"""A plan has this many steps for each driven device, if the chip has many ports."""
_STEPS_PER_DEVICE_FEW_PORTS = 25
"""A chip with one input or under four outputs shows less in a step, so it gets this many for each device."""


@dataclass(frozen=True, eq=False)
class Readings:
    """This holds the steps of a calibration in the order of time.

    In each step the devices are driven, the laser is on one input, and every output's power is read.
    """

    drives: Real
    """This has each driven device's drive in each step, as the rad or dB that a nominal device would give."""
    lit: Index
    """This is the index of the input that the laser is on, in each step."""
    powers: Real
    """These are the readings as steps × outputs, in any linear unit. NaN is one that was not taken."""
    by_voltage: bool = False
    """This is true if each heater got the voltage of a nominal heater at its drive, and not the current."""
    resumed: tuple[int, ...] = ()
    """The run was interrupted before each of these steps, so the fibres may have been aligned afresh."""

    def part(self, steps: slice | Index) -> Readings:
        """Returns only the calibration measurements with the indices `steps`: their settings and powers.

        The record of where the run was interrupted is dropped.
        """
        return replace(
            self, drives=self.drives[:, steps], lit=self.lit[steps], powers=self.powers[steps], resumed=()
        )


def default_steps(hardware: Hardware) -> int:
    """Returns the number of measurements that a calibration of this layout takes by default."""
    network = hardware.network
    few_ports = len(network.outputs) < 4 or len(network.inputs) == 1
    per_device = _STEPS_PER_DEVICE_FEW_PORTS if few_ports else _STEPS_PER_DEVICE
    return max(_LEAST_STEPS, per_device * len(network.driven), 25 * len(network.inputs))


def plan_readings(
    hardware: Hardware, steps: int | None = None, seed: int = 0, by_voltage: bool = False
) -> Readings:
    """Returns `steps` calibration measurements to take, each with random phases from 0 to 2π on all shifters.

    The powers are NaN until measured, and the measurements are grouped by the input that is lit. Amplifiers
    stay transparent, since with unknown phases any gain could make a loop oscillate.
    """
    network = hardware.network
    steps = steps or default_steps(hardware)
    random = np.random.default_rng(seed)
    most = np.minimum(
        [device_type.driver_range(network.technology) for device_type in hardware.types], math.tau
    )
    drives = random.random((len(network.driven), steps)) * np.where(hardware.shifters, most, 0.0)[:, None]
    lit = np.arange(steps) * len(network.inputs) // steps
    return Readings(drives, lit, np.full((steps, len(network.outputs)), np.nan), by_voltage)
