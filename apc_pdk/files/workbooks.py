"""This module reads the sheets of Excel's .xlsx and LibreOffice's .ods workbooks as rows of text."""

import io
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits
from apc_pdk.files.tables import Row, with_point, without_titles

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_Lines = Iterable[tuple[int, list[str]]]
"""A sheet's lines are the number and the cells of each of its rows."""


def sheets(archive: ZipFile, data: bytes, place: Place) -> dict[str, list[Row]]:
    """Returns the rows of each sheet of a workbook that holds anything, by the sheet's name.

    Cells give their stored values, whatever digits are shown.
    """
    if "xl/workbook.xml" in archive.namelist():
        all_sheets = _xlsx(data)
    elif "content.xml" in archive.namelist():
        tables = ElementTree.fromstring(archive.read("content.xml")).iter(f"{_TABLE}table")
        all_sheets = ((table.attrib[f"{_TABLE}name"], _ods(table)) for table in tables)
    else:
        cause = "This archive is neither .npz, .xlsx nor .ods."
        raise InputError(cause, "Unpack it, or save the matrix with numpy.save or as CSV.", place)
    filled: dict[str, list[Row]] = {}
    count = 0
    for name, lines in all_sheets:
        for line, cells in lines:
            count += len(cells) + 1
            if count > limits.TABLE_CELLS:
                cause = f"The workbook has more than the limit of {limits.TABLE_CELLS:,} cells."
                raise InputError(cause, "Save the matrix alone.", place)
            if any(cells) and not cells[0].startswith("# "):
                filled.setdefault(name, []).append(
                    Row(tuple(map(with_point, cells)), Place(place.file, line))
                )
    return {name: without_titles(rows) for name, rows in filled.items()}


def _xlsx(data: bytes) -> Iterator[tuple[str, _Lines]]:
    """Yields the name and the numbered rows of each sheet of an Excel workbook."""
    from openpyxl import load_workbook

    def lines(*pair: Iterable[tuple[object, ...]]) -> _Lines:
        # A formula that no spreadsheet has computed has no value, and must not pass for an empty cell.
        for line, rows in enumerate(zip(*pair, strict=True), 1):
            cells = [formula if value is None else value for value, formula in zip(*rows, strict=True)]
            yield line, ["" if cell is None else str(cell).strip() for cell in cells]

    books = [load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
    for values, formulas in zip(*(book.worksheets for book in books), strict=True):
        values.reset_dimensions()
        formulas.reset_dimensions()
        yield values.title, lines(values.values, formulas.values)


def _ods(table: ElementTree.Element) -> _Lines:
    """Yields the numbered rows of a LibreOffice sheet that are not empty, with repeated cells written out."""
    line = 1
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[str] = []
        for cell in row:
            stored = [cell.get(f"{_OFFICE}{kind}value") for kind in ("", "date-", "boolean-")]
            shown = " ".join("".join(paragraph.itertext()) for paragraph in cell.findall("{*}p"))
            repeats = min(
                int(cell.get(f"{_TABLE}number-columns-repeated", 1)), limits.MATRIX_CELLS - len(cells)
            )
            cells += [next(filter(None, stored), shown.strip())] * repeats
        while cells and not cells[-1]:
            cells.pop()
        repeats = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        yield from ((line + offset, cells) for offset in range(repeats if cells else 0))
        line += repeats
