"""This module makes the JSON of `apc simulate --wavelengths`, which holds every control state's spectrum."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apc_flows.lab.simulate.anbits import require_settling
from apc_flows.lab.simulate.arguments import checked_wavelengths
from apc_flows.lab.simulate.json_form import completed, nets_json
from apc_flows.lab.simulate.models import bench_with, chosen_data
from apc_flows.lab.simulate.touchstone import MOST_ENTRIES
from apc_flows.signoff.opening import open_chip
from apc_flows.spectrometer import COMMON, LEFT_OUT, Spectrometer, Spectrum
from apc_pdk.description.notation import finite
from apc_pdk.simulation.sweep import Real

_LEAST_STEPS_PER_RIPPLE = 8


def spectrum(folder: str | Path, wavelengths_nm: ArrayLike, model: str = "nominal") -> dict[str, Any]:
    """Returns a compiled chip's transmission and matrix error against wavelength, and its usable band.

    They are given for each state of its electrical controls, with the phase shifters' settings held fixed.
    `folder` is the build's output folder. `wavelengths_nm` is one wavelength or a list, in any order, and
    `model` is "nominal" or "foundry". The result is the dictionary that `apc simulate --wavelengths --json`
    prints.

    Raises InputError for a wavelength outside the model's range, and for the foundry model of a chip whose
    technology has no S-parameters.
    """
    built = open_chip(folder)
    foundry, notes = chosen_data(built, model)
    bench = bench_with(built, foundry)
    states = range(len(built.circuit.states))
    wavelengths = checked_wavelengths(wavelengths_nm, built.technology.waveguide.wavelength_nm)
    require_settling(bench, states)
    _, data = swept(Spectrometer(bench), wavelengths, states)
    return completed(bench, data, notes)


def swept(
    meter: Spectrometer,
    wavelengths_nm: Real,
    states: Sequence[int],
    limit: float | None = None,
    *,
    powers: bool = True,
) -> tuple[list[Spectrum], dict[str, Any]]:
    """Returns a chip's spectrum in each of these states of its electrical controls, and all as JSON data.

    `meter` simulates the chip, and `limit` is the largest matrix error within its usable band. Without
    `powers`, or where it would be too large, the JSON's `transmission_db` is null.
    """
    bench = meter.bench
    circuit = meter.bench.built.circuit
    foundry = meter.foundry
    most_wavelengths = MOST_ENTRIES // (len(states) * len(bench.inputs) * len(bench.outputs))
    limit = limit or meter.limit
    with_transmission = powers and len(wavelengths_nm) <= most_wavelengths
    spectra = [meter.spectrum(state, wavelengths_nm, limit, powers=with_transmission) for state in states]
    notes = _notes(meter, wavelengths_nm)
    if powers and not with_transmission:
        notes.append(f"The transmission is left out: it is given for at most {most_wavelengths} wavelengths.")
    grating_db = None
    if foundry and foundry.fibre_coupler:
        grating_db = [
            None if math.isnan(db) else -db for db in foundry.fibre_coupler.fibre_db(wavelengths_nm).tolist()
        ]
    return spectra, {
        "wavelengths_nm": wavelengths_nm.tolist(),
        "limit": limit,
        "inputs": None if meter.inputs is None else nets_json(circuit, circuit.inputs, meter.inputs),
        "input_ports": list(bench.inputs),
        "output_ports": list(bench.outputs),
        "free_spectral_range_nm": meter.ripple_nm if meter.has_loop else None,
        "grating_loss_db": grating_db,
        "states": [
            {
                "controls": circuit.states[result.state],
                "errors": [*map(finite, result.errors.tolist())],
                "band": result.band and asdict(result.band),
                "insertion_loss_db": result.loss_db.tolist(),
                "transmission_db": None
                if result.transmission_db is None
                else result.transmission_db.tolist(),
            }
            for result in spectra
        ],
        "notes": notes,
    }


def _notes(meter: Spectrometer, wavelengths_nm: Real) -> list[str]:
    """Returns notes for a simulated spectrum: what its model omits, and if the sweep misses its ripple."""
    notes = [COMMON if meter.foundry else LEFT_OUT]
    ripple = meter.ripple_nm
    if meter.rippled and np.diff(np.sort(wavelengths_nm)).max(initial=0) > ripple / _LEAST_STEPS_PER_RIPPLE:
        ripples = "loop's response repeats every" if meter.has_loop else "chip's response ripples within"
        low, high = (round(meter.design_nm + side * float(f"{ripple:.1g}"), 9) for side in (-1, 1))
        notes.append(
            f"The {ripples} {ripple:.3g} nm, which these steps are too coarse to "
            f"show: try --wavelengths {low}:{high}:101. The band was found with finer steps."
        )
    if meter.foundry and not meter.bench.built.circuit.is_linear:
        notes.append("The chip is nonlinear, so its error leaves out reflections and crosstalk.")
    return notes
