"""Carries out one run of `apc simulate`: checks that its options go together, and prepares its files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from apc_flows.folder import kinds, names
from apc_flows.folder.settings import write_settings
from apc_flows.lab.chips import aimed_drives
from apc_flows.lab.simulate import arguments, sax_export
from apc_flows.lab.simulate.anbits import require_settling
from apc_flows.lab.simulate.json_form import completed
from apc_flows.lab.simulate.models import FOUNDRY, bench_with, chosen_data, model_named
from apc_flows.lab.simulate.readings import measured_anbits
from apc_flows.lab.simulate.touchstone import MOST_ENTRIES, touchstone, touchstone_path
from apc_flows.reports.results import Result, anbits_result, readings_result, when
from apc_flows.reports.sweeps import pulses_result, spectrum_result, write_spectrum
from apc_flows.signoff.opening import open_chip
from apc_flows.spectrometer import LIMIT
from apc_pdk.errors import InputError, Place

RATE_GHZ = 10.0
PLOTS = (".svg", ".png", ".pdf")
File = tuple[Path, kinds.Kind, bytes | Callable[[Path], None]]
"""A file to write is its path, its kind, and either its bytes or a function that writes them."""


@dataclass(frozen=True)
class Request:
    """A request holds the options of one run of `apc simulate`, as they were typed."""

    folder: Path
    inputs: Sequence[str]
    controls: Sequence[str]
    wavelengths: str | None
    pulses: str | None
    rate: float | None
    limit: float | None
    powers: Path | None
    grating_db: float | None
    calibration: Path | None
    plot: Path | None
    touchstone: Path | None
    sax: Path | None
    save_settings: Path | None
    csv: Path | None
    model: str
    as_json: bool


def answer(request: Request) -> tuple[Result, list[File]]:
    """Runs the simulation that `apc simulate` was asked for, and returns its result and the files to write.

    Nothing is written here, so a request that fails leaves no file.
    """
    _require_compatible(request)
    built = open_chip(request.folder)
    foundry, remarks = chosen_data(built, request.model)
    bench = bench_with(built, foundry)
    circuit = built.circuit
    if (request.touchstone or request.sax) and not circuit.is_linear:
        cause = "The chip is nonlinear, so it has no S-parameters to export."
        raise InputError(cause, "Use --input for its outputs, with --wavelengths for its band.")
    if request.save_settings and circuit.source != "on_chip":
        cause = "The chip has no on-chip source, so its settings do not depend on its inputs."
        raise InputError(cause, f"Use its {names.SETTINGS}.")
    states = arguments.parse_controls(circuit, request.controls)
    inputs = None
    if request.inputs:
        inputs = arguments.parse_inputs(circuit, request.inputs, train=request.pulses is not None)
    first_input = None if inputs is None else inputs[0]
    if not request.powers:
        require_settling(bench, states)
    files: list[File] = []
    limit = request.limit or LIMIT
    if request.wavelengths is not None:
        wavelengths = arguments.parse_wavelengths(
            request.wavelengths, built.technology.waveguide.wavelength_nm
        )
        if request.touchstone:
            path = touchstone_path(bench, request.touchstone, len(wavelengths))
            files.append((path, kinds.TOUCHSTONE, touchstone(bench, states[0], wavelengths)))
        powers = request.as_json or bool(request.csv)
        result = spectrum_result(bench, wavelengths, first_input, states, request.limit, powers=powers)
        if request.csv and result.data["states"][0]["transmission_db"] is None:
            cause = f"The table would have more than the limit of {MOST_ENTRIES:,} entries."
            raise InputError(cause, "Give fewer wavelengths, or one state with --control.")
    elif request.pulses is not None:
        duty = arguments.parse_duty(request.pulses)
        result = pulses_result(bench, duty, inputs, request.rate or RATE_GHZ, states, limit)
    elif request.powers:
        if first_input is not None and len(states) > 1:
            raise InputError("The ideal outputs depend on the controls.", "Give each with --control.")
        notes: list[str] = []
        measured = measured_anbits(
            bench, request.powers, request.grating_db or 0.0, request.calibration, notes
        )
        if request.calibration and first_input is not None:
            measured *= np.linalg.norm(first_input)
        result = readings_result(bench, measured, first_input, states[0])
        result.data["notes"] += notes
    elif first_input is not None:
        result = anbits_result(bench, first_input, states)
        if foundry:
            remarks.append("The scale is nominal, so this error includes the loss that all paths share.")
    elif request.sax:
        result = Result({"notes": []}, [])
    else:
        remedy = f"Give {arguments.example_inputs(circuit)}, or --wavelengths, --pulses, --powers or --sax."
        raise InputError("There is nothing to simulate.", remedy)
    if request.sax:
        netlist, models = sax_export.sax_files(bench, states[0])
        files.append((request.sax / sax_export.NETLIST, kinds.SAX_NETLIST, netlist))
        files.append((request.sax / sax_export.MODELS, kinds.SAX_MODELS, models))
    if request.save_settings and first_input is not None:
        rows = aimed_drives(built, bench.aim(first_input, range(len(circuit.states)))[0])
        files.append((request.save_settings, kinds.SETTINGS, lambda path: write_settings(path, rows)))
    if request.plot:
        from apc_flows.reports.plot_style import saved, svg

        assert result.figure
        form = request.plot.suffix.lower()[1:]
        figure = result.figure()
        picture = svg(figure, circuit.name).encode() if form == "svg" else saved(figure, form)
        files.append((request.plot, kinds.PLOT, picture))
    of_one_state = request.touchstone or request.sax or (request.plot and request.wavelengths is None)
    if len(states) > 1 and of_one_state and not request.powers:
        remarks.append(
            f"The files are of the chip{when(circuit, states[0])}; --control chooses another state."
        )
    data = completed(bench, result.data, remarks)
    if request.csv:
        files.append((request.csv, kinds.SPECTRUM, lambda path: write_spectrum(path, data)))
    return Result(data, [*result.lines, *(f"\nNote: {note}" for note in data["notes"])]), files


def _require_compatible(request: Request) -> None:
    """Raises InputError if an option of `apc simulate` is out of range, or would have no effect."""
    given = {name for name, value in vars(request).items() if value not in (None, (), [])}
    modes = [f"--{name}" for name in ("wavelengths", "pulses", "powers") if name in given]
    if len(modes) > 1:
        raise InputError(f"{modes[0]} and {modes[1]} are separate simulations.", "Run one at a time.")
    if model_named(request.model) == FOUNDRY and given & {"pulses", "powers"}:
        remedy = "Leave out --model, or use it with --wavelengths, --input or --sax."
        raise InputError(f"{modes[0]} has only the nominal model.", remedy)
    inputs, pulses = "inputs" in given, "pulses" in given
    needs = {
        "touchstone": ("wavelengths" in given, "--wavelengths"),
        "csv": ("wavelengths" in given, "--wavelengths"),
        "rate": (pulses and inputs, "--pulses and --input"),
        "limit": (pulses or "wavelengths" in given, "--wavelengths or --pulses"),
        "grating_db": ("powers" in given, "--powers"),
        "calibration": ("powers" in given and "grating_db" not in given, "--powers, without --grating-db"),
        "save_settings": (inputs, "--input"),
        "plot": (bool(given & {"inputs", "wavelengths", "powers"}), "--input, --wavelengths or --powers"),
    }
    for name, (met, others) in needs.items():
        if name in given and not met:
            cause = f"--{name.replace('_', '-')} needs {others}."
            raise InputError(cause, "Add what it needs, or leave it out.")
    for name, (low, high) in {"rate": (1e-6, 1e4), "limit": (1e-6, 0.9), "grating_db": (0, 60)}.items():
        if name in given:
            arguments.require_within(f"--{name.replace('_', '-')}", getattr(request, name), low, high)
    if request.plot and request.plot.suffix.lower() not in PLOTS:
        remedy = f"End its name in one of: {', '.join(PLOTS)}."
        raise InputError("This is not a format for a plot.", remedy, Place(str(request.plot)))
