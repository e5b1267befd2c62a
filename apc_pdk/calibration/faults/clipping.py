"""Drivers that give no more above some current or voltage, as when they reach their compliance limit."""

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
"""The ceilings that are tried, as shares of the highest drive. The last is no ceiling at all."""
_EVIDENCE = 12.0
"""The fall in χ² from which a ceiling is worth a new fit. Healthy simulated chips give about 2."""
_LEAST_CLIPPED_RAD = 0.08
"""A driver that loses less than this at the top of the plan is taken as healthy."""
_LEAST_MATCH, _LEAD = 0.4, 0.1
"""A drive that gives a device's phase exactly has a match of 1. A clipped one must also lead the plan's."""
_STRONGER = 1.1
_UNITS = {"current_ma": "mA", "voltage_v": "V"}


@dataclass(frozen=True)
class Clipping(Fault):
    """Some drivers stop at a ceiling."""

    ceilings: tuple[tuple[int, float], ...]
    """Each such device's place among the driven ones, and the highest drive that it gets."""
    by_voltage: bool

    remedy = "Raise those drivers' limits (a current source's compliance voltage), and measure again."
    conclusive = True

    def undone(self, readings: Readings) -> Readings:
        drives = readings.drives.copy()
        for device, ceiling in self.ceilings:
            drives[device] = np.minimum(drives[device], ceiling)
        return replace(readings, drives=drives)

    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        columns, limits = hardware.driver_columns(self.by_voltage), {}
        for device, ceiling in self.ceilings:
            value = hardware.column(columns[device], np.full((len(columns), 1), ceiling))[device, 0]
            limits[called(hardware.network.driven[device], pads)] = f"{value:.2f} {_UNITS[columns[device]]}"
        if len(limits) == hardware.shifters.sum() > 1 and len(alike := {*limits.values()}) == 1:
            return [f"The drivers clip at about {alike.pop()}, on every pad where the readings can show it."]
        found = [f"The driver of {name} clips at about {limit}." for name, limit in limits.items()]
        if len(found) > MOST_NAMED:
            found[MOST_NAMED:] = [f"Drivers that clip besides these: {len(found) - MOST_NAMED}."]
        return found

    def sharpened(self, readings: Readings, attempt: Attempt) -> "Clipping | None":
        return clipping_near(readings, attempt) if attempt.was_refined else self


def clipping_near(readings: Readings, attempt: Attempt) -> Clipping | None:
    """The ceilings that would bring a good fit closer to the readings, to first order.

    `readings` has the drives that were asked for. The attempt's own may have been clipped already.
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
    singly, together = np.maximum(evidence.max(axis=1) - _EVIDENCE, 0), evidence.sum(axis=0) - _EVIDENCE
    if together.max() > singly.sum() and np.sum(evidence[:, together.argmax()] > _EVIDENCE / 3) > 2:
        found = [(device, float(ceilings[together.argmax()])) for device in shifters.tolist()]
    else:
        best = ceilings[evidence.argmax(axis=1)]
        found = list(zip(shifters[singly > 0].tolist(), best[singly > 0].tolist(), strict=True))
    return Clipping(tuple(found), readings.by_voltage) if found else None


def gross_clipping(attempt: Attempt, beats: Beats) -> Clipping | None:
    """The ceilings that are so low that no fit comes near, from the beat of each phase shifter's light."""
    drives, found = attempt.readings.drives, []
    for row, device in enumerate(beats.shifters.tolist()):
        order = np.argsort(drives[device])
        ceilings = _SHARES[::-4] * drives[device].max()
        tops = np.interp(ceilings, drives[device, order], beats.phases[device, order])
        matches = beats.matches(np.minimum(beats.phases[device], tops[:, None]), row)
        if matches.max() > max(_LEAST_MATCH, matches[0] + _LEAD):
            found.append((device, float(ceilings[matches.argmax()])))
    return Clipping(tuple(found), attempt.readings.by_voltage) if found else None


def common_clipping(hardware: Hardware, readings: Readings) -> Clipping | None:
    """One low ceiling on all drivers, if the readings follow sinusoids in the drives far better with it."""
    shifters = np.flatnonzero(hardware.shifters).tolist()
    ceilings = _SHARES[::-12] * readings.drives[shifters].max(initial=0)
    guesses = [
        Clipping(tuple((device, ceiling) for device in shifters), readings.by_voltage)
        for ceiling in ceilings.tolist()
    ]
    strengths = [strongest_rate(hardware, guess.undone(readings))[1] for guess in guesses]
    return guesses[int(np.argmax(strengths))] if max(strengths) > _STRONGER * strengths[0] else None
