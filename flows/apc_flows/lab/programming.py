"""Settings for a chip that exists, simulated on its extracted netlist."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apc_flows.folder.built import Built
from apc_flows.folder.outdated import outdated_warnings
from apc_flows.folder.settings import Drive
from apc_flows.lab.chips import (
    aimed_drives,
    drives_of,
    nominal_errors,
    probe_settings,
    require_observable,
)
from apc_flows.lab.simulate.arguments import parse_inputs
from apc_flows.lab.survey import survey_of
from apc_flows.probing import Bench, relative_error
from apc_flows.signoff.function import TOLERANCE
from apc_pdk.description.notation import state_text
from apc_pdk.errors import BuildError, InputError
from apc_pdk.simulation import Settings
from apc_pdk.theory.gates import Matrix
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.comparison import chip_error
from apc_pdk.variation.correction import corrected_drives
from apc_pdk.variation.filaments import Load
from apc_pdk.variation.sampling import stepped

_UNITS = {"power_mw": "mW", "current_ma": "mA", "voltage_v": "V"}


@dataclass(frozen=True)
class Programmed:
    rows: list[Drive]
    scale: float
    error: float
    """The largest of any state."""
    calibrated: bool
    notes: list[str]


def prepared(built: Built, inputs: Sequence[str] | None) -> Matrix | None:
    """The amplitudes for an on-chip source, from texts such as `psi=0.6,0.8i`."""
    if not inputs:
        return None
    if built.circuit.source != "on_chip":
        cause = "This chip takes its inputs from fibres, so its settings do not depend on them."
        raise InputError(cause, "Leave out --input, or build the chip with `source: on_chip`.")
    return parse_inputs(built.circuit, list(inputs))[0]


def require_tolerance(tolerance: float) -> None:
    if not 0 < tolerance <= 1:
        raise InputError(f"The tolerance is {tolerance:g}.", "Give an error above 0, and at most 1.")


def nominal_settings(built: Built, inputs: Matrix | None = None) -> Programmed:
    """For the design that `built` holds. An on-chip source prepares `inputs`."""
    errors, states = nominal_errors(built), list[Settings](built.settings)
    if inputs is not None:
        bench, inputs = Bench(built), inputs / np.linalg.norm(inputs)
        for state, response in enumerate(bench.respond(inputs, range(len(states)))):
            ideal, states[state] = bench.ideal(state, inputs), response.settings
            # As a share of the input too, since a singular matrix may leave no output.
            error = relative_error(bench.aligned(response.anbits, ideal), ideal, built.scale)
            errors.append(min(error, built.scale * float(np.linalg.norm(response.anbits - ideal))))
        if not max(errors) <= TOLERANCE:
            cause = f"With these inputs the extracted chip is {max(errors):.3g} from the ideal."
            raise BuildError(cause, "Run `apc verify` on the folder.")
    notes = ["A made chip has random phases: it needs the settings that --calibration gives."]
    return Programmed(aimed_drives(built, states), built.scale, max(errors), False, notes)


def calibrated_settings(
    built: Built, fitted: ChipModel, inputs: Matrix | None, tolerance: float
) -> Programmed:
    """Raises BuildError unless the fitted chip, with its drivers' steps, comes within the tolerance.

    Its hardware must have been surveyed, for the voltages to include the wires.
    """
    nominal_settings(built, inputs)
    hidden, network = require_observable(fitted.hardware), fitted.hardware.network
    first = [np.eye(len(built.circuit.input_rails), dtype=complex)[0] if inputs is None else inputs]
    states = probe_settings(built, first)
    probes = len(states) // len(built.circuit.states)
    # The gates are corrected for all probes at once, and the first of these is the one that was asked for.
    probed = replace(fitted, hardware=replace(fitted.hardware, probes=probes))
    nominal = network.values(states)
    corrected = corrected_drives(probed, nominal)
    given = [
        {**own, **dict(zip(network.driven, column.tolist(), strict=True))}
        for own, column in zip(states[::probes], corrected.T[::probes], strict=True)
    ]
    volts = Load(fitted.hardware, fitted.rise, fitted.wires).volts(corrected[:, ::probes])
    by_device = dict(zip(network.driven, volts.tolist(), strict=True))
    rows = [
        replace(row, columns={**row.columns, "voltage_v": by_device[row.device][row.state]})
        if row.device in by_device
        else row
        for row in drives_of(built, given)
    ]
    _require_drivable(built, rows)
    error, factor = chip_error(probed, probed.values(stepped(probed.hardware, corrected)), nominal)
    if not error <= tolerance:
        raise BuildError(
            f"On the calibrated chip the best settings leave an error of {error:.3g}, above {tolerance:g}.",
            "Uneven couplers and losses limit what phase shifters can correct. Use --tolerance to accept it.",
        )
    notes = []
    if fitted.hardware.thermal.any():
        told, other = ("voltage", "current") if fitted.by_voltage else ("current", "voltage")
        notes.append(f"The chip was measured by {told}, so apply the {told}s. The {other}s are estimates.")
    if hidden.shifts:
        notes.append("The error leaves out the phases of the ports, which power readings cannot show.")
    if network.amplifiers.size:
        notes.append(
            "The amplifiers were measured at transparency. How their gain and phase follow the current "
            "is taken from the technology."
        )
    return Programmed(rows, built.scale * factor, error, True, notes)


def _require_drivable(built: Built, rows: Sequence[Drive]) -> None:
    """A weak heater needs more than its nominal full power, for which the wires were checked."""
    technology = built.technology
    wiring, spare_ma, survey = technology.wiring, np.zeros(len(built.circuit.states)), survey_of(built)
    limits_ma = dict(zip(survey.driven, survey.most_ma.tolist(), strict=True))
    for row in rows:
        own, figures = built.netlist.devices[row.device].type, row.columns
        full_ma, most_ma = own.full_current_ma(technology), limits_ma[row.device]
        spare_ma[row.state] += full_ma - figures["current_ma"]
        column = own.linear_column
        most = own.drive(technology, own.driver_range(technology), 0.0)[column]
        if figures["current_ma"] > most_ma or abs(figures[column]) > most:
            unit = _UNITS[column]
            raise BuildError(
                f"'{row.device}' would need {figures[column]:.4g} {unit} at {figures['current_ma']:.3g} mA. "
                f"Its driver gives {most:g} {unit}, and its wire carries {most_ma:.3g} mA.",
                "It was measured far weaker than the technology says: check its bond and its driver.",
            )
    grounds_ma = wiring.ground_width_um * wiring.limit_ma_per_um
    for state, spare in enumerate(spare_ma):
        total_ma = sum(row.columns["current_ma"] for row in rows if row.state == state)
        if spare < 0 and total_ma > grounds_ma:
            raise BuildError(
                f"State {state} would draw {total_ma:.4g} mA. The ground is for {total_ma + spare:.4g}.",
                "The calibration finds the heaters far weaker than the technology says: check the drivers.",
            )


def programme_report(built: Built, result: Programmed) -> dict[str, Any]:
    """What `apc program --json` prints."""
    states: list[dict[str, Any]] = [{"controls": bits, "settings": []} for bits in built.circuit.states]
    for row in result.rows:
        states[row.state]["settings"].append({"heater": row.device, "pad": row.pad, **row.columns})
    return {
        "format": 1,
        "name": built.circuit.name,
        "calibrated": result.calibrated,
        "scale": result.scale,
        "error": result.error,
        "states": states,
        "notes": [*outdated_warnings(built), *built.corrections, *built.circuit.notes, *result.notes],
    }


def programme_lines(report: dict[str, Any], *, table: bool) -> Iterator[str]:
    chip = "calibrated" if report["calibrated"] else "nominal"
    yield f"{report['name']}: error {report['error']:.2g} on the {chip} chip, at scale {report['scale']:.4g}"
    rows = [row for state in report["states"] for row in state["settings"]]
    # Where no device can draw a current, only the volts are worth a column.
    static = any(row["voltage_v"] for row in rows) and not any(row["current_ma"] for row in rows)
    columns = ["voltage_v"] if static else list(_UNITS)
    for state in report["states"] if table else ():
        width = max((len(row["heater"]) for row in state["settings"]), default=0) + 6
        if state["controls"]:
            yield f"When {state_text(state['controls'])}"
        yield f"  {'device':{width}}{'pad':6}" + "".join(f"{_UNITS[column]:>9}" for column in columns)
        for row in state["settings"]:
            figures = "".join(f"{row[column]:9.4f}" for column in columns)
            yield f"  {row['heater']:{width}}{row['pad']:6}{figures}"
    yield from (f"Note: {note}" for note in report["notes"])
