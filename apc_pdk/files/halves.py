"""This module finds the two halves of a complex matrix that was saved as real numbers.

The halves are real and imaginary parts, or magnitudes and phases, in columns, rows or blocks of their own.
Only labels tell them apart. Without labels, a table of real numbers is a real matrix.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from apc_pdk.errors import InputError
from apc_pdk.files import limits
from apc_pdk.files.headings import are_words, numbering, require_no_total
from apc_pdk.files.quantities import Pair, Quantity, pairs_among, parse_label
from apc_pdk.files.tables import Row

_CARTESIAN = (Quantity.REAL, Quantity.IMAGINARY)
_COLUMN_INDEX = re.compile(r"(?i)(?:col(?:umn)?|j|in(?:put)?|from|source)(?![a-z])")
# A line of words alone, or the name before `=` or `:`. A comment or a CSV file's empty cells may surround it.
_TITLE = re.compile(
    r'(?m)^[ \t#%",;]*([^\W\d][\w ().]{0,40})(?:"?[ \t]*[=:]|")?[ \t,;]*(?:$|(?<=[=: ])(?=\S*[\[{]))'
)


@dataclass(frozen=True)
class Halves:
    """This record holds a complex matrix as two real ones, each still as text or as rows of cells.

    They are the real and the imaginary parts, or the magnitudes and the phases.
    """

    first: list[Row] | str
    second: list[Row] | str
    quantities: tuple[Quantity, Quantity]
    sources: str
    """These words say where the two halves stand in the file, for a note to the user."""
    are_entries: bool = False
    """This is true if the rows hold nothing but entries. Otherwise each half may have its own headings."""


def halves_of_text(text: str) -> Halves | None:
    """Splits a file's text into a complex matrix's real and imaginary parts, or magnitudes and phases.

    Each must follow a title, a name or a JSON key, such as `Real part` or `im =`. Otherwise the result is
    None.
    """
    if text.lstrip().startswith("{") and (named := _json_object(text)):
        titles = list(named)
        blocks = [json.dumps(value) for value in named.values()]
    else:
        headings = [title for title in _TITLE.finditer(text) if parse_label(title[1]).quantity]
        if len(headings) != 2 or re.search(r"(?m)^[ \t]*[-+\[]*\.?\d", text[: headings[0].start()]):
            return None
        titles = [title[1].strip() for title in headings]
        ends = (headings[1].start(), len(text))
        # Empty lines take the place of what comes before a block, so that errors give the file's lines.
        blocks = [
            "\n" * text.count("\n", 0, title.end()) + text[title.end() : end]
            for title, end in zip(headings, ends, strict=True)
        ]
    pairs = pairs_among(titles)
    if len(blocks) != 2 or not pairs or not all(re.search(r"\d", block) for block in blocks):
        return None
    first, second = pairs[0].first, pairs[0].second
    return Halves(blocks[first], blocks[second], pairs[0].quantities, _both("the blocks", titles, pairs))


def _json_object(text: str) -> dict[str, object]:
    """Parses text as a JSON object, and returns an empty dict if it is not valid."""
    try:
        return dict(json.loads(text))
    except (ValueError, RecursionError):
        return {}


def with_heading_uncommented(text: str) -> str:
    """Removes the `# ` that numpy.savetxt puts before a heading, if that names real and imaginary parts."""
    comments = re.match(r"(?:[ \t]*#.*\n)*[ \t]*(# )(.*)\n(.*)", text)
    if not comments:
        return text
    heading, first_row = (re.split(r"\s*[,;\t]\s*|\s+", line.strip()) for line in comments.group(2, 3))
    if len(heading) != len(first_row) or len(heading) != 2 * len(_pairs(heading)):
        return text
    delimiter = re.search(r"[;\t,]", comments[3])
    between = delimiter[0] if delimiter else " "
    return text[: comments.start(1)] + between.join(heading) + text[comments.end(2) :]


def halves_of_table(rows: Sequence[Row], square: bool, notes: list[str]) -> Halves | None:
    """Splits a table into a complex matrix's real and imaginary parts, or magnitudes and phases.

    They are told apart by headings or row labels, without which the result is None. `square` says that the
    matrix is expected to be square. Whatever was left out or guessed is added to `notes`.
    """
    if halves := _below_title(rows):
        return halves
    first_cells = [row.cells[0] for row in rows]
    for top, heading in enumerate(rows[: min(limits.TITLE_ROWS, len(rows) - 1)]):
        if len(heading.cells) <= 4 * limits.RAILS and _pairs(heading.cells):
            # Parts on both sides label the real matrix that acts on real and imaginary parts.
            if _pairs(first_cells[top + 1 :]):
                return None
            return _in_columns(heading, list(rows[top + 1 :]), square, notes)
    return _in_rows(rows, square) if len(rows) <= 4 * limits.RAILS else None


def _pairs(labels: Sequence[str]) -> list[Pair]:
    """Pairs up table labels that name real and imaginary parts, as `re1` and `im1`, or magnitude and phase.

    A last letter, as in `Ur` and `Ui`, counts only if every label after the first pairs up so, since ordinary
    words end in those letters too.
    """
    if pairs := pairs_among(labels):
        return pairs
    terse = pairs_among(labels, terse=True)
    return terse if 2 * len(terse) >= len([label for label in labels[1:] if label]) else []


def _both(kind: str, labels: Sequence[str], pairs: Sequence[Pair]) -> str:
    """Returns words that name a table's first pair of labels, as in "the columns 're' and 'im'".

    `kind` is the opening words, and each of `pairs` holds two indices into `labels`.
    """
    others = ", and the others in such pairs," if len(pairs) > 1 else ""
    return f"{kind} '{labels[pairs[0].first]}' and '{labels[pairs[0].second]}'{others}"


def _one_form(pairs: Sequence[Pair], row: Row) -> tuple[Quantity, Quantity]:
    """Returns the two quantities, such as dB and degrees, in which a table gives its complex numbers.

    Each of `pairs` is two labels that belong together. If pairs differ in their quantities, it raises
    InputError at `row`.
    """
    if len({pair.quantities for pair in pairs}) > 1:
        cause = "The labels name parts of more than one kind, or in more than one unit."
        raise InputError(cause, "Keep real and imaginary parts, or magnitudes and phases.", row.place)
    return pairs[0].quantities


def _below_title(rows: Sequence[Row]) -> Halves | None:
    """Splits a table at a title such as `Imaginary` into a matrix's real and imaginary parts.

    The title names the rows below it, and as many must stand above it, whose own title has been removed
    already. Otherwise the result is None.
    """
    for index, row in enumerate(rows[1:-1], 1):
        title, *others = [cell for cell in row.cells if cell]
        if others or (quantity := parse_label(title).quantity) not in _CARTESIAN:
            continue
        above, below = list(rows[:index]), list(rows[index + 1 :])
        if len(above) != len(below) or all(are_words(row.cells) for row in above):
            continue
        if quantity is Quantity.IMAGINARY:
            return Halves(above, below, _CARTESIAN, f"the blocks above and below '{title}'")
        return Halves(below, above, _CARTESIAN, f"the blocks below and above '{title}'")
    return None


def _in_columns(heading: Row, body: list[Row], square: bool, notes: list[str]) -> Halves | None:
    """Splits a table's columns into a matrix's real and imaginary parts, or magnitudes and phases.

    It goes by headings such as `re1` and `im1`, and returns None if the columns are better read as a real
    matrix. `square` says that the matrix is expected to be square. Guesses are added to `notes`.
    """
    labels, body = _aligned(heading, body, notes)
    if not (pairs := _pairs(labels)) or not body:
        return None
    quantities = _one_form(pairs, heading)
    columns = list(zip(*(row.cells for row in body), strict=True))
    paired = {index for pair in pairs for index in (pair.first, pair.second)}
    others = [i for i, cells in enumerate(columns) if i not in paired and any(cells) and not are_words(cells)]
    if len(pairs) == 1 and (listed := _entry_list(labels, body, pairs[0], others)):
        return listed
    if others[:1] == [0] and (numbering(columns[0]) or not labels[0]):
        del others[0]
    if square and len(body) == len(paired) + len(others):
        notes.append("the headings name parts, but each column was read as entries, as that makes it square")
        return None
    # Columns such as `amplitude` and `phase`, or `R` and `I`, may as well be the inputs of a real matrix.
    if (quantities != _CARTESIAN or not pairs_among(labels)) and (others or len(pairs) == 1):
        notes.append(f"{_both('the columns', labels, pairs)} were read as entries, and not as their halves")
        return None
    if others:
        cause = f"The headings name real and imaginary parts, but column {others[0] + 1} is of no such pair."
        remedy = "Give each entry a column for each part, as in re1,im1,re2,im2, and remove other numbers."
        raise InputError(cause, remedy, heading.place)
    first, second = (
        [replace(row, cells=tuple(row.cells[index] for index in indices)) for row in body]
        for indices in ([pair.first for pair in pairs], [pair.second for pair in pairs])
    )
    return Halves(first, second, quantities, _both("the columns", labels, pairs), are_entries=True)


def _aligned(heading: Row, body: list[Row], notes: list[str]) -> tuple[list[str], list[Row]]:
    """Returns a label for each column of a table, and its rows of entries padded to that width.

    Subheadings and remarks are removed.
    """
    while len(body) > 1 and are_words(body[-1].cells):
        notes.append(f"line {body.pop().place.line} was taken as a remark")
    require_no_total([heading, *body])
    labels = list(heading.cells)
    last = body[-1].cells
    if len(labels) == len(last) - 1 and all(labels) and last[-1] and not are_words(last[-1:]):
        labels.insert(0, "")  # A printed table has no cell above its row labels.
    width = max(len(labels), *(len(row.cells) for row in body))
    labels += [""] * (width - len(labels))
    body = [replace(row, cells=row.cells + ("",) * (width - len(row.cells))) for row in body]
    # A merged cell, which heads a block of columns, is saved in the first of them.
    if len([label for label in labels[1:] if label]) <= 2:
        for index in range(1, width):
            if not labels[index] and body[-1].cells[index] and not are_words([body[-1].cells[index]]):
                labels[index] = labels[index - 1]
    while len(body) > 1 and _is_subheading(body, labels):
        del body[0]
    return labels, body


def _is_subheading(body: Sequence[Row], labels: Sequence[str]) -> bool:
    """Tells whether the first row under a table's heading `labels` is a second heading, and not data.

    It is if it holds words, or numbers the real parts' columns and the imaginary parts' as pandas does.
    """
    top = body[0].cells
    pairs = _pairs(labels)
    if are_words(top):
        return True
    blocks = [top[pair.first] for pair in pairs], [top[pair.second] for pair in pairs]
    if len({pair.subject for pair in pairs}) > 1 or not all(map(numbering, blocks)):
        return False
    return (not top[0] and bool(body[1].cells[0])) or len(body) - 1 == len(pairs) > 1


def _entry_list(labels: Sequence[str], body: Sequence[Row], pair: Pair, others: list[int]) -> Halves | None:
    """Reads a table with a line for each entry of a complex matrix: its row, its column and two numbers.

    `pair` locates those numbers, such as real and imaginary part, which are returned as two matrices of text.
    The result is None unless `others`, the remaining columns, hold the indices.
    """
    if len(others) == 3 and not labels[others[0]]:
        others = others[1:]  # pandas' index
    if len(others) != 2 or not all(re.fullmatch("[0-9]{1,3}", row.cells[i]) for row in body for i in others):
        return None
    by_row, by_column = reversed(others) if _COLUMN_INDEX.match(labels[others[0]]) else others
    lines = {(int(row.cells[by_row]), int(row.cells[by_column])): row for row in body}
    start = min(1, *map(min, lines))
    rows, columns = (range(start, max(indices) + 1) for indices in zip(*lines, strict=True))
    if len(lines) != len(body) or set(lines) != set(product(rows, columns)):
        cause = "The table has a line for each entry, but leaves some entries out or gives one twice."
        raise InputError(cause, "List each entry once, and zeros too.", body[0].place)
    first, second = (
        [
            Row(tuple(lines[row, column].cells[part] for column in columns), lines[row, start].place)
            for row in rows
        ]
        for part in (pair.first, pair.second)
    )
    where = f", in the row '{labels[by_row]}' and the column '{labels[by_column]}',"
    return Halves(first, second, pair.quantities, _both("the columns", labels, [pair]) + where, True)


def _in_rows(rows: Sequence[Row], square: bool) -> Halves | None:
    """Splits a table's rows into a matrix's real and imaginary parts, or magnitudes and phases.

    It goes by labels in the first column or the second, as when pandas stacks two tables, and returns None
    without them. `square` says that the matrix is expected to be square.
    """
    body = [row for row in rows if not are_words(row.cells)]
    for column in (0, 1):
        labels = [row.cells[column] if column < len(row.cells) else "" for row in body]
        for index in range(1, len(labels)):
            labels[index] = labels[index] or labels[index - 1]  # As below a merged cell.
        pairs = pairs_among(labels)
        headings = len(body) - 2 * len(pairs)
        if not pairs or headings > 1 or min(min(pair.first, pair.second) for pair in pairs) < headings:
            continue
        if (headings and body[0].cells[0]) or (len(pairs) == 1 and pairs[0].quantities != _CARTESIAN):
            continue
        first, second = [body[pair.first] for pair in pairs], [body[pair.second] for pair in pairs]
        # An index may follow the part's name. The heading then has no label above either of them.
        indexed = column == 0 and rows[0].cells[:2] == ("", "")
        start = 2 if indexed else column + 1
        if square and len(first[0].cells) - start == 2 * len(pairs):
            return None
        first, second = ([replace(row, cells=row.cells[start:]) for row in half] for half in (first, second))
        return Halves(first, second, _one_form(pairs, body[0]), _both("the rows", labels, pairs), True)
    return None
