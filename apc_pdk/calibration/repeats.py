"""Tests whether stored readings are of the chip that is on the bench now, by repeating a few steps."""

import math

import numpy as np

from apc_pdk.calibration.readings import Readings
from apc_pdk.simulation.sweep import Index, Real

_REPEATED, _FEWEST = 6, 2
"""At most and at least this many steps are repeated.

A single one shows nothing, since the fibres may have been aligned afresh.
"""
_SCATTERS = 3.0
"""A change counts once it is so many times the scatter between two new readings of one step."""
_LEAST_CHANGE, _MOST_CHANGE = 0.03, 0.35
"""A relative change up to the first is always allowed, for drift, and no noise excuses more than the second.
"""
_MOST_REALIGNED = 10.0
"""A fibre's coupling may have changed by up to this factor."""


def steps_to_repeat(stored: Readings) -> Index:
    """Returns the indices of a few stored measurements to repeat, to check that the chip is still the same.

    All light one input, if possible the last, so that no fibre has to move. The result is empty if too few
    were taken.
    """
    read = np.flatnonzero(~np.isnan(stored.powers).all(axis=1))
    if not len(read):
        return read
    by_input = [read[stored.lit[read] == lit] for lit in np.unique(stored.lit[read])[::-1]]
    steps = max(by_input, key=lambda steps: min(len(steps), _REPEATED))
    if len(steps) < _FEWEST:
        return steps[:0]
    return steps[np.linspace(0, len(steps) - 1, min(len(steps), _REPEATED)).round().astype(int)]


def change_since(stored: Readings, steps: Index, again: Real, noise: float) -> tuple[float, float]:
    """Returns the relative change of repeated power readings from stored ones, and the most that is allowed.

    `steps` indexes the repeated measurements. `again` is 2 × measurements × outputs: each was taken twice,
    which shows the setup's own scatter, and `noise` is the meters' relative noise. Each output's fibre
    coupling may have changed, and one measurement may be wrong. With no new reading the change is NaN.
    """
    before = stored.powers[steps]
    first, second = again
    taken = ~np.isnan(before + first + second)
    if not taken.any():
        return math.nan, 0.0
    before, first, second = (np.where(taken, powers, 0) for powers in (before, first, second))
    # As in the fit's misfit, a dark reading counts for less.
    typical = np.nan_to_num(abs(stored.powers)).mean(axis=0)
    sizes = np.hypot(before, typical + 0.1 * typical.mean()) + 1e-300
    before, first, second = before / sizes, first / sizes, second / sizes
    now = (first + second) / 2

    def compared(kept: Index) -> tuple[float, float]:
        """Returns the relative change of repeated power readings, and the most that noise and drift allow.

        Only the measurements with the indices `kept` count, and each output's fibre coupling is refitted.
        """
        gains = (now[kept] * before[kept]).sum(axis=0) / ((before[kept] ** 2).sum(axis=0) + 1e-300)
        gains = gains.clip(1 / _MOST_REALIGNED, _MOST_REALIGNED)
        size = np.linalg.norm(before[kept]) + 1e-300
        change = np.linalg.norm(now[kept] / gains - before[kept]) / size
        scatter = np.linalg.norm((first - second)[kept] / gains) / size
        allowed = math.hypot(_SCATTERS * max(float(scatter), min(noise, 0.02) / 2), _LEAST_CHANGE)
        return float(change), min(allowed, _MOST_CHANGE)

    everything = np.arange(len(steps))
    if len(steps) < _REPEATED:
        return compared(everything)
    trials = [compared(np.delete(everything, stray)) for stray in everything]
    return min(trials, key=lambda trial: trial[0] / trial[1])
