"""This module sends rectangular anbit pulses (the paper's Note 1.1). A duty of 1 is NRZ, and less is RZ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.simulation.delays import Impulse
from apc_pdk.simulation.sweep import Complex, Real

_DARK = 1e-9
"""A tap or a steady state below this share of the sum of the taps' norms is only rounding."""
_ZERO = 1e-12
"""Taps whose norms sum to less than this are what rounding leaves of a zero matrix."""
_INSTANT_PS = 1e-6


@dataclass(frozen=True)
class Timing:
    """A timing says how fast a chip responds to pulses, for some limit on the relative error."""

    latency_ps: float
    """The first light arrives after this time."""
    settling_ps: float
    """This long after the first light, the response to a step stays within the allowed error."""
    shortest_period_ps: float
    """Pulses further apart than this are each within the allowed error at their end, whatever came before."""

    @property
    def highest_rate_ghz(self) -> float | None:
        """Returns the highest rate of pulses, or None if the circuit sets no limit."""
        return 1000 / self.shortest_period_ps if self.shortest_period_ps else None


def timing(impulse: Impulse, limit: float, duty: float = 1.0) -> Timing:
    """Returns a chip's latency, settling time and shortest usable pulse period, from its impulse response.

    The pulses are rectangular, with the duty cycle `duty`. `limit` is the output error allowed for the worst
    input, relative to the largest steady output for the same power.
    """
    sizes = np.linalg.norm(impulse.taps, 2, axis=(1, 2))
    if sizes.sum() <= _ZERO:
        return Timing(float(impulse.delays_ps[0]), 0.0, 0.0)
    first = int(np.argmax(sizes > _DARK * sizes.sum()))
    delays = impulse.delays_ps[first:] - impulse.delays_ps[first]
    taps = impulse.taps[first:]
    sizes = sizes[first:]
    # Entry k is what is missing until tap k arrives.
    missing = np.linalg.norm(np.cumsum(taps[::-1], axis=0)[::-1], 2, axis=(1, 2))
    allowed = limit * (missing[0] if missing[0] > _DARK * sizes.sum() else sizes.sum())
    settling = delays[missing > allowed].max(initial=0.0)

    # A pulse lacks the taps that come after its own width, and earlier pulses come by those after a period.
    later = np.append(np.cumsum(sizes[::-1])[::-1], 0.0)
    periods = np.unique(np.concatenate([delays, delays / duty]))
    lacking, echoing = (later[np.searchsorted(delays, periods * part + _INSTANT_PS)] for part in (duty, 1.0))
    period = periods[np.argmax(lacking + echoing <= allowed)]
    return Timing(float(impulse.delays_ps[first]), float(settling), float(period))


def waveform(impulse: Impulse, anbits: ArrayLike, period_ps: float, duty: float, times_ps: Real) -> Complex:
    """Returns a chip's output fields, as times × outputs, for a train of rectangular input pulses.

    Each row of `anbits` gives one pulse's complex amplitude at every input. A pulse lasts the fraction `duty`
    of the period, and the first enters at time 0.
    """
    steps = np.concatenate([np.zeros_like(impulse.taps[:1]), np.cumsum(impulse.taps, axis=0)])
    fields = np.zeros((len(times_ps), impulse.taps.shape[1]), complex)
    for number, anbit in enumerate(np.asarray(anbits, complex)):
        risen, fallen = (
            np.searchsorted(impulse.delays_ps, times_ps - edge * period_ps, side="right")
            for edge in (number, number + duty)
        )
        levels = steps @ anbit
        fields += levels[risen] - levels[fallen]
    return fields
