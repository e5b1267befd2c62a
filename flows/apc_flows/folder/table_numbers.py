"""Reads the numbers in a laboratory's tables. Errors name the column, and a meter's overload reads as NaN."""

import math
import re
from contextlib import suppress

from apc_pdk.errors import InputError, Place
from apc_pdk.files import parse_real

OVERLOAD = 1e30
"""No meter reads this much. Under SCPI, ±9.9e37 stands for an overload and 9.91e37 for NaN."""
_NO_READING = re.compile(
    r"[-+]?(inf(inity)?|ninf|∞|q?nan(\(ind\))?|1\.#(inf|ind|qnan)0*|#?n/?a|#num!|none|null|-{2,}"
    r"|o\.?l\.?|ov(l|ld|r|f|fl|rflw|rng)|oflo|(over|under)[ _-]?(load|flow|range)?)"
)
_UNIT = re.compile(r"\s*(dbm?|[munµ]?w)$")


def number_in(column: str, cell: str, place: Place) -> float:
    """Reads a table's cell as a real number. Raises InputError, which names the column, if it is none."""
    try:
        return parse_real(cell, place)
    except InputError as error:
        raise InputError(f"In the column '{column}', {error.cause}", error.remedy, place) from None


def reading_in(column: str, cell: str, place: Place, overload: float = OVERLOAD) -> float:
    """Reads a table's cell as a power meter's reading, or as NaN if the meter had none.

    A meter shows that by an empty cell, a word such as OVLD, or a magnitude of at least `overload`. Any other
    text that is no number raises InputError, which names the column.
    """
    text = cell.casefold().replace("−", "-").strip()
    for bare in (text, _UNIT.sub("", text)):
        if not text or _NO_READING.fullmatch(bare):
            return math.nan
        with suppress(ValueError):
            if abs(float(bare)) >= overload:
                return math.nan
    return number_in(column, cell, place)
