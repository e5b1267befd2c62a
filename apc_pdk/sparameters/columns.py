"""This module reads S-parameters from named columns of a CSV file or a workbook."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits
from apc_pdk.files.arrays import reporting_damage
from apc_pdk.files.fields import abridged
from apc_pdk.files.numbers import parse_number
from apc_pdk.files.quantities import MAGNITUDES, PHASES, Quantity
from apc_pdk.files.tables import Row, parse_table
from apc_pdk.files.workbooks import sheets
from apc_pdk.sparameters.names import Column, entry_columns, in_nm, sweep_columns
from apc_pdk.sparameters.table import WHAT, Entry, Table, numbers
from apc_pdk.sparameters.units import Samples, table_of

NAMES = "Name the columns as in wavelength_nm, s21_db and s21_deg, or s21_re and s21_im."
Values = Callable[[int], NDArray[np.complex128]]
"""This function gives a column's numbers by its index, so that a column that is not needed is never read."""
_HEADER_ROWS = 100
"""The header is looked for in this many rows, since an instrument lists its settings above it."""
_UNIT = re.compile(r"(?i)[(\[]?(?:[nuμµ]?m|[kmgt]?hz|dbm?|deg\w*|rad\w*|[°%-]|[munμµ]?w|a\.?u\.?|)[)\]]?")


def read_csv(text: str, file: str, nominal_path_um: float) -> Table:
    """Reads S-parameters from CSV or similar text, whose header may follow the `# ` of numpy.savetxt.

    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    text = re.sub(r"(?m)^[ \t]*!.*", "", text)
    rows = parse_table(text, WHAT, Place(file), (), limits.TABLE_CELLS)
    comments = re.match(r"(?:[ \t]*#.*\n)*[ \t]*(#)", text)
    if comments and _header_index(rows) is None:
        uncommented = text[: comments.start(1)] + text[comments.end(1) :].lstrip(" ")
        rows = parse_table(uncommented, WHAT, Place(file), (), limits.TABLE_CELLS)
    return _from_rows(rows, nominal_path_um)


def read_workbook(data: bytes, file: str, nominal_path_um: float) -> Table:
    """Reads the one sheet of an .xlsx or .ods workbook that holds S-parameters.

    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    place = Place(file)
    with reporting_damage(WHAT, place):
        by_sheet = sheets(zipfile.ZipFile(io.BytesIO(data)), data, place)
    headed = [name for name, rows in by_sheet.items() if _header_index(rows) is not None]
    if len(headed) > 1:
        cause = f"The workbook has S-parameters on {len(headed)} sheets: {abridged(headed, 20)}."
        raise InputError(cause, "Save the sheet of this device as a file of its own.", place)
    if not headed:
        raise InputError("No sheet has one column of wavelengths, and S-parameters.", NAMES, place)
    return _from_rows(by_sheet[headed[0]], nominal_path_um)


def _names(rows: Sequence[Row], top: int) -> tuple[list[str], int]:
    """Returns the column names from a table's header row `top`, and the index of its first data row.

    If the row below the header holds units, they are added to the names.
    """
    below = rows[top + 1].cells if top + 1 < len(rows) else ()
    if not below or not all(map(_UNIT.fullmatch, below)):
        return list(rows[top].cells), top + 1
    units = [unit.strip("()[]-") for unit in below]
    named = zip_longest(rows[top].cells, units, fillvalue="")
    # A name that has its unit already would not be known with a second one.
    bare = ((name, "" if name.lower().rstrip(")]").endswith(unit.lower()) else unit) for name, unit in named)
    return [f"{name} ({unit})" if unit else name for name, unit in bare], top + 2


def _header_index(rows: Sequence[Row]) -> int | None:
    """Returns the index of a table's header: the first row that names wavelengths and S-parameters.

    Frequencies may stand for wavelengths. The result is None if there is no such row.
    """
    for top in range(min(len(rows), _HEADER_ROWS)):
        if sweep_columns(rows[top].cells) and entry_columns(_names(rows, top)[0]):
            return top
    return None


def _from_rows(rows: Sequence[Row], nominal_path_um: float) -> Table:
    """Returns S-matrices over wavelength from a file's rows of text, skipping titles and closing remarks.

    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    if (top := _header_index(rows)) is None:
        raise InputError(
            f"The {WHAT} needs one column of wavelengths, and S-parameters.", NAMES, rows[0].place
        )
    names, start = _names(rows, top)
    body = list(rows[start:])
    notes = []
    # An instrument ends with END, and a person with a remark or a summary.
    while body and len(rows) - start - len(body) < limits.TITLE_ROWS and _is_remark(body[-1], names):
        notes.append(f"line {body.pop().place.line} was taken as a remark")
    for row in body:
        if any(row.cells[len(names) :]):
            cause = f"This row has more cells than the {len(names)} of the header."
            raise InputError(cause, "With commas between cells, use a decimal point.", row.place)

    def values(index: int) -> NDArray[np.complex128]:
        cells = ((row.cells[index] if index < len(row.cells) else "", row.place) for row in body)
        try:
            return np.array([_number(cell, place) for cell, place in cells], complex)
        except InputError as error:
            cause = f"In the column '{names[index][:40]}': {error.cause}"
            raise InputError(cause, error.remedy, error.place) from None

    table = from_columns(names, values, rows[top].place, nominal_path_um)
    return replace(table, notes=(*table.notes, *notes))


def _is_remark(row: Row, names: Sequence[str]) -> bool:
    """Tells whether a row of an S-parameter table is a remark: words first, and no wavelength."""
    sweep = "".join(row.cells[sweep_columns(names)[0] :][:1])
    first = next(cell for cell in row.cells if cell)
    return first[0].isalpha() and first.lower() not in ("nan", "inf") and not sweep[:1].isdigit()


def _number(cell: str, place: Place) -> complex:
    """Reads one cell of an S-parameter table as a real or complex number."""
    if cell.rstrip(")").endswith(("i", "j", "im")):
        return parse_number(cell, place)
    return numbers([cell], place)[0]


def from_columns(names: Sequence[str], values: Values, header: Place, nominal_path_um: float) -> Table:
    """Returns S-matrices over wavelength from columns named like `wavelength_nm`, `s21_db` and `s21_deg`.

    `values` gives a column's numbers by its index, and `header` is the line for errors. `nominal_path_um`,
    the device's expected group index times length, helps to tell degrees from radians.
    """
    sweeps, columns = sweep_columns(names), entry_columns(names)
    if len(sweeps) != 1 or not columns:
        raise InputError(f"The {WHAT} needs one column of wavelengths, and S-parameters.", NAMES, header)
    by_entry: dict[Entry, list[Column]] = {}
    for column in columns:
        by_entry.setdefault(column.entry, []).append(column)
    chosen = {entry: _halves(group, header) for entry, group in by_entry.items()}
    notes = []
    # With phases for some entries, a phase of 0 for the others would be made up.
    if any(len(halves) == 2 for halves in chosen.values()):
        if lone := [halves[0].name for halves in chosen.values() if len(halves) == 1]:
            notes.append(f"{abridged(lone, 8)} had no phase, and was left out")
        chosen = {entry: halves for entry, halves in chosen.items() if len(halves) == 2}
    entries = {entry: _samples(halves, values, header) for entry, halves in chosen.items()}
    entries = _with_stated_doubts(entries, [halves[0] for halves in chosen.values()], notes)
    wavelengths_nm = in_nm(values(sweeps[0]).real, names[sweeps[0]])
    table = table_of(wavelengths_nm, entries, Place(header.file), nominal_path_um)
    return replace(table, notes=(*table.notes, *notes))


def _halves(columns: Sequence[Column], header: Place) -> list[Column]:
    """Returns the columns to read one S-parameter from, out of all that a file has for it.

    They are its real and imaginary parts, or else its magnitude and, if there is one, its phase.
    """
    leaving, entering = columns[0].entry
    entry = f"From '{entering}' to '{leaving}', the {WHAT}"

    def first_of(*quantities: Quantity | None) -> list[Column]:
        """Returns a list of this S-parameter's column for the first of `quantities` that it has, or [].

        Two columns of that quantity, such as dB, raise InputError.
        """
        for quantity in quantities:
            matching = [column for column in columns if column.quantity is quantity]
            if len(matching) > 1:
                names = [column.name for column in matching]
                cause = f"{entry} has more than one column: {abridged(names, 8)}."
                raise InputError(cause, f"Keep one of them, or say which entry each is. {NAMES}", header)
            if matching:
                return matching
        return []

    parts = first_of(Quantity.REAL) + first_of(Quantity.IMAGINARY)
    if len(parts) == 2:
        return parts
    if not (magnitude := first_of(*MAGNITUDES, None)):
        raise InputError(f"{entry} does not have one column for each of two parts.", NAMES, header)
    return magnitude + first_of(*PHASES)


def _samples(halves: Sequence[Column], values: Values, header: Place) -> Samples:
    """Reads one S-parameter over wavelength from `halves`, its one or two columns, such as dB and phase.

    `values` gives a column's numbers by its index. Absolute powers, as in dBm, raise InputError.
    """
    if halves[0].is_absolute:
        cause = f"'{halves[0].name}' is a detector's power, and not a share of the light put in."
        remedy = "Refer it to the power put in, as by subtracting that in dBm, and name it as in s21_db."
        raise InputError(cause, remedy, header)
    first = values(halves[0].index)
    quantity = halves[0].quantity
    if quantity is None and len(halves) == 1 and first.imag.any():
        return Samples(first.real, first.imag, (Quantity.REAL, Quantity.IMAGINARY))
    second = values(halves[1].index) if len(halves) == 2 else np.zeros_like(first)
    if first.imag.any() or second.imag.any() or first.shape != second.shape:
        cause = (
            f"{' and '.join(repr(half.name) for half in halves)} must hold a real number for each wavelength."
        )
        raise InputError(cause, "Name a column of complex numbers by its entry alone, as s21.", header)
    other = halves[1].quantity if len(halves) == 2 else None
    return Samples(first.real, second.real, (quantity or Quantity.MAGNITUDE, other or Quantity.RADIANS))


def _with_stated_doubts(
    entries: dict[Entry, Samples], columns: Sequence[Column], notes: list[str]
) -> dict[Entry, Samples]:
    """Returns a file's S-parameters with their dB values relabelled as losses, if all are positive.

    This and each other guess about a unit, such as amplitude or power, is added to `notes`.
    """
    in_db = [samples.first for samples in entries.values() if samples.quantities[0] is Quantity.DECIBELS]
    decibels = np.concatenate(in_db) if in_db else np.empty(0)
    # A passive device has no gain, but noise and a field solver's error give a lossless one a little.
    if decibels.size and decibels.min() > 0 and np.median(decibels) > 0.1:
        notes.append("the dB were read as losses, since they are positive")
        return {
            entry: replace(samples, quantities=(Quantity.LOSS, samples.quantities[1]))
            if samples.quantities[0] is Quantity.DECIBELS
            else samples
            for entry, samples in entries.items()
        }
    first = entries[columns[0].entry]
    if first.quantities[0] is not Quantity.REAL and (first.first > 0).all():
        if columns[0].quantity is None:
            notes.append(f"'{columns[0].name}' was read as an amplitude, and not as a power")
        elif columns[0].quantity is Quantity.POWER and "transmission" in columns[0].name.lower():
            notes.append(f"'{columns[0].name}' was read as a power, and not as an amplitude")
    return entries
