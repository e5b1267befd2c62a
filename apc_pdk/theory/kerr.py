"""The Kerr gates beyond self-phase modulation: a nonlinear directional coupler, and a ring resonator.

In each, `kerr` is γ times the effective length, in radians per unit of |amplitude|². `absorption` is the
two-photon loss, in nepers of amplitude for each radian of Kerr phase.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apc_pdk.theory.gates import Matrix

Real = NDArray[np.float64]
MOST_COUPLER_RAD = 300.0
"""The Kerr phase up to which a coupler is integrated. It switches at about 2π."""
MOST_RING_RAD = 1e4
"""The same for one pass of the light that is coupled into a ring."""
_STEPS = 64
_DAMPED_NEPERS = 20.0
"""A ring whose round trip absorbs this much has no resonance left."""


class TooStrongError(ValueError):
    """The light is beyond what a model follows."""


def kerr_coupler(
    amplitudes: ArrayLike, kerr: float, coupling: float, loss_db: float = 0.0, absorption: float = 0.0
) -> Matrix:
    """Two rails (× samples) through a directional coupler in which each shifts its own phase.

    `coupling` is the share of weak light that crosses. The loss weakens the Kerr effect along the coupler,
    and is divided out of the result.
    """
    a = np.asarray(amplitudes, complex)
    if a.shape[:1] != (2,) or not np.isfinite(a).all():
        raise ValueError(f"expected finite amplitudes for two rails, not shape {a.shape}")
    return coupled(a, kerr, math.asin(_share(coupling) ** 0.5), loss_db, absorption)


def kerr_ring(
    amplitudes: ArrayLike,
    kerr: float,
    coupling: float,
    detuning: float,
    loss_db: float = 0.0,
    absorption: float = 0.0,
) -> Matrix:
    """Each amplitude past an all-pass ring, in the steady state that is reached by raising the power.

    `coupling` is the share of power that the coupler takes across. `detuning`, `kerr` and `loss_db` are of
    one round trip, and the ring is resonant where its phase is 0.
    """
    a, bar = np.asarray(amplitudes, complex), (1 - _share(coupling)) ** 0.5
    trip = 10 ** (-loss_db / 20) * np.exp(1j * detuning)
    trip = trip * np.exp(
        (1j - absorption) * ring_phase(kerr * coupling * np.abs(a) ** 2, bar * trip, absorption)
    )
    return a * (bar - trip) / (1 - bar * trip)


def ring_bistability(
    kerr: float,
    coupling: float,
    detuning: float,
    loss_db: float = 0.0,
    power: float = 0.0,
    absorption: float = 0.0,
) -> tuple[float, float]:
    """The lowest range of input powers in which a ring has two stable states, and that reaches `power`.

    Each resonance that the Kerr effect pulls the ring through may have such a range. Both ends are infinite
    if none has, as when two-photon absorption has damped the ring before it gets there.
    """
    returned = np.array((1 - _share(coupling)) ** 0.5 * 10 ** (-loss_db / 20) * np.exp(1j * detuning))
    if not (kerr > 0 and coupling and returned):
        return math.inf, math.inf
    ring, turn = _Ring(returned, absorption), 0
    while True:
        resonance = ring.first_resonance(np.array(kerr * coupling * power)) + math.tau * turn
        top, bottom, folds = ring.fold(resonance)
        low, high = (float(ring.drive(phase)) / (kerr * coupling) for phase in (bottom, top))
        if folds and high >= power:
            return low, high
        if absorption * resonance > _DAMPED_NEPERS:
            return math.inf, math.inf
        turn = 2 * turn + 1 if turn > _STEPS else turn + 1


def _share(coupling: float) -> float:
    if not 0 <= coupling <= 1:
        raise ValueError(f"the coupling is a share of the power, from 0 to 1, not {coupling}")
    return coupling


def coupled(a: Matrix, kerr: Any, angle: Any, loss_db: float, absorption: float = 0.0) -> Matrix:
    """Integrates da₀/dz = iθa₁ + iγ|a₀|²a₀, and the same for a₁. `kerr` and `angle` may differ by sample."""
    size = np.linalg.norm(a, axis=0)
    strength, decay = kerr * size**2, loss_db * math.log(10) / 10
    if not (most := np.max(np.abs(strength), initial=0)) <= MOST_COUPLER_RAD:
        raise TooStrongError(f"a Kerr phase of {most:.3g} rad, and its model ends at {MOST_COUPLER_RAD:g}")
    if not most:
        return np.cos(angle) * a + 1j * np.sin(angle) * a[::-1]
    from scipy.integrate import solve_ivp

    strength = strength * (decay / -math.expm1(-decay) if decay else 1.0) * (1j - absorption)

    def slope(z: float, flat: Matrix) -> Matrix:
        own = flat.reshape(a.shape)
        return (1j * angle * own[::-1] + strength * math.exp(-decay * z) * np.abs(own) ** 2 * own).ravel()

    start = (a / np.where(size > 0, size, 1)).ravel()
    found = solve_ivp(slope, (0, 1), start, "DOP853", [1], rtol=1e-13, atol=1e-13)
    return found.y[:, -1].reshape(a.shape) * size


def ring_phase(drive: ArrayLike, returned: ArrayLike, absorption: float = 0.0) -> Real:
    """The least Kerr phase of a round trip that is a steady state.

    `drive` is the phase that the light coupled in would give in one pass, and `returned` the amplitude that
    is back in the ring after a round trip of weak light.
    """
    wanted, back = np.broadcast_arrays(np.asarray(drive, float), np.asarray(returned, complex))
    if not (most := np.max(wanted, initial=0)) <= MOST_RING_RAD:
        raise TooStrongError(f"a Kerr phase of {most:.3g} rad, and its model ends at {MOST_RING_RAD:g}")
    if np.min(wanted, initial=0) < 0:
        raise ValueError("a ring's Kerr coefficient must not be negative")
    if not most:
        return np.zeros(wanted.shape)
    ring = _Ring(back, absorption)
    resonance, high = ring.first_resonance(wanted), np.full(wanted.shape, np.nan)
    for _ in range(_STEPS):
        # The drive rises with the phase, but for a fold just before a resonance.
        top, _, folds = ring.fold(resonance)
        end = np.where(folds & (ring.drive(top) >= wanted), top, resonance + math.pi)
        high = np.where(np.isnan(high) & (ring.drive(end) >= wanted), end, high)
        if not np.isnan(high).any():
            break
        resonance = resonance + math.tau
    # No phase above this one can be a steady state, and it keeps the precision of weak light.
    high = np.minimum(high, wanted / (1 - np.minimum(np.abs(back), 1 - 1e-15)) ** 2)
    return _bisected(lambda phase: ring.drive(phase) >= wanted, np.zeros(wanted.shape), high)


class _Ring:
    """The steady states of rings, by the Kerr phase of a round trip."""

    def __init__(self, returned: Matrix, absorption: float) -> None:
        self.returned, self.rate, self.absorption = returned, 1j - absorption, absorption

    def stored(self, phase: Real) -> Real:
        """The power in the ring, times `kerr`. Two-photon absorption makes it more than the phase."""
        return np.expm1(2 * self.absorption * phase) / (2 * self.absorption) if self.absorption else phase

    def drive(self, phase: Real) -> Real:
        return self.stored(phase) * np.abs(1 - self.returned * np.exp(self.rate * phase)) ** 2

    def slope(self, phase: Real) -> Real:
        """Of the logarithm of the drive."""
        back, stored = self.returned * np.exp(self.rate * phase), self.stored(phase)
        return 1 / stored + 2 * self.absorption - 2 * (back * self.rate / (1 - back)).real

    def first_resonance(self, drive: Real) -> Real:
        """The phase of the first resonance round which the drive may be as high as this."""
        least = drive / (1 + np.abs(self.returned)) ** 2
        least = np.log1p(2 * self.absorption * least) / (2 * self.absorption) if self.absorption else least
        return least + (math.pi - np.angle(self.returned) - least) % math.tau - math.pi

    def fold(self, resonance: Real) -> tuple[Real, Real, NDArray[np.bool_]]:
        """Before a resonance: the phases at which the drive peaks and bottoms out, and whether it does."""
        start, end = np.maximum(resonance - math.pi, 1e-12), np.maximum(resonance, 1e-12)
        step = (1 - np.abs(self.returned)) * 1e-6
        steepest = _bisected(lambda phase: self.slope(phase + step) > self.slope(phase), start, end)
        top = _bisected(lambda phase: self.slope(phase) < 0, start, steepest)
        bottom = _bisected(lambda phase: self.slope(phase) > 0, steepest, end)
        return top, bottom, self.slope(steepest) < 0


def _bisected(past: Callable[[Real], Any], low: Real, high: Real) -> Real:
    """Where a test first holds."""
    for _ in range(_STEPS):
        over = past(middle := (low + high) / 2)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return high
