"""This module factorises a gate's matrix into parts that a chip can build (Fig. 3 and Note 2.2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apc_pdk.theory.gates import Matrix, is_singular, square, unitary


class Euler(NamedTuple):
    """This record holds the angles of a 2×2 unitary u = exp(i phase) Rz(last) R(middle) Rz(first).

    The angles are in radians, with `middle` from 0 to π. R is a rotation of the Bloch sphere about y or about
    x.
    """

    phase: float
    """Both rails gain this global phase, in radians."""
    first: float
    """Light first meets a rotation about z by this angle, in radians."""
    middle: float
    """Light then meets a rotation about y or x by this angle, from 0 to π, which sets the split."""
    last: float
    """Light last meets a rotation about z by this angle, in radians."""


def euler_zyz(u: ArrayLike) -> Euler:
    """This function gives the z-y-z Euler angles and the global phase of a 2×2 unitary `u`, in radians.

    This is the APC paper's Supplementary Eq. 2.2.1. The function raises ValueError unless `u` is a 2×2
    unitary.
    """
    matrix = unitary(u, 2)
    phase = float(np.angle(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])) / 2
    cosine, sine = matrix[:, 0] * np.exp(-1j * phase)
    # At a pole one of the two is rounding noise, and only the other's phase means anything.
    half_sum = -float(np.angle(cosine)) if abs(cosine) > 1e-15 else 0.0
    half_difference = float(np.angle(sine)) if abs(sine) > 1e-15 else 0.0
    middle = 2 * float(np.arctan2(abs(sine), abs(cosine)))
    return Euler(phase, half_sum - half_difference, middle, half_sum + half_difference)


def euler_zxz(u: ArrayLike) -> Euler:
    """This function gives the z-x-z Euler angles and the global phase of a 2×2 unitary `u`, in radians.

    On a chip, the rotation about x is a directional coupler (the APC paper's Fig. 3b). The function raises
    ValueError unless `u` is a 2×2 unitary.
    """
    phase, first, middle, last = euler_zyz(u)
    # Ry(a) = Rz(π/2) Rx(a) Rz(−π/2)
    return Euler(phase, first - np.pi / 2, middle, last + np.pi / 2)


def svd_factors(m: ArrayLike) -> tuple[Matrix, NDArray[np.float64], Matrix]:
    """This function gives the singular value decomposition (u, s, vh) of m = u @ diag(s) @ vh.

    `u` and `vh` are unitary, and `s` is in descending order (the APC paper's Fig. 3c). The function raises
    ValueError unless `m` is square and finite.
    """
    u, s, vh = np.linalg.svd(square(m))
    return u, s.astype(float), vh


def mostow_factors(g: ArrayLike) -> list[Matrix]:
    """This function factorises `g` into five matrices by Mostow's decomposition, g = U exp(iA) exp(B).

    They come in the order that light meets them, and are unitary and positive diagonal by turns, so MZI
    meshes and attenuators can build them. They are U2†, Λ2, U1†U2, Λ1 and U·U1 of the APC paper's
    Supplementary Eq. 2.2.5. `g` may have any size. The function raises ValueError unless it is square and has
    an inverse.
    """
    matrix = square(g)
    if is_singular(matrix):
        raise ValueError("Mostow's decomposition needs a non-singular matrix")
    # exp(2B) is the geometric mean of g†g and its conjugate. That is root†root, and working with the
    # root avoids squaring g's condition number.
    _, ratios, vh = np.linalg.svd(matrix.conj() @ np.linalg.inv(matrix))
    # They come in reciprocal pairs, of which the larger is the accurate one.
    half = len(ratios) // 2
    ratios[len(ratios) - half :] = 1 / ratios[:half][::-1]
    root = np.sqrt(ratios)[:, None] * (vh @ matrix)
    _, lambda2, u2h = np.linalg.svd(np.vstack([root.real, root.imag]), full_matrices=False)
    last, lambda1, middle = np.linalg.svd(matrix @ u2h.T / lambda2)
    return [factor.astype(complex) for factor in (u2h, np.diag(lambda2), middle, np.diag(lambda1), last)]


def pauli_coefficients(m: ArrayLike) -> tuple[complex, complex, complex, complex]:
    """This function gives the complex a, b, c, d for which m = aI + bX + cY + dZ, in Pauli matrices.

    This is the sum of the APC paper's Note 2.2. The function raises ValueError unless `m` is 2×2 and finite.
    """
    (a, b), (c, d) = square(m, 2).tolist()
    return (a + d) / 2, (b + c) / 2, 1j * (b - c) / 2, (a - d) / 2
