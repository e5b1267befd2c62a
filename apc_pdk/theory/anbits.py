"""This module treats anbits and andits, which are vectors with a complex amplitude for each rail (Note 1)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.complex128]


class Bloch(NamedTuple):
    """This record is an anbit as a point of the generalised Bloch sphere (Note 1.3).

    The anbit's two amplitudes are radius · exp(i phase) · (cos(θ/2), exp(iφ) sin(θ/2)). Angles are in
    radians.
    """

    radius: float
    """The radius is the square root of the anbit's power."""
    theta: float
    """The polar angle θ runs from 0, with all light on the first rail, to π, with all on the second."""
    phi: float
    """The second rail's phase leads the first's by φ, from 0 up to 2π. At a pole, φ is 0."""
    phase: float = 0.0
    """This is the phase that both rails share, which only a coherent measurement sees."""

    @property
    def point(self) -> tuple[float, float, float]:
        """These are the Cartesian x, y and z of this point of the Bloch sphere, in the amplitudes' unit."""
        across = self.radius * math.sin(self.theta)
        return across * math.cos(self.phi), across * math.sin(self.phi), self.radius * math.cos(self.theta)

    @property
    def anbit(self) -> Vector:
        """These are the two complex amplitudes that this point of the Bloch sphere stands for."""
        direction = [math.cos(self.theta / 2), np.exp(1j * self.phi) * math.sin(self.theta / 2)]
        return self.radius * np.exp(1j * self.phase) * np.array(direction)


def power(andit: ArrayLike) -> float:
    """This function gives the optical power Σ|ψ_k|² of a vector of amplitudes: in mW, if they are in √mW.

    It raises ValueError unless `andit` is a vector.
    """
    return float(np.sum(np.abs(_vector(andit)) ** 2))


def bloch(anbit: ArrayLike) -> Bloch:
    """This function gives an anbit, a pair of complex amplitudes, as a point of the Bloch sphere.

    The sphere is generalised: its radius is the square root of the power. The result's angles are in radians.
    The function raises ValueError unless there are two amplitudes.
    """
    amplitudes = _vector(anbit)
    if len(amplitudes) != 2:
        raise ValueError(f"the Bloch sphere shows an anbit of 2 amplitudes, not {len(amplitudes)}")
    zero, one = amplitudes
    phase = float(np.angle(zero or one or 1))
    phi = (float(np.angle(one)) - phase) % math.tau if one else 0.0
    theta = 2 * math.atan2(abs(one), abs(zero))
    # The remainder of a tiny negative angle rounds to 2π itself.
    return Bloch(math.hypot(abs(zero), abs(one)), theta, phi if phi < math.tau else 0.0, phase)


def tensor_product(first: ArrayLike, *others: ArrayLike) -> Vector:
    """This function gives the Kronecker product of vectors of amplitudes, with the first most significant.

    The result's length is the product of theirs (the APC paper's Note 1.5). An argument that is no vector
    raises ValueError.
    """
    product = _vector(first)
    for other in others:
        product = np.outer(product, _vector(other)).ravel()
    return product


def cartesian_product(first: ArrayLike, *others: ArrayLike) -> Vector:
    """This function concatenates vectors of complex amplitudes into one vector, in their order.

    The APC paper calls this their Cartesian product (Note 1.5). An argument that is no vector raises
    ValueError.
    """
    return np.concatenate([_vector(andit) for andit in (first, *others)])


def _vector(andit: ArrayLike) -> Vector:
    amplitudes = np.array(andit, dtype=complex)
    if amplitudes.ndim != 1 or not amplitudes.size:
        raise ValueError(f"expected a list of amplitudes, not shape {amplitudes.shape}")
    return amplitudes
