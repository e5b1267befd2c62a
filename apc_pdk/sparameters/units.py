"""This module infers the units of S-parameters, which laboratories often leave unsaid or misstate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from apc_pdk.errors import Place
from apc_pdk.files.quantities import FULL_TURN_RAD, Quantity, Real, amplitudes, are_decibels, joined
from apc_pdk.sparameters.table import Entry, Table, tabulated

_STRONG_SHARE = 0.3
"""An entry under this share of the largest amplitude is a reflection or crosstalk, of noisy phase."""
_LIKE_PATH = 3
"""A delay within this factor of the device's nominal one confirms the unit in which it was read."""


@dataclass(frozen=True)
class Samples:
    """Samples are one entry of an S-matrix over the wavelengths, as its file's two columns of real
    numbers.
    """

    first: Real
    """These are the real parts, or the magnitudes."""
    second: Real
    """These are the imaginary parts, or the phases."""
    quantities: tuple[Quantity, Quantity]
    """These say what each of the two columns holds, such as dB and degrees."""


def table_of(
    wavelengths_nm: Real, entries: Mapping[Entry, Samples], place: Place, nominal_path_um: float
) -> Table:
    """Converts a file's raw columns to complex S-matrices, with a note for each unit that was inferred.

    `entries` has two real columns, such as dB and phase, for each (output port, input port).
    `nominal_path_um` is the device's expected group index times length, or 0 if unknown, and helps to tell
    degrees from radians.
    """
    # Checking the raw numbers first means that what follows meets only finite ones, of one length.
    tabulated(
        wavelengths_nm,
        {entry: samples.first + 1j * samples.second for entry, samples in entries.items()},
        place,
    )
    notes: list[str] = []
    entries = _with_magnitude_unit(entries, notes)
    unstated = [samples for samples in entries.values() if samples.quantities[1] is Quantity.PHASE]
    if unstated and _phase_unit(wavelengths_nm, unstated, nominal_path_um, notes) is Quantity.DEGREES:
        entries = _read_as(entries, Quantity.PHASE, Quantity.DEGREES)
    values = {
        entry: joined(samples.first, samples.second, samples.quantities) for entry, samples in entries.items()
    }
    return replace(tabulated(wavelengths_nm, values, place), notes=tuple(notes))


def _read_as(entries: Mapping[Entry, Samples], old: Quantity, new: Quantity) -> dict[Entry, Samples]:
    """Returns a file's S-parameter columns with the unit label `old` changed to `new`, such as degrees.

    The numbers stay as they are.
    """

    def changed(samples: Samples) -> Samples:
        first, second = (new if quantity is old else quantity for quantity in samples.quantities)
        return replace(samples, quantities=(first, second))

    return {entry: changed(samples) for entry, samples in entries.items()}


def _with_magnitude_unit(entries: Mapping[Entry, Samples], notes: list[str]) -> Mapping[Entry, Samples]:
    """Relabels a file's magnitudes or powers as dB if they are negative, and says so in `notes`.

    A file has one unit for them, so all columns of a kind are judged together.
    """
    for quantity in (Quantity.MAGNITUDE, Quantity.POWER):
        columns = [samples.first for samples in entries.values() if samples.quantities[0] is quantity]
        if columns and are_decibels(np.concatenate(columns)):
            notes.append(f"the {quantity.value} were read as dB, since they are negative")
            entries = _read_as(entries, quantity, Quantity.DECIBELS)
    return entries


def _strong_phases(wavelengths_nm: Real, entries: list[Samples]) -> Real:
    """Returns the phases, in the file's unit, of the S-parameters that are not much weaker than the largest.

    That leaves out reflections and crosstalk, whose phases are noisy. The result has a row for each
    S-parameter, and a column for each wavelength in ascending order.
    """
    sizes = np.array(
        [np.median(abs(amplitudes(samples.first, samples.quantities[0]))) for samples in entries]
    )
    phases = np.array([samples.second for samples in entries])
    return phases[sizes >= _STRONG_SHARE * sizes.max()][:, np.argsort(wavelengths_nm)]


def _phase_unit(
    wavelengths_nm: Real, entries: list[Samples], nominal_path_um: float, notes: list[str]
) -> Quantity:
    """Returns whether a file's unlabelled S-parameter phases are radians or degrees, with guesses in `notes`.

    Size alone cannot tell, as unwrapped radians are large too. They are radians unless there is a sign of
    degrees, such as wrapping at 360 or a slope far too steep for `nominal_path_um`, the device's group index
    times length.
    """
    largest = max(abs(samples.second).max() for samples in entries)
    if largest <= FULL_TURN_RAD:
        return Quantity.RADIANS
    phases = _strong_phases(wavelengths_nm, entries)
    steps = np.diff(phases)
    path_as_radians_um = np.median(abs(steps / np.diff(2000 * np.pi / np.sort(wavelengths_nm))))
    times_nominal = path_as_radians_um / nominal_path_um if nominal_path_um > 0 else np.nan
    apart = [abs(one - other) % 180 for one, other in combinations(phases, 2)]
    if largest <= 360.5 and abs(steps).max() > 180:
        reason = "they wrap round at 360"
    elif any((abs(difference - 90) < 20).all() for difference in apart):
        reason = "two paths are 90 apart"
    elif not steps.any() and all((samples.second % 15 == 0).all() for samples in entries):
        reason = "they are round angles"
    elif times_nominal > np.degrees(1) / _LIKE_PATH:
        reason = f"radians would give {times_nominal:.0f} times the device's delay"
    elif nominal_path_um <= 0 and np.median(abs(steps)) > np.pi:
        reason = "their steps are too large for radians"
    else:
        if largest <= 360.5 and (times_nominal < 1 / _LIKE_PATH or times_nominal > _LIKE_PATH):
            notes.append("the phases were read as radians, though they may be degrees")
        return Quantity.RADIANS
    notes.append(f"the phases were read as degrees, since {reason}")
    return Quantity.DEGREES


def are_wrapped_radians(wavelengths_nm: Real, entries: list[Samples]) -> bool:
    """Tells whether phases that should be degrees are radians: they run steadily one way, and wrap at 2π."""
    if len(wavelengths_nm) < 4 or not max(abs(samples.second).max() for samples in entries) <= FULL_TURN_RAD:
        return False
    if not all(np.isfinite(samples.first).all() for samples in entries):
        return False
    phases = _strong_phases(wavelengths_nm, entries)
    unwrapped_steps = np.diff(np.unwrap(phases))
    steady = (unwrapped_steps > 0).all() or (unwrapped_steps < 0).all()
    return bool(steady and (abs(np.diff(phases)) > np.pi).any())
