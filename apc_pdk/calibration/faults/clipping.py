"""Finds drivers that give no more above some current or voltage, as at their compliance limit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.calibration.attempts import Attempt
from apc_pdk.calibration.faults.base import MOST_NAMED, Fault, called
from apc_pdk.calibration.faults.wiring import Beats
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.sinusoids import strongest_rate
from apc_pdk.variation.hardware import Hardware

_SHARES = np.linspace(0.03, 1, 195)
"""These ceilings are tried, as shares of the highest drive. The last is no ceiling at all."""
_EVIDENCE = 12.0
"""A ceiling is worth a new fit if it lowers χ² by this much. Healthy simulated chips give about 2."""
_LEAST_CLIPPED_RAD = 0.08
"""A driver that loses less than this at the top of the plan is taken as healthy."""
_LEAST_MATCH, _LEAD = 0.4, 0.1
"""A clipped drive must match a device's phase by the first (1 is exact), and beat the plan's by the second.
"""
_STRONGER = 1.1
_UNITS = {"current_ma": "mA", "voltage_v": "V"}


@dataclass(frozen=True)
class Clipping(Fault):
    """In this fault some drivers stop at a ceiling of current or voltage, below what the plan asked for."""

    ceilings: tuple[tuple[int, float], ...]
    """Each pair is a clipped device's index among the driven ones, and its highest drive in nominal rad."""
    by_voltage: bool

    remedy = "Raise those drivers' limits (a current source's compliance voltage), and measure again."
    conclusive = True

    def undone(self, readings: Readings) -> Readings:
        """Returns the readings with each clipped device's drives cut off at its ceiling."""
        drives = readings.drives.copy()
        for device, ceiling in self.ceilings:
            drives[device] = np.minimum(drives[device], ceiling)
        return replace(readings, drives=drives)

    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        """Returns the sentences that tell the user which drivers clip, and at how many mA or V."""
        columns = hardware.driver_columns(self.by_voltage)
        limits = {}
        for device, ceiling in self.ceilings:
            value = hardware.column(columns[device], np.full((len(columns), 1), ceiling))[device, 0]
            limits[called(hardware.network.driven[device], pads)] = f"{value:.2f} {_UNITS[columns[device]]}"
        alike = set(limits.values())
        if len(limits) == hardware.shifters.sum() > 1 and len(alike) == 1:
            return [f"The drivers clip at about {alike.pop()}, on every pad where the readings can show it."]
        lines = [f"The driver of {name} clips at about {limit}." for name, limit in limits.items()]
        if len(lines) > MOST_NAMED:
            lines[MOST_NAMED:] = [f"Drivers that clip besides these: {len(lines) - MOST_NAMED}."]
        return lines

    def sharpened(self, readings: Readings, attempt: Attempt) -> "Clipping | None":
        """Estimates the drivers' ceilings again from a better fit, if that fit came near the readings."""
        return clipping_near(readings, attempt) if attempt.was_refined else self


def clipping_near(readings: Readings, attempt: Attempt) -> Clipping | None:
    """Returns the drivers' ceilings that would bring a good fit closer to the readings, or None if none
    would.

    The estimate is to first order. `readings` has the drives that were asked for, while those of the fit,
    `attempt`, may have been clipped already.
    """
    pulls, stiffnesses = attempt.whole.by_heats(attempt.point)
    shifters = np.flatnonzero(attempt.unknowns.hardware.shifters)
    ceilings = _SHARES * readings.drives[shifters].max(initial=0)
    evidence = np.zeros((len(shifters), len(ceilings)))
    for row, device in enumerate(shifters):
        assumed, pull, stiffness = attempt.readings.drives[device], pulls[device], stiffnesses[device]
        changes = np.minimum(readings.drives[device], ceilings[:, None]) - assumed
        # The fit would set the device's offset, efficiency and rise afresh, so a parabola is no evidence.
        parabola = np.vander(assumed - assumed.mean(), 3)
        weighted = parabola * stiffness[:, None]
        changes -= changes @ weighted @ np.linalg.pinv(parabola.T @ weighted) @ parabola.T
        gains = 2 * changes @ pull - changes**2 @ stiffness
        evidence[row] = gains - gains[-1]
    evidence[:, ceilings > ceilings[-1] - _LEAST_CLIPPED_RAD] = 0
    singly = np.maximum(evidence.max(axis=1) - _EVIDENCE, 0)
    together = evidence.sum(axis=0) - _EVIDENCE
    if together.max() > singly.sum() and np.sum(evidence[:, together.argmax()] > _EVIDENCE / 3) > 2:
        clipped = [(device, float(ceilings[together.argmax()])) for device in shifters.tolist()]
    else:
        best = ceilings[evidence.argmax(axis=1)]
        clipped = list(zip(shifters[singly > 0].tolist(), best[singly > 0].tolist(), strict=True))
    return Clipping(tuple(clipped), readings.by_voltage) if clipped else None


def gross_clipping(attempt: Attempt, beats: Beats) -> Clipping | None:
    """Finds drivers that clip so low that no fit comes near the readings, or returns None.

    For each phase shifter it tests whether its light's interference follows a clipped drive better than the
    planned one.
    """
    drives = attempt.readings.drives
    clipped = []
    for row, device in enumerate(beats.shifters.tolist()):
        order = np.argsort(drives[device])
        ceilings = _SHARES[::-4] * drives[device].max()
        tops = np.interp(ceilings, drives[device, order], beats.phases[device, order])
        matches = beats.matches(np.minimum(beats.phases[device], tops[:, None]), row)
        if matches.max() > max(_LEAST_MATCH, matches[0] + _LEAD):
            clipped.append((device, float(ceilings[matches.argmax()])))
    return Clipping(tuple(clipped), attempt.readings.by_voltage) if clipped else None


def common_clipping(hardware: Hardware, readings: Readings) -> Clipping | None:
    """Returns one low ceiling on all drivers, if the fringes in the readings are far clearer with it, or
    None.
    """
    shifters = np.flatnonzero(hardware.shifters).tolist()
    ceilings = _SHARES[::-12] * readings.drives[shifters].max(initial=0)
    guesses = [
        Clipping(tuple((device, ceiling) for device in shifters), readings.by_voltage)
        for ceiling in ceilings.tolist()
    ]
    strengths = [strongest_rate(hardware, guess.undone(readings))[1] for guess in guesses]
    return guesses[int(np.argmax(strengths))] if max(strengths) > _STRONGER * strengths[0] else None
