"""This module finds which gate of a circuit stands in the place of each gate that a chip was built for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from apc_pdk.description import Circuit, Gate
from apc_pdk.errors import BuildError, Place
from apc_pdk.files.fields import counted
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.fusion import BuiltGate, built_gate

_SAME_WIRING = "Keep the chip's inputs, outputs and wiring, and change only matrices, weights and controls."


def matching_gates(
    diagram: Diagram, built: tuple[BuiltGate, ...], circuit: Circuit
) -> Mapping[str, Gate] | None:
    """Pairs the gates that a chip was `built` for with those of a new circuit, by wiring and not by name.

    Returns the circuit's gates by the names of the chip's. Returns None if the wiring differs but the chip is
    one matrix gate, which can take a linear circuit's whole matrix. Raises BuildError if the circuit does not
    fit the chip.
    """
    _require_same_ports(diagram, circuit)
    gates = _match_with_or_without_fusion(diagram, built, circuit)
    _require_same_sizes(built, gates or {})
    return gates


def _require_same_ports(diagram: Diagram, circuit: Circuit) -> None:
    """Raises BuildError unless each input and output of a circuit has as many waveguides as the chip's.

    `diagram` is the chip's block diagram.
    """
    for side, chip_nets, circuit_nets in (
        ("inputs", diagram.operands, circuit.inputs),
        ("outputs", diagram.results, circuit.outputs),
    ):
        chip_rails = [diagram.rails[net] for net in chip_nets]
        circuit_rails = [circuit.dimensions[net] for net in circuit_nets]
        if chip_rails != circuit_rails:
            cause = f"The design's {side} have {circuit_rails} rails, and the chip's have {chip_rails}."
            raise BuildError(cause, _SAME_WIRING, circuit.place)


def _require_same_sizes(built: tuple[BuiltGate, ...], gates: Mapping[str, Gate]) -> None:
    """Raises BuildError if a new design asks for another length, delay or coupling than a chip has drawn.

    `built` are the chip's gates, and `gates` has the design's gate for each of their names.
    """
    for chip_gate in built:
        if chip_gate.name not in gates:
            continue
        gate = gates[chip_gate.name]
        for (key, value), (wanted_key, wanted) in zip(chip_gate.sizes, built_gate(gate).sizes, strict=False):
            if (wanted_key, wanted) != (key, value):
                drawn = f"{value:.10g}" if key == wanted_key else f"{key} {value:.10g}"
                cause = (
                    f"Gate '{gate.name}' has {wanted_key} {wanted:.10g}, and the chip's is cut to {drawn}."
                )
                raise BuildError(cause, "That cannot be tuned: keep it, or build a new chip.", gate.place)


def _match_with_or_without_fusion(
    diagram: Diagram, built: tuple[BuiltGate, ...], circuit: Circuit
) -> Mapping[str, Gate] | None:
    """Returns a circuit's gates by the names of the matching gates that a chip was `built` for.

    Where the chip merged several gates into one matrix, the circuit may have either form. If neither fits,
    the result is None for a linear circuit on a chip that is one matrix gate, and otherwise BuildError is
    raised.
    """
    try:
        return _follow_nets(diagram, built, circuit)
    except BuildError:
        members = {member for fusion in diagram.fusions for member in fusion.members}
        fused = [fusion.gate for fusion in diagram.fusions] + [gate for gate in built if gate not in members]
        with suppress(BuildError):
            return _follow_nets(diagram, fused, circuit)
        first, *others = fused
        spans_chip = not others and (first.inputs, first.outputs) == (diagram.operands, diagram.results)
        has_matrix = circuit.is_linear and not any(gate.delay_ps for gate in circuit.gates)
        if spans_chip and first.type.has_matrix and has_matrix:
            return None
        raise


def _follow_nets(diagram: Diagram, built: Sequence[BuiltGate], circuit: Circuit) -> dict[str, Gate]:
    """Traces the wiring of a chip and of a circuit together from the inputs, and pairs the gates met.

    `built` are the chip's gates. Returns the circuit's gates by the names of the chip's. Raises BuildError
    where the two wirings differ.
    """
    chip_readers = {net: gate for gate in built for net in gate.inputs}
    readers = {net: gate for gate in circuit.gates for net in gate.inputs}

    def place_of(net: str | None) -> Place | None:
        return readers[net].place if net in readers else circuit.place

    gates: dict[str, Gate] = {}
    pairs: list[tuple[str | None, str | None]] = list(zip(diagram.operands, circuit.inputs, strict=True))
    for chip_net, net in pairs:
        if chip_net is None and net is None:
            continue
        if chip_net in diagram.rails and net and diagram.rails[chip_net] != circuit.dimensions[net]:
            rails = counted(circuit.dimensions[net], "rail")
            cause = f"The design's net '{net}' has {rails}, and the chip's has {diagram.rails[chip_net]}."
            raise BuildError(cause, _SAME_WIRING, place_of(net))
        if chip_net in diagram.results and net in circuit.outputs:
            if diagram.results.index(chip_net) == circuit.outputs.index(net):
                continue
        elif chip_net in chip_readers and net in readers:
            chip_gate, gate = chip_readers[chip_net], readers[net]
            same_input = chip_gate.inputs.index(chip_net) == gate.inputs.index(net)
            if _can_serve(chip_gate, gate) and same_input and gates.get(chip_gate.name, gate) is gate:
                if chip_gate.name not in gates:
                    pairs += zip(chip_gate.outputs, gate.outputs, strict=True)
                gates[chip_gate.name] = gate
                continue
        if not chip_net:
            destination = "a terminator"
        elif chip_net in chip_readers:
            destination = f"{chip_readers[chip_net].kind} gate '{chip_readers[chip_net].name}'"
        else:
            destination = f"output '{chip_net}'"
        cause = (
            f"The design's net '{net or '_'}' does not lead where the chip's does, which is to {destination}."
        )
        raise BuildError(cause, _SAME_WIRING, place_of(net))
    return gates


def _can_serve(chip_gate: BuiltGate, gate: Gate) -> bool:
    """True if a gate built on a chip can be programmed to stand for a gate of another circuit.

    They need equal numbers of inputs and of outputs, and must be of one kind or both be matrix gates.
    """
    both_matrices = chip_gate.type.has_matrix and gate.type.has_matrix
    same_nets = len(chip_gate.inputs) == len(gate.inputs) and len(chip_gate.outputs) == len(gate.outputs)
    return same_nets and (both_matrices or chip_gate.kind == gate.kind)
