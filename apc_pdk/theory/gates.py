"""This module gives the matrices of gates. `matrix[r][c]` takes input rail c to output rail r."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Matrix = NDArray[np.complex128]

UNITARY_TOLERANCE = 1e-12
SINGULAR_RATIO = 1e-12
"""A matrix is singular when its least singular value is no more than this share of its greatest."""

_HALF = 0.5**0.5
_NAMED: dict[str, list[list[complex]]] = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
    "H": [[_HALF, _HALF], [_HALF, -_HALF]],
    "S": [[1, 0], [0, 1j]],
    "T": [[1, 0], [0, _HALF + _HALF * 1j]],
}


def named_gate(name: str) -> Matrix:
    """This function gives the 2×2 matrix of the gate whose `name` is I, X, Y, Z, H, S or T.

    It raises ValueError for any other name.
    """
    if name not in _NAMED:
        raise ValueError(f"no gate is named {name!r}; choose from {', '.join(_NAMED)}")
    return np.array(_NAMED[name], dtype=complex)


def rotation(axis: Sequence[float], angle: float, phase: float = 0.0) -> Matrix:
    """This function gives the 2×2 unitary exp(i phase) (cos(angle/2) I − i sin(angle/2) n·σ).

    The unitary turns the Bloch sphere about n, which is the three numbers of `axis`, normalised (the APC
    paper's Eq. 2). `angle` and `phase` are in radians. The function raises ValueError if `axis` is no
    direction.
    """
    if len(axis) != 3 or not any(axis):
        raise ValueError("an axis has three components, not all zero")
    scaled = np.asarray(axis, dtype=float) / max(map(abs, axis))
    x, y, z = scaled / np.linalg.norm(scaled)
    along = np.array([[z, x - 1j * y], [x + 1j * y, -z]])
    return np.exp(1j * phase) * (np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * along)


def controlled(matrix: ArrayLike, controls: int = 1) -> Matrix:
    """This function gives the block-diagonal matrix diag(I, F) of a controlled gate, as in a CNOT.

    `matrix` is F, which acts only when all the controls are 1. The result acts on the tensor product of
    `controls` two-amplitude signals with the target (the APC paper's Note 2.3). The function raises
    ValueError unless F is square and finite.
    """
    target = square(matrix)
    whole = np.eye(len(target) * 2**controls, dtype=complex)
    whole[-len(target) :, -len(target) :] = target
    return whole


def fan_in(n: complex = 1, m: complex = 1, dimension: int = 2) -> Matrix:
    """This function gives the matrix that takes two vectors (ψ, φ) to (n(ψ + φ), m(ψ − φ)).

    Each vector has `dimension` complex amplitudes, and the matrix twice as many rows and columns. `n` and `m`
    are complex weights (the APC paper's Note 3.1).
    """
    return np.kron(np.array([[n, n], [m, -m]]), np.eye(dimension)).astype(complex)


def fan_out(n: complex = 1, m: complex = 1, dimension: int = 2) -> Matrix:
    """This function gives the matrix that copies a vector ψ of `dimension` amplitudes to (nψ, mψ).

    `n` and `m` are the copies' complex weights. The matrix is that of `fan_in` with no light in its second
    input.
    """
    return fan_in(n, m, dimension)[:, :dimension]


def self_phase_modulation(amplitudes: ArrayLike, kerr: float, absorption: float = 0.0) -> Matrix:
    """This function gives the amplitudes behind a Kerr waveguide, where each a becomes a exp(+i kerr |a|²).

    `kerr` is in radians per unit of power. The APC paper's sign is opposite, since it writes exp(−iβz).
    `absorption` is the two-photon loss, in nepers of amplitude for each radian of Kerr phase. The result has
    the shape of `amplitudes`.
    """
    entering = np.asarray(amplitudes, dtype=complex)
    return entering * kerr_factor(kerr * np.abs(entering) ** 2, absorption)


def kerr_factor(phase: Any, absorption: float) -> Matrix:
    """This function gives the complex factor by which the Kerr effect in a waveguide multiplies light.

    `phase` is the Kerr phase, in radians, that the light would gain if none were absorbed. `absorption` is
    the two-photon loss, in nepers of amplitude for each radian of Kerr phase.
    """
    if absorption:
        phase = np.log1p(2 * absorption * phase) / (2 * absorption)
    return np.exp((1j - absorption) * phase)


def classify(matrix: ArrayLike) -> Literal["U", "G", "M"]:
    """This function says whether a square matrix is unitary, otherwise invertible, or singular.

    The result is "U", "G" or "M" in that order, which names the type of gate that holds it. The function
    raises ValueError unless the matrix is square and finite.
    """
    if unitary_distance(matrix) <= UNITARY_TOLERANCE:
        return "U"
    return "M" if is_singular(matrix) else "G"


def is_singular(matrix: ArrayLike) -> bool:
    """This function says whether a square matrix has no inverse, as far as rounding lets one tell."""
    values = np.linalg.svd(square(matrix), compute_uv=False)
    return not values[-1] > SINGULAR_RATIO * values[0]


def unitary_distance(matrix: ArrayLike) -> float:
    """This function gives a square matrix's distance to the nearest unitary, in the spectral norm."""
    return float(np.abs(np.linalg.svd(square(matrix), compute_uv=False) - 1).max())


def nearest_unitary(matrix: ArrayLike) -> Matrix:
    """This function gives the unitary nearest to a square matrix, which is its polar decomposition's factor.

    It raises ValueError unless the matrix is square and finite.
    """
    u, _, vh = np.linalg.svd(square(matrix))
    return u @ vh


def square(matrix: ArrayLike, size: int | None = None) -> Matrix:
    """This function gives a complex copy of a matrix, which must be finite, square and of any given `size`.

    It raises ValueError otherwise.
    """
    array = np.array(matrix, dtype=complex)
    if array.ndim != 2 or not array.size or array.shape != (size or len(array),) * 2:
        raise ValueError(
            f"expected a {f'{size}x{size}' if size else 'square'} matrix, not shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError("the matrix holds NaN or infinity")
    return array


def unitary(matrix: ArrayLike, size: int | None = None) -> Matrix:
    """This function gives a complex copy of a matrix, which must be unitary and of any given `size`.

    It raises ValueError if the matrix is further from a unitary than rounding explains.
    """
    array = square(matrix, size)
    defect = np.abs(array.conj().T @ array - np.eye(len(array))).max()
    if defect > 1e-8:
        raise ValueError(f"the matrix is not unitary: U†U differs from I by {defect:.3g}")
    return array
