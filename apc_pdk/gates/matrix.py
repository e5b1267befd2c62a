"""This module holds what the U, G and M gates share: each applies a matrix to nets that lie side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from apc_pdk.errors import InputError
from apc_pdk.files import fields, limits
from apc_pdk.files.fields import counted
from apc_pdk.gates.base import Gate, GateType, State
from apc_pdk.gates.keys import WrittenGate
from apc_pdk.gates.matrix_keys import (
    ARCHITECTURE,
    CONTROL,
    OPTICAL_CONTROLS,
    TWO_RAIL_ARCHITECTURES,
    mesh_names,
)
from apc_pdk.meshes import CLEMENTS, MESH_TYPES
from apc_pdk.theory.gates import Matrix, controlled

if TYPE_CHECKING:
    from apc_pdk.blocks import Block
    from apc_pdk.blocks.matrix import Form

    pass


class MatrixGateType(GateType):
    """This is the base of the types whose gates hold a matrix, which controls may switch off."""

    nets: tuple[int, int] | None = None
    reserved = True
    has_matrix = True
    architectures: tuple[str, ...]
    """Besides the meshes, a gate of this type may ask for these ways of building its matrix."""

    def read(self, written: WrittenGate) -> Gate:
        """Reads a matrix gate's entry in a design file, and returns the gate, not yet wired.

        The entry gives its matrix, the controls that switch it, and the hardware architecture to build it
        with.
        """
        gate = self.with_matrix(written)
        if CONTROL.name in written.keys:
            gate = replace(gate, controls=CONTROL.value_in(written))
        if OPTICAL_CONTROLS.name in written.keys:
            gate = replace(gate, optical_controls=OPTICAL_CONTROLS.value_in(written))
        self.require_controls(gate)
        if ARCHITECTURE.name in written.keys:
            gate = replace(gate, architecture=self.read_architecture(written, gate))
        return gate

    def with_matrix(self, written: WrittenGate) -> Gate:
        """Returns a gate that has only its name and matrix so far, from its entry in a design file."""
        raise NotImplementedError

    def require_controls(self, gate: Gate) -> None:
        """Raises InputError if a controlled gate, such as CNOT, has the wrong number of control bits.

        Most types take any number, so by default nothing is checked.
        """

    def read_architecture(self, written: WrittenGate, gate: Gate) -> str:
        """Returns the hardware architecture, such as `reck`, that a gate's entry in a design asks for.

        Raises InputError if this type of gate cannot be built in that way.
        """
        node = written.required(ARCHITECTURE.name)
        choices = (*self.architectures, *mesh_names(fields.folded(str(node.value))))
        return fields.word(node, f"the architecture of {written.what}, a {gate.kind} gate", choices)

    def values_to_write(self, gate: Gate) -> dict[str, Any]:
        """Returns what a design file must give for a gate, by key: matrix, controls and architecture.

        The last two are left out if the gate has none.
        """
        options = {
            CONTROL.name: gate.controls,
            OPTICAL_CONTROLS.name: gate.optical_controls,
            ARCHITECTURE.name: gate.architecture,
        }
        given: dict[str, Any] = {key: value for key, value in options.items() if value}
        return given | {"matrix": gate.matrix}

    def implied_rails(self, gate: Gate) -> int | None:
        if gate.matrix is None:
            return None
        return gate.matrix.shape[1] << gate.optical_controls

    def tied_nets(self, gate: Gate, net: str) -> list[str]:
        if gate.output_dimensions:
            return []
        outputs = gate.outputs[::-1] if gate.exchanges else gate.outputs
        output = outputs[gate.inputs.index(net)]
        return [] if output is None else [output]

    def sized(self, gate: Gate, rails: Mapping[str, int]) -> Gate:
        """Returns a gate with its final, read-only matrix, once the widths of its signals are known.

        `rails` gives each signal's number of waveguides, by name. Raises InputError if the matrix does not
        fit them.
        """
        total = sum(rails[net] for net in gate.inputs)
        if total > limits.RAILS:
            cause = f"Gate '{gate.name}' acts on {total} rails, more than the limit of {limits.RAILS}."
            raise InputError(cause, "Split the gate.", gate.place)
        if gate.exchanges:
            gate = _as_permutation(gate, *(rails[net] for net in gate.inputs))
        matrix = gate.matrix
        if matrix is None:
            matrix = np.eye(max(total >> gate.optical_controls, 1), dtype=complex)
        columns = matrix.shape[1]
        if columns << gate.optical_controls != total:
            raise _misfit(gate, matrix, rails)
        if gate.architecture in TWO_RAIL_ARCHITECTURES and columns != 2:
            cause = f"Architecture {gate.architecture} is for 2 rails, and gate '{gate.name}' has {columns}."
            raise InputError(cause, "Use clements or reck, or leave the architecture out.", gate.place)
        matrix.flags.writeable = False
        return replace(gate, matrix=matrix)

    def ideal_in_state(self, gate: Gate, rails: int, state: State) -> Matrix:
        acting = gate.acting(state)
        if gate.optical_controls:
            return controlled(acting, gate.optical_controls)
        return acting

    def meshes(self, gate: Gate, form: Form) -> Block:
        """Returns the hardware component that computes a gate's matrix with meshes of MZIs.

        `form` is the factorisation: `unitary` for one mesh, `svd` for two or `mostow` for three, with
        attenuators between them.
        """
        from apc_pdk.blocks import MatrixBlock

        mesh = gate.architecture if gate.architecture in MESH_TYPES else CLEMENTS.name
        block = MatrixBlock(*gate.wiring, form=form, mesh=mesh, idle_rails=idle_rails(gate))
        return block.without_discarded_outputs()


def idle_rails(gate: Gate) -> int:
    """Returns how many of a controlled gate's first waveguides bypass its matrix F, as in diag(I, F).

    Each control bit that is carried in the light doubles the gate's waveguides. With none, the result is 0.
    """
    assert gate.matrix is not None
    return len(gate.matrix) * (2**gate.optical_controls - 1)


def _misfit(gate: Gate, matrix: Matrix, rails: Mapping[str, int]) -> InputError:
    """Returns the error for a gate whose matrix does not have one column for each input waveguide.

    `rails` gives each signal's number of waveguides, by name.
    """
    rows, columns = matrix.shape
    total = sum(rails[net] for net in gate.inputs)
    needed = columns << gate.optical_controls
    nets = ", ".join(f"'{net}' has {rails[net]}" for net in gate.inputs)
    cause = f"Gate '{gate.name}' has a {rows}x{columns} matrix on {counted(total, 'rail')} ({nets})."
    if gate.optical_controls:
        cause += f" With {counted(gate.optical_controls, 'optical control')} it needs {needed}."
    remedy = f"Change the matrix, or give the gate {counted(needed, 'rail')} through 'dimension' or 'inputs'."
    if rows == total != columns:
        remedy += " A matrix has a column for each input rail: transpose it?"
    return InputError(cause, remedy, gate.place)


def _as_permutation(swap: Gate, first_rails: int, second_rails: int) -> Gate:
    """Returns a SWAP gate with the permutation matrix that exchanges its two signals.

    They have `first_rails` and `second_rails` waveguides. If those differ, the gate becomes the identity with
    its outputs' names exchanged.
    """
    gate = replace(swap, exchanges=False)
    if first_rails == second_rails:
        return replace(gate, matrix=np.roll(np.eye(2 * first_rails, dtype=complex), first_rails, axis=0))
    if gate.controls:
        cause = (
            f"Gate '{gate.name}' is a controlled SWAP of nets with {first_rails} and {second_rails} rails."
        )
        raise InputError(cause, "Give them the same dimension, or remove the control.", gate.place)
    return replace(gate, outputs=gate.outputs[::-1])
