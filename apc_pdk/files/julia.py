"""This module reads a matrix as Julia displays it, and numbers as Julia spells them."""

import re

from apc_pdk.errors import InputError, Place
from apc_pdk.files.headings import are_words
from apc_pdk.files.tables import Row, closed_up

ELEMENT_TYPE = (
    r"(?:(?:Complex|Rational)\{[\w{}]+\}|ComplexF\d+|(?:Float|U?Int)\d+|Big(?:Float|Int)|Bool|Real|Any)"
)
"""This matches what Julia's `print` puts before the bracket, as in `ComplexF64[1.0 + 0.0im]`."""
_HEADER = re.compile(r"(?m)^[ \t]*(?:(\d+(?:[×x]\d+)+)|(\d+)-element) (?:Bit\w+|[\w.]+[{(].*):[ \t]*$")
_WHOLE = "In Julia, write it with println(Matrix(A)), which leaves nothing out."


def displayed_rows(text: str, place: Place) -> list[Row]:
    """Splits a matrix that Julia's prompt displayed into rows of cells. Any other text gives no rows."""
    headers = list(_HEADER.finditer(text))
    if not headers:
        return []
    header_lines = [text.count("\n", 0, header.end()) + 1 for header in headers[:2]]
    here = Place(place.file, header_lines[-1])
    if len(headers) > 1:
        raise InputError("This printout shows more than one matrix.", "Keep one of them.", here)
    shape = [int(size[:9]) for size in re.split("[×x]", headers[0][1] or f"{headers[0][2]}×1")]
    if len(shape) > 2:
        raise InputError("This array has more than two dimensions.", "Print one matrix of it.", here)
    shown = text[headers[0].end() :].partition("julia>")[0]
    if re.search("[…⋮⋱\u2800-\u28ff]", shown):
        raise InputError("The matrix was shortened for printing, and lacks some entries.", _WHOLE, here)
    rows = [
        Row(tuple(plain_number(cell) for cell in closed_up(line).split()), Place(place.file, number))
        for number, line in enumerate(shown.split("\n"), header_lines[0])
        if line.strip()
    ]
    while len(rows) > shape[0] and are_words(rows[-1].cells):
        rows.pop()
    if len(rows) != shape[0] or any(len(row.cells) != shape[1] for row in rows) or not rows:
        cause = f"This line announces a {shape[0]}x{shape[1]} matrix, and the lines below it are not that."
        raise InputError(cause, "Copy the whole printout, and nothing else.", here)
    return rows


def plain_number(entry: str) -> str:
    """Rewrites a number without the spellings that only Julia has, such as `⋅`, `1.5f-7`, `0x0a` and `im`."""
    if entry == "⋅":
        return "0"
    if re.fullmatch("0x[0-9a-f]{2,16}", entry):
        return str(int(entry, 16))
    entry = re.sub(r"Float16\(([^()]*)\)", r"\1", entry)
    entry = re.sub(r"(?<=\.)([0-9]+)f(?=-?[0-9])", r"\1e", entry)
    return re.sub(r"(?<![A-Za-z])im\b", "i", entry)
