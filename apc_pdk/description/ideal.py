"""This module works out what a circuit should compute, from its description alone."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.description.circuit import Circuit, by_net
from apc_pdk.description.notation import state_text
from apc_pdk.description.ordering import Stage, stages
from apc_pdk.errors import BuildError, InputError
from apc_pdk.files import limits
from apc_pdk.gates import UNITARY, Gate, State
from apc_pdk.gates.kerr import kerr_output
from apc_pdk.theory.gates import SINGULAR_RATIO, Matrix

_Signals = dict[str, Matrix]
"""This mapping holds the complex amplitudes on each net, as rails by samples."""

_ROUNDING = 1e-9
_OVERFLOW = 1e100


def gate_matrix(circuit: Circuit, gate: Gate, state: State) -> Matrix:
    """This function returns one gate's ideal transfer matrix, as output by input waveguides.

    `state` gives 0 or 1 for each electrical control bit. Discarded outputs have rows too. For a nonlinear
    (Kerr) gate, the matrix is the limit at low power, without loss.
    """
    return gate.type.ideal_in_state(gate, circuit.dimensions[gate.inputs[0]], state)


def detuned(circuit: Circuit, offset_ghz: float) -> Circuit:
    """This function returns the circuit as seen by light that is `offset_ghz` from the design frequency.

    Each delay line (DELAY gate) becomes a unitary (U) gate that applies the delay's phase at that offset.
    """

    def as_phase(gate: Gate) -> Gate:
        phase = np.exp(2j * np.pi * offset_ghz * gate.delay_ps / 1000)
        matrix = phase * np.eye(circuit.dimensions[gate.inputs[0]])
        return replace(gate, kind=UNITARY.kind, matrix=matrix, delay_ps=0.0, round_trip_ps=0.0)

    return replace(circuit, gates=tuple(as_phase(gate) if gate.delay_ps else gate for gate in circuit.gates))


def ideal_spectrum(circuit: Circuit, state: State | None) -> Callable[[ArrayLike], Matrix]:
    """This function returns a function from frequency offsets, in GHz, to ideal transfer matrices.

    The circuit must be linear, and `state` gives 0 or 1 for each of its control bits. It is solved once, cut
    open at each delay line, and the cuts are closed for all offsets together, which is quicker than solving
    it at each offset.
    """
    gates = [gate for gate in circuit.gates if not gate.delay_ps]
    rails = dict(circuit.dimensions)
    inputs = list(circuit.inputs)
    outputs = list(circuit.outputs)
    delays_ps: list[float] = []
    for delay in (gate for gate in circuit.gates if gate.delay_ps):
        # The light that enters the delay becomes an output, and the light that leaves it an input.
        early, late = f"{delay.name}\0early", f"{delay.name}\0late"
        count = rails[delay.inputs[0]]
        identity = np.eye(count, dtype=complex)
        gates.append(Gate(early, UNITARY.kind, delay.inputs, (early,), identity))
        gates.append(Gate(late, UNITARY.kind, (late,), delay.outputs, identity))
        rails |= {early: count, late: count}
        inputs.append(late)
        outputs.append(early)
        delays_ps += [delay.delay_ps] * count
    opened = replace(
        circuit, gates=tuple(gates), dimensions=rails, inputs=tuple(inputs), outputs=tuple(outputs)
    )
    whole = ideal_matrix(opened, state)
    rows, columns = len(circuit.output_rails), len(circuit.input_rails)

    def matrices(offsets_ghz: ArrayLike) -> Matrix:
        phases = np.exp(2j * np.pi * np.outer(np.asarray(offsets_ghz), np.array(delays_ps)) / 1000)
        from_delays = whole[:, columns:] * phases[:, None]
        into_delays = np.linalg.solve(
            np.eye(len(delays_ps)) - from_delays[:, rows:], whole[None, rows:, :columns]
        )
        return whole[:rows, :columns] + from_delays[:, :rows] @ into_delays

    return matrices


def ideal_matrix(circuit: Circuit, state: State | None = None, offset_ghz: float = 0.0) -> Matrix:
    """This function returns the complex transfer matrix that a circuit should have.

    Rows are output waveguides, and columns input waveguides. `state` gives 0 or 1 for each electrical control
    bit, by its name. `offset_ghz` is the light's distance from the design frequency, which sets the phase of
    DELAY gates. The function raises InputError for a wrong `state`, and for a circuit with a nonlinear (Kerr)
    gate, which has no matrix.
    """
    for gate in circuit.gates:
        if gate.is_kerr:
            cause = f"Gate '{gate.name}' is nonlinear, so the circuit has no matrix."
            raise InputError(cause, "Use evaluate() on sample inputs.", gate.place)
    return evaluate(detuned(circuit, offset_ghz), state, np.eye(len(circuit.input_rails)))


def evaluate(
    circuit: Circuit,
    state: State | None,
    inputs: ArrayLike,
    kerr: Mapping[str, float] | None = None,
    loss_db: Mapping[str, float] | None = None,
) -> Matrix:
    """This function returns a circuit's ideal complex output amplitudes, with a row for each waveguide.

    `inputs` has an amplitude for each input waveguide: a vector, or an array with a column for each sample.
    `state` gives 0 or 1 for each electrical control bit, by its name. `kerr` gives each nonlinear gate's Kerr
    phase, in radians per unit of |amplitude|², by the gate's name. `loss_db` gives the loss along a Kerr
    coupler or round a ring in the same way, and is by default none. The function raises InputError if an
    argument does not fit the circuit.
    """
    signals = net_amplitudes(circuit, state or {}, inputs, kerr or {}, loss_db or {})
    outputs = np.concatenate([signals[net] for net in circuit.outputs])
    return outputs if np.ndim(inputs) == 2 else outputs[:, 0]


def net_amplitudes(
    circuit: Circuit, state: State, inputs: ArrayLike, kerr: Mapping[str, float], loss_db: Mapping[str, float]
) -> _Signals:
    """This function returns the ideal complex amplitudes of every signal (net) of a circuit, by its name.

    Each array, like `inputs`, has a row for each waveguide and a column for each sample. `state` gives 0 or 1
    for each control bit. `kerr` gives each nonlinear gate's phase in radians per unit of power, and `loss_db`
    its loss, by the gate's name.
    """
    if set(state) != set(circuit.controls) or any(bit not in (0, 1) for bit in state.values()):
        remedy = f"Give 0 or 1 for each control, as in {dict.fromkeys(circuit.controls, 1)}."
        raise InputError(f"{dict(state)} is not a control state of '{circuit.name}'.", remedy)
    amplitudes = np.asarray(inputs, dtype=complex)
    rails = len(circuit.input_rails)
    if amplitudes.ndim not in (1, 2) or len(amplitudes) != rails:
        cause = f"The inputs have shape {amplitudes.shape}, and '{circuit.name}' has {rails} input rails."
        raise InputError(cause, "Give a row for each rail, and a column for each sample.")
    samples = amplitudes if amplitudes.ndim == 2 else amplitudes[:, None]
    signals = by_net(circuit, circuit.inputs, samples)
    for stage in stages(circuit.gates, circuit.inputs):
        gate = stage.gates[0]
        if gate.is_kerr:
            if gate.name not in kerr:
                cause = f"No Kerr coefficient is given for gate '{gate.name}'."
                raise InputError(cause, "Add it to `kerr`, in radians per unit of power.", gate.place)
            if gate.outputs[0] is not None:
                signals[gate.outputs[0]] = kerr_output(
                    gate, signals[gate.inputs[0]], kerr[gate.name], loss_db.get(gate.name, 0.0)
                )
            continue
        if stage.feedback:
            # What is fed back obeys x = trip x + drive.
            trip = _round_trip(circuit, stage, state)
            drive = _returned(circuit, stage, state, signals, np.zeros((len(trip), samples.shape[1])))
            steady = np.linalg.solve(np.eye(len(trip)) - trip, drive)
            signals |= by_net(circuit, stage.feedback, np.asarray(steady, complex))
        _apply_gates(circuit, stage, state, signals)
    return signals


def require_settling(circuit: Circuit) -> None:
    """This function raises BuildError if light grows or persists round one of a circuit's feedback loops.

    That is a round-trip gain of 1 or more, for any combination of the electrical control bits.
    """
    for stage in stages(circuit.gates, circuit.inputs):
        for when, trip in _round_trips(circuit, stage):
            if (gain := np.abs(np.linalg.eigvals(trip)).max()) >= 1 - _ROUNDING:
                raise BuildError(
                    f"The loop through {stage.names} has round-trip gain {gain:.4g}{when}, "
                    "so it never settles.",
                    "Scale a matrix in the loop down, until the round trip's spectral radius is below 1.",
                    stage.gates[0].place,
                )


def require_solution(circuit: Circuit) -> None:
    """This function raises InputError unless a circuit's ideal outputs are uniquely defined and finite.

    They must be so for every combination of its electrical control bits.
    """
    decades = 0.0
    with np.errstate(all="ignore"):
        for stage in stages(circuit.gates, circuit.inputs):
            if stage.feedback:
                _require_solvable_loop(circuit, stage)
                decades -= np.log10(SINGULAR_RATIO)
            for gate in stage.gates:
                weight = 2 * max(abs(gate.n), abs(gate.m))
                norm = weight if gate.matrix is None else np.linalg.norm(gate.matrix, 2)
                decades += np.log10(max(norm, 1))
        # Solving every state is slow, and needless when the gates together cannot amplify that much.
        if decades > np.log10(_OVERFLOW):
            linear = {gate.name: 0.0 for gate in circuit.gates}
            for state in circuit.states:
                _require_finite(evaluate(circuit, state, np.eye(len(circuit.input_rails)), linear), circuit)


def _require_solvable_loop(circuit: Circuit, stage: Stage) -> None:
    """This function raises InputError unless the feedback loop `stage` is linear, with one steady state."""
    place = stage.gates[0].place
    for gate in stage.gates:
        if gate.is_kerr:
            cause = f"{gate.kind} gate '{gate.name}' is in the loop through {stage.names}."
            remedy = "A nonlinear loop can have many steady states. Move the gate before or after the loop."
            raise InputError(cause, remedy, gate.place)
    if (rails := sum(circuit.dimensions[net] for net in stage.feedback)) > limits.LOOP_RAILS:
        cause = f"The loops here feed back {rails} rails, more than the limit of {limits.LOOP_RAILS}."
        raise InputError(cause, "Use fewer loops that share gates.", place)
    for when, trip in _round_trips(circuit, stage):
        _require_finite(trip, circuit)
        values = np.linalg.svd(np.eye(rails) - trip, compute_uv=False)
        if values[-1] <= SINGULAR_RATIO * max(values[0], 1):
            raise InputError(
                f"The loop through {stage.names} has no steady state{when}: "
                "I - M1 M2 is singular, where M1 M2 is its round trip.",
                "Change a matrix in the loop, so that no eigenvalue of the round trip is 1.",
                place,
            )


def _require_finite(matrix: Matrix, circuit: Circuit) -> None:
    if not np.abs(matrix).max() <= _OVERFLOW:
        cause = f"The gates together amplify by more than the limit of {_OVERFLOW:g}."
        raise InputError(cause, "Scale the matrices down.", circuit.place)


def _round_trips(circuit: Circuit, stage: Stage) -> Iterator[tuple[str, Matrix]]:
    """This function yields the round-trip matrix of the feedback loop `stage` for each control setting.

    Before each matrix comes text for a message, such as ` when c=1`, with the control bits' values. It yields
    nothing if `stage` is a gate outside any loop.
    """
    if not stage.feedback:
        return
    controls = [name for name in circuit.controls if any(name in gate.controls for gate in stage.gates)]
    for bits in product((0, 1), repeat=len(controls)):
        state = dict(zip(controls, bits, strict=True))
        when = f" when {state_text(state)}" if state else ""
        yield when, _round_trip(circuit, stage, state)


def _round_trip(circuit: Circuit, stage: Stage, state: State) -> Matrix:
    """This function returns the transfer matrix of one trip round the feedback loop `stage`.

    It maps the amplitudes of the fed-back signals to those that come back, while no light enters from
    outside. `state` gives 0 or 1 for each control bit.
    """
    rails = sum(circuit.dimensions[net] for net in stage.feedback)
    nets = (net for gate in stage.gates for net in gate.inputs)
    dark = {net: np.zeros((circuit.dimensions[net], rails), complex) for net in nets}
    return _returned(circuit, stage, state, dark, np.eye(rails))


def _returned(circuit: Circuit, stage: Stage, state: State, signals: _Signals, fed: ArrayLike) -> Matrix:
    """This function returns the fed-back amplitudes after one trip round the feedback loop `stage`.

    They start as `fed`, with a row for each waveguide. `signals` holds, by name, the amplitudes that enter
    the loop from outside, and `state` gives 0 or 1 for each control bit.
    """
    signals = signals | by_net(circuit, stage.feedback, np.asarray(fed, complex))
    _apply_gates(circuit, stage, state, signals)
    return np.concatenate([signals[net] for net in stage.feedback])


def _apply_gates(circuit: Circuit, stage: Stage, state: State, signals: _Signals) -> None:
    """This function applies the linear gates of `stage`, one gate or a feedback loop, in their order.

    `signals` holds complex amplitudes by signal name: the gates read their inputs there and add their
    outputs. `state` gives 0 or 1 for each control bit.
    """
    for gate in stage.gates:
        leaving = gate_matrix(circuit, gate, state) @ np.concatenate([signals[net] for net in gate.inputs])
        start = 0
        for net, rails in zip(gate.outputs, circuit.output_dimensions(gate), strict=True):
            stop = start + rails
            if net is not None:
                signals[net] = leaving[start:stop]
            start = stop
