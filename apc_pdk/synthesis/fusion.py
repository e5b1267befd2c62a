"""This module carries out `fuse: true`: gates in series become one matrix gate if that costs no more."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from apc_pdk.description import Circuit, Gate, gate_matrix
from apc_pdk.description.ordering import stages
from apc_pdk.files import limits
from apc_pdk.gates import GENERAL, UNITARY, GateType, State, gate_type
from apc_pdk.graph import unused
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True)
class BuiltGate:
    """This record keeps the type and the wiring of a gate of the circuit that a chip was built for."""

    name: str
    kind: str
    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    sizes: tuple[tuple[str, float], ...] = ()
    """These keys and values of the gate are drawn into the chip. A spiral's length is kept by its block."""

    @property
    def type(self) -> GateType:
        """The object for this gate's kind, such as U or DELAY: what it does and how it is built."""
        return gate_type(self.kind)


@dataclass(frozen=True)
class Fusion:
    """A fusion is several gates of a description, and the one gate that the chip has for them."""

    gate: BuiltGate
    members: tuple[BuiltGate, ...]
    """These are the description's gates, in the order that light meets them."""


def built_gate(gate: Gate) -> BuiltGate:
    """Returns the record that a chip keeps of a gate: its name, kind, wiring and untunable sizes.

    With it the chip can later be programmed for other designs.
    """
    sizes = tuple(gate.type.fixed_sizes(gate).items())
    return BuiltGate(gate.name, gate.kind, gate.inputs, gate.outputs, sizes)


def fused_matrix(fusion: Fusion, gates: Mapping[str, Gate], circuit: Circuit, state: State) -> Matrix:
    """Returns the product matrix of several gates that a chip implements as a single gate, `fusion`.

    `gates` gives, by the name of each merged gate, the gate of `circuit` in its place, since the chip may
    have been built for another circuit. `state` gives 0 or 1 for each electrical control.
    """
    rails = {
        net: circuit.dimensions[new_net]
        for member in reversed(fusion.members)
        for net, new_net in zip(member.inputs, gates[member.name].inputs, strict=True)
    }

    def by_net(nets: Sequence[str | None], sizes: Sequence[int], rows: Matrix) -> dict[str | None, Matrix]:
        return dict(zip(nets, np.split(rows, np.cumsum(sizes)[:-1]), strict=True))

    sizes = [rails[net] for net in fusion.gate.inputs]
    signals = by_net(fusion.gate.inputs, sizes, np.eye(sum(sizes), dtype=complex))
    for member in fusion.members:
        gate = gates[member.name]
        leaving = gate_matrix(circuit, gate, state) @ np.concatenate([signals[net] for net in member.inputs])
        signals |= by_net(member.outputs, circuit.output_dimensions(gate), leaving)
    return np.concatenate([signals[net] for net in fusion.gate.outputs])


def fuse(circuit: Circuit) -> tuple[Circuit, tuple[Fusion, ...]]:
    """Merges a circuit's gates in series into single matrix gates, if the design sets `fuse: true`.

    Returns the new circuit, and a record of each merge. That circuit serves only to choose hardware: a merged
    gate holds just the matrix that it applies when every electrical control is 1.
    """
    gates = {gate.name: gate for gate in circuit.gates}
    built = dict(gates)
    names = set(gates)
    fusions = []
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
        controls = tuple(
            control for control in circuit.controls if any(control in gate.controls for gate in group.gates)
        )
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
    """Estimates how many phase shifters a circuit needs, without merging gates or making a layout."""
    return sum(_alone(gate, circuit).cost for gate in circuit.gates)


def _in_order(nets: tuple[str, ...], ports: tuple[str, ...]) -> tuple[str, ...]:
    """Returns the signal names `nets` in the order of `ports` if both hold the same, or else unchanged."""
    return ports if set(nets) == set(ports) else nets


def _architecture(gates: Sequence[Gate], shape: tuple[int, ...]) -> str:
    """Returns the hardware architecture, such as `reck`, for the product of some gates' matrices.

    It is the one that they all ask for, if each has the product's `shape`, and otherwise '' for the default.
    """
    same = all(gate.matrix is not None and gate.matrix.shape == shape for gate in gates)
    return gates[0].architecture if same and len({gate.architecture for gate in gates}) == 1 else ""


@dataclass(frozen=True, eq=False)
class _Group:
    """A group is one gate, or several neighbouring gates that could be built as one."""

    gates: tuple[Gate, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    type: GateType
    optical_controls: int
    cost: int
    """As one gate, the group needs this many phase shifters, not counting one for each output rail."""
    least: int
    """The group needs this many phase shifters when it is built in the cheapest way: whole, or in parts."""
    halves: tuple[_Group, ...] = ()
    """The group was merged from these two groups. A single gate has none."""


def _cost(
    built_as: GateType, inputs: Sequence[str], outputs: Sequence[str], optical: int, circuit: Circuit
) -> int:
    """Estimates how many phase shifters a gate of the type `built_as` needs between the named signals.

    `optical` counts its control bits that are carried in the light, each of which halves the waveguides that
    its matrix acts on. One shifter for each output waveguide is left out, since the next gate has those.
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
    """Wraps one gate as a group that may be merged with others, with its estimated phase-shifter count."""
    outputs = tuple(net for net in gate.outputs if net is not None)
    cost = _cost(gate.type, gate.inputs, outputs, gate.optical_controls, circuit)
    return _Group((gate,), gate.inputs, outputs, gate.type, gate.optical_controls, cost, cost)


def _groups(circuit: Circuit) -> Iterator[_Group]:
    """This function yields the groups of a circuit's gates that save phase shifters when built as one.

    It merges neighbours, the cheapest first, for as long as any are left, and then keeps the merges that pay.
    So a merge that costs more is still made if a later one makes up for it.
    """
    ordered = stages(circuit.gates, circuit.inputs)
    feedback = {net for stage in ordered for net in stage.feedback}
    loop_of = {gate: stage if stage.feedback else None for stage in ordered for gate in stage.gates}
    position = {gate: index for index, gate in enumerate(loop_of)}
    groups = {_alone(gate, circuit): None for gate in loop_of}
    readers = {net: group for group in groups for net in group.inputs}

    def onward(group: _Group) -> list[_Group]:
        """Returns the groups of gates that read a group's outputs, leaving out a loop's feedback path."""
        backward = feedback if loop_of[group.gates[0]] else ()
        return [readers[net] for net in group.outputs if net in readers and net not in backward]

    @cache
    def merged(first: _Group, second: _Group) -> _Group | None:
        """Returns two groups of gates in series as one group, or None if they may not be merged.

        A feedback loop's gates merge only with each other. Its splitters and combiners stay, since they set
        how much light it keeps.
        """
        loop = loop_of[first.gates[0]]
        fusible = all(
            gate.takes_any_matrix or (gate.type.fans and not loop)
            for gate in (first.gates[0], second.gates[0])
        )
        if loop is not loop_of[second.gates[0]] or not fusible:
            return None
        inner = set(first.outputs).intersection(second.inputs) - feedback
        inputs = _spliced(second.inputs, inner, first.inputs)
        outputs = _spliced(first.outputs, inner, second.outputs)
        sizes = [sum(circuit.dimensions[net] for net in nets) for nets in (inputs, outputs)]
        if not outputs or max(sizes) > limits.RAILS:
            return None
        built_as = UNITARY if first.type.unitary and second.type.unitary else GENERAL
        in_line = first.outputs == second.inputs == tuple(net for net in first.outputs if net in inner)
        in_line &= first.optical_controls == second.optical_controls and sizes[0] == sizes[1]
        optical = first.optical_controls if in_line else 0
        cost = _cost(built_as, inputs, outputs, optical, circuit)
        least = min(cost, first.least + second.least)
        gates = tuple(sorted(first.gates + second.gates, key=position.__getitem__))
        return _Group(gates, inputs, outputs, built_as, optical, cost, least, (first, second))

    def roundabout(first: _Group, second: _Group) -> bool:
        """This function says whether light also goes from one group of gates to another through a third.

        Merging the two would then make a loop.
        """
        reached = [group for group in onward(first) if group is not second]
        seen = set(reached)
        for group in reached:
            ahead = [readers[net] for net in group.outputs if net in readers]
            for other in set(onward(group) if loop_of[first.gates[0]] else ahead) - seen:
                seen.add(other)
                reached.append(other)
        return second in seen

    while True:
        pairs = list(filter(None, (merged(first, second) for first in groups for second in onward(first))))
        pairs.sort(key=lambda pair: pair.cost - sum(half.cost for half in pair.halves))
        best = next((pair for pair in pairs if not roundabout(*pair.halves)), None)
        if best is None:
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
    """Returns the signal names `nets` without those in `inner`, and with `others` where the first was.

    Keeping that position means that few waveguides must cross when two gates are merged.
    """
    place = min(map(nets.index, inner))
    return (*nets[:place], *others, *(net for net in nets[place:] if net not in inner))
