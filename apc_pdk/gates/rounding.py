"""This module decides whether a matrix is a unitary whose entries were rounded."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from apc_pdk.theory.gates import Matrix, nearest_unitary, unitary_distance

FURTHEST = 0.05
"""Beyond this distance from a unitary, the digits are too few to say which unitary was meant."""
_DECIMAL = re.compile(r"(?:[0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=e-))(?:e[-+]?[0-9]{1,3})?", re.IGNORECASE)


def is_rounded_unitary(matrix: Matrix, spellings: Sequence[str]) -> bool:
    """This function says whether some unitary, once its entries are rounded, gives this matrix.

    `spellings` are the entries as they were written, which show the rounding. They are empty if the matrix
    was not text.
    """
    parts = np.stack([matrix.real, matrix.imag])
    slack = _half_steps(parts, spellings or [repr(part) for part in parts.ravel().tolist()])
    if unitary_distance(matrix) > min(FURTHEST, float(np.linalg.norm(slack))):
        return False
    # Project by turns on the unitaries and on the matrices that round to this one, until they meet.
    trial = parts
    for _ in range(300):
        unitary = nearest_unitary(trial[0] + 1j * trial[1])
        offset = np.stack([unitary.real, unitary.imag]) - parts
        if (np.abs(offset) <= 1.05 * slack).all():
            return True
        trial = parts + np.clip(offset, -slack, slack)
    return False


def _half_steps(parts: np.ndarray, spellings: Sequence[str]) -> np.ndarray:
    """This function gives how far rounding may have moved each real and imaginary part of a matrix.

    The values were rounded to a number of decimals or of significant digits. Tools drop trailing zeros, so
    the longest of the written entries sets both numbers. A matrix of whole numbers alone is exact.
    """
    # Past a float's 16 digits, as numpy.savetxt writes them, the rest is only its binary expansion.
    written = [Decimal(number) for number in _DECIMAL.findall(" ".join(spellings))]
    written = [
        Decimal(repr(float(number))) if len(number.as_tuple().digits) > 16 else number for number in written
    ]
    numbers = [number.as_tuple() for number in written if number and number.is_finite()]
    if not numbers:
        return np.zeros_like(parts)
    last_decimal = min(int(number.exponent) for number in numbers)
    significant = max(len(number.digits) for number in numbers)
    first_digit = np.floor(np.log10(np.clip(np.abs(parts), 1e-300, 0.9)))
    return 0.5 * 10.0 ** np.maximum(last_decimal, first_digit + 1 - significant)
