"""The M gate applies any matrix, which may be singular and need not be square."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from apc_pdk.errors import InputError
from apc_pdk.files.fields import counted
from apc_pdk.gates.base import Gate
from apc_pdk.gates.keys import WrittenGate
from apc_pdk.gates.matrix import MatrixGateType
from apc_pdk.gates.matrix_keys import ARCHITECTURE, GENERAL_ARCHITECTURES, MATRIX, OPTIONS
from apc_pdk.theory.gates import is_singular

if TYPE_CHECKING:
    from apc_pdk.blocks import Block, BlockBuilder
    from apc_pdk.technology import Technology

    pass


class GeneralType(MatrixGateType):
    """An M gate applies any matrix. It is built as meshes of MZIs with rows of attenuators between them."""

    kind = "M"
    keys = (MATRIX, *OPTIONS)
    fill = "#e2f3ea"
    architectures = GENERAL_ARCHITECTURES

    def read(self, written: WrittenGate) -> Gate:
        gate = super().read(written)
        return gate if _is_square(gate) else _as_rectangle(gate, written)

    def with_matrix(self, written: WrittenGate) -> Gate:
        matrix = np.ascontiguousarray(MATRIX.matrix_in(written, square=False).matrix)
        return Gate(written.name, self.kind, (), (), matrix, place=written.place)

    def read_architecture(self, written: WrittenGate, gate: Gate) -> str:
        """Returns the hardware architecture, such as `svd`, that a matrix gate's design entry asks for.

        Raises InputError if it asks for Mostow's decomposition of a singular matrix.
        """
        architecture = super().read_architecture(written, gate)
        assert gate.matrix is not None
        if architecture == "mostow" and _is_square(gate) and is_singular(gate.matrix):
            cause = f"Gate '{gate.name}' is singular, so it has no Mostow decomposition."
            raise InputError(cause, "Use architecture svd.", written.required(ARCHITECTURE.name).place)
        return architecture

    def lower(self, gate: Gate, technology: Technology, builder: BlockBuilder) -> None:
        """Adds a matrix gate's hardware to the block diagram that `builder` collects.

        That is MZI meshes and attenuators or, for architecture `pauli`, four parallel branches that sum the
        terms of the matrix's expansion in Pauli matrices.
        """
        from apc_pdk.blocks import add_pauli_network

        if gate.architecture == "pauli":
            add_pauli_network(builder, gate.name, gate.inputs, gate.outputs)
        else:
            super().lower(gate, technology, builder)

    def block(self, gate: Gate, technology: Technology) -> Block:
        return self.meshes(gate, "mostow" if gate.architecture == "mostow" else "svd")


def _is_square(gate: Gate) -> bool:
    assert gate.matrix is not None
    rows, columns = gate.matrix.shape
    return rows == columns


def _as_rectangle(gate: Gate, written: WrittenGate) -> Gate:
    """Returns a gate whose matrix is not square, with the rows shared equally among its output signals.

    `written` is its entry in the design file. Raises InputError if they cannot be shared so, or if the gate
    has controls or an architecture that needs a square matrix.
    """
    assert gate.matrix is not None
    rows, columns = gate.matrix.shape
    outputs = max(written.output_count, 1)
    has = f"Gate '{gate.name}' has a {rows}x{columns} matrix"
    if gate.controls or gate.optical_controls:
        cause = f"{has}, so it has no identity to apply when its control is 0."
        raise InputError(cause, "Control a square gate before or after it.", gate.place)
    if gate.architecture in ("mostow", "pauli"):
        cause = f"{has}, and architecture {gate.architecture} is for square ones."
        raise InputError(cause, "Use architecture svd.", written.required(ARCHITECTURE.name).place)
    if rows % outputs:
        cause = f"{has}, whose {counted(rows, 'row')} its {outputs} outputs cannot share equally."
        remedy = "List one output, or a number that divides the rows."
        raise InputError(cause, remedy, written.required("out").place)
    return replace(gate, output_dimensions=(rows // outputs,) * outputs)


GENERAL = GeneralType()
