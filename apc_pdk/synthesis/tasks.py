"""This module works out what each block of a chip must compute, in each control state, for the chip to be a
circuit.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from apc_pdk.blocks import Block, Fan, LayeredBlock, Source, Task
from apc_pdk.description import Circuit, Gate, gate_matrix, ideal_matrix
from apc_pdk.description.circuit import State
from apc_pdk.errors import BuildError
from apc_pdk.meshes import Unrealisable
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.fusion import BuiltGate, Fusion, built_gate, fused_matrix
from apc_pdk.synthesis.gate_matching import matching_gates
from apc_pdk.theory.gates import Matrix


def built_gates(circuit: Circuit) -> tuple[BuiltGate, ...]:
    """Returns what a chip must remember of a circuit's gates: their wiring and sizes, without matrices."""
    return tuple(map(built_gate, circuit.gates))


def tasks(diagram: Diagram, built: tuple[BuiltGate, ...], circuit: Circuit) -> dict[str, Task]:
    """Returns the weights or factorised matrices that make a chip compute `circuit`, by component name.

    The chip has the block diagram `diagram` and was made for the gates `built`; the circuit may be another
    with the same wiring. Raises BuildError if the hardware cannot compute it.
    """
    gates = matching_gates(diagram, built, circuit)
    fusions = {fusion.gate.name: fusion for fusion in diagram.fusions}
    trees = {tree.gate.name: tree for tree in diagram.trees}
    by_block = {block.name: block.default_task() for block in diagram.blocks}
    for source in diagram.blocks_of(Source):
        by_block[source.name] = Task(feeds_oscillator=len(source.outputs) > len(diagram.operands))
    for block in diagram.blocks:
        if not block.follows_gate:
            continue
        if gates is None:
            by_block[block.name] = _whole_circuit_task(block, circuit)
        elif block.gate in trees:
            by_block[block.name] = _tree_task(block, trees[block.gate], gates, circuit)
        elif block.gate not in gates:
            by_block[block.name] = _fused_task(block, fusions[block.gate], gates, circuit)
        else:
            by_block[block.name] = _gate_task(diagram, block, gates[block.gate], circuit)
    return by_block


def _whole_circuit_task(block: Block, circuit: Circuit) -> Task:
    """Returns a linear circuit's whole matrix, factorised for a chip that is one matrix component, `block`.

    There is one factorisation for each on/off combination of the circuit's electrical controls.
    """
    matrices = [ideal_matrix(circuit, state) for state in circuit.states]
    return _matrix_task(block, matrices, tuple(range(len(matrices))), circuit)


def _gate_task(diagram: Diagram, block: Block, gate: Gate, circuit: Circuit) -> Task:
    """Returns the matrices, weights or setting with which the hardware `block` computes a circuit's gate."""
    if isinstance(block, LayeredBlock):
        states, choices = _distinct_states(circuit, lambda state: _acts(gate, state))
        matrices = [gate_matrix(circuit, gate, state) for state in states]
        built_rows = [_built_rows(diagram, block, circuit, gate, matrix) for matrix in matrices]
        return _matrix_task(block, built_rows, choices, gate)
    task = gate.type.task(gate, block)
    if gate.controls:
        return replace(task, choices=tuple(0 if _acts(gate, state) else 1 for state in circuit.states))
    return task


def _tree_task(block: Block, tree: Fusion, gates: Mapping[str, Gate], circuit: Circuit) -> Task:
    """Returns the branch weights of one splitter or combiner, `block`, in a tree that replaces a chain.

    The branches at the tree's leaves carry the whole chain's weights, and the others have weights of 1.
    `gates` gives the circuit's gate for each name in the chain.
    """
    assert isinstance(block, Fan)
    rails = circuit.dimensions[gates[tree.members[0].name].inputs[0]]
    chain_weights = fused_matrix(tree, gates, circuit, {})[::rails, ::rails].ravel().tolist()
    leaves = tree.gate.outputs if block.divides else tree.gate.inputs
    weight_by_leaf = dict(zip(leaves, chain_weights, strict=True))
    first, second = (weight_by_leaf.get(net, 1) for net in block.branches)
    return Task(weights=(first, second)) if block.divides else Task(input_weights=(first, second))


def _fused_task(block: Block, fusion: Fusion, gates: Mapping[str, Gate], circuit: Circuit) -> Task:
    """Returns the product of several merged gates' matrices, factorised for the meshes that they share.

    `block` is that hardware, and `fusion` lists the gates. There is one factorisation for each way in which
    the electrical controls can switch those gates on and off.
    """
    members = [gates[member.name] for member in fusion.members]
    states, choices = _distinct_states(circuit, lambda state: tuple(_acts(gate, state) for gate in members))
    matrices = [fused_matrix(fusion, gates, circuit, state) for state in states]
    blamed = next((gate for gate in members if not gate.type.unitary), members[0])
    return _matrix_task(block, matrices, choices, blamed)


def _acts(gate: Gate, state: State) -> bool:
    """True if a gate applies its matrix: all its electrical controls are 1 in `state`, or it has none."""
    return all(state[control] for control in gate.controls)


def _distinct_states(
    circuit: Circuit, key: Callable[[State], Hashable]
) -> tuple[list[State], tuple[int, ...]]:
    """Groups the on/off combinations of a circuit's electrical controls by their value of `key`.

    Returns one combination from each group, and for every combination the index of its group.
    """
    states = circuit.states
    keys = [key(state) for state in states]
    distinct = sorted(set(keys))  # type: ignore[type-var]
    return [states[keys.index(value)] for value in distinct], tuple(map(distinct.index, keys))


def _built_rows(
    diagram: Diagram, block: LayeredBlock, circuit: Circuit, gate: Gate, matrix: Matrix
) -> Matrix:
    """Returns a gate's matrix without the rows of discarded outputs, if the chip has no MZIs for them.

    `block` is the gate's hardware. Raises BuildError if what is left has another shape than that computes.
    """
    rows = columns = sum(diagram.rails[net] for net in block.inputs)
    if not block.computes_discarded_rows:
        matrix = matrix[np.repeat([net is not None for net in gate.outputs], circuit.output_dimensions(gate))]
        rows = sum(diagram.rails[net] for net in block.kept_outputs)
    if matrix.shape != (rows, columns):
        cause = f"Gate '{gate.name}' is {len(matrix)}x{len(matrix.T)}, and the chip's is {rows}x{columns}."
        raise BuildError(cause, "Give a matrix of that shape, padded with zeros if need be.", gate.place)
    return matrix


def _matrix_task(
    block: Block, matrices: Sequence[Matrix], choices: tuple[int, ...], blamed: Gate | Circuit
) -> Task:
    """Returns `matrices` factorised for the MZI meshes and attenuators of the component `block`.

    `choices` has the index of the matrix for each on/off combination of the electrical controls. If the
    hardware cannot compute one, the BuildError names `blamed`.
    """
    if not isinstance(block, LayeredBlock):  # A gate whose outputs are all discarded is only terminators.
        return Task()
    try:
        return block.matrix_task(matrices, choices)
    except Unrealisable as refusal:
        cause = f"The chip's gate '{block.gate}' cannot do '{blamed.name}': {refusal.cause}."
        raise BuildError(cause, refusal.remedy, blamed.place) from None
