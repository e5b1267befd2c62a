"""Device data as a laboratory measures them: without phases, and in a unit that the file may not state."""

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
    """Whether the file gives no phases, or the phase 0 throughout."""
    given = table.matrices[~np.isnan(table.matrices)]
    return not given.imag.any() and bool((given.real >= 0).all())


def with_nominal_phases(device: DeviceType, technology: Process, table: Table, most_gain: float) -> Table:
    """Gives a whole table of magnitudes the phases by which the nominal model's paths differ.

    The phases of reflections and crosstalk stay unknown. They are 0, unless that would make the device
    give out more than `most_gain` in amplitude; then they are the ones that make it give out least.
    """
    design = np.array([technology.waveguide.wavelength_nm])
    nominal, magnitudes = nominal_matrices(device, technology, design)[0], table.matrices
    paths, turns, notes = abs(nominal) > STRONG, np.ones_like(nominal), table.notes
    if paths.any():
        turns[paths] = np.exp(1j * np.angle(nominal[paths] / nominal[paths][0])).round(12)
        notes = (*notes, "there are no phases, so those of the nominal model were taken")
    else:
        paths = ~np.eye(len(nominal), dtype=bool)  # A fibre coupler, whose path a netlist leaves out.
    trials = [magnitudes * np.where(paths, turns, turn) for turn in np.exp(0.25j * np.pi * np.arange(8))]
    best = min(trials, key=lambda trial: max(most_gain, np.linalg.norm(trial, 2, axis=(1, 2)).max()))
    return replace(table, matrices=best, notes=notes)


def with_loss_judged(device: DeviceType, technology: Process, table: Table, name: str, place: Place) -> Table:
    """Compares the data's loss with the nominal one, which shows powers or losses taken for amplitudes."""
    design = np.array([technology.waveguide.wavelength_nm])
    nominal, found = abs(nominal_matrices(device, technology, design)[0]), abs(table.at(design)[0])
    if device.fibre:
        nominal[0, -1] = 10 ** (-device.parameters(technology).loss_db / 20)
    if not (paths := nominal > (0 if device.fibre else STRONG)).any() or not found[paths].any():
        return table

    def excess_db(amplitudes: np.ndarray) -> float:
        return float(20 * np.log10(np.linalg.norm(nominal[paths]) / np.linalg.norm(amplitudes[paths])))

    excess = excess_db(found)
    loses = f"at {design[0]:g} nm the data lose {excess:.1f} dB more than the nominal {device.section}"
    if excess > _ABSURD_DB and abs(excess_db(10 ** (-found / 20))) < 1:
        cause = f"{name} seems to hold losses in dB: read as amplitudes, {loses}."
        remedy = (
            f"Name such columns as in s21_loss_db. If it does lose so much, correct {device.section}.loss_db."
        )
        raise InputError(cause, remedy, place)
    if excess > _DOUBTFUL_DB and abs(excess_db(np.sqrt(found))) < excess / 2:
        note = f"{loses}, as if powers were taken for amplitudes, or two devices were measured in a row"
        return replace(table, notes=(*table.notes, note))
    return table
