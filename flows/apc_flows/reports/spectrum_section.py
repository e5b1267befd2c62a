"""The report page's spectra: the charts of each model, and the figures that stand beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from apc_flows.folder.formats.report_figures import BandFigures
from apc_flows.lab.simulate import timing
from apc_flows.lab.simulate.anbits import NOISE, state_name
from apc_flows.lab.simulate.arguments import MOST_DETUNING
from apc_flows.lab.simulate.models import bench_with, chip_data
from apc_flows.probing import Bench
from apc_flows.reports.charts import NARROW, loss_chart, spectrum_chart
from apc_flows.reports.plot_style import svg
from apc_flows.reports.results import error_text
from apc_flows.reports.sweeps import band_text, chart_samples
from apc_flows.signoff.figures.band import band_from_json
from apc_flows.spectrometer import COMMON, LEFT_OUT, LIMIT, Band, Spectrometer, shared_band
from apc_pdk.encodings.channels import multiplexed
from apc_pdk.errors import ApcError, InputError
from apc_pdk.simulation import pulses
from apc_pdk.simulation.sweep import Real

RIPPLED_SAMPLES, SMOOTH_SAMPLES = 161, 21
"""A chart has this many wavelengths if the spectrum has ripples, and this many if it is smooth."""
LEAST_BAND_SHARE, CLOSE_UP_SAMPLES = 0.15, 25
"""A band that takes less than this share of its chart gets a second chart, three times as wide as itself."""
MOST_REFLECTING, MOST_FINELY_SWEPT = 12, 600
"""With more couplers than these, the foundry spectrum leaves out reflections, and has fewer wavelengths."""
MOST_TIMED_SOURCE, MOST_ECHOES = 8, 20_000
"""A build leaves out the timing of a chip whose on-chip source has more rails, or that has more echoes."""


@dataclass(frozen=True)
class ModelView:
    """What the page shows of one model: charts as SVG, figures by their names, and sentences on them."""

    charts: list[str]
    figures: dict[str, str]
    notes: list[str]


def nominal_view(bench: Bench, states: Sequence[int], bands: BandFigures) -> ModelView:
    """Returns report.html's charts, numbers and notes on a chip's error against wavelength.

    The chip is simulated with exact devices, and compared with the ideal result. `states` indexes the
    combinations of control bits to chart, and those that limit the bandwidth are added. `bands` has each
    combination's usable wavelength range, from report.json.
    """
    circuit = bench.built.circuit
    meter = Spectrometer(bench)
    state_bands = [band_from_json(entry) for entry in bands["states"]]
    band = shared_band(state_bands)
    charted = sorted({*states, *_narrowest_states(state_bands, states)})
    wavelengths_nm = _around_design(meter)
    errors = {state: meter.errors(state, wavelengths_nm) for state in charted}
    in_every_state = " in every control state" if circuit.controls else ""
    figures = {f"Usable band{in_every_state}, for an error of {meter.limit:g}": str(band or "none")}
    if len({str(state_bands[state]) for state in charted}) > 1:
        figures |= {
            f"When {state_name(circuit, state)}": str(state_bands[state] or "none") for state in charted
        }
    if meter.has_loop or meter.has_delays:
        figures["Free spectral range"] = f"{meter.ripple_nm:.3g} nm"
    timed = f" when {state_name(circuit, states[-1])}" if circuit.controls and meter.has_loop else ""
    figures |= {name + timed: value for name, value in _speed(bench, states[-1]).items()}
    subject = "the matrix" if meter.inputs is None else "the output for the sample input"
    notes = [f"The error of {subject}, with the settings held and the latency taken out."]
    if all(curve.max() <= NOISE for curve in errors.values()):
        notes.append("Paths that meet are equally long, so it is zero across this range.")
    low_power = "" if circuit.is_linear else ", and times for low power"
    notes += [f"Settling and rate are for an error of {LIMIT}{low_power}.", LEFT_OUT]
    charts = _error_charts(meter, "Nominal model", wavelengths_nm, errors, band)
    return ModelView(charts, figures, notes)


def foundry_view(nominal: Bench, states: Sequence[int]) -> ModelView:
    """Returns report.html's charts, numbers and notes on a chip simulated with the foundry's S-parameters.

    `nominal` is the chip's simulation set-up with exact devices, and `states` indexes the combinations of
    control bits to chart. The charts span the data's wavelength range, or a few ripples if the chip's
    spectrum has them.
    """
    built = nominal.built
    nominal_meter = Spectrometer(nominal)
    try:
        model, notes = chip_data(built)
    except InputError as error:
        return ModelView([], {}, [error.cause])
    design_nm = nominal_meter.design_nm
    couplers = len(nominal.network.nodes)
    onward = couplers > MOST_REFLECTING
    count = 51 if couplers <= MOST_FINELY_SWEPT else 11
    bench = bench_with(built, model, onward=onward)
    bench.solver.network = nominal.network
    low_nm, high_nm = np.clip(
        model.range_nm, design_nm * (1 - MOST_DETUNING), design_nm * (1 + MOST_DETUNING)
    )
    wavelengths_nm = np.linspace(low_nm, high_nm, count)
    if nominal_meter.rippled:
        wavelengths_nm = np.unique(_around_design(nominal_meter)[::2].clip(low_nm, high_nm))
    meter = Spectrometer(bench, data_step_nm=(high_nm - low_nm) / (count - 1))
    spectra = [meter.spectrum(state, wavelengths_nm) for state in states]
    band = shared_band([spectrum.band for spectrum in spectra])
    errors = {spectrum.state: spectrum.errors for spectrum in spectra}
    charts = _error_charts(meter, "Foundry model", wavelengths_nm, errors, band)

    shown = " in the states shown" if len(states) > 1 else ""
    figures = {
        f"Usable band{shown}, for an error of {meter.limit:g}": band_text(band, channels=True),
        f"Error at {design_nm:g} nm": error_text(max(spectrum.design_error for spectrum in spectra)),
    }
    losses_db = {"on the chip": np.max([spectrum.loss_db for spectrum in spectra], axis=0)}
    places_nm = np.array([design_nm])
    if band and not nominal_meter.rippled:
        places_nm = np.array([band.low_nm, design_nm, band.high_nm])
    on_chip = _losses_text(places_nm, np.interp(places_nm, wavelengths_nm, losses_db["on the chip"]))
    figures["Loss on the chip, foundry model"] = on_chip
    figures["Loss on the chip, nominal model"] = _losses_text(
        np.array([design_nm]), np.array([-20 * np.log10(built.scale)])
    )
    if coupler := model.fibre_coupler:
        figures["Loss of one grating, foundry model"] = _losses_text(places_nm, -coupler.fibre_db(places_nm))
        losses_db["one grating"] = -coupler.fibre_db(wavelengths_nm)
    if not nominal_meter.rippled:
        chart = loss_chart(wavelengths_nm, losses_db, "Foundry model: loss", NARROW)
        charts.append(svg(chart, "Foundry model: loss against wavelength"))
    if onward:
        notes.append("Reflections and crosstalk are left out here: apc simulate --model foundry has them.")
    general = [
        "The limit is wider than above, since real couplers leave an error even at the design wavelength.",
        "The two losses on the chip differ where a device's data differ from its loss in the technology.",
    ]
    return ModelView(charts, figures, [*general, COMMON, *notes])


def _around_design(meter: Spectrometer) -> Real:
    """Returns the wavelengths in nm of a chart that is centred on the design wavelength."""
    count = RIPPLED_SAMPLES if meter.rippled else SMOOTH_SAMPLES
    return meter.design_nm + np.linspace(-meter.half_range_nm, meter.half_range_nm, count)


def _narrowest_states(bands: Sequence[Band | None], shown: Sequence[int]) -> list[int]:
    """Returns the indices of the wavelength ranges in `bands` that set the two edges of their overlap.

    Each is the usable range for one combination of a circuit's control bits, and ties go to those `shown`. If
    any combination has no usable range, one such index is returned alone.
    """
    order = [*shown, *range(len(bands))]
    if lacking := [state for state in order if not bands[state]]:
        return lacking[:1]
    by_state = {state: band for state in order if (band := bands[state])}
    return [
        max(by_state, key=lambda state: by_state[state].low_nm),
        min(by_state, key=lambda state: by_state[state].high_nm),
    ]


def _error_charts(
    meter: Spectrometer, model: str, wavelengths_nm: Real, errors: Mapping[int, Real], band: Band | None
) -> list[str]:
    """Returns SVG charts of a chip's relative error against wavelength, titled with the name of the `model`.

    `errors` has a curve for each combination of control bits. If the usable wavelength range, `band`, is
    narrow, `meter` simulates more points for a second, close-up chart.
    """
    circuit = meter.bench.built.circuit
    sweeps = {model: (wavelengths_nm, errors)}
    if band and 0 < (width_nm := band.high_nm - band.low_nm) < LEAST_BAND_SHARE * np.ptp(wavelengths_nm):
        near_nm = np.linspace(band.low_nm - width_nm, band.high_nm + width_nm, CLOSE_UP_SAMPLES)
        near_nm = np.union1d(near_nm, [meter.design_nm]).clip(wavelengths_nm.min(), wavelengths_nm.max())
        sweeps[f"{model}, close up"] = near_nm, {state: meter.errors(state, near_nm) for state in errors}
    charts = []
    for title, sweep in sweeps.items():
        drawn_nm, curves = chart_samples(meter, *sweep, band, meter.limit)
        named = {state_name(circuit, state): curve for state, curve in curves.items()}
        chart = spectrum_chart(drawn_nm, named, meter.limit, band, title, NARROW)
        charts.append(svg(chart, f"{title}: error against wavelength"))
    return charts


def _losses_text(wavelengths_nm: Real, losses_db: Real) -> str:
    """Lists losses at their wavelengths in words, as in "3.20 dB at 1550 nm", leaving out unknown ones."""
    by_wavelength = dict(zip(np.round(wavelengths_nm).tolist(), losses_db.tolist(), strict=True))
    return ", ".join(
        f"{round(db + 1e-9, 2) + 0.0:.2f}\xa0dB at\xa0{nm:g}\xa0nm"
        for nm, db in by_wavelength.items()
        if np.isfinite(db)
    )


def _speed(bench: Bench, state: int) -> dict[str, str]:
    """Returns a chip's latency, settling time and highest pulse rate as labelled text, or why there are none.

    `bench` is the chip's simulation set-up, and `state` numbers the combination of its control bits.
    """
    circuit = bench.built.circuit
    untimed = {"Timing": "too long to compute here: run apc simulate with --pulses"}
    if multiplexed(bench.converters):
        return {"Timing": "not computed for anbits in time bins or on two carriers"}
    if circuit.source == "on_chip" and len(circuit.input_rails) > MOST_TIMED_SOURCE:
        return untimed
    try:
        times = pulses.timing(timing.signal_response(bench, state, MOST_ECHOES), LIMIT)
    except ApcError:
        return untimed
    return {
        "Latency": timing.duration(times.latency_ps),
        "Settling time": timing.duration(times.settling_ps),
        "Highest rate, NRZ": timing.rate(times),
    }
