"""Simulates the extracted chip with the folder's settings, and compares it with the description's ideal."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from apc_flows.probing import ROUNDING, Bench, relative_error
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function.drives import finding_at_device, is_in_range
from apc_flows.signoff.function.outcome import TOLERANCE, Outcome
from apc_pdk.description import evaluate, ideal_matrix
from apc_pdk.errors import BuildError, InputError
from apc_pdk.theory.gates import Matrix

MIXED_PROBES = 3
"""This is the number of test inputs that light every rail at once."""
POWER_STEPS = (1e-3, 0.1, 0.3, 1.0, 3.0)
"""A nonlinear chip is tested at these multiples of the power at which its outputs change by half."""
MOST_BLAMED = 20


def simulate(bench: Bench) -> list[Outcome]:
    """Simulates a chip's extracted netlist, and returns its response, the ideal one and their relative error.

    There is one result for each combination of the chip's electrical control bits. Raises BuildError if the
    settings leave nothing to compare, as with a loop that has no steady state.
    """
    built, circuit = bench.built, bench.built.circuit
    for row in built.drives:
        if not built.netlist.devices[row.device].type.periodic and not is_in_range(built, row):
            raise BuildError(f"the amplifier '{row.device}' has no model outside its range of gain")
    try:
        if circuit.is_linear and circuit.source == circuit.measure == "fibre":
            outcomes = _matrix_outcomes(bench)
        else:
            outcomes = _probed_outcomes(bench)
    except np.linalg.LinAlgError:
        raise BuildError("a loop has round-trip gain 1, and so no steady state") from None
    # Any other ideal pins the scale. Against zero, a scale large enough would excuse any light.
    ideal_is_zero = all(np.linalg.norm(outcome.ideal) <= ROUNDING for outcome in outcomes)
    if ideal_is_zero and not math.isclose(built.scale, bench.programme.scale, rel_tol=TOLERANCE):
        raise BuildError("the scale is not the one that the compiler predicts for this description")
    return outcomes


def _matrix_outcomes(bench: Bench) -> list[Outcome]:
    """Returns a linear chip's simulated and ideal transfer matrices, with the relative error between them.

    There is one result for each combination of its control bits. Every input and output of the chip must be
    on a fibre. The predicted insertion loss is divided out before the comparison.
    """
    scale = bench.built.scale
    ideals = [ideal_matrix(bench.described, state) for state in bench.built.circuit.states]
    return [
        Outcome(ideal, simulated, relative_error(simulated / scale, ideal, scale))
        for ideal, simulated in zip(ideals, bench.solver.transfers(bench.settings), strict=True)
    ]


def _probed_outcomes(bench: Bench) -> list[Outcome]:
    """Compares a chip with its ideal on test inputs, where its transfer matrix cannot be read directly.

    That is so with an on-chip source, receivers or a Kerr element. Returns both outputs and their relative
    error, for each combination of the control bits. The error is that of the worst group of inputs, so that
    strong inputs cannot hide the error of weak ones.
    """
    circuit, scale = bench.built.circuit, bench.built.scale
    rails = len(circuit.input_rails)
    states = range(len(circuit.states))
    probes = _probes(bench, rails)
    responses = [bench.respond(probe, states) for probe in probes.T]
    group_starts = [0, rails] if circuit.is_linear else range(0, probes.shape[1], MIXED_PROBES)
    groups = [slice(*ends) for ends in pairwise([*group_starts, None])]
    outcomes = []
    for state in states:
        ideal = bench.ideal(state, probes)
        outputs = [
            bench.aligned(response[state].anbits, wanted)
            for response, wanted in zip(responses, ideal.T, strict=True)
        ]
        anbits = np.array(outputs).T
        error = max(relative_error(anbits[:, group], ideal[:, group], scale) for group in groups)
        if circuit.is_linear:
            outcomes.append(Outcome(ideal[:, :rails], anbits[:, :rails] * scale, error))
        else:
            outcomes.append(Outcome(ideal, anbits * scale, error, probes))
    return outcomes


def _probes(bench: Bench, rails: int) -> Matrix:
    """Returns test input vectors in √mW, as columns, for a chip with `rails` input waveguides.

    They light each waveguide alone, and then all at once, to show relative phases. A nonlinear circuit gets
    only the second kind, at several powers.
    """
    steps = np.arange(1, rails + 1)[:, None] * np.arange(1, MIXED_PROBES + 1)
    mixtures = np.asarray((1.2 + np.cos(2.4 * steps)) * np.exp(1j * 0.9 * steps**2), complex)
    mixtures /= np.linalg.norm(mixtures, axis=0)
    if bench.built.circuit.is_linear:
        return np.hstack([np.eye(rails), mixtures])
    power_mw = _nonlinear_power_mw(bench, mixtures)
    return np.hstack([mixtures * (power_mw * step) ** 0.5 for step in POWER_STEPS])


def _nonlinear_power_mw(bench: Bench, unit_inputs: Matrix) -> float:
    """Returns the input power in mW at which the Kerr effect changes a circuit's ideal outputs by about half.

    `unit_inputs` has input vectors of 1 mW as its columns. If no power does so, it returns the power that
    gives the strongest Kerr element one radian of phase.
    """
    circuit = bench.built.circuit
    no_kerr = dict.fromkeys(bench.kerr_rad_per_mw, 0.0)
    # The last state, in which every control is 1, has every gate acting.
    linear = evaluate(circuit, circuit.states[-1], unit_inputs, no_kerr, bench.kerr_loss_db)
    one_radian_mw = 1 / max(bench.kerr_rad_per_mw.values())
    for power_mw in one_radian_mw * 2.0 ** np.arange(-80, 80):
        try:
            change = bench.ideal(-1, unit_inputs * power_mw**0.5) / power_mw**0.5 - linear
        except InputError:  # A gate's model ends before the outputs have changed that much.
            return min(one_radian_mw, power_mw / 100)
        if np.linalg.norm(change) > np.linalg.norm(linear) / 2 > ROUNDING:
            return power_mw
    return one_radian_mw


def check_function(bench: Bench, outcomes: list[Outcome]) -> list[Finding]:
    """Returns violations where a simulated chip is too far from its ideal, or a feedback loop never settles.

    `outcomes` has the comparison with the ideal for each combination of the chip's control bits.
    """
    circuit_box = bench.built.record.core_box_um
    findings = []
    for state, outcome in enumerate(outcomes):
        if not outcome.error <= TOLERANCE:
            message = (
                f"the chip is {outcome.error:.3g} from the ideal in state {state}; the limit is {TOLERANCE:g}"
            )
            findings.append(Finding("function", "error", message, circuit_box))
            findings += _wrong_settings(bench, state)
        loop_gain = bench.network.spectral_radius(bench.settings[state])
        if loop_gain >= 1:
            message = f"a loop has round-trip gain {loop_gain:.4g} in state {state}, so it never settles"
            findings.append(Finding("function", "settling", message, circuit_box))
    return findings


def _wrong_settings(bench: Bench, state: int) -> list[Finding]:
    """Returns a violation for each device whose stored phase or gain is not the one that the design needs.

    Those may explain a failed simulation. `state` is the index of one combination of the chip's control bits.
    """
    findings = []
    with suppress(BuildError):
        for name, wanted in bench.programme.settings[state].items():
            value = bench.settings[state][name]
            is_phase = bench.built.netlist.devices[name].type.periodic
            difference = math.remainder(value - wanted, math.tau) if is_phase else value - wanted
            if abs(difference) > TOLERANCE / 10:
                unit = "rad" if is_phase else "dB"
                message = (
                    f"'{name}' is at {value:.7g} {unit} in state {state}, and the design needs {wanted:.7g}"
                )
                findings.append(finding_at_device(bench.built, name, "setting", message))
    return findings[:MOST_BLAMED]
