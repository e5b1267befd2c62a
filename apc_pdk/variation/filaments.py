"""Heaters as circuits: filaments whose resistance changes as they warm, on wires that share a ground.

A heater's *drive* stands for its current: it is the phase that a nominal heater would give at that current.
Its *heat* is that drive times the filament's resistance over its resistance when cold. `rise` is the share by
which that resistance grows for a radian of heat, and is negative if it falls. For any other device, the
heat is the drive. All are arrays of driven devices × batch.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

_RUNAWAY = 0.2
"""A filament is taken to reach five times its cold resistance at most."""
_PASSES = 40
_LEAST_SLOPE = 0.2
"""Where a falling resistance nearly runs away, this bounds the steps by which the currents are found."""


def heat(rise: Real, drives: Real) -> Real:
    """Returns each heater's real power at a given current, allowing for its resistance changing as it warms.

    `drives` gives the current as the phase in rad that a heater of constant resistance would have, and the
    result is in the same unit. `rise` is the share by which each resistance grows for 1 rad.
    """
    return drives / np.maximum(1 - rise[:, None] * drives, _RUNAWAY)


def drives_for(rise: Real, heats: Real) -> Real:
    """Returns the currents at which heaters reach the powers `heats`, as their resistance changes with heat.

    Both are given as the phase in rad of a nominal heater of constant resistance. `rise` is the share by
    which each resistance grows for 1 rad.
    """
    return heats / np.maximum(1 + rise[:, None] * heats, _RUNAWAY)


@dataclass(frozen=True)
class Wires:
    """This says how the resistance of a made chip's wires differs from that of the drawn ones."""

    sheet: float = 1.0
    """This is the metal's sheet resistance, divided by the technology's value."""
    common_ohm: float = 0.0
    """This is the resistance in Ω of the ground lead beyond the pads, which carries every device's current.
    """


@dataclass(frozen=True, eq=False)
class Load:
    """A load is the electrical circuit of one chip's driven devices, from their pads to the shared ground."""

    hardware: Hardware
    rise: Real
    """Each heater's resistance grows by this share at the nominal power for 1 rad."""
    wires: Wires
    filaments: Real | float = 1.0
    """This column has each heater's resistance when cold, divided by the technology's value."""

    def volts(self, drives: Real) -> Real:
        """Returns the voltage from each device's pad to ground, including the drop in the chip's wires.

        All devices are driven at once. `drives` gives each current as the phase or gain that a nominal device
        would have at it. Both arrays are driven devices × cases.
        """
        hardware = self.hardware
        across_device = hardware.column("voltage_v", drives)
        across_device = np.where(
            hardware.thermal[:, None], across_device * self._resistances(drives), across_device
        )
        return across_device + self._ohm @ hardware.column("current_ma", drives) / 1000

    def drives(self, applied: Real) -> Real:
        """Solves for the currents in heaters that are driven by voltage, through wires that share a ground.

        Each pad gets the voltage that a nominal heater without wires needs for the phase `applied`. The
        currents are returned as the phases in rad that they would give a nominal heater. Other devices keep
        `applied`.
        """
        hardware = self.hardware
        thermal = hardware.thermal[:, None]
        volts = hardware.column("voltage_v", applied)
        unit_v = np.where(thermal, hardware.column("voltage_v", np.ones((len(applied), 1))), 1)
        unit_a = np.where(thermal, hardware.column("current_ma", np.ones((len(applied), 1))), 0.0) / 1000
        other_devices_v = self._ohm @ np.where(thermal, 0.0, hardware.column("current_ma", applied)) / 1000
        # In u = √drive the circuit is linear but for the rise, which a few passes settle.
        wires_v = np.where(thermal, self._ohm * unit_a.T, 0.0)
        cold = np.linalg.inv(np.diag((unit_v * self.filaments)[:, 0]) + wires_v)
        roots = cold @ (volts - other_devices_v)
        heated = unit_v * self.filaments * hardware.filament_share[:, None] * cold.diagonal()[:, None]
        for _ in range(_PASSES):
            warming_v = unit_v * (self._resistances(roots**2) - self.filaments) * roots
            change = np.where(thermal, cold @ (volts - other_devices_v - warming_v) - roots, 0.0)
            # Newton's step, from the slope of each heater's voltage against its own current.
            risen = np.minimum(self.rise[:, None] * roots**2, 1 - _RUNAWAY)
            slopes = 1 + heated * ((1 + risen) / (1 - risen) ** 2 - 1)
            roots = roots + change / np.maximum(slopes, _LEAST_SLOPE)
            if abs(change).max(initial=0) < 1e-9:
                break
        return np.where(thermal, roots**2, applied)

    @cached_property
    def _ohm(self) -> Real:
        """Returns, for each pair of driven devices, the resistance in Ω of the metal that their currents
        share.
        """
        return self.wires.sheet * self.hardware.wire_ohm + self.wires.common_ohm

    def _resistances(self, drives: Real) -> Real:
        """Returns each heater's resistance when driven, divided by the nominal resistance when cold.

        `drives` gives each current as a nominal heater's phase in rad. Only the filament over the waveguide
        warms, and the metal that leads to it stays cold.
        """
        warming = 1 / np.maximum(1 - self.rise[:, None] * drives, _RUNAWAY) - 1
        return self.filaments * (1 + self.hardware.filament_share[:, None] * warming)
