"""Finds meters that answer each query with the reading before, as they do after a query has timed out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.calibration.attempts import Attempt, attempts
from apc_pdk.calibration.faults.base import Fault
from apc_pdk.calibration.readings import Readings
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

_FEWEST_STEPS = 3
_CLEAR, _LIKELY = 0.25, 0.75
"""A lag may leave at most these shares of its steps' cost: the first for a good fit, the second for a rough
one.
"""
_EVIDENCE = 10.0
"""A lag must explain at least this many times the cost of an average step."""


@dataclass(frozen=True)
class Lag(Fault):
    """In this fault some meters give the previous step's reading, in steps `first` to `last` (from 0)."""

    first: int
    last: int
    outputs: tuple[int, ...]
    """These are the indices of the outputs whose meters lag."""
    to_the_end: bool
    """This is true if the meters never caught up before the run ended."""

    remedy = (
        "A query that times out leaves its answer in the meter's queue: clear the meter after a time-out, "
        "and measure again. Or move those readings up by one row in a copy of the file, and fit that."
    )
    conclusive = True

    def undone(self, readings: Readings) -> Readings:
        """Returns the readings with the late ones moved one step earlier. The last is then missing."""
        powers = readings.powers.copy()
        outputs = list(self.outputs)
        powers[self.first - 1 : self.last, outputs] = readings.powers[self.first : self.last + 1, outputs]
        powers[self.last, outputs] = np.nan
        return replace(readings, powers=powers)

    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        """Returns the sentence that tells the user which meters lag, and in which steps."""
        names = [f"'{hardware.network.outputs[output]}'" for output in self.outputs]
        which = "" if len(names) == len(hardware.network.outputs) else f" of {', '.join(names)}"
        until = "on" if self.to_the_end else f"to step {self.last + 1}"
        return [
            f"From step {self.first + 1} {until}, the readings{which} lag by one step: "
            f"step {self.first + 1} holds those of step {self.first}."
        ]

    def sharpened(self, readings: Readings, attempt: Attempt) -> "Lag | None":
        """Locates the lagging steps again from a better fit, or returns None if that fit is still far off."""
        return lag_near(readings, attempt) if attempt.was_refined else None


def lag_near(readings: Readings, attempt: Attempt) -> Lag | None:
    """Finds a run of steps whose readings came one step later than a good fit predicts, or returns None."""
    predicted = attempt.whole.powers(attempt.point)
    return _likeliest(readings, predicted, predicted, _CLEAR)


def gross_lag(attempt: Attempt) -> Lag | None:
    """Finds a run of steps whose readings came one step late, when no fit comes near, or returns None.

    It compares the failed fit, which takes the readings as prompt, with a new one that takes them all as
    late.
    """
    readings, hardware = attempt.readings, attempt.unknowns.hardware
    everywhere = Lag(1, len(readings.lit) - 1, tuple(range(len(hardware.network.outputs))), True)
    (late,) = attempts(hardware, everywhere.undone(readings), attempt.noise, 1)
    return _likeliest(readings, attempt.whole.powers(attempt.point), late.whole.powers(late.point), _LIKELY)


def _likeliest(readings: Readings, if_prompt: Real, if_late: Real, most_left: float) -> Lag | None:
    """Returns the run of steps and the outputs for which a one-step lag explains the readings best, or None.

    `if_prompt` and `if_late` are the readings that a fit predicts under each assumption. The lag must cut
    those steps' cost to the share `most_left`.
    """
    prompt = _costs(readings, readings.powers[1:], if_prompt[1:])
    late = _costs(readings, readings.powers[1:], if_late[:-1])
    every = tuple(range(prompt.shape[1]))
    likeliest = None
    best_gain = 0.0
    for outputs in (every, *((output,) for output in every)):
        before, after = prompt[:, outputs].sum(axis=1), late[:, outputs].sum(axis=1)
        # The run of steps that gains most ends where the sum so far is furthest above its lowest.
        gained = np.append(0, np.cumsum(before - after))
        end = int(np.argmax(gained - np.minimum.accumulate(gained)))
        start = int(np.argmin(gained[: end + 1]))
        gain = gained[end] - gained[start]
        usual = np.minimum(before, after).mean()
        clear = after[start:end].sum() < most_left * before[start:end].sum()
        if end - start >= _FEWEST_STEPS and clear and gain > max(best_gain, _EVIDENCE * usual):
            likeliest = Lag(start + 1, end, outputs, end >= len(before) - _FEWEST_STEPS)
            best_gain = gain
    return likeliest


def _costs(readings: Readings, measured: Real, predicted: Real) -> Real:
    """Returns the squared error of each reading's field amplitude, over its output's mean power, up to 1."""
    means = np.nanmean(readings.powers, axis=0)
    measured, predicted = (np.sqrt(np.maximum(powers / means, 0) + 0.05) for powers in (measured, predicted))
    return np.minimum(np.nan_to_num(measured - predicted) ** 2, 1)
