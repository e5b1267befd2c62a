"""This module reads a gate's matrix: rows in the description, or a file, whose content shows its format."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from apc_pdk.errors import InputError, Place
from apc_pdk.files import Node, Row, fields, limits, parse_number
from apc_pdk.files.arrays import WHAT, Stored, finite, matrix_file
from apc_pdk.files.halves import Halves, halves_of_table, halves_of_text, with_heading_uncommented
from apc_pdk.files.headings import are_words, empty_margin, is_date, numbering, without_headings
from apc_pdk.files.printouts import ELLIPSIS, printed_rows, truncated, typed_rows
from apc_pdk.files.quantities import FULL_TURN_RAD, Quantity, are_decibels, joined, pairs_among, parse_label
from apc_pdk.files.text import read_bytes
from apc_pdk.theory.gates import Matrix

_ROWS = "Write a list of rows, as in [[1, 0], [0, 1]], or the path of a file."
_EVEN = "Give a row for each output rail, with commas between entries and points for decimals."
_PARTS = "real and imaginary parts may have a column each, or decimal commas may have split its entries"
_STACKED = "it may be two matrices, such as the real and the imaginary part"
_DOUBTS = (_PARTS, _STACKED)
_ANY_SHAPE = "Give a row and a column for each rail, or use type M, which takes any shape."
_JOIN_PARTS = {
    _PARTS: "If it is in parts, head a table's columns as in re,im,re,im, or give complex entries.",
    _STACKED: "If it is in parts, put the titles 'real' and 'imag' above them, or give complex entries.",
}
_TRUTH = {"true": "1", "false": "0", "np.true_": "1", "np.false_": "0"}


@dataclass(frozen=True)
class GivenMatrix:
    """This record holds a matrix of finite numbers that a user gave, with what its source says about it."""

    matrix: Matrix
    spellings: Sequence[str] = ()
    """These are the matrix's entries as they were written, if they were text."""
    notes: Sequence[str] = ()
    """Each of these clauses tells the user something that was assumed in reading the matrix."""


def read_matrix(node: Node, folder: Path, square: bool) -> GivenMatrix:
    """Reads a gate's `matrix` value in a design file: rows of numbers, or the path of a file.

    The real and the imaginary part may also be given apart, each in either way. A path starts from `folder`.
    With `square`, any other shape raises InputError.
    """
    if isinstance(node.value, dict) and {"real", "imag"} & set(map(fields.folded, node.value)):
        return _from_keys(node, folder, square)
    return _read(node, folder, square, is_half=False)


def _read(node: Node, folder: Path, square: bool, is_half: bool) -> GivenMatrix:
    """This function reads a matrix that is given as rows, as a program's printout, or as a file's path.

    `is_half` is true if the matrix is only the real or the imaginary part of another.
    """
    members = [node] if isinstance(node.value, str) else node.value
    if isinstance(members, dict) or not members:
        raise InputError("This is not a matrix.", _ROWS, node.place)
    if all(isinstance(member.value, list) for member in members):
        rows = [(row.value, row.place) for row in members if isinstance(row.value, list)]
        texts = [[fields.text(cell, "a matrix entry") for cell in cells] for cells, _ in rows]
        table = [Row(tuple(cells), place) for cells, (_, place) in zip(texts, rows, strict=True)]
        _require_shape(table, square)
        values = [[fields.number(cell, "a matrix entry") for cell in cells] for cells, _ in rows]
        return GivenMatrix(np.array(values), [text for row in texts for text in row])
    if not all(isinstance(member.value, str) for member in members):
        raise InputError("This matrix mixes rows with single values.", _ROWS, node.place)
    typed = ",".join(fields.text(member, "the matrix") for member in members).strip()
    path = folder / typed.replace("\\", "/")
    name = None
    if not os.path.exists(path) and (named := re.fullmatch(r"(.+):([^:]+)", path.name)):
        path, name = path.parent / named[1], named[2]
    if not os.path.isfile(path):
        try:
            return _parsed(typed_rows(typed, node.place), square)
        except InputError:
            if not re.search(r"^[\w.~/\\:-]*[^\W\d][\w-]*$|\.[^\W\d]\w*(:.+)?$", typed[-200:]):
                raise
        fields.checked_name(typed, node.place)
    try:
        return _from_file(path, name, square, is_half)
    except InputError as error:
        raise InputError(error.cause, f"{error.remedy} It is named at {node.place}.", error.place) from None


def _from_keys(node: Node, folder: Path, square: bool) -> GivenMatrix:
    """This function reads a matrix that is given as `{real: ..., imag: ...}`, each as rows or as a file."""
    keys = fields.keyed(node, "the matrix", ("real", "imag"))
    nodes = [fields.required(keys, key, "the matrix", node.place) for key in ("real", "imag")]
    first, second = (_read(part, folder, square, is_half=True) for part in nodes)
    return _joined(first, second, (Quantity.REAL, Quantity.IMAGINARY), "", node.place)


def _from_file(path: Path, name: str | None, square: bool, is_half: bool) -> GivenMatrix:
    """This function reads a matrix from a file, or from the array or sheet `name` in it.

    Two arrays whose names mark them as the two parts of one complex matrix are joined. `is_half` is true if
    the caller knows that it asks for only one such part.
    """
    place = Place(str(path))
    file = matrix_file(read_bytes(path, WHAT), place)
    names = file.candidates
    pairs = pairs_among(names) or pairs_among(names, terse=True)
    if name is None:
        wanted = pairs if len(names) == 2 else []
    else:
        wanted = [pair for pair in pairs if pair.subject == parse_label(name).subject]
    if len(wanted) == 1 and name not in file.names and not (name and parse_label(name).quantity):
        halves = names[wanted[0].first], names[wanted[0].second]
        first, second = (_from_stored(file.matrix(half), square, place) for half in halves)
        sources = f"the {file.kind}s '{halves[0]}' and '{halves[1]}'"
        return _joined(first, second, wanted[0].quantities, sources, place)
    given = _from_stored(file.matrix(name), square, place)
    for pair in pairs:
        halves = names[pair.first], names[pair.second]
        if name in halves and not is_half:
            note = f"only '{name}' was read, though '{halves[0]}' and '{halves[1]}' may be its two parts"
            return replace(given, notes=[*given.notes, note])
    return given


def _from_stored(stored: Stored, square: bool, place: Place) -> GivenMatrix:
    """This function reads a matrix from a file's content, which is an array, text or a table of cells.

    Headings are dropped, and a table in two parts, such as real and imaginary, is joined.
    """
    if isinstance(stored, np.ndarray):
        if square:
            _require_shape([Row(("",) * len(row), place) for row in stored], square)
        return GivenMatrix(stored)
    text = with_heading_uncommented(stored) if isinstance(stored, str) else ""
    if halves := halves_of_text(text):
        return _from_halves(halves, square, place, [])
    table, has_headings = printed_rows(text, place) if isinstance(stored, str) else (stored, True)
    if not has_headings:
        return _from_entries(table, square)
    if len(table) == 1 < len(table[0].cells) and are_words(table[0].cells):
        cause = f"The {WHAT} has a heading, and no entries below it."
        raise InputError(cause, "Check that the file was saved whole.", table[0].place)
    notes: list[str] = []
    if halves := halves_of_table(table, square, notes):
        return _from_halves(halves, square, place, notes)
    rows, guesses = without_headings(table, square)
    notes = list(dict.fromkeys([*notes, *guesses]))
    if empty := empty_margin(table, rows, text):
        shape = f"{len(rows)}x{len(rows[0].cells)}"
        if square:
            cause = f"The matrix is not square ({shape}), but would be with {empty}."
            raise InputError(cause, "Write 0 in each empty cell that stands for zero.", rows[0].place)
        notes.append(f"the shape was taken as {shape}, though {empty} would have made it square")
    if len(rows) != len(rows[0].cells) and _has_split_decimals(rows):
        cause = "Decimal commas seem to have split each entry of this matrix in two."
        remedy = "Save it with points for decimals. If the entries are whole numbers, write one as 0.0."
        raise InputError(cause, remedy, rows[0].place)
    return _from_entries(rows, square, notes)


def _from_halves(halves: Halves, square: bool, place: Place, notes: Sequence[str]) -> GivenMatrix:
    """Returns one complex matrix from a file's two tables of reals, such as magnitude and phase.

    `place` is the file, for errors, and `notes` are added to the result's notes for the user.
    """

    def read(half: list[Row] | str) -> GivenMatrix:
        if halves.are_entries and not isinstance(half, str):
            return _from_entries(half, square)
        return _from_stored(half, square, place)

    given = _joined(read(halves.first), read(halves.second), halves.quantities, halves.sources, place)
    return replace(given, notes=[*given.notes, *notes])


def _joined(
    first: GivenMatrix, second: GivenMatrix, quantities: tuple[Quantity, Quantity], sources: str, place: Place
) -> GivenMatrix:
    """Returns one complex matrix made of two real ones, such as its magnitudes and its phases.

    `quantities` says what each holds. If `sources` says where in a file they were found, the result has a
    note that tells the user how they were read.
    """
    both = f"{quantities[0].value} and {quantities[1].value}"
    if first.matrix.shape != second.matrix.shape:
        shapes = " and ".join("x".join(map(str, half.matrix.shape)) for half in (first, second))
        raise InputError(f"The {both} differ in shape: {shapes}.", "Give both for every entry.", place)
    if first.matrix.imag.any() or second.matrix.imag.any():
        raise InputError(f"The {both} are not all real numbers.", "Give the complex matrix alone.", place)
    size, angle = quantities
    if size in (Quantity.MAGNITUDE, Quantity.POWER) and are_decibels(first.matrix.real):
        size = Quantity.DECIBELS
    if angle is Quantity.PHASE:
        angle = Quantity.DEGREES if abs(second.matrix).max() > FULL_TURN_RAD else Quantity.RADIANS
    with np.errstate(all="ignore"):
        matrix = finite(joined(first.matrix.real, second.matrix.real, (size, angle)), place)
    notes = [f"{sources} were read as {size.value} and {angle.value}"] if sources else []
    notes += [note for note in dict.fromkeys([*first.notes, *second.notes]) if not note.endswith(_DOUBTS)]
    # The digits of a phase say nothing of how far a real or an imaginary part was rounded.
    spellings = [*first.spellings, *second.spellings] if size is Quantity.REAL else first.spellings
    return GivenMatrix(matrix, spellings, notes)


def _from_entries(rows: Sequence[Row], square: bool, notes: Sequence[str] = ()) -> GivenMatrix:
    """This function reads a matrix from rows of entries, and refuses a spreadsheet's dates and formulas."""
    for row in rows:
        if dates := [cell for cell in row.cells if is_date(cell)]:
            cause = f"'{dates[0]}' is a date, which a spreadsheet may have made of a fraction."
            remedy = "Type the fraction as a decimal or as =1/2, in a cell that is formatted as a number."
            raise InputError(cause, remedy, row.place)
        if formulas := [cell for cell in row.cells if cell.startswith("=")]:
            remedy = "Open the file in a spreadsheet and save it, which stores the values."
            raise InputError(f"'{formulas[0][:60]}' is a formula without its value.", remedy, row.place)
    return _parsed(rows, square, notes)


def _has_split_decimals(rows: Sequence[Row]) -> bool:
    """This function says whether a table's cells look like numbers that were split at decimal commas.

    The cells must pair up as 0,5 or -0,125 do: every pair starts with 0, or one has a cell such as -0 or 05.
    """
    lines = [",".join(row.cells) + "," for row in rows]
    if not all(re.fullmatch(r"(?:-?\d+,\d+,)+", line) for line in lines):
        return False
    pairs = re.findall(r"(-?\d+),(\d+),", "".join(lines))
    fractions = all(whole in ("0", "-0") for whole, _ in pairs) and any(
        digits not in "01" for _, digits in pairs
    )
    return fractions or any(whole == "-0" or re.match(r"0\d", digits) for whole, digits in pairs)


def _parsed(rows: Sequence[Row], square: bool, notes: Sequence[str] = ()) -> GivenMatrix:
    """This turns rows of text into a complex matrix. It raises InputError for a bad cell or shape."""
    for row in rows:
        if any(map(ELLIPSIS.fullmatch, row.cells)):
            raise truncated(row.place)
    # A cell that is no number is the likelier cause of a wrong shape, so it is reported first.
    values = [
        [parse_number(_TRUTH.get(cell.lower(), cell), row.place) for cell in row.cells if cell]
        for row in rows
    ]
    _require_shape(rows, square)
    for row in rows:
        if "" in row.cells:
            cause = f"Entry {row.cells.index('') + 1} of this row is empty."
            remedy = "Write 0 if it is zero."
            if row is rows[0] and not row.cells[0]:
                remedy += " If it is the corner of labels, make those words or count from 0."
            raise InputError(cause, remedy, row.place)
    height, width = len(rows), len(rows[0].cells)
    if doubt := _doubt(height, width):
        notes = [*notes, f"the shape was taken as {height}x{width}, though {doubt}"]
    return GivenMatrix(np.array(values), [cell for row in rows for cell in row.cells], notes)


def _doubt(height: int, width: int) -> str:
    """Returns a clause for a message on how a square matrix may have been saved as `height` × `width`.

    An example is that it was flattened. The text is empty if no common slip explains the shape.
    """
    if min(height, width) == 1:
        side = math.isqrt(height * width)
        if side**2 == height * width > 1:
            return f"it may be a {side}x{side} matrix that was flattened"
        return ""
    if width == 2 * height:
        return _PARTS
    if height == 2 * width:
        return _STACKED
    return ""


def _require_shape(rows: Sequence[Row], square: bool) -> None:
    """This function raises InputError for a matrix that is too large, ragged, empty or wrongly not square."""
    height, width = len(rows), len(rows[0].cells)
    for count, what in ((height, "rows"), (width, "columns")):
        if count > limits.RAILS:
            cause = f"The matrix has {count} {what}, more than the limit of {limits.RAILS} rails."
            raise InputError(cause, "Split the gate.", rows[0].place)
    has = f"it has {fields.counted(height, 'row')}"
    widths = {len(row.cells) for row in rows}
    if len(widths) > 1:
        usual = height if height in widths else width
        index, row = next((index, row) for index, row in enumerate(rows, 1) if len(row.cells) != usual)
        odd = f"row {index} has {fields.counted(len(row.cells), 'value')}"
        raise InputError(f"The matrix's rows differ in length: {has}, and {odd}.", _EVEN, row.place)
    if not width:
        raise InputError("This matrix is empty.", _ROWS, rows[0].place)
    if width == height or not square:
        return
    if doubt := _doubt(height, width):
        likely = doubt
    elif 1 in (height, width):
        likely = "it may be a vector"
    elif height > width and numbering(rows[0].cells):
        likely = "its first row may number the columns"
    elif height < width and numbering([row.cells[0] for row in rows]):
        likely = "its first column may number the rows"
    else:
        likely = f"a {'column' if height > width else 'row'} may be missing"
    cause = f"The matrix is not square: {has} of {fields.counted(width, 'value')} ({height}x{width})."
    # Type M would take the parts for the entries of a wrong matrix.
    remedy = _JOIN_PARTS.get(likely, _ANY_SHAPE)
    if likely in _JOIN_PARTS:
        remedy += f" Use type M only if it really is {height}x{width}."
    raise InputError(f"{cause} {likely.capitalize()}.", remedy, rows[0].place)
