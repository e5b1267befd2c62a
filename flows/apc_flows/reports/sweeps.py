"""The results of `--wavelengths` and of `--pulses`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apc_flows.lab.simulate.anbits import state_name, tidied
from apc_flows.lab.simulate.models import FOUNDRY, NOMINAL
from apc_flows.lab.simulate.spectra import swept
from apc_flows.lab.simulate.timing import Train, duration, rate, send, signal_response
from apc_flows.probing import Bench
from apc_flows.reports.results import Result, compared_json, error_text, table, when
from apc_flows.spectrometer import CHANNEL_GHZ, Band, Spectrometer, shared_band
from apc_pdk.description import Circuit
from apc_pdk.description.circuit import by_net
from apc_pdk.description.notation import spelt, state_text, to_parts
from apc_pdk.files import write_table
from apc_pdk.files.fields import counted
from apc_pdk.simulation.pulses import timing
from apc_pdk.simulation.sweep import Real
from apc_pdk.theory.gates import Matrix

MOST_COLUMNS = 8
"""With more control states, the terminal and the plot show only the worst error at each wavelength."""
_COLUMNS = "errors", "insertion_loss_db", "transmission_db"


def spectrum_result(
    bench: Bench,
    wavelengths_nm: Real,
    inputs: Matrix | None,
    states: Sequence[int],
    limit: float | None = None,
    *,
    powers: bool = True,
) -> Result:
    circuit, meter = bench.built.circuit, Spectrometer(bench, inputs)
    spectra, data = swept(meter, wavelengths_nm, states, limit, powers=powers)
    limit, foundry = limit or meter.limit, meter.foundry
    errors = {spectrum.state: spectrum.errors for spectrum in spectra}
    curves = _named(circuit, errors)
    losses = {"circuit": np.max([own.loss_db for own in spectra], axis=0)} if foundry else {}
    if data["grating_loss_db"]:
        losses["one grating"] = np.array(data["grating_loss_db"], float)
    subject = "the matrix"
    if meter.inputs is not None:
        subject = f"the outputs for {_anbits_text(circuit, circuit.inputs, meter.inputs)}"
    columns = {"nm": [f"{wavelength:.12g}" for wavelength in wavelengths_nm]}
    columns |= {name or "error": [*map(error_text, curve)] for name, curve in curves.items()}
    columns |= {
        f"{name} (dB)": ["no data" if np.isnan(db) else f"{db:.2f}" for db in own]
        for name, own in losses.items()
    }
    model = FOUNDRY if foundry else NOMINAL
    lines = [f"{circuit.name}: the error of {subject} in the {model} model, with the settings held", ""]
    lines += [*table([[*columns], *zip(*columns.values(), strict=True)]), ""]
    for own in spectra:
        band = band_text(own.band, channels=bool(foundry))
        lines.append(f"Usable band{when(circuit, own.state)}, for an error of {limit:g}: {band}")

    def figure() -> Any:
        from apc_flows.reports.charts import spectrum_chart, with_losses

        band = shared_band([spectrum.band for spectrum in spectra])
        drawn_nm, drawn = chart_samples(meter, wavelengths_nm, errors, band, limit)
        title = f"{model} model; shaded: the usable band" if band else f"{model} model"
        chart = spectrum_chart(drawn_nm, _named(circuit, drawn), limit, band, title)
        return with_losses(chart, wavelengths_nm, losses) if losses else chart

    return Result(data, lines, figure)


def _named(circuit: Circuit, errors: Mapping[int, Real]) -> dict[str, Real]:
    """Each control state's errors under its name, or only the worst if there are too many states."""
    if len(errors) > MOST_COLUMNS:
        return {"worst state": np.max([*errors.values()], axis=0)}
    return {state_name(circuit, state): curve for state, curve in errors.items()}


def chart_samples(
    meter: Spectrometer, wavelengths_nm: Real, errors: Mapping[int, Real], band: Band | None, limit: float
) -> tuple[Real, dict[int, Real]]:
    """The wavelengths and each state's errors, in order, with samples added at the band's edges and centre.

    Straight lines between the samples then cross the limit where the band ends, however coarse the steps.
    """
    added_nm = np.array([band.low_nm, meter.design_nm, band.high_nm] if band else [])
    added_nm = added_nm[(wavelengths_nm.min() < added_nm) & (added_nm < wavelengths_nm.max())]
    if len(added_nm):
        errors = {state: np.append(curve, meter.errors(state, added_nm)) for state, curve in errors.items()}
    if meter.foundry:  # A state that is exact by symmetry would stretch the axis, and flatten the others.
        floor = 10.0 ** (math.floor(math.log10(limit)) - 2)
        errors = {state: curve.clip(floor) for state, curve in errors.items()}
    all_nm, order = np.unique(np.append(wavelengths_nm, added_nm), return_index=True)
    return all_nm, {state: curve[order] for state, curve in errors.items()}


def band_text(band: Band | None, channels: bool) -> str:
    if band and channels:
        return f"{band}, which holds {counted(band.channels, 'channel')} at {CHANNEL_GHZ} GHz"
    return str(band or "none")


def write_spectrum(path: Path, data: Mapping[str, Any]) -> None:
    """A spectrum's JSON as CSV, with a row for each control state and wavelength."""
    pairs = [f"{into} to {out} (dB)" for out in data["output_ports"] for into in data["input_ports"]]
    gratings = data["grating_loss_db"] or [None] * len(data["wavelengths_nm"])
    rows = (
        [
            wavelength,
            data["model"],
            state_text(state["controls"]),
            error,
            loss,
            "" if grating is None else grating,
        ]
        + [power for row in matrix for power in row]
        for state in data["states"]
        for wavelength, grating, error, loss, matrix in zip(
            data["wavelengths_nm"], gratings, *(state[key] for key in _COLUMNS), strict=True
        )
    )
    header = "wavelength_nm", "model", "controls", "error", "insertion_loss_db", "grating_loss_db"
    write_table(path, [*header, *pairs], rows)


def pulses_result(
    bench: Bench, duty: float, anbits: Matrix | None, rate_ghz: float, states: Sequence[int], limit: float
) -> Result:
    circuit, shape = bench.built.circuit, "NRZ" if duty == 1 else f"{100 * duty:g}% RZ"
    lines, entries, trains = [f"{circuit.name}: {shape} pulses, for an error of {limit:g}"], [], []
    for state in states:
        times = timing(signal_response(bench, state), limit, duty)
        entry: dict[str, Any] = {
            "controls": circuit.states[state],
            "latency_ps": times.latency_ps,
            "settling_ps": times.settling_ps,
            "highest_rate_ghz": times.highest_rate_ghz,
        }
        entries.append(entry)
        rows = [
            ["latency", duration(times.latency_ps)],
            ["settling time", duration(times.settling_ps)],
            ["highest rate", rate(times)],
        ]
        lines += ["", f"Timing{when(circuit, state)}", *table(rows)]
        if anbits is not None:
            trains.append(train := send(bench, state, anbits, times, 1000 / rate_ghz, duty))
            entry |= _train_json(bench, train)
            lines += ["", f"At the end of each pulse, at {rate_ghz:g} Ganbit/s"]
            lines += _train_table(circuit, train)

    def figure() -> Any:
        from apc_flows.reports.charts import waveform_chart

        powers = np.abs(trains[0].fields.T) ** 2
        return waveform_chart(trains[0].times_ps, dict(zip(bench.outputs, powers, strict=True)))

    notes = [] if circuit.is_linear else ["The chip is nonlinear, and these times are for low power."]
    data = {"duty": duty, "limit": limit, **({"rate_ghz": rate_ghz} if trains else {})}
    return Result({**data, "states": entries, "notes": notes}, lines, figure if trains else None)


def _anbits_text(circuit: Circuit, nets: Sequence[str], rails: Matrix) -> str:
    anbits = by_net(circuit, nets, tidied(rails))
    return " ".join(f"{net}={','.join(map(spelt, own))}" for net, own in anbits.items())


def _train_table(circuit: Circuit, train: Train) -> list[str]:
    rows = [["pulse", "ideal", "simulated", "error"]]
    for number, own in enumerate(train.pulses, 1):
        anbits = (_anbits_text(circuit, circuit.outputs, rails) for rails in (own.ideal, own.found))
        rows.append([str(number), *anbits, error_text(own.error)])
    return table(rows)


def _train_json(bench: Bench, train: Train) -> dict[str, Any]:
    fields = zip(bench.outputs, train.fields.T, strict=True)
    return {
        "pulses": [compared_json(bench.built.circuit, own) for own in train.pulses],
        "times_ps": train.times_ps.tolist(),
        "fields": {port: to_parts(own) for port, own in fields},
    }
