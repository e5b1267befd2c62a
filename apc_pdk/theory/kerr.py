"""This module models two nonlinear gates: a long directional coupler, and a ring resonator.

In each, `kerr` is γ times the effective length, in radians per unit of power. `absorption` is the two-photon
loss, in nepers of amplitude for each radian of Kerr phase.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apc_pdk.theory.gates import Matrix

Real = NDArray[np.float64]
MOST_COUPLER_RAD = 300.0
"""A coupler is integrated up to this Kerr phase, in radians. It switches at about 2π."""
MOST_RING_RAD = 1e4
"""A ring is solved up to this Kerr phase, in radians, for one pass of the light that is coupled in."""
_STEPS = 64
_DAMPED_NEPERS = 20.0
"""A ring whose round trip absorbs this much has no resonance left."""


class TooStrongError(ValueError):
    """This error says that the light's power is beyond what the model of a nonlinear gate follows."""


def kerr_coupler(
    amplitudes: ArrayLike, kerr: float, coupling: float, loss_db: float = 0.0, absorption: float = 0.0
) -> Matrix:
    """This function gives the amplitudes behind a directional coupler with self-phase modulation.

    `amplitudes` holds the fields in its two waveguides, with the shape 2 or 2 × samples, and so does the
    result. `coupling` is the share of weak light's power that crosses. `kerr` is γ times the effective
    length, in radians per unit of power. `absorption` is the two-photon loss, in nepers of amplitude for each
    radian of Kerr phase. The loss `loss_db` weakens the Kerr effect along the coupler, and is divided out of
    the result. The function raises ValueError for a wrong shape or coupling, and above 300 rad of Kerr phase.
    """
    entering = np.asarray(amplitudes, complex)
    if entering.shape[:1] != (2,) or not np.isfinite(entering).all():
        raise ValueError(f"expected finite amplitudes for two rails, not shape {entering.shape}")
    return coupled(entering, kerr, math.asin(_share(coupling) ** 0.5), loss_db, absorption)


def kerr_ring(
    amplitudes: ArrayLike,
    kerr: float,
    coupling: float,
    detuning: float,
    loss_db: float = 0.0,
    absorption: float = 0.0,
) -> Matrix:
    """This function gives each amplitude behind an all-pass ring whose resonance moves with the power in it.

    The ring is in the steady state that is reached by raising the power. `coupling` is the share of power
    that its coupler takes across. `detuning` is weak light's phase in radians, 0 at resonance, and `loss_db`
    its loss, both in one round trip. `kerr` is γ times the effective length, in radians per unit of power.
    `absorption` is the two-photon loss, in nepers of amplitude for each radian of Kerr phase. The function
    raises ValueError for a coupling outside 0 to 1, a negative `kerr`, or too much power.
    """
    entering = np.asarray(amplitudes, complex)
    bar = (1 - _share(coupling)) ** 0.5
    trip = 10 ** (-loss_db / 20) * np.exp(1j * detuning)
    trip = trip * np.exp(
        (1j - absorption) * ring_phase(kerr * coupling * np.abs(entering) ** 2, bar * trip, absorption)
    )
    return entering * (bar - trip) / (1 - bar * trip)


def ring_bistability(
    kerr: float,
    coupling: float,
    detuning: float,
    loss_db: float = 0.0,
    power: float = 0.0,
    absorption: float = 0.0,
) -> tuple[float, float]:
    """This function gives the two ends of a range of input power in which a Kerr ring has two stable states.

    Each resonance that the Kerr effect pulls the ring through may have such a range, and the lowest that
    reaches `power` is given. Both ends are infinite if there is none, as when two-photon absorption has
    damped the ring before it gets there.

    `coupling` is the share of power that the ring's coupler takes across. `detuning` is weak light's phase in
    radians, and `loss_db` its loss, both in one round trip. `kerr` is γ times the effective length, in
    radians per unit of power. `absorption` is the two-photon loss, in nepers of amplitude for each radian of
    Kerr phase. A coupling outside 0 to 1 raises ValueError.
    """
    returned = np.array((1 - _share(coupling)) ** 0.5 * 10 ** (-loss_db / 20) * np.exp(1j * detuning))
    if not (kerr > 0 and coupling and returned):
        return math.inf, math.inf
    ring = _Ring(returned, absorption)
    turn = 0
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


def coupled(entering: Matrix, kerr: Any, angle: Any, loss_db: float, absorption: float = 0.0) -> Matrix:
    """This function gives a Kerr directional coupler's output fields, by integrating its coupled modes.

    The equations are da₀/dz = iθa₁ + iγ|a₀|²a₀, and the same for a₁. `entering` holds the two waveguides'
    fields, as 2 × samples. `angle` is θ over the whole length, in radians, and `kerr` the phase for a unit of
    power. Both may differ by sample. The loss `loss_db` is divided out of the result, and `absorption` is the
    two-photon loss in nepers for each radian of Kerr phase.
    """
    size = np.linalg.norm(entering, axis=0)
    strength = kerr * size**2
    decay = loss_db * math.log(10) / 10
    most = np.max(np.abs(strength), initial=0)
    if not most <= MOST_COUPLER_RAD:
        raise TooStrongError(f"a Kerr phase of {most:.3g} rad, and its model ends at {MOST_COUPLER_RAD:g}")
    if not most:
        return np.cos(angle) * entering + 1j * np.sin(angle) * entering[::-1]
    from scipy.integrate import solve_ivp

    strength = strength * (decay / -math.expm1(-decay) if decay else 1.0) * (1j - absorption)

    def slope(z: float, flat: Matrix) -> Matrix:
        field = flat.reshape(entering.shape)
        return (
            1j * angle * field[::-1] + strength * math.exp(-decay * z) * np.abs(field) ** 2 * field
        ).ravel()

    start = (entering / np.where(size > 0, size, 1)).ravel()
    solution = solve_ivp(slope, (0, 1), start, "DOP853", [1], rtol=1e-13, atol=1e-13)
    return solution.y[:, -1].reshape(entering.shape) * size


def ring_phase(drive: ArrayLike, returned: ArrayLike, absorption: float = 0.0) -> Real:
    """This function gives the Kerr phase, in radians, of a round trip in a ring's lowest steady state.

    `drive` is the power coupled into the ring, as the Kerr phase that it would give in one pass. `returned`
    is the complex round-trip transmission for weak light, with the coupler's. `absorption` is the two-photon
    loss, in nepers for each radian of Kerr phase.
    """
    wanted, back = np.broadcast_arrays(np.asarray(drive, float), np.asarray(returned, complex))
    most = np.max(wanted, initial=0)
    if not most <= MOST_RING_RAD:
        raise TooStrongError(f"a Kerr phase of {most:.3g} rad, and its model ends at {MOST_RING_RAD:g}")
    if np.min(wanted, initial=0) < 0:
        raise ValueError("a ring's Kerr coefficient must not be negative")
    if not most:
        return np.zeros(wanted.shape)
    ring = _Ring(back, absorption)
    resonance = ring.first_resonance(wanted)
    high = np.full(wanted.shape, np.nan)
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
    """This class describes the steady states of nonlinear rings, each by the Kerr phase of its round trip.

    `returned` is the amplitude that is back in a ring after a round trip of weak light. A ring's drive is the
    power that is coupled in, as the Kerr phase that it would give in one pass.
    """

    def __init__(self, returned: Matrix, absorption: float) -> None:
        self.returned = returned
        self.absorption = absorption
        self.rate = 1j - absorption

    def stored(self, phase: Real) -> Real:
        """This method gives the power in a ring, times its Kerr coefficient, for a round trip's Kerr phase.

        Two-photon absorption makes that more than the phase.
        """
        return np.expm1(2 * self.absorption * phase) / (2 * self.absorption) if self.absorption else phase

    def drive(self, phase: Real) -> Real:
        """This method gives the power to couple into a ring for a steady round-trip Kerr phase of `phase`.

        The power is expressed as the Kerr phase, in radians, that it would give in one pass.
        """
        return self.stored(phase) * np.abs(1 - self.returned * np.exp(self.rate * phase)) ** 2

    def slope(self, phase: Real) -> Real:
        """This method gives the slope of a ring's log input power against its round-trip Kerr phase.

        Where it is negative the steady state is unstable, and so the ring is bistable.
        """
        back = self.returned * np.exp(self.rate * phase)
        stored = self.stored(phase)
        return 1 / stored + 2 * self.absorption - 2 * (back * self.rate / (1 - back)).real

    def first_resonance(self, drive: Real) -> Real:
        """This method gives the round-trip Kerr phase of the first ring resonance that `drive` may settle on.

        `drive` is the power coupled into the ring, as the Kerr phase that it would give in one pass.
        Resonances are 2π apart, and those too low for that power are skipped.
        """
        least = drive / (1 + np.abs(self.returned)) ** 2
        least = np.log1p(2 * self.absorption * least) / (2 * self.absorption) if self.absorption else least
        return least + (math.pi - np.angle(self.returned) - least) % math.tau - math.pi

    def fold(self, resonance: Real) -> tuple[Real, Real, NDArray[np.bool_]]:
        """This method finds the turning points of a Kerr ring's bistability curve, just below a resonance.

        The curve is input power against round-trip Kerr phase, and `resonance` is such a phase. The result is
        the phase in radians at which the power peaks, that at which it bottoms out, and whether the curve
        turns back at all.
        """
        start, end = np.maximum(resonance - math.pi, 1e-12), np.maximum(resonance, 1e-12)
        step = (1 - np.abs(self.returned)) * 1e-6
        steepest = _bisected(lambda phase: self.slope(phase + step) > self.slope(phase), start, end)
        top = _bisected(lambda phase: self.slope(phase) < 0, start, steepest)
        bottom = _bisected(lambda phase: self.slope(phase) > 0, steepest, end)
        return top, bottom, self.slope(steepest) < 0


def _bisected(past: Callable[[Real], Any], low: Real, high: Real) -> Real:
    """This finds by bisection the least value, from `low` to `high`, at which the test `past` holds."""
    for _ in range(_STEPS):
        middle = (low + high) / 2
        over = past(middle)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return high
