"""This module reads CSV tables as spreadsheets and scripts save them, and writes them safely."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits
from apc_pdk.files.text import decode, read_bytes

_NUMERIC = re.compile(r"(?=.*[0-9])[-+−–0-9.,eEiIjJ()\s]{1,200}")
_THOUSANDS = re.compile(r"[-+−–]?[1-9][0-9]{0,2},[0-9]{3}")
_BRACKETED = re.compile(r"\(\s*[0-9.]+(?:[eE][-+]?[0-9]+)?\s*\)")
# What starts a formula, also at full width, and then what the reader would take for markup.
_GUARDED = (*"=+-@＝＋－＠", *"'#(`\ufeff", "sep=")
_UNITS = "[uμ]m|nm|mm|[munμ]?w|[muμ]?a|m?v|rad|deg|dbm?"
_COMMENT = re.compile(r"\s*#(\s|$)")


@dataclass(frozen=True)
class Row:
    """A row holds one line of a table: its cells as text, trimmed and with decimal points, and its place."""

    cells: tuple[str, ...]
    place: Place


def read_table(
    path: str | Path, what: str, columns: Sequence[str] = (), most_cells: int = limits.TABLE_CELLS
) -> list[Row]:
    """Reads the rows of a CSV or text table, without titles, comments and empty rows.

    Without `columns`, the header is the first row, if the table has one. With them, the header is found and
    dropped, and every row holds exactly those columns, in that order. `what` is what errors call the file.
    """
    place = Place(str(path))
    return parse_table(decode(read_bytes(path, what), what, place), what, place, columns, most_cells)


def parse_table(text: str, what: str, place: Place, columns: Sequence[str], most_cells: int) -> list[Row]:
    """Splits a table's text into rows of cells, without titles, comments and empty rows.

    The delimiter and the decimal mark are found from the text. If `columns` are named, the header is dropped
    and each row holds exactly those. Errors call the table `what`.
    """
    delimiter = _delimiter(text)
    if _cell_count(text, delimiter) > most_cells:
        cause = f"The {what} has more than the limit of {most_cells:,} cells."
        raise InputError(cause, "Check that this is the right file.", place)
    rows = without_titles(list(_split(text, delimiter, what, place.file)))
    if not rows:
        raise InputError(f"The {what} is empty.", "Check that the file was saved.", place)
    if any("," in cell for row in rows for cell in row.cells):
        rows = _with_points(rows, delimiter)
    if columns:
        rows = _selected(rows, columns, what)
    if "(" in text:
        require_plain_signs(rows)
    return [_unguarded(row) for row in rows] if "'" in text else rows


def write_table(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    """Writes UTF-8 CSV. Text that a spreadsheet would run as a formula, or alter, gets a leading '."""
    Path(path).write_text("".join(map(table_line, (header, *rows))), encoding="utf-8", newline="")


def table_line(row: Sequence[str | float]) -> str:
    """Returns one row as a line of CSV, with a ' before any text that a spreadsheet would run or alter."""
    line = ",".join(map(_field, row))
    return f"{line}\n" if line.strip(",") else f"'{line}\n"


def closed_up(text: str) -> str:
    """Removes the spaces inside a matrix's entries.

    As in MATLAB, `1 - 2i` is one entry and `1 -2i` is two.
    """
    return re.sub(r"(?<=\S) ([-+−*/^])(?: | +(?=[^\sij]{1,40}[ij]))(?=\S)", r"\1", text)


def loose(name: str) -> str:
    """Rewrites a column's name in lower case with `_` between words, so that its spellings compare equal.

    A unit in brackets becomes a word, so `Power (mW)` is `power_mw` and `x [µm]` is `x_um`.
    """
    words = re.sub(r"[\s_-]+", "_", name.casefold())
    words = re.sub(rf"_?[(\[]({_UNITS})[)\]]", r"_\1", words)
    return re.sub(r"_μm$", "_um", words)


def with_point(cell: str) -> str:
    """Replaces the comma in a number by a point, if that comma can only be a decimal mark."""
    return cell.replace(",", ".") if _has_decimal_comma(cell) and not _THOUSANDS.fullmatch(cell) else cell


def _field(cell: str | float) -> str:
    """Returns one CSV cell: a number with all its digits, or text that is quoted as needed.

    Text that a spreadsheet would run as a formula, or alter, gets a leading '.
    """
    if not isinstance(cell, str):
        return str(int(cell)) if isinstance(cell, Integral) else repr(float(cell))
    if cell.startswith(_GUARDED) or cell != cell.strip() or _has_decimal_comma(cell):
        cell = f"'{cell}"
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;\s]', cell) else cell


def _unguarded(row: Row) -> Row:
    """Removes from each cell the leading ' that keeps a spreadsheet from running it as a formula."""
    return Row(tuple(cell.removeprefix("'") for cell in row.cells), row.place)


def require_plain_signs(rows: list[Row]) -> None:
    """Raises InputError for a number in brackets, which an accounting format uses for a negative one."""
    for row in rows:
        for cell in filter(_BRACKETED.fullmatch, row.cells):
            cause = f"'{cell}' may be positive, or negative as in an accounting format."
            raise InputError(
                cause, "Remove the brackets, and write a minus sign if it is negative.", row.place
            )


def _has_decimal_comma(cell: str) -> bool:
    """Tells whether a table's cell looks like a number with a comma in it."""
    return "," in cell and len(cell) <= limits.NUMBER_CHARACTERS and bool(_NUMERIC.fullmatch(cell))


def _delimiter(text: str) -> str:
    """Returns the character that separates a table's cells: as declared by `sep=`, or as most lines show."""
    if declared := re.match(r'"?sep=([,;\t|])', text):
        return declared[1]
    unquoted = re.sub(r'"[^"]*"', "x", text[:1_000_000])
    lines = [line for line in unquoted.splitlines() if line.strip() and not _COMMENT.match(line)]
    # A comma comes last, because beside the others it is a decimal comma. Titles may hold anything.
    for mark in ";\t,":
        holds = [mark in line.strip(" " if mark != "\t" else None) for line in lines]
        in_most = 2 * sum(holds) > len(holds)
        in_half = 2 * sum(holds) == len(holds)
        if in_most or (in_half and mark == ",") or all(holds[-2:]):
            return mark
    return " "


def _cell_count(text: str, delimiter: str) -> int:
    """Estimates how many cells a table's text has, without splitting it, which would take much memory."""
    if delimiter == " ":
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
    return text.count(delimiter) + max(text.count("\n"), text.count("\r"))


def _split(text: str, delimiter: str, what: str, file: str) -> Iterator[Row]:
    """Yields the rows of a table's text with their lines, skipping comments and empty rows."""
    if delimiter == " " and '"' not in text:
        text = closed_up(text.replace("\t", " "))
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = tuple(cell if cell.startswith("'") else cell.strip() for cell in raw)
            declaration = line == 1 and text.startswith(("sep=" + delimiter, '"sep=' + delimiter))
            if any(cells) and not _COMMENT.match(cells[0]) and not declaration:
                yield Row(cells, Place(file, line))
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"The {what} is not valid CSV: {error}."
        raise InputError(cause, "Check that every quote is closed.", Place(file, line)) from None


def without_titles(rows: list[Row]) -> list[Row]:
    """Removes a table's empty margins, and its titles, which are lone cells of words above wider rows."""
    for start, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        if len(filled) > 1 or _NUMERIC.fullmatch(filled[0][: limits.NUMBER_CHARACTERS]):
            rows = rows[start:] if len(filled) > 1 else rows
            break
    used = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    return [Row(row.cells[min(used) : max(used) + 1], row.place) for row in rows]


def _with_points(rows: list[Row], delimiter: str) -> list[Row]:
    """Turns a table's decimal commas into points. Raises InputError if the decimal mark is ambiguous."""
    numbers = [(cell, row.place) for row in rows for cell in row.cells if _NUMERIC.fullmatch(cell[:201])]
    commas = [(cell, place) for cell, place in numbers if "," in cell]
    if not commas:
        return rows
    cell, place = commas[0]
    remedy = "Save the table with one decimal mark, and without thousands separators."
    for other, other_place in numbers:
        # LibreOffice writes a complex number with points in every locale.
        if "." in other and ("," in other or not other.endswith(("i", "j"))):
            if "," in other:
                raise InputError(f"'{other}' has both a comma and a point.", remedy, other_place)
            cause = (
                f"'{cell}' has a comma and '{other}' (line {other_place.line}) a point: which marks decimals?"
            )
            raise InputError(cause, remedy, place)
    if delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for cell, _ in commas):
        raise InputError(f"The comma in '{cell}' may mark decimals or thousands.", remedy, place)
    return [
        Row(
            tuple(text.replace(",", ".") if _has_decimal_comma(text) else text for text in row.cells),
            row.place,
        )
        for row in rows
    ]


def _selected(rows: list[Row], columns: Sequence[str], what: str) -> list[Row]:
    """Finds a table's header, and returns the rows below it with only the named columns, in that order."""
    wanted = {loose(column) for column in columns}
    top = [_unguarded(row) for row in rows[: limits.TITLE_ROWS]]
    header = max(top, key=lambda row: len(wanted & set(map(loose, row.cells))))
    indices = []
    for column in columns:
        matches = [index for index, cell in enumerate(header.cells) if cell == column]
        matches = matches or [
            index for index, cell in enumerate(header.cells) if loose(cell) == loose(column)
        ]
        if len(matches) != 1:
            cause = f"The {what} has {'more than one' if matches else 'no'} column '{column}'."
            raise InputError(cause, f"Its header must name: {', '.join(columns[:30])}.", header.place)
        indices += matches
    width = max(index for index, cell in enumerate(header.cells) if cell) + 1
    selected = []
    body = rows[top.index(header) + 1 :]
    if body and _repeats_units(body[0], dict(zip(indices, columns, strict=True))):
        body = body[1:]
    for row in body:
        if any(row.cells[width:]):
            cause = f"This row has more cells than the {width} of the header."
            raise InputError(cause, "With commas between cells, use a decimal point.", row.place)
        cells = row.cells + ("",) * width
        selected.append(Row(tuple(cells[index] for index in indices), row.place))
    return selected


def _repeats_units(row: Row, columns: Mapping[int, str]) -> bool:
    """Tells whether the row under a table's header holds only units, such as `mW`, and so is no data.

    `columns` has the columns' names by index. A unit that a name does not end in raises InputError.
    """
    units = {index: cell.casefold().strip("()[]") for index, cell in enumerate(row.cells) if cell}
    if not all(re.fullmatch(rf"[-–]|{_UNITS}", unit) for unit in units.values()):
        return False
    for index, column in columns.items():
        unit = units.get(index, "-")
        if unit not in "-–" and not loose(column).endswith(loose(f"_{unit}")):
            cause = f"This row gives the column '{column}' the unit {row.cells[index]}, unlike its name."
            raise InputError(cause, "Convert its numbers if need be, and remove rows of units.", row.place)
    return True
