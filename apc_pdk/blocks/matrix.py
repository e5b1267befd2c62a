"""This module defines the block that computes a matrix of any size with meshes of MZIs."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.layered import Layer, LayeredBlock, require_unitary
from apc_pdk.blocks.wire import Wire
from apc_pdk.meshes import CLEMENTS, MeshType, mesh_type
from apc_pdk.theory.factorisations import mostow_factors
from apc_pdk.theory.gates import Matrix, is_singular

Form = Literal["unitary", "svd", "mostow"]
_LAYERS: dict[Form, tuple[Layer, ...]] = {
    "unitary": (Layer.MESH,),
    "svd": (Layer.MESH, Layer.ATTENUATORS, Layer.MESH),
    "mostow": (Layer.MESH, Layer.ATTENUATORS, Layer.MESH, Layer.ATTENUATORS, Layer.MESH),
}


@dataclass(frozen=True, kw_only=True)
class MatrixBlock(LayeredBlock):
    """A matrix block is one mesh of MZIs, or several with a row of attenuators between each two."""

    kind = "matrix"

    form: Form
    """A unitary takes one mesh, a singular value decomposition two, and Mostow's decomposition three."""
    mesh: str = CLEMENTS.name
    """This is the name of the arrangement that the MZIs of each mesh have."""

    @property
    def label(self) -> str:
        return self.form

    @property
    def layers(self) -> tuple[Layer, ...]:
        return _LAYERS[self.form]

    @property
    def mesh_type(self) -> MeshType:
        return mesh_type(self.mesh)

    def without_discarded_outputs(self) -> Block:
        """Returns this MZI-mesh component without the hardware for its unused outputs, where possible.

        If every output is unused, only terminators are left.
        """
        if self.idle_rails or self.form == "mostow" or not self.mesh_type.rectangular:
            return self
        if self.kept_outputs:
            return replace(self, outputs=self.kept_outputs)
        return Wire(self.name, self.inputs, (None,) * len(self.inputs), self.gate)

    def factors(self, matrix: Matrix) -> list[Matrix]:
        """Factorises a matrix into a unitary for each MZI mesh and a vector for each attenuator array.

        They are in the order that light meets them. Raises Unrealisable if a mesh cannot compute its unitary.
        """
        factors = self._decomposed(matrix)
        for layer, factor in zip(self.layers, factors, strict=True):
            if layer is Layer.MESH:
                self.mesh_type.require_realisable(factor)
        return factors

    def _decomposed(self, matrix: Matrix) -> list[Matrix]:
        """Returns a matrix's factors in the order that light meets them: itself, its SVD or Mostow's.

        Each MZI mesh gets a unitary, and each attenuator array a vector of amplitudes.
        """
        if self.form == "unitary":
            require_unitary(matrix)
            return [matrix]
        if self.form == "mostow" and not is_singular(matrix):
            return [
                factor if layer is Layer.MESH else self.attenuations(np.diag(factor))
                for layer, factor in zip(self.layers, mostow_factors(matrix), strict=True)
            ]
        left, singular_values, right = np.linalg.svd(matrix, full_matrices=False)
        factors = [right, self.attenuations(singular_values.astype(complex)), left]
        if self.form == "mostow":
            # A singular matrix has no Mostow factors, so the last two layers are left open.
            factors += [self.attenuations(np.ones(len(left), complex)), np.eye(len(left), dtype=complex)]
        return factors
