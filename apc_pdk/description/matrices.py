"""Reading a matrix: rows in the description, MATLAB's [1 2; 3 4], a CSV file or a .npy file."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from apc_pdk.errors import InputError, Place
from apc_pdk.files import Node, Row, fields, limits, parse_number, read_table
from apc_pdk.files.text import read_bytes
from apc_pdk.theory.gates import Matrix

_ROWS = "Write a list of rows, as in [[1, 0], [0, 1]], or the path of a .npy or .csv file."


def read_matrix(node: Node, folder: Path) -> Matrix:
    """A finite square matrix. A file's path is taken from `folder`."""
    items = [node] if isinstance(node.value, str) else node.value
    if isinstance(items, dict) or not items:
        raise InputError("This is not a matrix.", _ROWS, node.place)
    if all(isinstance(item.value, list) for item in items):
        rows = [(row.value, row.place) for row in items if isinstance(row.value, list)]
        _require_square([(len(cells), place) for cells, place in rows])
        return np.array([[fields.number(cell, "a matrix entry") for cell in cells] for cells, _ in rows])
    if not all(isinstance(item.value, str) for item in items):
        raise InputError("This matrix mixes rows with single values.", _ROWS, node.place)
    typed = ",".join(fields.text(item, "the matrix") for item in items).strip()
    suffix = typed.rpartition(".")[2].lower()
    if suffix in ("npy", "csv", "tsv", "txt"):
        path = folder / typed.replace("\\", "/")
        try:
            return _npy(path) if suffix == "npy" else _table(path)
        except InputError as error:
            raise InputError(
                error.cause, f"{error.remedy} It is named at {node.place}.", error.place
            ) from None
    if suffix in ("xlsx", "xls", "ods", "mat", "npz", "json", "dat"):
        raise InputError(
            f"A matrix cannot be read from a .{suffix} file.", "Save it as .csv or .npy.", node.place
        )
    return _parsed(_matlab(typed, node.place))


def _matlab(typed: str, place: Place) -> list[Row]:
    if len(typed) > limits.RAILS**2 * 60:
        raise InputError("This matrix is too long.", _ROWS, place)
    rows = []
    for line in re.split(r"[;\n]", typed.removeprefix("[").removesuffix("]")):
        # MATLAB's rule: "1 - 2i" is one entry, and "1 -2i" is two.
        line = re.sub(r" ([-+−*/^]) ", r"\1", " ".join(line.split()))
        if line:
            rows.append(Row(tuple(re.split(r" ?, ?| ", line)), place))
    if not rows:
        raise InputError("This matrix is empty.", _ROWS, place)
    return rows


def _table(path: Path) -> Matrix:
    rows = read_table(path, "matrix file", most_cells=limits.MATRIX_CELLS)
    headings = takewhile(_is_heading, rows[:-1][: limits.TITLE_ROWS])
    rows = rows[len(list(headings)) :]
    if _is_labelled(rows):
        rows = [Row(row.cells[1:], row.place) for row in rows[1:]]
    return _parsed(rows)


def _is_labelled(rows: Sequence[Row]) -> bool:
    """pandas and R leave the corner empty, between the labels of the columns and those of the rows."""
    corner, *columns = rows[0].cells
    if corner or len(columns) != len(rows) - 1:
        return False
    return _are_labels(columns) and _are_labels([row.cells[0] for row in rows[1:]])


def _is_heading(row: Row) -> bool:
    """Words, or MATLAB's `U =`. A row of NaN or of a spreadsheet's errors is data, and is refused as such."""
    return bool(row.cells[0]) and all(
        cell in ("", "=") or _is_word(cell) for cell in row.cells[: limits.RAILS + 1]
    )


def _is_word(cell: str) -> bool:
    try:
        parse_number(cell)
    except InputError:
        return cell[:1].isalpha() and cell.lower() not in ("nan", "inf", "infinity")
    return False


def _are_labels(cells: Sequence[str]) -> bool:
    counts = ([str(start + index) for index in range(len(cells))] for start in (0, 1))
    return len(cells) <= limits.RAILS and (list(cells) in counts or all(map(_is_word, cells)))


def _parsed(rows: Sequence[Row]) -> Matrix:
    _require_square([(len(row.cells), row.place) for row in rows])
    for row in rows:
        if "" in row.cells:
            cause = f"Entry {row.cells.index('') + 1} of this row is empty."
            raise InputError(cause, "Write 0 if it is zero.", row.place)
    return np.array([[parse_number(cell, row.place) for cell in row.cells] for row in rows])


def _require_square(rows: Sequence[tuple[int, Place]]) -> None:
    """Takes the length and the place of each row."""
    if len(rows) > limits.RAILS:
        cause = f"The matrix has {len(rows)} rows, more than the limit of {limits.RAILS} rails."
        raise InputError(cause, "Split the gate.", rows[0][1])
    for index, (length, place) in enumerate(rows, 1):
        if length != len(rows):
            raise InputError(
                f"The matrix is not square: it has {fields.counted(len(rows), 'row')}, "
                f"and row {index} has {fields.counted(length, 'value')}.",
                "Give a row and a column for each rail, with commas between entries and points for decimals.",
                place,
            )


def _npy(path: Path) -> Matrix:
    place, remedy = Place(str(path)), "Save a square array of numbers with numpy.save."
    stream = io.BytesIO(read_bytes(path, "matrix file"))
    npy = np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            header = (
                npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
            )
            shape, by_column, dtype = header(stream)
    except Exception:
        # numpy reads the header as Python source, so a damaged one raises almost anything.
        raise InputError("The matrix file is not in the .npy format.", remedy, place) from None
    if dtype.kind not in "biufc":
        held = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype}, not numbers"
        raise InputError(f"The matrix file holds {held}.", remedy, place)
    if len(shape) != 2 or shape[0] != shape[1] or not 1 <= shape[0] <= limits.RAILS:
        cause = f"The array has shape {shape}. It must be square, up to the limit of {limits.RAILS} rails."
        raise InputError(cause, remedy, place)
    size = shape[0] ** 2 * dtype.itemsize
    if len(data := stream.read(size)) < size:
        raise InputError("The matrix file is cut short.", remedy, place)
    with np.errstate(all="ignore"):
        matrix = np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C").astype(complex)
        outside = np.argwhere(~(np.abs(matrix) <= limits.MAGNITUDE))
    if len(outside):
        row, column = outside[0]
        cause = f"Entry [{row}, {column}] is NaN, infinite or above the limit of {limits.MAGNITUDE:g}."
        raise InputError(cause, "Replace it with a finite number.", place)
    return matrix
