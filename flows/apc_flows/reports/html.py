"""The HTML report of a build: gathers what it shows, and fills its template."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined, Template
from klayout import db

from apc_components.layouts import largest_top
from apc_flows import spectrometer as spectrum
from apc_flows.folder.built import Built, Stored
from apc_flows.lab.simulate import timing
from apc_flows.lab.simulate.anbits import NOISE, require_settling, run, state_name
from apc_flows.lab.simulate.arguments import REACH
from apc_flows.lab.simulate.models import bench_with, chip_data
from apc_flows.probing import Bench
from apc_flows.reports.figures import svg
from apc_flows.reports.loss_budget import loss_budget
from apc_flows.reports.matrix_tables import phase_key, shown_matrices
from apc_flows.reports.plots import anbit_plot, foundry_chart, shown_nets, spectrum_chart
from apc_flows.reports.results import error_text
from apc_flows.reports.sweeps import band_text
from apc_flows.reports.viewer import layout_picture
from apc_pdk.description.circuit import gate_diagram
from apc_pdk.encodings.channels import multiplexed
from apc_pdk.errors import ApcError, InputError
from apc_pdk.simulation import pulses
from apc_pdk.simulation.sweep import Real
from apc_pdk.technology.schema import parameter_at

MOST_STATES, MOST_SETTINGS, MOST_FINDINGS = 4, 300, 200
MOST_REFLECTING, MOST_FINELY_SWEPT = 12, 600
"""The couplers beyond which the foundry spectrum leaves out reflections, and has fewer wavelengths."""
MOST_TIMED_SOURCE, MOST_ECHOES = 8, 20_000
"""The rails of an on-chip source, and the echoes, beyond which a build does not wait for a chip's timing."""


def write_html(
    path: Path, stored: Stored, report: Mapping[str, Any], built: Built | None, layout: db.Layout
) -> None:
    """`report` is that of report.json, and `built` is None if the layout could not be simulated."""
    circuit, states = stored.circuit, _shown_states(report)
    top = largest_top(layout)
    names = {state: state_name(circuit, state) for state in states}
    simulated: dict[str, Any] = {}
    unsimulated = "The layout does not match its schematic, so it was not simulated."
    if built and report["states"]:
        try:
            simulated = _simulated(bench_with(built, None), names)
        except ApcError as error:
            unsimulated = error.cause
    text = _template().render(
        report=report,
        circuit=circuit,
        technology=stored.technology,
        record=stored.record,
        names=names,
        diagram=gate_diagram(circuit),
        picture=layout_picture(layout, top, stored.technology),
        matrices={s: shown_matrices(report, report["states"][s]) for s in states if report["states"]},
        phase_key=phase_key(),
        simulated=simulated,
        unsimulated=unsimulated,
        budget=loss_budget(stored),
        settings=_settings(stored, built, states),
        findings=report["findings"][:MOST_FINDINGS],
        assumptions=[(key, _value(stored, key), why) for key, why in report["assumptions"].items()],
        style=_source("report.css"),
        script=_source("viewer.js"),
    )
    path.write_text(text, encoding="utf-8", errors="xmlcharrefreplace", newline="")


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, optimized=False
    )
    environment.filters |= {
        # Rounding noise differs between computers, and the page must not.
        "error": lambda value: f"{value:.2g}" if value > NOISE else f"< {NOISE:.0e}".replace("e-0", "e-"),
        "fixed": lambda value, places: f"{round(value + 1e-9, places) + 0.0:.{places}f}".replace("-", "−"),
        "box": lambda box: " ".join(f"{edge:.3f}" for edge in box),
    }
    return environment.from_string(_source("report.html.j2"))


def _shown_states(report: Mapping[str, Any]) -> list[int]:
    """The control states to show: the worst, then the last, in which every gate acts, then the first few."""
    errors = [state["error"] for state in report["states"]] or [0.0]
    worst = [int(np.argmax(errors))] * (max(errors) > NOISE)
    return sorted([*dict.fromkeys([*worst, len(errors) - 1, *range(len(errors))])][:MOST_STATES])


def _simulated(bench: Bench, names: Mapping[int, str]) -> dict[str, Any]:
    circuit, states = bench.built.circuit, [*names]
    require_settling(bench, states)
    inputs, meter = spectrum.sample_inputs(bench), spectrum.Spectrometer(bench)
    (outputs, _), *_ = run(bench, inputs, states[-1:])
    if not np.isfinite(outputs.found).all():
        raise ApcError("The simulated outputs are not finite.")
    nets = shown_nets(circuit, inputs, outputs.found, outputs.ideal)
    rippled, reach_nm = meter.rippled, meter.reach_nm
    count = 161 if rippled else 21
    wavelengths = meter.design_nm + np.linspace(-reach_nm, reach_nm, count)
    spectra = [meter.spectrum(state, wavelengths) for state in states]
    chart = spectrum_chart(wavelengths, {names[own.state]: own.errors for own in spectra}, spectrum.LIMIT)
    bands = {names[own.state]: own.band for own in spectra}
    return {
        "state": names[states[-1]],
        "panels": [svg(anbit_plot([net]), f"Diagrams of {net.title}") for net in nets],
        "every_net": len(nets) == len(circuit.inputs) + len(circuit.outputs),
        "chart": svg(chart, "Error against wavelength"),
        "bands": bands if len(set(bands.values())) > 1 else {"": spectra[0].band},
        "flat": all(own.errors.max() <= NOISE for own in spectra),
        "of_matrix": meter.inputs is None,
        "ripple_nm": meter.ripple_nm if meter.has_loop else None,
        "limit": spectrum.LIMIT,
        "left_out": spectrum.LEFT_OUT,
        "speed": _speed(bench, states[-1]),
        "foundry": _foundry(bench, names, wavelengths if rippled else None),
    }


def _foundry(nominal: Bench, names: Mapping[int, str], near_nm: Real | None) -> dict[str, Any]:
    """The foundry model over its whole range, or at the wavelengths round a loop's resonance."""
    built, design_nm = nominal.built, nominal.built.technology.waveguide.wavelength_nm
    try:
        model, notes = chip_data(built)
    except InputError as error:
        return {"lacking": error.cause}
    couplers = len(nominal.network.nodes)
    onward, count = couplers > MOST_REFLECTING, 51 if couplers <= MOST_FINELY_SWEPT else 11
    bench = bench_with(built, model, onward=onward)
    bench.solver.network = nominal.network
    reach_nm = REACH * design_nm
    low, high = np.clip(model.range_nm, design_nm - reach_nm, design_nm + reach_nm)
    wavelengths = np.linspace(low, high, count) if near_nm is None else near_nm[::2].clip(low, high)
    meter = spectrum.Spectrometer(bench, data_step_nm=(high - low) / (count - 1))
    spectra = [meter.spectrum(state, wavelengths) for state in names]
    band, loss_db = (
        spectrum.shared_band([own.band for own in spectra]),
        np.max([own.loss_db for own in spectra], axis=0),
    )
    curves = {names[own.state]: own.errors for own in spectra}
    shown = " in the states shown" * (len(names) > 1)
    figures = {f"Usable band{shown}, for an error of {meter.limit:g}": band_text(band, True)}
    figures[f"Error at {design_nm:g} nm"] = error_text(max(own.design_error for own in spectra))
    losses = {"circuit": loss_db}
    places = [design_nm, *((band.low_nm, band.high_nm) if band and near_nm is None else ())]
    figures["Insertion loss"] = _losses(places, np.interp(places, wavelengths, loss_db))
    if model.fibre_coupler:
        figures["Loss of one grating"] = _losses(places, -model.fibre_coupler.fibre_db(np.array(places)))
        losses["one grating"] = -model.fibre_coupler.fibre_db(wavelengths)
    chart = foundry_chart(wavelengths, curves, meter.limit, band, losses if near_nm is None else {})
    if onward:
        notes.append("Reflections and crosstalk are left out here: apc simulate --model foundry has them.")
    return {
        "chart": svg(chart, "The spectrum in the foundry model"),
        "figures": figures,
        "notes": [spectrum.COMMON, *notes],
    }


def _losses(wavelengths_nm: Sequence[float], losses_db: Real) -> str:
    pairs = sorted(dict(zip(np.round(wavelengths_nm).tolist(), losses_db.tolist(), strict=True)).items())
    return ", ".join(f"{db:.1f}\xa0dB at {nm:g}\xa0nm" for nm, db in pairs if np.isfinite(db))


def _speed(bench: Bench, state: int) -> dict[str, str]:
    circuit = bench.built.circuit
    untimed = {"Timing": "too long to compute here: run apc simulate with --pulses"}
    if multiplexed(bench.converters):
        return {"Timing": "not computed for anbits in time bins or on two carriers"}
    if circuit.source == "on_chip" and len(circuit.input_rails) > MOST_TIMED_SOURCE:
        return untimed
    try:
        times = pulses.timing(timing.signal_response(bench, state, MOST_ECHOES), spectrum.LIMIT)
    except ApcError:
        return untimed
    return {
        "Latency": timing.duration(times.latency_ps),
        "Settling time": timing.duration(times.settling_ps),
        "Highest rate, NRZ": timing.rate(times),
    }


def _settings(stored: Stored, built: Built | None, states: Sequence[int]) -> dict[str, Any]:
    """A row for each device, with its drive in each state shown."""
    devices: dict[str, dict[str, Any]] = {}
    for drive in stored.drives:
        if drive.state in states:
            devices.setdefault(drive.device, {"pad": drive.pad, "states": {}, "box": None})
            devices[drive.device]["states"][drive.state] = drive.columns
    rows = dict([*devices.items()][:MOST_SETTINGS])
    for name, row in rows.items() if built else ():
        device = built.netlist.devices[name]  # type: ignore[union-attr]
        reach = device.length_nm / 2000
        row["box"] = device.x_um - reach, device.y_um - 1, device.x_um + reach, device.y_um + 1
    columns = {"phase_rad": "rad", "gain_db": "dB", "power_mw": "mW"}
    columns |= {"current_ma": "mA", "voltage_v": "V"} if len(states) <= 2 else {}
    if not stored.technology.phase_shifter.thermal:
        columns = {"phase_rad": "rad", "gain_db": "dB", "voltage_v": "V"}
    used = {key: unit for key, unit in columns.items() if any(key in own.columns for own in stored.drives)}
    return {"rows": rows, "count": len(devices), "columns": used}


def _value(stored: Stored, key: str) -> str:
    value = parameter_at(stored.technology, key)
    return f"{value:g}" if isinstance(value, int | float) else ""
