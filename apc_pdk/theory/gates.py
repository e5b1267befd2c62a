"""The matrices of gates. `matrix[r][c]` takes input rail c to output rail r."""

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
    """The 2×2 matrix of the gate I, X, Y, Z, H, S or T."""
    if name not in _NAMED:
        raise ValueError(f"no gate is named {name!r}; choose from {', '.join(_NAMED)}")
    return np.array(_NAMED[name], dtype=complex)


def rotation(axis: Sequence[float], angle: float, phase: float = 0.0) -> Matrix:
    """The 2×2 unitary exp(i phase) (cos(angle/2) I − i sin(angle/2) n·σ) of Eq. 2.

    n is the three numbers of `axis`, normalised. `angle` and `phase` are in radians.
    """
    if len(axis) != 3 or not any(axis):
        raise ValueError("an axis has three components, not all zero")
    scaled = np.asarray(axis, dtype=float) / max(map(abs, axis))
    x, y, z = scaled / np.linalg.norm(scaled)
    along = np.array([[z, x - 1j * y], [x + 1j * y, -z]])
    return np.exp(1j * phase) * (np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * along)


def controlled(matrix: ArrayLike, controls: int = 1) -> Matrix:
    """diag(I, F) for the matrix F, on the tensor product of `controls` anbits with the target (Note 2.3)."""
    target = square(matrix)
    whole = np.eye(len(target) * 2**controls, dtype=complex)
    whole[-len(target) :, -len(target) :] = target
    return whole


def fan_in(n: complex = 1, m: complex = 1, dimension: int = 2) -> Matrix:
    """The matrix that takes two andits of `dimension` rails, (ψ, φ), to (n(ψ + φ), m(ψ − φ)) (Note 3.1)."""
    return np.kron(np.array([[n, n], [m, -m]]), np.eye(dimension)).astype(complex)


def fan_out(n: complex = 1, m: complex = 1, dimension: int = 2) -> Matrix:
    """The matrix that takes ψ, of `dimension` rails, to (nψ, mψ): a fan-in with a dark second input."""
    return fan_in(n, m, dimension)[:, :dimension]


def self_phase_modulation(amplitudes: ArrayLike, kerr: float, absorption: float = 0.0) -> Matrix:
    """The amplitudes after a Kerr gate: each a becomes a exp(+i kerr |a|²).

    `kerr` is in radians per unit of power. The paper's sign is opposite, since it writes exp(−iβz).
    `absorption` is the two-photon loss, in nepers of amplitude for each radian of Kerr phase.
    """
    a = np.asarray(amplitudes, dtype=complex)
    return a * kerr_factor(kerr * np.abs(a) ** 2, absorption)


def kerr_factor(phase: Any, absorption: float) -> Matrix:
    """What a waveguide multiplies light by, that would gain this Kerr phase if none were absorbed."""
    if absorption:
        phase = np.log1p(2 * absorption * phase) / (2 * absorption)
    return np.exp((1j - absorption) * phase)


def classify(matrix: ArrayLike) -> Literal["U", "G", "M"]:
    """The narrowest class of gate that holds the matrix: "U" (unitary), "G" (non-singular) or "M" (any)."""
    if unitary_distance(matrix) <= UNITARY_TOLERANCE:
        return "U"
    return "M" if is_singular(matrix) else "G"


def is_singular(matrix: ArrayLike) -> bool:
    """This function says whether a square matrix has no inverse, as far as rounding lets one tell."""
    values = np.linalg.svd(square(matrix), compute_uv=False)
    return not values[-1] > SINGULAR_RATIO * values[0]


def unitary_distance(matrix: ArrayLike) -> float:
    """The distance to the nearest unitary, in the spectral norm."""
    return float(np.abs(np.linalg.svd(square(matrix), compute_uv=False) - 1).max())


def nearest_unitary(matrix: ArrayLike) -> Matrix:
    """The unitary that is nearest to a square matrix: the unitary factor of its polar decomposition."""
    u, _, vh = np.linalg.svd(square(matrix))
    return u @ vh


def square(matrix: ArrayLike, size: int | None = None) -> Matrix:
    """A complex copy of a matrix. Raises ValueError unless it is finite, square, and of any given `size`."""
    array = np.array(matrix, dtype=complex)
    if array.ndim != 2 or not array.size or array.shape != (size or len(array),) * 2:
        raise ValueError(
            f"expected a {f'{size}x{size}' if size else 'square'} matrix, not shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError("the matrix holds NaN or infinity")
    return array


def unitary(matrix: ArrayLike, size: int | None = None) -> Matrix:
    """As `square`, for a matrix that must be unitary but for rounding."""
    array = square(matrix, size)
    if (defect := np.abs(array.conj().T @ array - np.eye(len(array))).max()) > 1e-8:
        raise ValueError(f"the matrix is not unitary: U†U differs from I by {defect:.3g}")
    return array
