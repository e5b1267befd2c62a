"""Closed forms of the nonlinear coupler and the Kerr ring. They use nothing of the product."""

import numpy as np
from scipy.special import ellipj


def elliptic_bar(phases, coupling):
    """The share of power that stays on the one lit rail of a lossless coupler, for these values of γLP."""
    angle = np.arcsin(coupling**0.5)
    m = (phases / (4 * angle)) ** 2
    below, above = ellipj(2 * angle, np.minimum(m, 1))[1], ellipj(2 * angle * m**0.5, np.minimum(1 / m, 1))[2]
    return (1 + np.where(m < 1, below, above)) / 2


def _cubic(coupling, detuning, loss_db):
    """Near resonance, x((1 − ra)² + ra(δ + x)²) = coupling·kerr·P for the Kerr phase x of a round trip."""
    ra = (1 - coupling) ** 0.5 * 10 ** (-loss_db / 20)
    return np.poly1d([ra, 2 * ra * detuning, (1 - ra) ** 2 + ra * detuning**2, 0])


def ring_from_cubic(power, kerr, coupling, detuning, loss_db):
    """The transmission at the least root."""
    roots = (_cubic(coupling, detuning, loss_db) - coupling * kerr * power).roots
    phase = min(roots[abs(roots.imag) < 1e-12].real)
    bar, trip = (1 - coupling) ** 0.5, 10 ** (-loss_db / 20) * np.exp(1j * (detuning + phase))
    return (bar - trip) / (1 - bar * trip)


def cubic_folds(kerr, coupling, detuning, loss_db):
    """The powers between which it has three roots."""
    cubic = _cubic(coupling, detuning, loss_db)
    return sorted(cubic(cubic.deriv().roots) / (coupling * kerr))


def absorbed_folds(kerr, coupling, detuning, loss_db, absorption):
    """The same with two-photon absorption, by following each inner power once round the ring."""
    inner = np.linspace(0, 1 / kerr, 200_001)
    left = 1 / (1 + 2 * absorption * kerr * inner)
    phase = detuning - np.log(left) / (2 * absorption)
    back = ((1 - coupling) * left) ** 0.5 * 10 ** (-loss_db / 20) * np.exp(1j * phase)
    power = inner * abs(1 - back) ** 2 / coupling
    return sorted(power[1:-1][np.diff(np.sign(np.diff(power))) != 0])
