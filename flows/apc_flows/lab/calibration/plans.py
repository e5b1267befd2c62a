"""Writes and reads a calibration's plan: a table with a row for each step, to which the lab adds readings."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from apc_flows.folder.table_numbers import OVERLOAD, number_in, reading_in
from apc_flows.lab.identity import chip_id, require_same_layout
from apc_pdk.calibration.attempts import HELD_BACK
from apc_pdk.calibration.fitting import LEAST_STEPS
from apc_pdk.calibration.readings import Readings, default_steps, plan_readings
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import limits, read_table, read_text, write_table
from apc_pdk.files.fields import abridged, counted
from apc_pdk.files.tables import loose
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

RESUMED = "resumed"
"""This names an optional last column, which is filled in the first step after an interruption."""
_DRIVES = ("current", "voltage")
_BELOW_TOP = 0.999
_BYTES_PER_READING = 24
_VIRTUAL = "virtual"
_LISTED = 12


def new_plan(hardware: Hardware, steps: int | None = None, seed: int = 0, drive: str = "current") -> Readings:
    """Returns `steps` calibration measurements to take, each with random settings of the phase shifters.

    The settings are rounded to the digits that their CSV table holds. `drive` is "current" or "voltage".
    Raises InputError if the measurements are too few for a fit, or too many to read back.
    """
    network = hardware.network
    by_voltage = is_voltage(drive) and bool(hardware.thermal.any())
    longest = max(len(name.encode()) for name in network.inputs)
    row_bytes = 60 + longest + 8 * len(network.driven) + _BYTES_PER_READING * len(network.outputs)
    most = min(limits.TABLE_CELLS // (len(header(hardware)) + 2), limits.FILE_BYTES // row_bytes) - 10
    least = max(LEAST_STEPS, HELD_BACK * len(network.inputs))
    steps = min(default_steps(hardware), most) if steps is None else steps
    if not least <= steps <= most:
        cause = f"A plan for this chip can hold {least} to {most:,} steps, not {steps:,}."
        raise InputError(cause, "Give another number with --steps.")
    plan = plan_readings(hardware, steps, seed, by_voltage)
    rise = hardware.variation.resistance_rise or 0
    if by_voltage and rise < 0:
        # A resistance that falls would draw more than the full current at the nominal voltage.
        hot = 1 + hardware.filament_share[:, None] * (1 / (1 - rise) - 1)
        plan = replace(plan, drives=plan.drives * hot**2)
    # Rounding must not take a drive past the top of its range.
    settings = _settings(hardware, replace(plan, drives=plan.drives * _BELOW_TOP))
    return replace(plan, drives=_drives(hardware, settings, by_voltage))


def is_voltage(drive: str) -> bool:
    """Returns true if heaters are to be driven by "voltage", and false if by "current".

    Raises InputError for any other word.
    """
    if drive not in _DRIVES:
        raise InputError(f"'{drive}' is not a way to drive heaters.", suggestion(str(drive), _DRIVES))
    return drive == "voltage"


def header(hardware: Hardware, by_voltage: bool = False) -> list[str]:
    """Returns the column names of the CSV table that lists a calibration's measurements.

    They are step, format, chip and laser, then each device's electrical setting, and each output's power
    reading.
    """
    network = hardware.network
    units = (
        "v" if by_voltage and device_type.thermal else device_type.linear_column.split("_")[-1]
        for device_type in hardware.types
    )
    drives = (f"{name}_{unit}" for name, unit in zip(network.driven, units, strict=True))
    return ["step", "format", "chip", "laser", *drives, *(f"{name}_reading" for name in network.outputs)]


def step_rows(hardware: Hardware, plan: Readings) -> list[list[str | float]]:
    """Returns a table row for each calibration measurement in `plan`, without its power readings.

    A row holds the measurement's number, the file format, the layout's identifier, the input to light, and
    each device's mW, mA or V.
    """
    chip = chip_id(hardware)
    inputs = hardware.network.inputs
    settings = _settings(hardware, plan).tolist()
    return [[step + 1, 1, chip, inputs[lit], *settings[step]] for step, lit in enumerate(plan.lit)]


def reading_cells(powers: Real) -> list[str | float]:
    """Returns one measurement's output powers as cells of a table: to six digits, and empty where NaN."""
    return ["" if math.isnan(power) else float(f"{power:.6g}") for power in powers]


def write_plan(path: str | Path, hardware: Hardware, readings: Readings, *, virtual: bool = False) -> None:
    """Writes a calibration's measurements as a CSV table, with empty cells for powers not yet measured.

    With `virtual`, each row is marked as simulated, so that it cannot pass for a real measurement.
    """
    steps = zip(step_rows(hardware, readings), readings.powers, strict=True)
    origin_column, origin_cell = (["origin"], [_VIRTUAL]) if virtual else ([], [])
    rows = ([*row, *reading_cells(powers), *origin_cell] for row, powers in steps)
    write_table(path, [*header(hardware, readings.by_voltage), *origin_column], rows)


def read_plan(
    path: str | Path,
    hardware: Hardware,
    what: str = "plan",
    *,
    decibels: bool = False,
    note: Callable[[str], object] = str,
) -> tuple[Readings, list[Place]]:
    """Reads a CSV table of calibration measurements, and returns them with each one's line in the file.

    A measurement is the lit input, the devices' settings and any output powers. Powers in `decibels` are made
    linear. A meter's overloads count as missing, and `note` is called with a sentence that lists them. Raises
    InputError, which calls the file `what`, if it is damaged or is of another layout.
    """
    lines = (loose(line) for line in read_text(path, what).splitlines())
    header_line = next((line for line in lines if "laser" in line and "_reading" in line), "")
    current_header, voltage_header = set(header(hardware, False)), set(header(hardware, True))
    in_mw, in_v = current_header - voltage_header, voltage_header - current_header
    by_voltage = any(loose(name) in header_line for name in in_v) and not any(
        loose(name) in header_line for name in in_mw
    )
    network = hardware.network
    expected_chip = chip_id(hardware)
    columns = header(hardware, by_voltage)[1:]
    optional = [RESUMED] if re.search(rf"\b{RESUMED}\W*$", header_line) else []
    try:
        rows = read_table(path, what, [*columns, *optional])
    except InputError:
        # Another chip's plan lacks our columns, and its name is the clearer cause.
        stamps = []
        with suppress(InputError):
            stamps = read_table(path, what, columns[:2])[:1]
        for row in stamps:
            require_same_layout(
                what, number_in("format", row.cells[0], row.place), row.cells[1], expected_chip, row.place
            )
        raise
    if not rows:
        cause = f"The {what} has no steps."
        raise InputError(cause, "Check that the file was saved whole.", Place(str(path)))
    lit, settings, powers = [], [], []
    overloads: list[str] = []
    overload = 10 * math.log10(OVERLOAD) if decibels else OVERLOAD
    driven = len(network.driven)
    for row in rows:
        version, chip, laser = row.cells[:3]
        if not any(character.isdigit() for character in version + chip):
            cause = "This row names no format and no chip, so it is not a step."
            raise InputError(cause, "Remove rows of units or totals. The header gives the units.", row.place)
        require_same_layout(what, number_in("format", version, row.place), chip, expected_chip, row.place)
        lit.append(_input(laser, network.inputs, row.place))
        cells = list(zip(columns, row.cells, strict=False))[3:]
        settings.append([number_in(*cell, row.place) for cell in cells[:driven]])
        powers.append([reading_in(*cell, row.place, overload) for cell in cells[driven:]])
        for (column, cell), power in zip(cells[driven:], powers[-1], strict=True):
            if cell and math.isnan(power):
                overloads.append(f"{column} on line {row.place.line} ({cell[:20]})")
    if overloads:
        count = counted(len(overloads), "reading")
        note(f"{count} taken as missing, for an overload or no number: {abridged(overloads, _LISTED)}.")
    places = [row.place for row in rows]
    taken_db = np.array(powers)[~np.isnan(powers)]
    if decibels and taken_db.size > len(network.outputs) and 0 <= np.median(taken_db) <= taken_db.max() < 1:
        cause = "The readings all lie below 1, and most above 0, as linear ones do and decibels do not."
        raise InputError(cause, "Leave out --dbm.", Place(str(path)))
    linear = 10 ** (np.array(powers) / 10) if decibels else np.array(powers)
    _require_in_range(hardware, np.array(settings), linear, places, by_voltage)
    resumed = tuple(step for step, row in enumerate(rows) if any(row.cells[len(columns) :]))
    drives = _drives(hardware, np.array(settings), by_voltage)
    return Readings(drives, np.array(lit), linear, by_voltage, resumed), places


def _exact_settings(hardware: Hardware, drives: Real, by_voltage: bool) -> Real:
    """Converts phases in rad or gains in dB to the mW, mA or V that nominal devices need, unrounded.

    `drives` is devices × measurements, and the result is measurements × devices. With `by_voltage`, heaters
    get V and not mW.
    """
    at_zero, per_unit = hardware.units
    volts = hardware.column("voltage_v", drives).T
    return np.where(hardware.thermal & by_voltage, volts, at_zero + per_unit * drives.T)


def _settings(hardware: Hardware, plan: Readings) -> Real:
    """Returns the mW, mA or V of each device in each calibration measurement, rounded for a CSV table.

    The result is measurements × devices. The usual heater is rounded to 0.01 mW, and any other phase shifter
    about as finely in phase.
    """
    per_unit = _exact_settings(hardware, np.ones((len(plan.drives), 1)), plan.by_voltage)[0]
    digits = max(2, math.ceil(2.9 - math.log10(abs(per_unit[hardware.shifters]).min(initial=10))))
    exact = _exact_settings(hardware, plan.drives, plan.by_voltage)
    return np.round(exact, digits)


def _drives(hardware: Hardware, settings: Real, by_voltage: bool) -> Real:
    """Converts devices' mW, mA or V to the phases in rad or gains in dB that nominal devices then give.

    `settings` is measurements × devices, and the result is devices × measurements. With `by_voltage`,
    heaters' settings are in V and not mW.
    """
    at_zero, per_unit = hardware.units
    by_volts = hardware.drives_at("voltage_v", settings.T)
    return np.where(hardware.thermal[:, None] & by_voltage, by_volts, ((settings - at_zero) / per_unit).T)


def _input(name: str, inputs: tuple[str, ...], place: Place) -> int:
    """Returns the index of the named input port, ignoring case if that is unambiguous.

    Raises InputError if there is none, at `place`: the row of the calibration's table that names it.
    """
    if name in inputs:
        return inputs.index(name)
    alike = [index for index, known in enumerate(inputs) if known.casefold() == name.casefold()]
    if len(alike) != 1:
        cause = f"In the column 'laser', the chip has no input '{name}'."
        raise InputError(cause, suggestion(name, inputs), place)
    return alike[0]


def _require_in_range(
    hardware: Hardware, settings: Real, powers: Real, places: list[Place], by_voltage: bool
) -> None:
    """Raises InputError if a calibration's table has a setting beyond its driver, or a negative power.

    `settings` is measurements × devices in mW, mA or V, and `powers` is measurements × outputs in a linear
    unit. `places` gives each measurement's line in the file.
    """
    ranges = np.array(
        [device_type.driver_range(hardware.network.technology) for device_type in hardware.types]
    )
    most = abs(_exact_settings(hardware, ranges[:, None], by_voltage)[0])
    columns = header(hardware, by_voltage)[4:]
    # A turned Pockels shifter takes negative voltages. Readings that gave it positive ones hold as well.
    least = np.where([device.polarity < 0 for device in hardware.devices], -most, 0.0)
    outside = np.argwhere((settings < least * (1 + 1e-9)) | (settings > most * (1 + 1e-9)))
    if len(outside):
        step, column = outside[0]
        allowed = f"{least[column]:g} to {most[column]:g}"
        raise InputError(
            f"{columns[column]} is {settings[step, column]:g}, outside {allowed}.",
            "Give what the device got, in the unit with which the column's name ends.",
            places[step],
        )
    # Noise takes a dark reading a little below zero, and no further.
    powers = np.nan_to_num(powers)
    negative = np.argwhere(powers < -0.1 * powers.max(initial=0))
    if len(negative):
        step, column = negative[0]
        cause = f"{columns[settings.shape[1] + column]} is {powers[step, column]:g}, which is no power."
        remedy = "Give readings in a linear unit such as mW, or say with --dbm that they are in decibels."
        raise InputError(cause, remedy, places[step])


def require_noise(noise: float, least: float) -> None:
    """Raises InputError unless the meters' noise, as a share of a reading, is between `least` and 0.1."""
    if not least <= noise <= 0.1:
        raise InputError(f"The noise is {noise:g}.", f"Give a share from {least:g} to 0.1, as 0.01 for 1%.")
