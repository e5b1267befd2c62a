"""Finds the settings for a chip that exists, and checks them on its extracted netlist or its fitted model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from apc_flows.folder.built import Built
from apc_flows.folder.outdated import outdated_warnings
from apc_flows.folder.settings import Drive
from apc_flows.lab.calibration.swaps import swap_notes
from apc_flows.lab.chips import (
    aimed_drives,
    drives_of,
    nominal_errors,
    probe_settings,
    require_observable,
)
from apc_flows.lab.simulate.arguments import parse_inputs
from apc_flows.lab.survey import overload
from apc_flows.probing import Bench, relative_error
from apc_flows.signoff.function import TOLERANCE
from apc_flows.signoff.lvs.ratings import highest_setting
from apc_pdk.calibration.observability import Unobservable
from apc_pdk.calibration.uncertainty import Uncertainty, likely_error
from apc_pdk.correction.comparison import chip_error
from apc_pdk.correction.corrected_settings import corrected_drives
from apc_pdk.description.notation import state_text
from apc_pdk.errors import BuildError, InputError
from apc_pdk.files.fields import counted
from apc_pdk.simulation import Network, Settings
from apc_pdk.simulation.sweep import Real
from apc_pdk.theory.gates import Matrix
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.filaments import Load
from apc_pdk.variation.sampling import stepped

_UNITS = {"power_mw": "mW", "current_ma": "mA", "voltage_v": "V"}
_SHIFTS_TRIED = 24
_WITH_THE_FITS = (
    "The error is the one to expect of the made chip. On the fitted chip it is {:.2g}, "
    "and the rest is an estimate of the fit's own error."
)
_WITHOUT_THE_FITS = (
    "The error leaves out the fit's own error, which this calibration does not hold, so the made chip's may "
    "be many times as large. Fit its readings again with `apc calibrate fit` to have it included."
)


@dataclass(frozen=True)
class Programmed:
    """This holds the settings that were found for a chip, and how well the chip computes with them."""

    rows: list[Drive]
    """There is a row of mW, mA and V for each driven device in each control state."""
    scale: float
    """The chip's matrix is the ideal one times this factor in amplitude."""
    error: float
    """This is the largest relative error of the matrix in any control state."""
    calibrated: bool
    """This is true if the settings are for one measured chip, and false if for the chip as drawn."""
    notes: list[str]


def prepared(built: Built, inputs: Sequence[str] | None) -> Matrix | None:
    """Parses texts such as `psi=0.6,0.8i` into the amplitudes that an on-chip source is to prepare.

    Returns None if there are no texts. Raises InputError if the chip takes its inputs from fibres.
    """
    if not inputs:
        return None
    if built.circuit.source != "on_chip":
        cause = "This chip takes its inputs from fibres, so its settings do not depend on them."
        raise InputError(cause, "Leave out --input, or build the chip with `source: on_chip`.")
    return parse_inputs(built.circuit, list(inputs))[0]


def require_tolerance(tolerance: float) -> None:
    """Raises InputError unless the accepted relative error is above 0 and at most 1."""
    if not 0 < tolerance <= 1:
        raise InputError(f"The tolerance is {tolerance:g}.", "Give an error above 0, and at most 1.")


def nominal_settings(built: Built, inputs: Matrix | None = None) -> Programmed:
    """Returns the electrical settings with which a chip without fabrication errors computes its design.

    An on-chip source is set to prepare the amplitudes `inputs`. Raises BuildError if the settings fail when
    simulated on the netlist extracted from the GDS.
    """
    errors = nominal_errors(built)
    states: list[Settings] = list(built.settings)
    if inputs is not None:
        bench = Bench(built)
        inputs = inputs / np.linalg.norm(inputs)
        for state, response in enumerate(bench.respond(inputs, range(len(states)))):
            ideal = bench.ideal(state, inputs)
            states[state] = response.settings
            # As a share of the input too, since a singular matrix may leave no output.
            error = relative_error(bench.aligned(response.anbits, ideal), ideal, built.scale)
            errors.append(min(error, built.scale * float(np.linalg.norm(response.anbits - ideal))))
        if not max(errors) <= TOLERANCE:
            cause = f"With these inputs the extracted chip is {max(errors):.3g} from the ideal."
            raise BuildError(cause, "Run `apc verify` on the folder.")
    notes = ["A made chip has random phases: it needs the settings that --calibration gives."]
    return Programmed(aimed_drives(built, states), built.scale, max(errors), False, notes)


def calibrated_settings(
    built: Built,
    fitted: ChipModel,
    inputs: Matrix | None,
    tolerance: float,
    uncertainty: Uncertainty | None = None,
) -> Programmed:
    """Returns the electrical settings with which one calibrated chip computes the design in `built`.

    `fitted` models that chip's fabrication errors. An on-chip source is set to prepare the amplitudes
    `inputs`. Raises BuildError if the drivers or wires cannot give the settings, or if the matrix's likely
    relative error exceeds `tolerance`. That error includes the drivers' resolution and the fit's
    `uncertainty`. The voltages include the wires only if their resistances were read from the GDS.
    """
    nominal_settings(built, inputs)
    hidden = require_observable(fitted.hardware)
    network = fitted.hardware.network
    first = [np.eye(len(built.circuit.input_rails), dtype=complex)[0] if inputs is None else inputs]
    states = probe_settings(built, first)
    probes = len(states) // len(built.circuit.states)
    # The gates are corrected for all probes at once, and the first of these is the one that was asked for.
    probed = replace(fitted, hardware=replace(fitted.hardware, probes=probes))
    as_designed = network.values(states)
    best = corrected_drives(probed, as_designed)
    causes = []
    for shift in _port_shifts(hidden, network):
        nominal = as_designed + shift
        corrected = probed.drives(probed.values(best) + shift) if shift.any() else best
        rows = _rows(built, fitted, states[::probes], corrected[:, ::probes])
        cause = _undrivable(built, rows, fitted.by_voltage)
        if not cause:
            break
        causes.append(cause)
    else:
        remedy = "The heaters were measured weaker than the technology says: check their bonds and drivers."
        raise BuildError(causes[0], remedy)
    values = probed.values(stepped(probed.hardware, corrected))
    on_fitted, factor = chip_error(probed, values, nominal)
    error = max(on_fitted, likely_error(probed, uncertainty, values, nominal)) if uncertainty else on_fitted
    if not error <= tolerance:
        cause = (
            f"On the calibrated chip the best settings leave an error of {error:.3g}, above {tolerance:g}."
        )
        remedy = "Uneven couplers and losses limit what phase shifters can correct."
        if on_fitted <= tolerance:
            cause += f" The fitted chip's is {on_fitted:.2g}, and the rest is the fit's own."
            remedy = "More steps, quieter meters and a steadier bench make the fit more certain."
        raise BuildError(cause, f"{remedy} Use --tolerance to accept it.")
    notes = [_WITH_THE_FITS.format(on_fitted) if uncertainty else _WITHOUT_THE_FITS]
    notes += _untried_notes(fitted, corrected[:, ::probes])
    notes += swap_notes(fitted.hardware)
    if fitted.hardware.thermal.any():
        applied, other = ("voltage", "current") if fitted.by_voltage else ("current", "voltage")
        notes.append(
            f"The chip was measured by {applied}, so apply the {applied}s. The {other}s are estimates."
        )
    if hidden.shifts:
        notes.append("The error leaves out the phases of the ports, which power readings cannot show.")
    if network.amplifiers.size:
        notes.append(
            "The amplifiers were measured at transparency. How their gain and phase follow the current "
            "is taken from the technology."
        )
    return Programmed(rows, built.scale * factor, error, True, notes)


def _port_shifts(hidden: Unobservable, network: Network) -> Iterator[Real]:
    """Yields columns of phases to add to all phase shifters, which change only the phases of the ports.

    The first is zero and the rest are random. The ports' phases are unknown on the made chip in any case, so
    the caller may choose those that draw less current.
    """
    yield np.zeros((len(network.driven), 1))
    if hidden.shifts:
        random = np.random.default_rng(0)
        shifts = network.values(hidden.shifts)
        for _ in range(_SHIFTS_TRIED):
            yield shifts @ random.uniform(0, math.tau, (len(hidden.shifts), 1))


def _rows(built: Built, fitted: ChipModel, states: Sequence[Settings], drives: Real) -> list[Drive]:
    """Returns table rows of each pad's mW, mA and V, with the voltages that the calibrated chip needs.

    `drives` holds nominal phases in rad or gains in dB, as driven devices × states of the electrical
    controls. Devices that it does not cover keep their settings in `states`.
    """
    driven = fitted.hardware.network.driven
    given = [
        {**state, **dict(zip(driven, column.tolist(), strict=True))}
        for state, column in zip(states, drives.T, strict=True)
    ]
    volts = Load(fitted.hardware, fitted.rise, fitted.wires).volts(drives)
    by_device = dict(zip(driven, volts.tolist(), strict=True))
    return [
        replace(row, columns={**row.columns, "voltage_v": by_device[row.device][row.state]})
        if row.device in by_device
        else row
        for row in drives_of(built, given)
    ]


def _untried_notes(fitted: ChipModel, drives: Real) -> list[str]:
    """Returns a list with a warning if `drives` sets any phase shifter higher than its calibration did.

    `drives` holds nominal phases in rad. A calibration measures only up to the nominal power for 2π, and a
    weak heater needs more.
    """
    hardware = fitted.hardware
    if fitted.by_voltage:
        volts = Load(hardware, fitted.rise, fitted.wires).volts(drives)
        drives = hardware.drives_at("voltage_v", volts)
    count = int((hardware.shifters & (drives.max(axis=1) > math.tau)).sum())
    if not count:
        return []
    return [
        f"These settings drive {counted(count, 'phase shifter')} harder than any step of the plan did. "
        "The error assumes that the drivers do not clip there."
    ]


def _undrivable(built: Built, rows: Sequence[Drive], by_voltage: bool) -> str | None:
    """Says why the drivers or the wires cannot give these settings, or returns None if they can.

    This happens when a weak heater needs more than its nominal power.
    """
    technology = built.technology
    for row in rows:
        device_type = built.netlist.devices[row.device].type
        limits = device_type.drive(technology, highest_setting(device_type, technology), 0.0)
        columns = (
            [device_type.linear_column, "voltage_v"]
            if by_voltage and device_type.thermal
            else [device_type.linear_column]
        )
        for column in columns:
            needed = row.columns[column]
            if abs(needed) > limits[column]:
                unit, top = _UNITS[column], limits[column]
                return f"'{row.device}' would need {needed:.4g} {unit}. Its driver gives {top:.4g} {unit}."
    for state in range(len(built.circuit.states)):
        currents_ma = {row.device: row.columns["current_ma"] for row in rows if row.state == state}
        if cause := overload(built, currents_ma):
            return cause
    return None


def programme_report(built: Built, result: Programmed) -> dict[str, Any]:
    """Returns the dictionary that `apc program --json` prints: the mW, mA and V to apply to each pad.

    They are listed for each state of the chip's electrical controls.
    """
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
    """Yields the text that `apc program` prints for a report. With `table`, every pad's setting is listed."""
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
