"""This plug-in of apc-pdk adds a butterfly mesh, and a gate for the Fourier transform that is built on it.

A butterfly on n rails has log₂ n columns of n/2 MZIs, where a mesh for any unitary has n columns. It is the
flow graph of the fast Fourier transform by decimation in frequency, and computes only the unitaries that
factorise in the same way.
"""

import numpy as np

from apc_pdk import InputError
from apc_pdk.extend import GateType, Key, MeshType, Unrealisable, mesh_block


def _strides(size: int) -> list[int]:
    """This function gives, for each column of a butterfly, the distance between the two rails of an MZI."""
    return [size >> level for level in range(1, size.bit_length())]


def _is_power_of_two(size: int) -> bool:
    return size >= 2 and size.bit_count() == 1


class Butterfly(MeshType):
    """The first column of a butterfly mixes the two halves of its rails. Each half is a butterfly again."""

    name = "butterfly"
    limits = "A butterfly computes Fourier transforms and their like, on 2, 4, 8 … rails. Use clements."

    def columns(self, size: int) -> list[list[tuple[int, int]]]:
        if not _is_power_of_two(size):
            raise Unrealisable(f"no butterfly has {size} rails", self.limits)
        return [
            [(rail, rail + stride) for rail in range(size) if not rail & stride] for stride in _strides(size)
        ]

    def output_order(self, size: int) -> list[int]:
        """Each output leaves the last column on the rail whose number has the same bits in reverse."""
        bits = size.bit_length() - 1
        return [int(f"{output:0{bits}b}"[::-1], 2) for output in range(size)]

    def factorise(self, matrix: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """This method finds the MZIs column by column, and divides each out of the matrix.

        Behind an MZI, the light of its upper output reaches one group of rails, and that of its lower output
        another. In the rows of either group, the MZI's two columns of the matrix are therefore in proportion,
        and that proportion is one row of the MZI's unitary.
        """
        size = len(matrix)
        order = self.output_order(size)
        # Reversing the bits twice changes nothing, so this puts each row on the rail that carries it.
        remainder = np.array(matrix[order], dtype=complex)
        units = []
        for stride, column in zip(_strides(size), self.columns(size), strict=True):
            for pair in map(list, column):
                unit_rows = []
                for rail in pair:
                    first = rail - rail % stride
                    _, _, directions = np.linalg.svd(remainder[first : first + stride, pair])
                    unit_rows.append(directions[0])
                unit = np.array(unit_rows)
                remainder[:, pair] = remainder[:, pair] @ unit.conj().T
                units.append(unit)
        return units, np.angle(np.diag(remainder))[order]


class Fourier(GateType):
    """An FFT gate applies the unitary discrete Fourier transform to the rails of one net."""

    kind = "FFT"
    keys = (Key("sign", "The sign of the exponent: -1, or 1 for the inverse transform.", default=-1),)

    def ideal(self, gate, rails: int) -> np.ndarray:
        """This method gives the transform from its definition, so that a fault of the mesh would show."""
        sign = gate.parameters["sign"]
        if sign not in (-1, 1):
            raise InputError(f"The sign of gate '{gate.name}' is {sign:g}.", "Give -1 or 1.", gate.place)
        if not _is_power_of_two(rails):
            cause = f"Gate '{gate.name}' is an FFT, and its input's dimension of {rails} is no power of two."
            raise InputError(cause, "Give it 2, 4, 8 … rails, or use a U gate with that matrix.", gate.place)
        indices = np.arange(rails)
        return np.exp(sign * 2j * np.pi * np.outer(indices, indices) / rails) / np.sqrt(rails)

    def block(self, gate, technology):
        return mesh_block(gate, Butterfly.name)


TYPES = [Butterfly(), Fourier()]
"""The entry point in pyproject.toml names this list."""
