"""This module defines what every type of mesh must say about itself, and the table of those that
are known.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from apc_pdk import plugins
from apc_pdk.errors import BuildError, InputError, suggestion
from apc_pdk.theory.gates import Matrix

MeshColumn = Sequence[tuple[int, int]]
"""A column of a mesh lists its MZIs from the top down, each as the two rails that it joins."""

_ROUNDING = 1e-9


class Unrealisable(BuildError):
    """A piece of hardware cannot compute the matrix that is asked of it.

    The first argument says why, as a clause without a full stop, which the compiler puts after the gate's
    name. The second is a sentence with the remedy.
    """


class MeshType:
    """A mesh is an arrangement of two-rail MZIs, each of which can be set to any 2×2 unitary.

    A subclass sets `name`, and gives `columns` and `factorise`.
    """

    name: str
    """A description chooses the mesh by this name, as a gate's `architecture`, and chip.json stores it."""
    limits = "Choose a mesh that computes any unitary, such as clements."
    """This sentence is the remedy that a user gets for a matrix that the mesh cannot compute."""
    rectangular = False
    """True if the mesh can leave out MZIs to have more inputs than outputs, or more outputs than inputs."""

    def columns(self, size: int) -> Sequence[MeshColumn]:
        """Returns the columns of MZIs of a mesh on `size` waveguides, in the order that light meets them.

        Each column lists its MZIs as pairs of waveguide indices, from 0. The two need not be neighbours: the
        layout brings them together with crossings. Raises Unrealisable if the mesh has no such size.
        """
        raise NotImplementedError

    def factorise(self, matrix: Matrix) -> tuple[Sequence[Matrix], NDArray[np.float64]]:
        """Factorises `matrix` into a 2×2 unitary for each MZI of the mesh, and a phase for each output.

        The MZIs go column by column, and phases are in radians. Row and column 0 of a unitary belong to the
        first waveguide of the MZI's pair. If the mesh cannot compute `matrix`, the result may be any: the
        compiler multiplies the factors, and refuses a wrong product.
        """
        raise NotImplementedError

    def output_order(self, size: int) -> Sequence[int]:
        """Returns, for each of an MZI mesh's `size` outputs, the waveguide that carries it at the end.

        By default output i is on waveguide i. The layout makes any other order with crossings.
        """
        return range(size)

    def columns_between(self, inputs: int, outputs: int) -> Sequence[MeshColumn]:
        """Returns a mesh's columns of MZIs, for these numbers of input and output waveguides.

        Each MZI is a pair of waveguide indices. Raises Unrealisable if the numbers differ and this type of
        mesh computes only square matrices.
        """
        if inputs != outputs:
            raise Unrealisable(f"a {self.name} mesh has as many outputs as inputs", self.limits)
        return self.columns(inputs)

    def require_realisable(self, matrix: Matrix) -> None:
        """Raises Unrealisable unless the mesh's factors of the unitary `matrix` multiply to that matrix."""
        outputs, inputs = matrix.shape
        pairs = [pair for column in self.columns_between(inputs, outputs) for pair in column]
        units, phases = self.factorise(matrix)
        product = np.eye(inputs, dtype=complex)
        for pair, unit in zip(pairs, units, strict=True):
            product[list(pair)] = unit @ product[list(pair)]
        product = np.exp(1j * np.asarray(phases))[:, None] * product[list(self.output_order(outputs))]
        # The test is written so that a factor that is not a number fails it too.
        if not np.abs(product - matrix).max() <= _ROUNDING:
            raise Unrealisable(f"its {self.name} mesh cannot compute that matrix", self.limits)


MESH_TYPES: dict[str, MeshType] = {}
"""This table holds every known type of mesh, by its name."""


def register(*types: MeshType) -> None:
    """Adds MZI mesh topologies, such as Clements's, to the registry of those that a gate can use."""
    MESH_TYPES.update({mesh.name: mesh for mesh in types})


def mesh_type(name: str) -> MeshType:
    """Returns the MZI mesh topology of this name, such as `clements`.

    Raises InputError unless it is built in or comes from an installed plug-in.
    """
    if name not in MESH_TYPES:
        plugins.add_installed(MESH_TYPES, MeshType, "name")
    if name not in MESH_TYPES:
        raise InputError(f"There is no mesh of the kind '{name}'.", suggestion(name, MESH_TYPES))
    return MESH_TYPES[name]
