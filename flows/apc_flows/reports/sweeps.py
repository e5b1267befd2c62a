"""Presents the results of `apc simulate --wavelengths` and `--pulses` as JSON, tables and plots."""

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
    """Simulates a chip over wavelength, and returns its relative error as JSON data, text and a plot.

    The error is that of the transfer matrix against the ideal one, or of the outputs for `inputs` if they are
    given. The usable band is where it stays within `limit`. `states` indexes the combinations of control bits
    to run. With `powers`, the JSON also has the transmission between each pair of ports.
    """
    circuit = bench.built.circuit
    meter = Spectrometer(bench, inputs)
    spectra, data = swept(meter, wavelengths_nm, states, limit, powers=powers)
    limit = limit or meter.limit
    foundry = meter.foundry
    errors = {spectrum.state: spectrum.errors for spectrum in spectra}
    curves = _named(circuit, errors)
    losses = {"circuit": np.max([spectrum.loss_db for spectrum in spectra], axis=0)} if foundry else {}
    if data["grating_loss_db"]:
        losses["one grating"] = np.array(data["grating_loss_db"], float)
    subject = "the matrix"
    if meter.inputs is not None:
        subject = f"the outputs for {_anbits_text(circuit, circuit.inputs, meter.inputs)}"
    columns = {"nm": [f"{wavelength:.12g}" for wavelength in wavelengths_nm]}
    columns |= {name or "error": [*map(error_text, curve)] for name, curve in curves.items()}
    columns |= {
        f"{name} (dB)": ["no data" if np.isnan(db) else f"{db:.2f}" for db in curve]
        for name, curve in losses.items()
    }
    model = FOUNDRY if foundry else NOMINAL
    lines = [f"{circuit.name}: the error of {subject} in the {model} model, with the settings held", ""]
    lines += [*table([[*columns], *zip(*columns.values(), strict=True)]), ""]
    for spectrum in spectra:
        band = band_text(spectrum.band, channels=bool(foundry))
        lines.append(f"Usable band{when(circuit, spectrum.state)}, for an error of {limit:g}: {band}")

    def figure() -> Any:
        from apc_flows.reports.charts import spectrum_chart, with_losses

        band = shared_band([spectrum.band for spectrum in spectra])
        drawn_nm, drawn = chart_samples(meter, wavelengths_nm, errors, band, limit)
        title = f"{model} model; shaded: the usable band" if band else f"{model} model"
        chart = spectrum_chart(drawn_nm, _named(circuit, drawn), limit, band, title)
        return with_losses(chart, wavelengths_nm, losses) if losses else chart

    return Result(data, lines, figure)


def _named(circuit: Circuit, errors: Mapping[int, Real]) -> dict[str, Real]:
    """Labels curves of error against wavelength with the values of the control bits that each is for.

    `errors` is keyed by the index of that combination of bits. If there are too many curves to show, one
    curve of the worst error at each wavelength is returned instead.
    """
    if len(errors) > MOST_COLUMNS:
        return {"worst state": np.max([*errors.values()], axis=0)}
    return {state_name(circuit, state): curve for state, curve in errors.items()}


def chart_samples(
    meter: Spectrometer, wavelengths_nm: Real, errors: Mapping[int, Real], band: Band | None, limit: float
) -> tuple[Real, dict[int, Real]]:
    """Adds points to curves of error against wavelength, at the design wavelength and the edges of `band`.

    `band` is the range in which the error is within `limit`, so the plotted lines then cross the limit at its
    edges, however coarse the steps. `meter` simulates the new points. Returns the sorted wavelengths, and the
    curves under the same keys as in `errors`.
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
    """Returns a chip's usable wavelength range as text, or "none" if it has none.

    With `channels`, the text also says how many WDM channels fit in it.
    """
    if band and channels:
        return f"{band}, which holds {counted(band.channels, 'channel')} at {CHANNEL_GHZ} GHz"
    return str(band or "none")


def write_spectrum(path: Path, data: Mapping[str, Any]) -> None:
    """Writes a simulated spectrum as CSV, with a row for each wavelength and combination of control bits.

    `data` is the spectrum in its JSON form. A row has the error, the losses and each port-to-port
    transmission.
    """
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
    """Computes a chip's latency, settling time and highest pulse rate for a relative error of `limit`.

    `duty` is the share of each period for which a pulse is on, and `states` indexes the combinations of
    control bits to run. If `anbits`, each pulse's complex input amplitudes, are given, that train is also
    simulated at `rate_ghz`. Returns JSON data, lines for the terminal and, for a train, a plot.
    """
    circuit = bench.built.circuit
    shape = "NRZ" if duty == 1 else f"{100 * duty:g}% RZ"
    lines = [f"{circuit.name}: {shape} pulses, for an error of {limit:g}"]
    entries, trains = [], []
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
            train = send(bench, state, anbits, times, 1000 / rate_ghz, duty)
            trains.append(train)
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
    """Formats the complex amplitudes of named signals as the command line takes them, as in "psi=1,0".

    `nets` names the signals, and `rails` has all their amplitudes in order, one for each waveguide.
    """
    anbits = by_net(circuit, nets, tidied(rails))
    return " ".join(f"{net}={','.join(map(spelt, anbit))}" for net, anbit in anbits.items())


def _train_table(circuit: Circuit, train: Train) -> list[str]:
    """Returns a terminal table of the ideal and the simulated outputs at the end of each pulse."""
    rows = [["pulse", "ideal", "simulated", "error"]]
    for number, pulse in enumerate(train.pulses, 1):
        anbits = (_anbits_text(circuit, circuit.outputs, rails) for rails in (pulse.ideal, pulse.simulated))
        rows.append([str(number), *anbits, error_text(pulse.error)])
    return table(rows)


def _train_json(bench: Bench, train: Train) -> dict[str, Any]:
    """Returns a simulated train of pulses for JSON: each pulse's outputs, and each port's field in time."""
    fields = zip(bench.outputs, train.fields.T, strict=True)
    return {
        "pulses": [compared_json(bench.built.circuit, pulse) for pulse in train.pulses],
        "times_ps": train.times_ps.tolist(),
        "fields": {port: to_parts(field) for port, field in fields},
    }
