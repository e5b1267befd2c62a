"""This module reads a matrix as numpy, pandas, PyTorch, MATLAB, Octave, Julia or Mathematica prints it."""

import re
from dataclasses import replace
from itertools import groupby, pairwise

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits
from apc_pdk.files.arrays import WHAT
from apc_pdk.files.julia import ELEMENT_TYPE, displayed_rows, plain_number
from apc_pdk.files.tables import Row, closed_up, parse_table

ELLIPSIS = re.compile(r"\.\.\.?|[…⋮⋯⋱]|<<\d+>>")
# Comments, a console's prompts with their commands, and the size that pandas and MATLAB state.
_CHATTER = re.compile(
    r"(?m)^ *(?:%|# |>>|octave:\d+>|julia>|In ?\[\d+\]:).*|\(\*[^*]*\*\)|^\[\d+ rows x \d+ columns\]"
    r"|^ *(?:\w+ = )?\d+[×x]\d+(?: [a-z][a-z0-9]+)* *$"
)
_WRAPPER = (
    r"(?:Parameter containing:\s*)?(?:(?:np\.|numpy\.|torch\.|tf\.)?"
    r"(?:(?:as)?array|matrix|matrixform|tensor|single|double)[(\[]\s*|(?:np\.|numpy\.)?u?int\d+\(\s*){0,3}"
    rf"(?-i:{ELEMENT_TYPE})?"
)
_OPENING = re.compile(rf"(?im)^[ \t]*(?:Out\[\d+\][/\w]*[:=]\s*|\w+ *= *)?{_WRAPPER}(?=[\[{{])")
# What numpy, PyTorch and JAX print after the entries, none of which changes them.
_ATTRIBUTES = (
    r"(?:dtype|device|requires_grad|weak_type|quantization_scheme|scale|zero_point)=[\w.':+-]++"
    r"|(?:shape|size)=\([\d, ]+\)|grad_fn=<.*>"
)
_CLOSING = re.compile(rf"(?:[\s,;)\]]|{_ATTRIBUTES}|// *MatrixForm)*+")
_COLUMNS = re.compile(r"(?m)^ *Columns? \d+(?: (?:through|and|to) \d+)?:? *$")
_FACTOR = re.compile(r"(?m)^ *1\.0+(e[-+]\d+) +\* *$")
_IN_ENTRIES = "Work it into the entries."
_REFUSED = {
    r"^ *\w+(?:\(:,:,\d+\))? = *\n(?s:.*?)^ *\w+(?:\(:,:,\d+\))? = *$": (
        "shows more than one matrix",
        "Keep one of them.",
    ),
    r"^ *\(\d+, ?\d+\)[ \t]+[-\d]": ("lists a sparse matrix", "Print full(A), or A.toarray()."),
    r"^ *tensor\(\w*indices=": ("lists a sparse matrix", "Print its .to_dense()."),
    r"^ *(?:\w+ = )?(?:sparse|\w*[dD]iagonal)\(": (
        "lists only the entries that a sparse or banded matrix stores",
        "Print the full matrix: Matrix(A) in Julia, or full(A) in MATLAB.",
    ),
    r"\A\s*(?:OrderedDict\(|\{')": ("shows a dictionary of arrays", "Print one matrix of it."),
    r"^[^#\n]*(?:\d|pi)\)* *[*×] *(?:[\[{]|(?:np\.)?array|$)": (
        "has a factor before its matrix",
        _IN_ENTRIES,
    ),
    r'\A\s*\{\s*"[^"\n]*":': ("is a JSON object", "Save a list of rows, or use pandas' to_csv."),
}


def truncated(place: Place) -> InputError:
    """Makes the error for a printed matrix in which an ellipsis stands for some entries."""
    cause = "The matrix was shortened for printing: an ellipsis stands for some of its entries."
    return InputError(cause, "Save it whole, with numpy.savetxt, DataFrame.to_csv or writematrix.", place)


def typed_rows(text: str, place: Place) -> list[Row]:
    """Splits a matrix typed as text, such as `[1 2; 3 4]` or `{{1, 2}, {3, 4}}`, into rows of cells."""
    _require_few(text, place)
    if re.match(r"[^\[{]*\* *[\[{]", text):
        raise InputError("This matrix has a factor before it.", _IN_ENTRIES, place)
    try:
        return [replace(row, place=place) for row in displayed_rows(text, place) or _listed(text, place)]
    except InputError as error:
        raise InputError(error.cause, error.remedy, place) from None


def _listed(text: str, place: Place) -> list[Row]:
    """Splits a typed matrix into rows of cells, and first adds its outer brackets if it has none."""
    if not text.startswith(("[", "{")):
        text = text if _OPENING.match(text) else f"[{text}]"
    opening = _OPENING.match(text)
    return _bracketed(text, opening.end() if opening else 0, place)


def printed_rows(text: str, place: Place) -> tuple[list[Row], bool]:
    """Splits the text of a matrix, as numpy, MATLAB or the like prints it, into rows of cells.

    Returns the rows, and a flag that is true if they came from a plain table, which may still have headings,
    and not from brackets.
    """
    _require_few(text, place)
    if rows := displayed_rows(text, place):
        return rows, False
    text = _CHATTER.sub(lambda match: "\n" * match[0].count("\n"), text)
    factor = _FACTOR.search(text)
    text = _FACTOR.sub("", text, count=1)
    for pattern, (cause, remedy) in _REFUSED.items():
        if match := re.search(pattern, text, re.MULTILINE):
            raise InputError(f"The {WHAT} {cause}.", remedy, _at(text, match.end(), place))
    opening = _OPENING.search(text)
    last_line = text.rstrip().rpartition("\n")[2]
    if opening and (
        re.search(r"[\]}]|dtype|grad", last_line) or text.startswith(("[[", "{{"), opening.end())
    ):
        if data := re.search(r"(?m)^ *[-+(]?[0-9.]", text[: opening.start()]):
            cause = f"The {WHAT} has numbers before its brackets."
            raise InputError(cause, "Keep one matrix, and nothing else.", _at(text, data.start(), place))
        return _bracketed(text, opening.end(), place), False
    # The line of MATLAB's `U =` holds the entry too, if there is only one.
    text = re.sub(
        r"(?m)^ *\w+ =(?: *$|(?=.*\d.*\s*\Z))|^(?:Diagonal|Permutation) Matrix$|^Out\[\d+\]:", "", text
    )
    rows = _wrapped(text, place) or parse_table(text, WHAT, place, (), limits.MATRIX_CELLS)
    if factor:
        scaled = rf"\g<0>{factor[1]}"
        rows = [
            replace(row, cells=tuple(re.sub(r"[0-9.]+", scaled, cell) for cell in row.cells)) for row in rows
        ]
    return rows, True


def _require_few(text: str, place: Place) -> None:
    """Raises InputError if a matrix's text has more cells than the limit."""
    if len(re.split(r"[\s,;]+", text, maxsplit=limits.MATRIX_CELLS)) > limits.MATRIX_CELLS:
        cause = f"The matrix has more than the limit of {limits.MATRIX_CELLS:,} cells."
        raise InputError(cause, "Check that this is the right file.", place)


def _at(text: str, offset: int, place: Place) -> Place:
    """Returns the file and line of the character at this offset in a file's text."""
    return Place(place.file, text.count("\n", 0, offset) + 1)


def _wrapped(text: str, place: Place) -> list[Row]:
    """Rejoins the rows of a wide matrix that MATLAB or pandas printed a few columns at a time.

    The result is empty if the matrix was not printed so.
    """
    matlab = _COLUMNS.search(text)
    if not matlab and not re.search(r"(?m) \\ *$", text):
        return []
    lines = [
        Row(tuple(closed_up(line).rstrip("\\ ").split()), Place(place.file, number))
        for number, line in enumerate(text.split("\n"), 1)
    ]
    if matlab:
        starts = [index for index, row in enumerate(lines) if _COLUMNS.match(" ".join(row.cells))]
        blocks = [[row for row in lines[a + 1 : b] if row.cells] for a, b in pairwise([*starts, len(lines)])]
    else:
        blocks = [list(rows) for filled, rows in groupby(lines, lambda row: bool(row.cells)) if filled]
        # pandas repeats the index below each block's heading.
        blocks[1:] = [
            [top, *(replace(row, cells=row.cells[1:]) for row in rows)] for top, *rows in blocks[1:]
        ]
    if len({len(block) for block in blocks}) > 1:
        cause = f"The {WHAT} is printed in blocks of columns, which differ in their number of rows."
        raise InputError(cause, "Copy the whole printout, and nothing else.", place)
    return [Row(sum((row.cells for row in rows), ()), rows[0].place) for rows in zip(*blocks, strict=True)]


def _bracketed(text: str, start: int, place: Place) -> list[Row]:
    """Splits the matrix whose bracket opens at `start` into rows of cells.

    It may be written as [[1, 2], [3, 4]], {{1, 2}, {3, 4}} or [1 2; 3 4].
    """
    here = _at(text, start, place)
    body = re.sub(r"(?<=[\s,;\[\]])[#%] .*", "", text[start:])
    # Mathematica keeps square brackets for functions, and breaks long lines with a backslash.
    braces = body[0] == "{"
    if braces:
        body = body.replace("\\\n", "").translate(str.maketrans("{}[]", "[]()"))
    body, closed, after = body.rpartition("]")
    body += closed
    if body.count("[") != body.count("]") or not closed:
        raise InputError("The brackets of this matrix do not match.", "Check that it is whole.", here)
    if not _CLOSING.fullmatch(after):
        raise InputError(f"'{after.strip()[:40]}' follows the matrix, and may change it.", _IN_ENTRIES, here)
    lists = list(re.finditer(r"\[([^\[\]]*)\]", body))
    outline = re.sub(r"[\s,;]+", "", re.sub(r"\[[^\[\]]*\]", "R", body))
    if ELLIPSIS.search(outline):
        raise truncated(here)
    if not re.fullmatch(r"R+|\[R+\]", outline):
        cause = (
            "This is not one list of rows: it has more than two dimensions, or holds more than the matrix."
        )
        raise InputError(cause, "Keep one matrix, and nothing else.", here)
    if outline == "R" and not braces:
        # MATLAB continues a line after three points.
        inside = re.sub(r"\.\.\. *\n", "  ", body[1:-1])
        # Two semicolons start a column in Julia, and three a further matrix.
        if re.search(r";;;|\A[^ ,]*(?:; [^ ,]*)*;;\s*\S", inside):
            cause = "Several semicolons in a row list this array by columns, or in more than two dimensions."
            raise InputError(cause, "Write one matrix by rows, as in [1 2; 3 4].", here)
        row_texts = [(row.start(), row[0], False) for row in re.finditer(r"[^;\n]+", inside)]
    else:
        row_texts = [(row.start(), row[1], True) for row in lists]
    if len(row_texts) > limits.YAML_KEYS:
        cause = f"The matrix has more rows than the limit of {limits.RAILS} rails."
        raise InputError(cause, "Split the gate.", here)
    rows = [
        Row(_cells(row, nested), Place(place.file, (here.line or 1) + body.count("\n", 0, offset + 1)))
        for offset, row, nested in row_texts
        if row.strip()
    ]
    if not rows:
        raise InputError("This matrix is empty.", "Give a row for each rail.", here)
    return rows


def _cells(row: str, nested: bool) -> tuple[str, ...]:
    """Splits one printed row of a matrix into its entries. `nested` says that it had brackets of its own."""
    row = " ".join(row.split()).removesuffix(",")
    if nested and "," in row:
        return tuple(plain_number(cell.strip(" '\"")) for cell in row.split(","))
    if nested:
        # numpy pads the real part of a complex entry: 0.5  +0.1j.
        row = re.sub(r"(\.[0-9]*) (?=[-+][0-9.e+-]+j)", r"\1", row)
    return tuple(map(plain_number, re.split(r" ?, ?| ", closed_up(row))))
