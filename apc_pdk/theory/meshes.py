"""This module defines the factorisation of a unitary, or of some of its rows or columns, into two-rail units
(Note 4.2).

Clements et al., Optica 3, 1460 (2016); Reck et al., Phys. Rev. Lett. 73, 58 (1994). Both null the matrix's
entries one diagonal at a time, and differ only in the side from which they null each diagonal.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apc_pdk.theory.gates import Matrix, unitary

NullingRule = Callable[[int, int, int], bool]
"""A rule gets a diagonal's index and the size n×k of a matrix, and says whether units at the inputs
null it.
"""


def clements_rule(diagonal: int, n: int, k: int) -> bool:
    """Returns whether Clements's MZI mesh decomposition zeroes this diagonal from the input side.

    `diagonal` counts from the lower left corner of an n×k matrix. The scheme alternates between mixing
    columns, at the inputs, and mixing rows, at the outputs.
    """
    if k < n:
        return (diagonal + k) % 2 == 0
    return diagonal % 2 == 0


def reck_rule(diagonal: int, n: int, k: int) -> bool:
    """Returns whether Reck's MZI mesh decomposition zeroes a matrix's diagonal from the input side.

    It does so for every diagonal of the n×k matrix, which gives a triangular mesh.
    """
    return True


_RULES = {"clements": clements_rule, "reck": reck_rule}


def mesh_positions(n: int, architecture: str = "clements") -> list[int]:
    """Returns where each of the n(n−1)/2 MZIs of a mesh on `n` waveguides lies, as its upper waveguide.

    An MZI at k joins the waveguides k and k + 1. They are listed in the order that light meets them, column
    by column. `architecture` is "clements" or "reck". Raises ValueError for any other, or if `n` is less than
    1.
    """
    return isometry_positions(n, n, _rule(architecture, n))


def mesh_factors(u: ArrayLike, architecture: str = "clements") -> tuple[list[Matrix], NDArray[np.float64]]:
    """Factorises the unitary matrix `u` for an MZI mesh whose `architecture` is "clements" or "reck".

    Returns a 2×2 unitary T for each MZI, in the order of `mesh_positions`, and a phase in radians for each
    output, such that u = diag(exp(i phases)) T_last … T_first. Raises ValueError if `u` is not unitary, or
    for another architecture.
    """
    matrix = unitary(u)
    return isometry_factors(matrix, _rule(architecture, len(matrix)))


def _rule(architecture: str, rails: int) -> NullingRule:
    if architecture not in _RULES or rails < 1:
        raise ValueError(
            f"a mesh is 'clements' or 'reck' with 1 rail or more, not {architecture!r} with {rails}"
        )
    return _RULES[architecture]


def narrow_rails(rows: int, columns: int) -> range:
    """Returns which waveguides are used on the side with fewer ports of an MZI mesh for a matrix.

    The matrix is rows × columns. They are the topmost, but a single one lies in the middle, from where a tree
    of MZIs opens both ways.
    """
    wide, narrow = max(rows, columns), min(rows, columns)
    if narrow > 1:
        return range(narrow)
    return range((wide - 1) // 2, (wide + 1) // 2)


def isometry_positions(rows: int, columns: int, rule: NullingRule) -> list[int]:
    """Returns the upper waveguide of each MZI in a mesh for a rows × columns matrix, from input to output.

    The matrix is k rows or k columns of an n×n unitary, which take nk − k(k+1)/2 MZIs. `rule` chooses the
    scheme, such as Clements's or Reck's.
    """
    n, k = max(rows, columns), min(rows, columns)
    nullings = list(_nullings(n, k, rule))
    tops = [column for _, column, into_row in nullings if into_row is None]
    tops += [min(row, into_row) for row, _, into_row in reversed(nullings) if into_row is not None]
    if rows < columns:
        tops.reverse()
    return [tops[index] for index in _by_column(tops)]


def isometry_factors(matrix: Matrix, rule: NullingRule) -> tuple[list[Matrix], NDArray[np.float64]]:
    """Factorises a matrix whose rows, or whose columns, are orthonormal, for a mesh of MZIs.

    Returns each MZI's 2×2 unitary, from input to output, and the phase in radians left for each output.
    `rule` chooses the scheme, such as Clements's or Reck's.
    """
    rows, columns = matrix.shape
    if rows >= columns:
        units, phases = _tall_factors(matrix, rule)
    else:
        # The transpose is the same mesh backward. Each input's phase joins the first unit that it meets.
        backward_units, input_phases = _tall_factors(matrix.T, rule)
        waiting = np.exp(1j * input_phases)
        units = []
        for top, unit in reversed(backward_units):
            units.append((top, unit.T * waiting[top : top + 2]))
            waiting[top : top + 2] = 1
        phases = np.zeros(rows)
    order = _by_column([top for top, _ in units])
    return [units[index][1] for index in order], phases


def earliest_columns(tops: list[int]) -> list[int]:
    """Returns the column of each MZI in a mesh, from 0, with each as near to the inputs as it can be.

    `tops` has the upper of each MZI's two adjacent waveguides, in the order that light meets them. MZIs in
    one column share no waveguide.
    """
    next_free: dict[int, int] = {}
    columns = []
    for top in tops:
        column = max(next_free.get(top, 0), next_free.get(top + 1, 0))
        next_free[top] = next_free[top + 1] = column + 1
        columns.append(column)
    return columns


def _by_column(tops: list[int]) -> list[int]:
    """Returns the indices of a mesh's MZIs sorted from input to output, and then from the top down.

    `tops` has the upper of each MZI's two adjacent waveguides, in the order that light meets them.
    """
    places = list(zip(earliest_columns(tops), tops, strict=True))
    return sorted(range(len(tops)), key=places.__getitem__)


def _tall_factors(matrix: Matrix, rule: NullingRule) -> tuple[list[tuple[int, Matrix]], NDArray[np.float64]]:
    """Factorises a matrix with orthonormal columns into the MZIs of a mesh and a phase for each output.

    Each MZI is the index of its upper waveguide and its 2×2 unitary. They come in an order in which light can
    meet them. `rule` chooses the scheme, such as Clements's or Reck's.
    """
    rest = matrix.astype(complex)
    n, k = matrix.shape
    units: list[tuple[int, Matrix]] = []
    at_output: list[tuple[int, Matrix]] = []
    for row, column, into_row in _nullings(n, k, rule):
        if into_row is None:
            pair = slice(column, column + 2)
            nulled, kept = _normalised(rest[row, column], rest[row, column + 1])
            unit = np.array([[kept.conjugate(), -nulled.conjugate()], [nulled, kept]])
            rest[:, pair] = rest[:, pair] @ unit.conj().T
            units.append((column, unit))
        else:
            top = min(row, into_row)
            nulled, kept = _normalised(rest[row, column], rest[into_row, column])
            unit = np.array([[kept, -nulled.conjugate()], [nulled, kept.conjugate()]])
            if into_row > row:
                unit = unit[::-1, ::-1]
            rest[top : top + 2] = unit.conj().T @ rest[top : top + 2]
            at_output.append((top, unit))
    lit = list(narrow_rails(n, k))
    phases = np.zeros(n)
    phases[lit] = np.angle(np.diag(rest[lit]))
    # The diagonal D is left in the middle of the mesh, and T D = D (D† T D) moves it to the outputs.
    for top, unit in reversed(at_output):
        diagonal = np.exp(1j * phases[top : top + 2])
        units.append((top, diagonal.conj()[:, None] * unit * diagonal))
    return units, phases


class _Nulling(NamedTuple):
    """One two-rail unit of a mesh makes the matrix entry in this row and column zero."""

    row: int
    column: int
    into_row: int | None
    """A unit at the outputs moves the entry into this row. For None, one at the inputs takes the
    next column.
    """


def _nullings(n: int, k: int, rule: NullingRule) -> Iterator[_Nulling]:
    """Yields the entries of an n×k matrix in the order that a mesh decomposition zeroes them, one per MZI.

    The matrix has orthonormal columns. `rule` says which diagonals are zeroed from the input side.
    """
    root = narrow_rails(n, k)[0]
    for row in range(root):
        yield _Nulling(row, 0, row + 1)
    for diagonal in range(n - 1 - root):
        # A unit on the input side needs one more column than the diagonal has entries.
        at_input = diagonal < k - 1 and rule(diagonal, n, k)
        for step in range(min(diagonal + 1, k)):
            if at_input:
                yield _Nulling(n - 1 - step, diagonal - step, None)
            else:
                row = n - 1 - diagonal + step
                yield _Nulling(row, step, row - 1)


def _normalised(nulled: complex, kept: complex) -> tuple[complex, complex]:
    """Scales two matrix entries to a norm of 1. If the first is already zero, the result is 0 and 1."""
    if abs(nulled) < 1e-17:
        return 0j, 1 + 0j
    norm = math.hypot(abs(nulled), abs(kept))
    return complex(nulled) / norm, complex(kept) / norm
