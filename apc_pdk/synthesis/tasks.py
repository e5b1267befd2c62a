"""What each block is asked to do in each control state: its matrix, factorised for its layers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from apc_pdk.description import Circuit, Gate, gate_matrix, ideal_matrix
from apc_pdk.errors import BuildError
from apc_pdk.files.fields import counted
from apc_pdk.synthesis.blocks import CONVERTER, Block, Diagram
from apc_pdk.synthesis.fusion import MATRIX_KINDS, BuiltGate, Fusion, built_gate, fused_matrix
from apc_pdk.theory.factorisations import mostow_factors, pauli_coefficients
from apc_pdk.theory.gates import Matrix, classify, named_gate

_ROUNDING = 1e-10
_SAME_WIRING = "Keep the chip's inputs, outputs and wiring, and change only matrices, weights and controls."


@dataclass(frozen=True, eq=False)
class Task:
    weights: tuple[complex, complex] = (1, 1)
    """Of a fan's outputs."""
    layers: tuple[list[Matrix], ...] = ()
    """For each distinct matrix: a unitary for each mesh, and a vector for each row of attenuators."""
    choices: tuple[int, ...] = ()
    """Which of `layers` each control state takes."""
    norms: tuple[float, ...] = ()
    """The greatest entry of each row of attenuators, in any state."""
    input_weights: tuple[complex, complex] = (1, 1)
    """Of a fan-in in a tree."""
    detuning: float = 0.0


def tasks(diagram: Diagram, slots: tuple[BuiltGate, ...], circuit: Circuit) -> dict[str, Task]:
    """By block. The circuit need not be the one that the hardware was built for."""
    states = circuit.states
    _require_same_ports(diagram, circuit)
    gates = _matched(diagram, slots, circuit)
    _require_same_sizes(slots, gates or {})
    found = {block.name: Task() for block in diagram.blocks}
    fusions = {own.gate.name: own for own in diagram.fusions}
    trees = {own.gate.name: own for own in diagram.trees}
    for block in diagram.blocks:
        if (block.form, block.kind) == (CONVERTER, "FI") and not block.tunable:
            # With the fan at its other end, a frequency converter's MZI would double each carrier.
            found[block.name] = Task((0.5, 0.5))
        if not block.gate or (block.form == "pauli" and block.kind != "matrix"):
            continue
        if gates is None:
            # A chip of one gate can take any linear circuit's matrix.
            matrices = [ideal_matrix(circuit, state) for state in states]
            found[block.name] = _matrix_task(block, matrices, tuple(range(len(states))), circuit)
            continue
        if block.gate in trees:
            found[block.name] = _tree_task(block, trees[block.gate], gates, circuit)
            continue
        if block.gate not in gates:
            found[block.name] = _fused_task(block, fusions[block.gate], gates, circuit)
            continue
        gate = gates[block.gate]
        if block.kind == "matrix":
            acts = [all(state[control] for control in gate.controls) for state in states]
            distinct = sorted(set(acts))
            matrices = [gate_matrix(circuit, gate, states[acts.index(act)]) for act in distinct]
            matrices = [_built_rows(diagram, block, circuit, gate, matrix) for matrix in matrices]
            found[block.name] = _matrix_task(block, matrices, tuple(map(distinct.index, acts)), gate)
        elif block.kind == "SPM" and round(gate.length_um * 1000) != block.length_nm:
            cause = f"Gate '{gate.name}' is not as long as the chip's spirals, {block.length_nm / 1000:g} µm."
            raise BuildError(cause, "A spiral cannot be tuned: keep its length.", gate.place)
        else:
            found[block.name] = Task((gate.n, gate.m), detuning=gate.detuning)
    return found


def _tree_task(block: Block, tree: Fusion, gates: Mapping[str, Gate], circuit: Circuit) -> Task:
    """The fans at a tree's ends carry its weights, and the others have weights of 1."""
    rails = circuit.dimensions[gates[tree.members[0].name].inputs[0]]
    values = fused_matrix(tree, gates, circuit, {})[::rails, ::rails].ravel().tolist()
    if block.kind == "FO":
        first, second = (dict(zip(tree.gate.outputs, values, strict=True)).get(n, 1) for n in block.outputs)
        return Task((first, second))
    first, second = (dict(zip(tree.gate.inputs, values, strict=True)).get(n, 1) for n in block.inputs)
    return Task(input_weights=(first, second))


def _fused_task(block: Block, fusion: Fusion, gates: Mapping[str, Gate], circuit: Circuit) -> Task:
    members, states = [gates[member.name] for member in fusion.members], circuit.states
    acts = [tuple(all(state[control] for control in gate.controls) for gate in members) for state in states]
    distinct = sorted(set(acts))
    matrices = [fused_matrix(fusion, gates, circuit, states[acts.index(act)]) for act in distinct]
    asker = next((gate for gate in members if gate.kind != "U"), members[0])
    return _matrix_task(block, matrices, tuple(map(distinct.index, acts)), asker)


def _built_rows(diagram: Diagram, block: Block, circuit: Circuit, gate: Gate, matrix: Matrix) -> Matrix:
    """Without the rows of discarded outputs, if the block has no hardware for them."""
    whole = None in block.outputs or block.form == "pauli"
    if not whole:
        matrix = matrix[np.repeat([net is not None for net in gate.outputs], circuit.output_dimensions(gate))]
    columns = sum(diagram.rails[net] for net in block.inputs)
    rows = columns if whole else sum(diagram.rails[str(net)] for net in block.outputs)
    if matrix.shape != (rows, columns):
        cause = f"Gate '{gate.name}' is {len(matrix)}x{len(matrix.T)}, and the chip's is {rows}x{columns}."
        raise BuildError(cause, "Give a matrix of that shape, padded with zeros if need be.", gate.place)
    return matrix


def built_gates(circuit: Circuit) -> tuple[BuiltGate, ...]:
    return tuple(map(built_gate, circuit.gates))


def _require_same_sizes(slots: tuple[BuiltGate, ...], gates: Mapping[str, Gate]) -> None:
    for slot in (slot for slot in slots if slot.name in gates):
        gate = gates[slot.name]
        for (key, value), (wanted_key, wanted) in zip(slot.sizes, built_gate(gate).sizes, strict=False):
            if (wanted_key, wanted) != (key, value):
                cut = f"{value:.10g}" if key == wanted_key else f"{key} {value:.10g}"
                cause = f"Gate '{gate.name}' has {wanted_key} {wanted:.10g}, and the chip's is cut to {cut}."
                raise BuildError(cause, "That cannot be tuned: keep it, or build a new chip.", gate.place)


def _require_same_ports(diagram: Diagram, circuit: Circuit) -> None:
    for what, own, wanted in (
        ("in", diagram.operands, circuit.inputs),
        ("out", diagram.results, circuit.outputs),
    ):
        has, needs = [diagram.rails[net] for net in own], [circuit.dimensions[net] for net in wanted]
        if has != needs:
            cause = f"The design's {what}puts have {needs} rails, and the chip's have {has}."
            raise BuildError(cause, _SAME_WIRING, circuit.place)


def _matched(diagram: Diagram, slots: tuple[BuiltGate, ...], circuit: Circuit) -> Mapping[str, Gate] | None:
    """The circuit's gate in each of the chip's places, found by wiring and not by name.

    Where gates were fused, the circuit may have all of them, or one for each fusion.
    """
    try:
        return _walk(diagram, slots, circuit)
    except BuildError:
        members = {member for own in diagram.fusions for member in own.members}
        slots = (*(own.gate for own in diagram.fusions), *(own for own in slots if own not in members))
        with suppress(BuildError):
            return _walk(diagram, slots, circuit)
        (only, *others) = slots
        plain = (only.inputs, only.outputs) == (diagram.operands, diagram.results)
        has_matrix = circuit.is_linear and not any(gate.delay_ps for gate in circuit.gates)
        if not others and plain and only.kind in MATRIX_KINDS and has_matrix:
            return None
        raise


def _walk(diagram: Diagram, slots: tuple[BuiltGate, ...], circuit: Circuit) -> dict[str, Gate]:
    def family(kind: str) -> str:
        return "matrix" if kind in MATRIX_KINDS else kind

    own = {net: (slot, slot.inputs.index(net)) for slot in slots for net in slot.inputs}
    theirs = {net: (gate, gate.inputs.index(net)) for gate in circuit.gates for net in gate.inputs}
    gates: dict[str, Gate] = {}
    pairs: list[tuple[str | None, str | None]] = list(zip(diagram.operands, circuit.inputs, strict=True))
    for mine, net in pairs:
        if mine is None and net is None:
            continue
        if mine in diagram.rails and net and diagram.rails[mine] != circuit.dimensions[net]:
            has = counted(circuit.dimensions[net], "rail")
            cause = f"The design's net '{net}' has {has}, and the chip's has {diagram.rails[mine]}."
            raise BuildError(cause, _SAME_WIRING, theirs[net][0].place if net in theirs else circuit.place)
        if mine in diagram.results and net in circuit.outputs:
            if diagram.results.index(mine) == circuit.outputs.index(net):
                continue
        elif mine in own and net in theirs:
            (slot, port), (gate, their_port) = own[mine], theirs[net]
            alike = family(slot.kind) == family(gate.kind) and len(slot.inputs) == len(gate.inputs)
            alike &= len(slot.outputs) == len(gate.outputs)
            if alike and port == their_port and gates.get(slot.name, gate) is gate:
                if slot.name not in gates:
                    pairs += zip(slot.outputs, gate.outputs, strict=True)
                gates[slot.name] = gate
                continue
        there = f"{own[mine][0].kind} gate '{own[mine][0].name}'" if mine in own else f"output '{mine}'"
        cause = (
            f"The design's net '{net or '_'}' does not lead where the chip's does, "
            f"which is to {there if mine else 'a terminator'}."
        )
        raise BuildError(cause, _SAME_WIRING, theirs[net][0].place if net in theirs else circuit.place)
    return gates


def _matrix_task(
    block: Block, matrices: list[Matrix], choices: tuple[int, ...], asker: Gate | Circuit
) -> Task:
    layers = tuple(_layers(block, matrix, asker) for matrix in matrices)
    rows = [index for index, layer in enumerate(layers[0]) if layer.ndim == 1]
    norms = tuple(max(float(np.abs(own[index]).max()) for own in layers) for index in rows)
    if block.form == "pauli":
        # All four branches start at one scale and end at one, so the strongest sets it for each.
        weights = [pauli_coefficients(matrix[block.idle :, block.idle :]) for matrix in matrices]
        norms = (max(float(np.abs(weights).max()), float(bool(block.idle))),)
    return Task(layers=layers, choices=choices, norms=norms)


def _layers(block: Block, whole: Matrix, asker: Gate | Circuit) -> list[Matrix]:
    def refuse(why: str, remedy: str) -> BuildError:
        return BuildError(
            f"The chip's gate '{block.gate}' cannot do '{asker.name}': {why}.", remedy, asker.place
        )

    idle, identity = block.idle, np.eye(*whole.shape)
    matrix = whole[idle:, idle:]
    change = np.abs(whole - identity)
    if idle and max(change[:idle].max(), change[:, :idle].max()) > _ROUNDING:
        raise refuse(f"its first {idle} rails pass no mesh", "Give a matrix of the form diag(I, F).")

    def row(values: Matrix, on_idle: float = 1.0) -> Matrix:
        return np.concatenate([np.full(idle, on_idle), values]).astype(complex)

    if block.form == "unitary":
        if (
            len(matrix) > len(matrix.T)
            or np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() > _ROUNDING
        ):
            raise refuse(
                "it has no attenuators, and the matrix is not unitary", "Build a chip with an M gate there."
            )
        return [matrix]
    if block.form == "svd" or (block.form == "mostow" and classify(matrix) == "M"):
        u, values, vh = np.linalg.svd(matrix, full_matrices=False)
        open_layers = [row(np.ones(len(u), complex)), np.eye(len(u), dtype=complex)]
        return [vh, row(values.astype(complex)), u, *open_layers * (block.form == "mostow")]
    if block.form == "pauli":
        weight = pauli_coefficients(matrix)[block.term]
        pauli = named_gate("IXYZ"[block.term]) * np.exp(1j * np.angle(weight))
        return [pauli, row(np.full(2, abs(weight), complex), float(block.term == 0))]
    return [
        row(np.diag(factor)) if index % 2 else factor for index, factor in enumerate(mostow_factors(matrix))
    ]
