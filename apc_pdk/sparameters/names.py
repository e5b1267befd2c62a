"""This module tells what a column's name in an S-parameter file means: the sweep, or part of an entry."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from apc_pdk.files.quantities import Quantity, Real, parse_label
from apc_pdk.files.tables import loose
from apc_pdk.sparameters.table import LIGHT_NM_HZ, UNITS_HZ, Entry

THROUGH: Entry = ("2", "1")
_ENTRIES = (
    # CORNERSTONE's s_3@TE0_1@TE0, gplugins' o3@0,o1@0, and S31, S3,1 or S(3,1).
    re.compile(r"(?i)^s[\s_-]+(?P<out>[^@]+@[^\s_-]+)[\s_-]+(?P<into>[^@]+@[^\W_]+)"),
    re.compile(r"(?P<out>\w+@[^\W_]+), ?(?P<into>\w+@[^\W_]+)"),
    re.compile(r"(?:(?<![A-Za-z])s|S)_?[(\[]?(?P<out>[0-9])(?:_|, ?)?(?P<into>[0-9])(?![0-9])"),
)
_SUFFIXES = {"m": Quantity.MAGNITUDE, "a": Quantity.PHASE}
"""These letters stand for magnitude and angle, as in gdsfactory's s21m and s21a."""
_WAVELENGTH = re.compile(r"(wavelengths?|wl|wvl|lambda|λ)(_?(in_|/_?)?[(\[]?([μunm]m?|microns?)[)\]]?)?")
_FREQUENCY = re.compile(r"(?:f|freq|frequency|frequencies)(?:_?(?:in_|/_?)?[(\[]?([kmgt]?hz)[)\]]?)?")
_ABSOLUTE = re.compile(r"(?i)dbm|(?<![a-z])[munμµ]?w(?![a-z])")


@dataclass(frozen=True)
class Column:
    """This record describes a file's column or array that holds an entry of the S-matrix, or half of one."""

    index: int
    name: str
    entry: Entry
    quantity: Quantity | None
    """This is what the column holds, such as dB or a phase. It is None for a bare name such as `S21`."""

    @property
    def is_absolute(self) -> bool:
        """This is true if the column holds a power in dBm or mW, and not a share of the light put in."""
        return bool(_ABSOLUTE.search(self.name))


def entry_columns(names: Sequence[str]) -> list[Column]:
    """Returns the columns whose headings name an S-parameter, each with its ports and its quantity.

    If none does, as `s21_db` would, headings such as `loss (dB)` are taken for S21.
    """
    plain: list[Column] = []
    qualified: list[Column] = []
    unnamed: list[Column] = []
    for index, name in enumerate(name[:200] for name in names):
        match = next(filter(None, (pattern.search(name) for pattern in _ENTRIES)), None)
        rest = f"{name[: match.start()]} {name[match.end() :]}" if match else name
        label = parse_label(rest)
        if not match:
            if label.quantity or _ABSOLUTE.search(name):
                unnamed.append(Column(index, name, THROUGH, label.quantity or Quantity.POWER))
            continue
        entry = loose(match["out"]), loose(match["into"])
        if suffix := _SUFFIXES.get(rest.strip().lower()):
            plain.append(Column(index, name, entry, suffix))
        elif re.search(r"\^2|²|\*\*2", rest):
            in_db = label.quantity is Quantity.DECIBELS
            plain.append(Column(index, name, entry, Quantity.DECIBELS if in_db else Quantity.POWER))
        elif len(label.subject) == 1 and (suffix := _SUFFIXES.get(label.subject[0])):
            plain.append(Column(index, name, entry, label.quantity or suffix))
        else:
            # Further words, as in s21_db_error, may make it another thing than the entry.
            (qualified if label.subject else plain).append(Column(index, name, entry, label.quantity))
    return plain or qualified or unnamed


def sweep_columns(names: Sequence[str]) -> list[int]:
    """Returns the indices of the headings that name wavelengths, or failing that, frequencies.

    Headings that spell out `wavelength` are preferred to those such as `wl`.
    """
    wavelengths = [index for index, name in enumerate(names) if _WAVELENGTH.fullmatch(loose(name))]
    in_full = [index for index in wavelengths if loose(names[index]).startswith("wavelength")]
    return in_full or wavelengths or [i for i, name in enumerate(names) if _FREQUENCY.fullmatch(loose(name))]


def in_nm(sweep: Real, name: str) -> Real:
    """Converts a column of wavelengths or frequencies to nm.

    If its name gives no unit, its size does: for light, the numbers in two units lie too far apart to be
    confused.
    """
    largest = sweep.max(initial=0)
    if not (frequency := _FREQUENCY.fullmatch(loose(name))):
        return (sweep * (1e9 if largest < 1e-3 else 1e3 if largest < 100 else 1)).round(9)
    optical = (unit for unit in UNITS_HZ.values() if 1e13 <= largest * unit < 1e16)
    return LIGHT_NM_HZ / (sweep * (UNITS_HZ[frequency[1]] if frequency[1] else next(optical, 1.0)))
