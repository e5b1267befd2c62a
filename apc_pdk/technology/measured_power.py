"""This module handles device data as a laboratory measures them: with no phases, and unclear units."""

from dataclasses import replace

import numpy as np

from apc_pdk.devices.base import DeviceType
from apc_pdk.devices.foundry_model import STRONG, nominal_matrices
from apc_pdk.errors import InputError, Place
from apc_pdk.sparameters import Table
from apc_pdk.technology_sections.process import Process

_DOUBTFUL_DB, _ABSURD_DB = 1.5, 6.0
"""A loss this far beyond the nominal one gets a note, or is refused, if another unit would explain it."""


def is_power_alone(table: Table) -> bool:
    """Tells whether a table of S-parameters has no phases, or the phase 0 throughout."""
    given = table.matrices[~np.isnan(table.matrices)]
    return not given.imag.any() and bool((given.real >= 0).all())


def with_nominal_phases(device: DeviceType, technology: Process, table: Table, most_gain: float) -> Table:
    """Returns a table of S-parameter magnitudes with the ideal device's relative phases on its main paths.

    The phases of reflections and crosstalk are unknown. They are 0, unless the device's amplitude gain would
    then pass `most_gain`; then they are the multiple of 45° that gives the least gain.
    """
    design = np.array([technology.waveguide.wavelength_nm])
    nominal = nominal_matrices(device, technology, design)[0]
    magnitudes = table.matrices
    paths = abs(nominal) > STRONG
    phasors = np.ones_like(nominal)
    notes = table.notes
    if paths.any():
        phasors[paths] = np.exp(1j * np.angle(nominal[paths] / nominal[paths][0])).round(12)
        notes = (*notes, "there are no phases, so those of the nominal model were taken")
    else:
        paths = ~np.eye(len(nominal), dtype=bool)  # A fibre coupler, whose path a netlist leaves out.
    trials = [
        magnitudes * np.where(paths, phasors, phasor) for phasor in np.exp(0.25j * np.pi * np.arange(8))
    ]
    best = min(trials, key=lambda trial: max(most_gain, np.linalg.norm(trial, 2, axis=(1, 2)).max()))
    return replace(table, matrices=best, notes=notes)


def with_loss_judged(device: DeviceType, technology: Process, table: Table, name: str, place: Place) -> Table:
    """Compares the loss in a file's S-parameters with the device's nominal loss, to catch a wrong unit.

    Returns the table, with a note if powers seem to have been read as amplitudes. Raises InputError if losses
    in dB seem to have been read as amplitudes.
    """
    design = np.array([technology.waveguide.wavelength_nm])
    nominal = abs(nominal_matrices(device, technology, design)[0])
    measured = abs(table.at(design)[0])
    if device.fibre:
        nominal[0, -1] = 10 ** (-device.parameters(technology).loss_db / 20)
    paths = nominal > (0 if device.fibre else STRONG)
    if not paths.any() or not measured[paths].any():
        return table

    def excess_db(amplitudes: np.ndarray) -> float:
        return float(20 * np.log10(np.linalg.norm(nominal[paths]) / np.linalg.norm(amplitudes[paths])))

    excess = excess_db(measured)
    loses = f"at {design[0]:g} nm the data lose {excess:.1f} dB more than the nominal {device.section}"
    if excess > _ABSURD_DB and abs(excess_db(10 ** (-measured / 20))) < 1:
        cause = f"{name} seems to hold losses in dB: read as amplitudes, {loses}."
        remedy = (
            f"Name such columns as in s21_loss_db. If it does lose so much, correct {device.section}.loss_db."
        )
        raise InputError(cause, remedy, place)
    if excess > _DOUBTFUL_DB and abs(excess_db(np.sqrt(measured))) < excess / 2:
        note = f"{loses}, as if powers were taken for amplitudes, or two devices were measured in a row"
        return replace(table, notes=(*table.notes, note))
    return table
