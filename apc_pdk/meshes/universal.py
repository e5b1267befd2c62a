"""This module defines what the meshes that compute every unitary with MZIs on neighbouring rails have in
common.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from apc_pdk.meshes.base import MeshColumn, MeshType
from apc_pdk.theory.gates import Matrix
from apc_pdk.theory.meshes import earliest_columns, isometry_factors, isometry_positions


class UniversalMesh(MeshType):
    """Such a mesh computes any unitary, or some of its rows or columns, with one MZI for each
    nulled entry.
    """

    rectangular = True

    def nulls_at_inputs(self, diagonal: int, n: int, k: int) -> bool:
        """True if factorising an n×k matrix into MZIs nulls this diagonal from the mesh's input side.

        False means from the output side. Reck's and Clements's decompositions differ in this choice.
        """
        raise NotImplementedError

    def columns(self, size: int) -> Sequence[MeshColumn]:
        return self.columns_between(size, size)

    def columns_between(self, inputs: int, outputs: int) -> Sequence[MeshColumn]:
        return earliest_layout(isometry_positions(outputs, inputs, self.nulls_at_inputs))

    def factorise(self, matrix: Matrix) -> tuple[Sequence[Matrix], NDArray[np.float64]]:
        """Factorises `matrix` into a 2×2 unitary for each MZI of the mesh, and a phase for each output.

        The MZIs go column by column, and phases are in radians.
        """
        if matrix.shape == (2, 2):
            return [matrix], np.zeros(2)
        return isometry_factors(matrix, self.nulls_at_inputs)

    def require_realisable(self, matrix: Matrix) -> None:
        """A universal mesh refuses no unitary, so there is nothing to check."""


def earliest_layout(tops: list[int]) -> list[MeshColumn]:
    """Sorts MZIs on neighbouring waveguides into columns, so that each stands as early as it can.

    `tops` has the index of each MZI's upper waveguide, in the order that light meets them. Each returned
    column lists its MZIs as pairs of waveguide indices.
    """
    columns: dict[int, list[tuple[int, int]]] = {}
    for top, column in zip(tops, earliest_columns(tops), strict=True):
        columns.setdefault(column, []).append((top, top + 1))
    return [sorted(pairs) for pairs in columns.values()]
