"""Does the extracted chip, with the folder's settings, compute what the description says?"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from apc_flows.folder.built import Built
from apc_flows.folder.settings import Drive, value_of
from apc_flows.probing import ROUNDING, Bench, relative_error
from apc_flows.signoff.findings import Finding, around
from apc_flows.signoff.function.polarity import has_wrong_sign, wrong_signs
from apc_pdk.description import evaluate, ideal_matrix
from apc_pdk.errors import BuildError, InputError
from apc_pdk.theory.gates import Matrix

TOLERANCE = 1e-6
MIXED_PROBES = 3
POWER_STEPS = (1e-3, 0.1, 0.3, 1.0, 3.0)
"""Test powers, as multiples of that at which a circuit's nonlinearity changes its outputs by half."""
MOST_BLAMED = 20
SIXTH_DECIMAL = 5e-7
"""The most by which rounding to six decimals moves a number of the settings."""


@dataclass(frozen=True)
class Outcome:
    """The ideal and the simulated matrix in one control state, and the error between them."""

    ideal: Matrix
    simulated: Matrix
    """The chip's own matrix, not yet divided by the scale."""
    error: float
    samples: Matrix | None = None
    """For a circuit without a matrix, the inputs in √mW; the two above are then their outputs."""


def simulate(bench: Bench) -> list[Outcome]:
    """Simulates every control state. Raises BuildError if the settings leave nothing to compare."""
    built = bench.built
    for row in built.drives:
        if not built.netlist.devices[row.device].type.periodic and not _in_range(built, row):
            raise BuildError(f"the amplifier '{row.device}' has no model outside its range of gain")
    try:
        outcomes = _outcomes(bench)
    except np.linalg.LinAlgError:
        raise BuildError("a loop has round-trip gain 1, and so no steady state") from None
    # Any other ideal pins the scale. Against zero, a scale large enough would excuse any light.
    zero = all(np.linalg.norm(outcome.ideal) <= ROUNDING for outcome in outcomes)
    if zero and not math.isclose(built.scale, bench.programme.scale, rel_tol=TOLERANCE):
        raise BuildError("the scale is not the one that the compiler predicts for this description")
    return outcomes


def _outcomes(bench: Bench) -> list[Outcome]:
    circuit, scale = bench.built.circuit, bench.built.scale
    if circuit.is_linear and circuit.source == circuit.measure == "fibre":
        ideals = [ideal_matrix(bench.described, state) for state in circuit.states]
        pairs = zip(ideals, bench.solver.transfers(bench.settings), strict=True)
        return [Outcome(ideal, own, relative_error(own / scale, ideal, scale)) for ideal, own in pairs]
    rails, states = len(circuit.input_rails), range(len(circuit.states))
    probes = _probes(bench, rails)
    responses = [bench.respond(probe, states) for probe in probes.T]
    starts = [0, rails] if circuit.is_linear else range(0, probes.shape[1], MIXED_PROBES)
    parts, outcomes = [slice(*ends) for ends in pairwise([*starts, None])], []
    for state in states:
        ideal = bench.ideal(state, probes)
        read = [
            bench.aligned(own[state].anbits, wanted) for own, wanted in zip(responses, ideal.T, strict=True)
        ]
        anbits = np.array(read).T
        error = max(relative_error(anbits[:, part], ideal[:, part], scale) for part in parts)
        if circuit.is_linear:
            outcomes.append(Outcome(ideal[:, :rails], anbits[:, :rails] * scale, error))
        else:
            outcomes.append(Outcome(ideal, anbits * scale, error, probes))
    return outcomes


def _probes(bench: Bench, rails: int) -> Matrix:
    """Test inputs, one a column: each rail alone, and mixtures that show the phases between the rails.

    A nonlinear circuit gets only the mixtures, at several powers.
    """
    steps = np.arange(1, rails + 1)[:, None] * np.arange(1, MIXED_PROBES + 1)
    mixed = (1.2 + np.cos(2.4 * steps)) * np.exp(1j * 0.9 * steps**2)
    mixed /= np.linalg.norm(mixed, axis=0)
    circuit = bench.built.circuit
    if circuit.is_linear:
        return np.hstack([np.eye(rails), mixed])
    # The state in which every control is 1 has every gate acting.
    weak = dict.fromkeys(bench.kerr_rad_per_mw, 0.0)
    linear = evaluate(circuit, circuit.states[-1], mixed, weak, bench.kerr_loss_db)
    usual = 1 / max(bench.kerr_rad_per_mw.values())

    def bends(power: float) -> bool:
        change = bench.ideal(-1, mixed * power**0.5) / power**0.5 - linear
        return bool(np.linalg.norm(change) > np.linalg.norm(linear) / 2 > ROUNDING)

    for power in usual * 2.0 ** np.arange(-80, 80):
        try:
            if bends(power):
                break
        except InputError:  # A gate's model ends before the outputs have changed that much.
            power = min(usual, power / 100)
            break
    else:
        power = usual
    return np.hstack([mixed * (power * step) ** 0.5 for step in POWER_STEPS])


def check_function(bench: Bench, outcomes: list[Outcome]) -> list[Finding]:
    """Findings for each control state whose error passes the tolerance, or whose loop never settles."""
    built, findings = bench.built, []
    for state, outcome in enumerate(outcomes):
        if not outcome.error <= TOLERANCE:
            message = (
                f"the chip is {outcome.error:.3g} from the ideal in state {state}; the limit is {TOLERANCE:g}"
            )
            findings.append(Finding("function", "error", message, built.record.core_box_um))
            findings += _blamed(bench, state)
        if (radius := bench.network.spectral_radius(bench.settings[state])) >= 1:
            message = f"a loop has round-trip gain {radius:.4g} in state {state}, so it never settles"
            findings.append(Finding("function", "settling", message, built.record.core_box_um))
    return findings


def _at(built: Built, device: str, rule: str, message: str) -> Finding:
    found = built.netlist.devices[device]
    return Finding("function", rule, message, around(found.x_um, found.y_um, max(found.length_nm / 2000, 1)))


def _blamed(bench: Bench, state: int) -> list[Finding]:
    """Findings for the devices that the compiler would have set otherwise, which may explain an error."""
    findings = []
    with suppress(BuildError):
        for name, wanted in bench.programme.settings[state].items():
            value, gain = bench.settings[state][name], not bench.built.netlist.devices[name].type.periodic
            if abs(value - wanted if gain else math.remainder(value - wanted, math.tau)) > TOLERANCE / 10:
                unit = "dB" if gain else "rad"
                message = (
                    f"'{name}' is at {value:.7g} {unit} in state {state}, and the design needs {wanted:.7g}"
                )
                findings.append(_at(bench.built, name, "setting", message))
    return findings[:MOST_BLAMED]


def _in_range(built: Built, row: Drive) -> bool:
    low, high = built.netlist.devices[row.device].type.setting_range(built.technology)
    return low - TOLERANCE <= value_of(row, built.netlist) <= high + TOLERANCE


def check_drives(built: Built) -> Iterator[Finding]:
    """Findings for rows of settings.csv whose power, current, voltage or pad does not suit their setting.

    The simulation reads only the phase, and a laboratory the other columns. Each may be rounded to six
    decimals, and near zero a phase's last decimal is worth microamperes, since the current is its square
    root. So a column is compared with the drives at both ends of that decimal.
    """
    technology, pads = built.technology, {pad.net: pad.name for pad in built.pads}
    yield from wrong_signs(built)
    for row in built.drives:
        device, value = built.netlist.devices[row.device], value_of(row, built.netlist)
        where = f"line {row.line} of the settings gives '{row.device}'"
        if not _in_range(built, row):
            low, high = device.type.setting_range(technology)
            yield _at(built, row.device, "range", f"{where} {value:.7g}, outside {low:.4g} to {high:.4g}")
        if row.pad != pads.get(row.device, ""):
            yield _at(built, row.device, "pad", f"{where} pad {row.pad}, and it is on {pads.get(row.device)}")
        if has_wrong_sign(built, row):
            continue
        low_end, wanted, high_end = (
            device.drive(technology, value + step, built.record.wire_ohm[row.device])
            for step in (-SIXTH_DECIMAL, 0.0, SIXTH_DECIMAL)
        )
        for column, given in row.columns.items():
            least, most = sorted(end.get(column, 0.0) for end in (low_end, high_end))
            slack = SIXTH_DECIMAL + TOLERANCE / 10 * max(abs(given), 1.0)
            if not least - slack <= given <= most + slack:
                message = f"{where} {column} {given:.8g}, and its setting needs {wanted.get(column, 0.0):.8g}"
                yield _at(built, row.device, "drive", message)
                break
