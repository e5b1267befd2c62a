"""This module defines what the blocks that compute a matrix with meshes and rows of attenuators have in
common.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.levels import END, START
from apc_pdk.blocks.settings import BlockSettings, Conditions, splitter
from apc_pdk.blocks.task import Task
from apc_pdk.meshes import CLEMENTS, MeshType, Unrealisable
from apc_pdk.theory.gates import Matrix

ROUNDING = 1e-10
"""Two entries of a matrix that differ by less than this count as equal."""


class Layer(Enum):
    """A layer of a block is a mesh, which computes a unitary, or a row with an attenuator on each rail."""

    MESH = "mesh"
    ATTENUATORS = "attenuators"


@dataclass(frozen=True, kw_only=True)
class LayeredBlock(Block):
    """Such a block computes a matrix as a product of unitary meshes and diagonal rows of attenuators."""

    idle_rails: int = 0
    """This many of the first rails pass no mesh, since the gate's optical control leaves them alone."""

    @property
    def layers(self) -> tuple[Layer, ...]:
        """Returns the sequence of MZI meshes and attenuator arrays that light meets in this component."""
        raise NotImplementedError

    @property
    def mesh_type(self) -> MeshType:
        """Returns the topology, such as Clements or Reck, of this component's MZI meshes."""
        return CLEMENTS

    @property
    def computes_discarded_rows(self) -> bool:
        """True if this component has hardware for its gate's whole matrix, even for terminated outputs."""
        return None in self.outputs

    def factors(self, matrix: Matrix) -> list[Matrix]:
        """Factorises a matrix into a unitary for each MZI mesh and a vector for each attenuator array.

        The factors are in the order that light meets them, and a vector holds amplitude transmissions.
        `matrix` leaves out any waveguides that bypass the meshes. Raises Unrealisable if there are no such
        factors.
        """
        raise NotImplementedError

    def attenuations(self, amplitudes: Matrix, on_idle_rails: float = 1.0) -> Matrix:
        """Returns the amplitude transmission of every attenuator in an array, one for each waveguide.

        The first waveguides, which bypass this component's meshes, get `on_idle_rails`, and the rest
        `amplitudes`.
        """
        return np.concatenate([np.full(self.idle_rails, on_idle_rails), amplitudes]).astype(complex)

    def matrix_task(self, matrices: Sequence[Matrix], choices: tuple[int, ...]) -> Task:
        """Returns `matrices` factorised for this component's MZI meshes and attenuators.

        `choices` has the index of the matrix for each on/off combination of the electrical controls. Raises
        Unrealisable if the hardware cannot compute one of them.
        """
        layers = tuple(self.factors(self._active_part(matrix)) for matrix in matrices)
        norms = tuple(
            max(float(np.abs(factors[index]).max()) for factors in layers)
            for index, layer in enumerate(self.layers)
            if layer is Layer.ATTENUATORS
        )
        return Task(layers=layers, choices=choices, norms=norms)

    def _active_part(self, matrix: Matrix) -> Matrix:
        """Returns a matrix without the rows and columns of the waveguides that bypass the MZI meshes.

        Raises Unrealisable unless the matrix is the identity on those waveguides.
        """
        idle = self.idle_rails
        change = np.abs(matrix - np.eye(*matrix.shape))
        if idle and max(change[:idle].max(), change[:, :idle].max()) > ROUNDING:
            raise Unrealisable(
                f"its first {idle} rails pass no mesh", "Give a matrix of the form diag(I, F)."
            )
        return matrix[idle:, idle:]

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns the 2×2 unitary of each MZI, and the output phases, that make this component's matrix.

        The MZIs are those of its meshes and attenuators. The first attenuators also remove any light beyond
        the output power that `conditions` asks for.
        """
        factors = conditions.task.layers[conditions.choice]
        norms = iter(conditions.task.norms)
        spare_factor = 10 ** (-self._spare_db(conditions) / 20)
        unitaries: list[Matrix] = []
        carried = np.ones(factors[0].shape[1], complex)
        for layer, factor in zip(self.layers, factors, strict=True):
            if layer is Layer.ATTENUATORS:
                norm = next(norms) or 1.0
                unitaries += [splitter(spare_factor * abs(amplitude) / norm) for amplitude in factor]
                spare_factor = 1.0
            else:
                # Attenuators are diagonal, so the phases that a mesh leaves pass on to the next.
                mesh_unitaries, phases = self.mesh_type.factorise(factor * carried)
                unitaries += mesh_unitaries
                carried = np.exp(1j * np.asarray(phases))
        output_phases = [0.0] * self.idle_rails + np.angle(carried).tolist()
        return BlockSettings(unitaries, self._on_kept_rails(output_phases, conditions.rails))

    def _spare_db(self, conditions: Conditions) -> float:
        """Returns by how many dB this component's outputs could exceed the power planned for them."""
        if not self.kept_outputs:
            return 0.0
        levels_db = conditions.levels_db
        highest_db = levels_db[self.inputs[0], END] - conditions.hardware.loss_db - conditions.task.norm_db
        return highest_db - levels_db[self.kept_outputs[0], START]

    def _on_kept_rails(self, phases: list[float], rails: Mapping[str, int]) -> list[float]:
        """From a phase for every output waveguide, returns those of the waveguides not terminated.

        `rails` gives the number of waveguides of each signal, by name.
        """
        if None not in self.outputs:
            return phases
        kept = [
            output is not None
            for net, output in zip(self.inputs, self.outputs, strict=True)
            for _ in range(rails[net])
        ]
        return [phase for phase, is_kept in zip(phases, kept, strict=True) if is_kept]


def require_unitary(matrix: Matrix) -> None:
    """Raises Unrealisable unless a matrix's rows are orthonormal, as hardware without attenuators needs."""
    rows, columns = matrix.shape
    if rows > columns or np.abs(matrix @ matrix.conj().T - np.eye(rows)).max() > ROUNDING:
        raise Unrealisable(
            "it has no attenuators, and the matrix is not unitary", "Build a chip with an M gate there."
        )
