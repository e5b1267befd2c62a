"""`fuse: true`: gates that follow one another become one matrix gate, where that needs no more hardware."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from apc_pdk.description import Circuit, Gate, gate_matrix
from apc_pdk.description.ordering import stages
from apc_pdk.files import limits
from apc_pdk.gates import GATE_TYPES, GENERAL, UNITARY, GateType, State, gate_type
from apc_pdk.graph import unused
from apc_pdk.theory.gates import Matrix

MATRIX_KINDS = tuple(kind for kind, known in GATE_TYPES.items() if known.has_matrix)


@dataclass(frozen=True)
class BuiltGate:
    """A gate of the circuit that the chip was built for."""

    name: str
    kind: str
    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    sizes: tuple[tuple[str, float], ...] = ()
    """The keys of its description that its waveguides were cut to, other than a spiral's length."""

    @property
    def type(self) -> GateType:
        return gate_type(self.kind)


@dataclass(frozen=True)
class Fusion:
    """Several gates of a description, and the one gate that the chip has for them."""

    gate: BuiltGate
    members: tuple[BuiltGate, ...]
    """In the order that light meets them."""


def built_gate(gate: Gate) -> BuiltGate:
    sizes = tuple(gate.type.fixed_sizes(gate).items())
    return BuiltGate(gate.name, gate.kind, gate.inputs, gate.outputs, sizes)


def fused_matrix(fusion: Fusion, gates: Mapping[str, Gate], circuit: Circuit, state: State) -> Matrix:
    """The product of the circuit's gates that stand in the members' places. `gates` is by member."""
    rails = {
        net: circuit.dimensions[theirs]
        for member in reversed(fusion.members)
        for net, theirs in zip(member.inputs, gates[member.name].inputs, strict=True)
    }

    def dealt(nets: Sequence[str | None], sizes: Sequence[int], rows: Matrix) -> dict[str | None, Matrix]:
        return dict(zip(nets, np.split(rows, np.cumsum(sizes)[:-1]), strict=True))

    sizes = [rails[net] for net in fusion.gate.inputs]
    signals = dealt(fusion.gate.inputs, sizes, np.eye(sum(sizes), dtype=complex))
    for member in fusion.members:
        gate = gates[member.name]
        leaving = gate_matrix(circuit, gate, state) @ np.concatenate([signals[net] for net in member.inputs])
        signals |= dealt(member.outputs, circuit.output_dimensions(gate), leaving)
    return np.concatenate([signals[net] for net in fusion.gate.outputs])


def fuse(circuit: Circuit) -> tuple[Circuit, tuple[Fusion, ...]]:
    """The circuit as it is to be built, and what was merged. It is for choosing hardware alone.

    A merged gate has the matrix of the state in which every control is 1: `fused_matrix` gives the others.
    """
    gates, fusions = {gate.name: gate for gate in circuit.gates}, []
    built, names = dict(gates), set(gates)
    for group in _groups(circuit) if circuit.fuse else ():
        name = unused(f"{group.gates[0].name}..{group.gates[-1].name}", names)
        names.add(name)
        inputs, outputs = _in_order(group.inputs, circuit.inputs), _in_order(group.outputs, circuit.outputs)
        if group.optical_controls:
            inputs, outputs = group.inputs, group.outputs
        fusion = Fusion(
            BuiltGate(name, group.type.kind, inputs, outputs), tuple(map(built_gate, group.gates))
        )
        matrix = fused_matrix(fusion, gates, circuit, circuit.states[-1])
        idle = len(matrix) - (len(matrix) >> group.optical_controls)
        controls = tuple(own for own in circuit.controls if any(own in g.controls for g in group.gates))
        for gate in group.gates[1:]:
            del built[gate.name]
        built[group.gates[0].name] = Gate(
            name,
            group.type.kind,
            inputs,
            outputs,
            matrix[idle:, idle:],
            controls=controls,
            optical_controls=group.optical_controls,
            architecture=_architecture(group.gates, matrix[idle:, idle:].shape),
            place=group.gates[0].place,
            output_dimensions=tuple(circuit.dimensions[net] for net in outputs),
        )
        fusions.append(fusion)
    nets = {*circuit.outputs, *(net for gate in built.values() for net in gate.inputs)}
    rails = {net: count for net, count in circuit.dimensions.items() if net in nets}
    return replace(circuit, gates=tuple(built.values()), dimensions=rails), tuple(fusions)


def phase_shifters(circuit: Circuit) -> int:
    """About how many a circuit's own gates need, unfused and without laying them out."""
    return sum(_alone(gate, circuit).cost for gate in circuit.gates)


def _in_order(nets: tuple[str, ...], ports: tuple[str, ...]) -> tuple[str, ...]:
    return ports if set(nets) == set(ports) else nets


def _architecture(gates: Sequence[Gate], shape: tuple[int, ...]) -> str:
    """The one that all the members ask for, if their product has their shape. Otherwise the default."""
    same = all(gate.matrix is not None and gate.matrix.shape == shape for gate in gates)
    return gates[0].architecture if same and len({gate.architecture for gate in gates}) == 1 else ""


@dataclass(frozen=True, eq=False)
class _Group:
    """Gates that could be one."""

    gates: tuple[Gate, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    type: GateType
    optical_controls: int
    cost: int
    """The phase shifters that it needs as one gate, less one for each output rail, which the next has."""
    least: int
    """The same, when it is built in the cheapest way: as one gate, or as its halves are."""
    halves: tuple[_Group, ...] = ()


def _cost(
    built_as: GateType, inputs: Sequence[str], outputs: Sequence[str], optical: int, circuit: Circuit
) -> int:
    """This function estimates the phase shifters of one gate between these nets, with `optical` controls.

    It leaves out one for each output rail, since the next gate has those.
    """
    columns = sum(circuit.dimensions[net] for net in inputs)
    rows = sum(circuit.dimensions[net] for net in outputs)
    if built_as.joins:
        return columns // 2
    if not built_as.has_matrix:
        return 0
    if optical:
        active = columns >> optical
        mesh = active * (active - 1)
        return mesh if built_as.unitary else 2 * mesh + columns
    general = 2 * rows * columns - rows
    return general - rows * rows if built_as.unitary else general


def _alone(gate: Gate, circuit: Circuit) -> _Group:
    outputs = tuple(net for net in gate.outputs if net is not None)
    cost = _cost(gate.type, gate.inputs, outputs, gate.optical_controls, circuit)
    return _Group((gate,), gate.inputs, outputs, gate.type, gate.optical_controls, cost, cost)


def _groups(circuit: Circuit) -> Iterator[_Group]:
    """Merges neighbours, the cheapest first, for as long as any are left, and then keeps the merges that pay.

    So a merge that costs more is still made if a later one makes up for it.
    """
    ordered = stages(circuit.gates, circuit.inputs)
    feedback = {net for stage in ordered for net in stage.feedback}
    loop_of = {gate: index * bool(own.feedback) for index, own in enumerate(ordered, 1) for gate in own.gates}
    position = {gate: index for index, gate in enumerate(loop_of)}
    groups = {_alone(gate, circuit): None for gate in loop_of}
    readers = {net: group for group in groups for net in group.inputs}

    def onward(group: _Group) -> list[_Group]:
        cut = feedback if loop_of[group.gates[0]] else ()
        return [readers[net] for net in group.outputs if net in readers and net not in cut]

    @cache
    def merged(first: _Group, second: _Group) -> _Group | None:
        """A loop keeps its own gates, and its fans, which set how much light it keeps."""
        loop = loop_of[first.gates[0]]
        fusible = all(
            gate.takes_any_matrix or (gate.type.fans and not loop)
            for gate in (first.gates[0], second.gates[0])
        )
        if loop != loop_of[second.gates[0]] or not fusible:
            return None
        inner = set(first.outputs).intersection(second.inputs) - feedback
        inputs, outputs = _spliced(second.inputs, inner, first.inputs), first.outputs
        outputs = _spliced(outputs, inner, second.outputs)
        sizes = [sum(circuit.dimensions[net] for net in nets) for nets in (inputs, outputs)]
        if not outputs or max(sizes) > limits.RAILS:
            return None
        kind = UNITARY if first.type.unitary and second.type.unitary else GENERAL
        in_line = first.outputs == second.inputs == tuple(net for net in first.outputs if net in inner)
        in_line &= first.optical_controls == second.optical_controls and sizes[0] == sizes[1]
        optical = first.optical_controls * in_line
        cost, gates = _cost(kind, inputs, outputs, optical, circuit), first.gates + second.gates
        least, gates = min(cost, first.least + second.least), tuple(sorted(gates, key=position.__getitem__))
        return _Group(gates, inputs, outputs, kind, optical, cost, least, (first, second))

    def roundabout(first: _Group, second: _Group) -> bool:
        """Whether light also goes from one to the other through a third, which merging would make a loop."""
        reached = [group for group in onward(first) if group is not second]
        seen = set(reached)
        for group in reached:
            ahead = [readers[net] for net in group.outputs if net in readers]
            for other in set(onward(group) if loop_of[first.gates[0]] else ahead) - seen:
                seen.add(other)
                reached.append(other)
        return second in seen

    while True:
        pairs = [own for first in groups for second in onward(first) if (own := merged(first, second))]
        pairs.sort(key=lambda own: own.cost - sum(half.cost for half in own.halves))
        if not (best := next((own for own in pairs if not roundabout(*own.halves)), None)):
            break
        groups = {group: None for group in (*groups, best) if group not in best.halves}
        readers |= dict.fromkeys(best.inputs, best)
    waiting = list(groups)
    for group in waiting:
        if group.cost > group.least:
            waiting += group.halves
        elif group.halves:
            yield group


def _spliced(nets: tuple[str, ...], inner: set[str], others: tuple[str, ...]) -> tuple[str, ...]:
    """With `others` in the place of the inner nets, so that few waveguides must cross."""
    at = min(map(nets.index, inner))
    return (*nets[:at], *others, *(net for net in nets[at:] if net not in inner))
