"""The G gate applies a square matrix that has an inverse."""

import numpy as np

from apc_pdk.errors import InputError
from apc_pdk.gates.base import Gate
from apc_pdk.gates.general import GeneralType
from apc_pdk.gates.keys import WrittenGate
from apc_pdk.gates.matrix_keys import MATRIX
from apc_pdk.theory.gates import is_singular


class InvertibleType(GeneralType):
    """A G gate refuses a singular matrix. Its hardware is that of a gate with any matrix, the M gate."""

    kind = "G"

    def with_matrix(self, written: WrittenGate) -> Gate:
        """Returns an invertible-matrix (G) gate with the matrix from its entry in a design file.

        Raises InputError unless the matrix is square and has an inverse.
        """
        matrix = MATRIX.matrix_in(written, square=True).matrix
        if is_singular(matrix):
            cause = f"The matrix of {written.what} is singular."
            raise InputError(
                cause, "Use type M, which takes any matrix.", written.required(MATRIX.name).place
            )
        return Gate(written.name, self.kind, (), (), np.ascontiguousarray(matrix), place=written.place)


INVERTIBLE = InvertibleType()
