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
    return drives / np.maximum(1 - rise[:, None] * drives, _RUNAWAY)


def drives_for(rise: Real, heats: Real) -> Real:
    """The inverse of `heat`."""
    return heats / np.maximum(1 + rise[:, None] * heats, _RUNAWAY)


@dataclass(frozen=True)
class Wires:
    """How a chip's wires differ from the extracted ones."""

    sheet: float = 1.0
    """The metal's resistance over the technology's."""
    common_ohm: float = 0.0
    """In the ground beyond the pads, where it carries the current of every device."""


@dataclass(frozen=True, eq=False)
class Load:
    """The driven devices of one chip, between their pads and ground."""

    hardware: Hardware
    rise: Real
    wires: Wires
    filaments: Real | float = 1.0
    """Each one's cold resistance over the technology's, as a column."""

    def volts(self, drives: Real) -> Real:
        """From each pad to ground, with every device driven at once."""
        hardware = self.hardware
        own = hardware.column("voltage_v", drives)
        own = np.where(hardware.thermal[:, None], own * self._resistances(drives), own)
        return own + self._ohm @ hardware.column("current_ma", drives) / 1000

    def drives(self, applied: Real) -> Real:
        """For heaters that each get the voltage which a bare, nominal one takes at the drive `applied`."""
        hardware, thermal = self.hardware, self.hardware.thermal[:, None]
        volts = hardware.column("voltage_v", applied)
        unit_v = np.where(thermal, hardware.column("voltage_v", np.ones((len(applied), 1))), 1)
        unit_a = hardware.column("current_ma", np.ones((len(applied), 1))) * thermal / 1000
        others = self._ohm @ (hardware.column("current_ma", applied) * ~thermal) / 1000
        # In u = √drive the circuit is linear but for the rise, which a few passes settle.
        cold = np.linalg.inv(np.diag((unit_v * self.filaments)[:, 0]) + self._ohm * unit_a.T * thermal)
        roots = cold @ (volts - others)
        heated = unit_v * self.filaments * hardware.filament_share[:, None] * cold.diagonal()[:, None]
        for _ in range(_PASSES):
            more = unit_v * (self._resistances(roots**2) - self.filaments) * roots
            change = (cold @ (volts - others - more) - roots) * thermal
            # Newton's step, from the slope of each heater's voltage against its own current.
            risen = np.minimum(self.rise[:, None] * roots**2, 1 - _RUNAWAY)
            slopes = 1 + heated * ((1 + risen) / (1 - risen) ** 2 - 1)
            roots = roots + change / np.maximum(slopes, _LEAST_SLOPE)
            if abs(change).max(initial=0) < 1e-9:
                break
        return np.where(thermal, roots**2, applied)

    @cached_property
    def _ohm(self) -> Real:
        return self.wires.sheet * self.hardware.wire_ohm + self.wires.common_ohm

    def _resistances(self, drives: Real) -> Real:
        """Between each heater's contacts, over the nominal. The legs stay cold."""
        warming = 1 / np.maximum(1 - self.rise[:, None] * drives, _RUNAWAY) - 1
        return self.filaments * (1 + self.hardware.filament_share[:, None] * warming)
