"""This module tells a matrix's entries from the titles, headings, row labels and remarks around them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase

from apc_pdk.errors import InputError
from apc_pdk.files import limits
from apc_pdk.files.numbers import parse_number
from apc_pdk.files.tables import Row

_MONTH = (
    "jan|ene|gen|f[eé][bv]|m[aä]r|mrz|a[pvb]r|ma[yigj]|mei|ju[nli]|giu|lug|aug|ago|sep|o[ckt]t|nov|d[eéi][cz]"
)
_DATE = re.compile(
    r"(?:\d{4}([-/.]) ?\d\d?\1 ?\d\d?|\d\d?([-/.]) ?\d\d?\2 ?(?:\d\d){1,2})\.?(?: ?г\.?|[ T]\d\d?:.*)?"
    r"|\d\d?-\d\d?|0\d/\d\d?|\d\d?/0\d|\d\d?\. ?\d\d?\."  # without the year
    r"|\d\d?(?:[-/.] ?| )(?:de )?(?!deg|rad)[^\W\d]{3,}\.?(?:[-/. ]+(?:de )?\d+)?"  # 2-Jan
    rf"|(?:{_MONTH}|[α-ωа-я]{{3}})[a-z]?\.?[-/ ]\d\d?(?:\d\d|,? \d{{4}})?"  # Jan-02
    r"|[-\d./ 年년]*[\d一二三四五六七八九十][月월][-\d./ 日일]*",
    re.IGNORECASE,
)
# What tools write for a value, which is therefore never a label.
_VALUE = re.compile(r"nan|inf|infinity|true|false|n/?a|none|null|indeterminate|err:\d+", re.IGNORECASE)


def is_date(cell: str) -> bool:
    """Tells whether a matrix entry looks like a date, which a spreadsheet may have made of a fraction.

    Any word before a year counts as a month here, so do not ask it of a label such as ch-01.
    """
    return bool(_DATE.fullmatch(cell) or re.fullmatch(r"[^\W\d]{3,}\.?-\d\d", cell))


def numbering(cells: Sequence[str], starts: Sequence[int] = (0, 1)) -> bool:
    """Tells whether table cells count upward from one of `starts`, or are the basis states 00, 01, 10, 11."""
    counts = [[str(start + index) for index in range(len(cells))] for start in starts]
    bits = max((len(cells) - 1).bit_length(), 2)
    return bool(cells) and list(cells) in [*counts, [f"{index:0{bits}b}" for index in range(len(cells))]]


def without_headings(rows: Sequence[Row], square: bool) -> tuple[list[Row], list[str]]:
    """Returns a table's matrix entries without titles and labels, and a note for each doubtful guess.

    `square` says that the matrix is expected to be square.
    """
    notes: list[str] = []
    body = _without_titles(list(rows), notes)
    require_no_total(body)
    headed = body[0] is not rows[0]
    top = body[0].cells
    below = [row.cells[0] for row in body[1:]]
    # Below an empty or named corner are the rows' labels. A printed table has no cell for the corner.
    columns = top if len(top) == len(body[-1].cells) - 1 else top[1:]
    cornered = columns is top or not top[0] or (_is_text(top[0]) and numbering(below))
    if cornered and _are_labels(columns) and _are_labels(below):
        body = _without_words([replace(row, cells=row.cells[1:]) for row in body[1:]], notes)
        if list(columns) != below and sorted(columns) == sorted(below):
            notes.append("the rows and the columns have the same labels in two orders, and were not sorted")
    else:
        body = _without_numbering(_without_words(body, notes), headed, square, notes)
    if len(body) == 1 < len(rows):
        notes.append("all but one entry was taken as headings")
    return body, notes


def empty_margin(table: Sequence[Row], entries: Sequence[Row], text: str) -> str:
    """Returns words such as "2 empty rows" if blank rows or columns would make a matrix square, else "".

    A spreadsheet's user may leave zeros blank, and reading then drops such margins. `entries` are the
    matrix's rows, `table` has the headings too, and `text` is the whole file.
    """
    height, width = len(entries), len(entries[0].cells)
    if any(len(row.cells) != width for row in entries):
        return ""
    numbers = [row.place.line or 1 for row in entries]
    lines = text.split("\n")
    if height < width:
        empty = sum(bool(re.fullmatch(r" *[,;\t][,;\t ]*", line)) for line in lines[numbers[0] - 1 :])
        return _empty("row", empty) if empty == width - height else ""
    whole_rows = [row for row in table if row.place.line in numbers]
    filled = {index for row in whole_rows for index, cell in enumerate(row.cells) if cell}
    # A heading shows an empty column too, unless it may be a title that spaces have split.
    headings = [row for row in table if (row.place.line or 1) < numbers[0]][-1:]
    headings = [row for row in headings if not text or re.search("[,;\t]", lines[(row.place.line or 1) - 1])]
    empty = max(len(row.cells) for row in [*headings, *whole_rows]) - len(filled)
    if text:
        # Margins that are empty in every line are gone from the table, but not from the text.
        body = [lines[number - 1].strip(" ") for number in numbers]
        empty = max(empty, min(len(line) - len(line.strip(",;\t")) for line in body))
    return _empty("column", height - width) if 0 < height - width <= empty else ""


def _empty(noun: str, count: int) -> str:
    return f"an empty {noun}" if count == 1 else f"{count} empty {noun}s"


def require_no_total(rows: Sequence[Row]) -> None:
    """Raises InputError if a table's last row is labelled "Total", and so may sum up the others."""
    if len(rows) > 2 and re.fullmatch(r"(?i)(?:grand )?totals?", label := rows[-1].cells[0]):
        raise InputError(f"The row '{label}' may sum up the others.", "Remove or rename it.", rows[-1].place)


def _without_titles(rows: list[Row], notes: list[str]) -> list[Row]:
    """Removes the rows of words above and below a matrix's entries, and adds doubtful cases to `notes`."""
    for _ in range(limits.TITLE_ROWS):
        if len(rows) > 1 and are_words(rows[-1].cells):
            notes.append(f"line {rows.pop().place.line} was taken as a remark")
    # pandas prints the name of the index on a line of its own, below the heading.
    if len(rows) > 2 and not any(rows[1].cells[1:]) and _is_text(rows[1].cells[0]):
        del rows[1]
    last = rows[-1].cells
    for _ in range(min(limits.TITLE_ROWS, len(rows) - 1)):
        first, *others = rows[0].cells
        below = [row.cells[0] for row in rows[1:]]
        if not are_words(rows[0].cells):
            labelled = _is_text(last[0]) or are_words(below) or (numbering(others) and numbering(below))
            # As wide as the rest, it may be a row with a slip in it, unless the rest is square.
            whole = len(others) + 1 == len(last) != sum(not _is_text(cell) for cell in below) and all(others)
            if not _is_text(first) or labelled or whole or len(rows) <= len(last):
                break
            notes.append(f"line {rows[0].place.line} was taken as a title")
        elif not first and _are_labels(below) and _are_labels(others):
            break
        elif len(others) + 2 == len(last) != len(below) and numbering(below, [0]):
            break  # pandas prints no cell above the index.
        del rows[0]
    return rows


def _without_words(rows: list[Row], notes: list[str]) -> list[Row]:
    """Removes the columns of labels to the left of a matrix's entries, and of remarks to the right."""
    width = max(len(row.cells) for row in rows)
    columns = list(zip(*(row.cells + ("",) * (width - len(row.cells)) for row in rows), strict=True))
    start, end = 0, width
    # An entry that is mistyped throughout is no label, and shows itself by recurring.
    while start < end - 1 and are_words(columns[start]) and len(set(columns[start])) == len(rows):
        start += 1
    while start < end - 1 and (are_words(columns[end - 1]) or not any(columns[end - 1])):
        end -= 1
    if any(map(any, columns[end:])):
        notes.append(f"the text after column {end} was taken as remarks")
    return [replace(row, cells=row.cells[start:end]) for row in rows]


def _without_numbering(rows: list[Row], headed: bool, square: bool, notes: list[str]) -> list[Row]:
    """Returns a matrix's table without its first row or column, if that is only an index as pandas writes.

    A table that is square as it stands is kept whole. If it is not square without the index either, that must
    usually count at least 0, 1, 2. `headed` says that a heading of words has been removed already, and
    `square` that a square matrix is expected. Guesses are added to `notes`.
    """
    top = rows[0].cells
    left = [row.cells[0] for row in rows if row.cells]
    height, width = len(rows), len(rows[-1].cells)
    heading = numbering(top, [0])
    index = numbering(left, [0, 1] if headed else [0])
    oblong = not square and height != width
    if heading and len(top) == width and (width == height - 1 > 1 or (oblong and width > 2 and height > 1)):
        notes.append("the first row was taken as a heading, since it numbers the columns")
        return rows[1:]
    # Under a heading, a short index shows itself by being the only whole numbers.
    alone = headed and left[:1] == ["0"] and not any(cell.isdigit() for row in rows for cell in row.cells[1:])
    if index and (height == width - 1 > 1 or (oblong and (height > 2 or alone) and width > 1)):
        notes.append("the first column was taken as an index, since it numbers the rows")
        return [replace(row, cells=row.cells[1:]) for row in rows]
    if oblong and heading and height > 1 and not headed:
        cause = f"The first row, {','.join(top)}, may number the columns or hold entries."
        remedy = "If it is a heading, remove it. If it holds entries, put a heading of words above it."
        raise InputError(cause, remedy, rows[0].place)
    if height == width > 2 and (heading or index):
        part = "row looks like pandas' heading" if heading else "column looks like pandas' index"
        notes.append(f"the first {part}, but was read as data, as the table is square with it")
    elif oblong and height > 1 and width > 1 and (numbering(top) or numbering(left)):
        notes.append(f"the first {'row' if numbering(top) else 'column'} counts upward, but was read as data")
    elif oblong and numbering(left if width > 1 else top, [0]):
        notes.append("the first entry, 0, was read as data and not as a label")
    return rows


def _are_labels(cells: Sequence[str]) -> bool:
    """Tells whether table cells are labels: either words, or whole numbers that count upward."""
    whole = [re.sub(r"(?<=\d)(?:\.0*)?(?:[eE]\+?0+)?$", "", cell) for cell in cells]
    return numbering(whole) or are_words(cells)


def are_words(cells: Sequence[str]) -> bool:
    """Tells whether table cells are words or blanks. Among words, a lone e, i or j counts as a letter."""
    filled = [cell for cell in cells[: 2 * limits.RAILS] if cell not in ("", "=", "-")]
    others = [cell for cell in filled if cell.lower() not in ("e", "i", "j")]
    mostly = 2 * len(others) > len(filled) or "".join(filled).lower() in ascii_lowercase
    return bool(others) and mostly and all(map(_is_text, others))


def _is_text(cell: str) -> bool:
    """Tells whether a table cell is a label, such as a word or the ket `|0>`, and not a number.

    NaN and dates are not labels: they count as bad numbers.
    """
    wordy = re.match(r"[^\W\d]|[|<⟨\[]|\d+(?:st|nd|rd|th)\b|\([^\W\d]+\)$", cell)
    if not wordy or _VALUE.fullmatch(cell.strip("<>")) or _DATE.fullmatch(cell):
        return False
    try:
        parse_number(cell)
    except InputError:
        return True
    return False
