"""This module reads Touchstone files of versions 1 and 2. Ports are named by their numbers, from 1."""

import re
from dataclasses import replace

import numpy as np

from apc_pdk.errors import InputError, Place
from apc_pdk.files.quantities import Quantity
from apc_pdk.sparameters.table import LIGHT_NM_HZ, MOST_PORTS, UNITS_HZ, Table, numbers
from apc_pdk.sparameters.units import Samples, are_wrapped_radians, table_of

_FORMS = {
    "ma": (Quantity.MAGNITUDE, Quantity.DEGREES),
    "ri": (Quantity.REAL, Quantity.IMAGINARY),
    "db": (Quantity.DECIBELS, Quantity.DEGREES),
}
_AGAIN = "Export single-ended S-parameters."


def read_touchstone(text: str, file: str) -> Table:
    """Reads the text of a Touchstone file as a table of S-matrices over wavelength."""
    options, keywords, rows = _parts(text, file)
    count = _port_count(keywords, file)
    pairs = [(str(out + 1), str(into + 1)) for out in range(count) for into in range(count)]
    triangle = keywords.get("matrix format", "full")
    if triangle in ("lower", "upper"):
        sign = 1 if triangle == "lower" else -1
        pairs = [(out, into) for out, into in pairs if sign * (int(out) - int(into)) >= 0]
    elif count == 2 and keywords.get("two-port data order") != "12_21":
        pairs = [(into, out) for out, into in pairs]
    data = _records(rows, 1 + 2 * len(pairs), count, file)
    unit_hz = next((UNITS_HZ[word] for word in options if word in UNITS_HZ), 1e9)
    wavelengths_nm = LIGHT_NM_HZ / (data[:, 0] * unit_hz)
    form = _FORMS[next((word for word in options if word in _FORMS), "ma")]
    columns = [Samples(data[:, index], data[:, index + 1], form) for index in range(1, data.shape[1], 2)]
    notes = []
    if form[1] is Quantity.DEGREES and are_wrapped_radians(wavelengths_nm, columns):
        columns = [replace(samples, quantities=(form[0], Quantity.RADIANS)) for samples in columns]
        notes.append("the angles were read as radians, though Touchstone has degrees, since they wrap at 2π")
    entries = dict(zip(pairs, columns, strict=True))
    if triangle != "full":
        entries |= {(into, out): samples for (out, into), samples in entries.items()}
    table = table_of(wavelengths_nm, entries, Place(file), 0)
    return replace(table, notes=(*table.notes, *notes))


def _parts(text: str, file: str) -> tuple[list[str], dict[str, str], list[tuple[int, list[float]]]]:
    """Splits a Touchstone file into its option words, version 2's keywords, and its lines of data.

    Each line of data is its line number and its values.
    """
    options: list[str] | None = None
    keywords: dict[str, str] = {}
    rows = []
    in_data = True
    for number, raw_line in enumerate(text.split("\n"), 1):
        line = raw_line.partition("!")[0].strip().lower()
        place = Place(file, number)
        if line.startswith("#"):
            options = _options(line, place) if options is None else options
        elif keyword := re.match(r"\[(.*?)\]\s*(.*)", line):
            keywords[keyword[1]] = keyword[2]
            in_data = keyword[1] == "network data"
            if keyword[1] == "mixed-mode order":
                raise InputError("The file holds mixed-mode parameters.", _AGAIN, place)
        elif line and in_data:
            rows.append((number, numbers(line.split(), place)))
    return options or [], keywords, rows


def _options(line: str, place: Place) -> list[str]:
    """Returns the words of a Touchstone option line, without its reference impedance.

    An unknown word, or parameters other than S, raise InputError.
    """
    words = re.sub(r"\br\s+\S+.*?(?=\s[a-z]|$)", "", line[1:]).split()
    for word in words:
        if word in ("y", "z", "g", "h"):
            raise InputError(f"The file holds {word.upper()}-parameters.", _AGAIN, place)
        if word not in (*UNITS_HZ, *_FORMS, "s"):
            remedy = "Write it as '# GHz S RI R 50'. A comment starts with '!'."
            raise InputError(f"'{word[:40]}' has no meaning in the option line.", remedy, place)
    return words


def _port_count(keywords: dict[str, str], file: str) -> int:
    """Returns a Touchstone file's number of ports, from its keyword or else from a suffix such as `.s4p`."""
    suffix = re.search(r"(?i)\.s(\d+)p$", file)
    given = keywords.get("number of ports", suffix[1] if suffix else "")
    if not re.fullmatch("[0-9]{1,3}", given) or not 1 <= int(given) <= MOST_PORTS:
        cause = f"A Touchstone file's name gives its number of ports, which is from 1 to {MOST_PORTS}."
        raise InputError(cause, "End the name in .s2p, .s4p or the like.", Place(file))
    return int(given)


def _records(rows: list[tuple[int, list[float]]], width: int, ports: int, file: str) -> np.ndarray:
    """Regroups a Touchstone file's lines into one row of `width` numbers for each frequency.

    Each frequency starts on a new line, so a wrong number of ports shows, and raises InputError.
    """
    values: list[float] = []
    remedy = "Check that the file is whole, and that its name ends in its number of ports."
    for line, row in rows:
        starts = len(values) % width == 0
        if ports == 2 and starts and len(row) == 5 and values and row[0] <= values[-width]:
            break  # Noise parameters follow those of a two-port.
        if len(values) % width + len(row) > width or (len(row) % 2 and not starts):
            cause = f"This line does not fit the {width} numbers that {ports} ports have at each frequency."
            raise InputError(cause, remedy, Place(file, line))
        values += row
    if len(values) % width:
        raise InputError("The last frequency lacks some numbers.", remedy, Place(file, rows[-1][0]))
    return np.reshape(values, (-1, width))
