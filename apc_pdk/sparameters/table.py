"""This module holds an S-matrix sampled over wavelength, and packs it for a technology file."""

import re
import unicodedata
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apc_pdk.errors import InputError, Place

WHAT = "S-parameter file"
LIGHT_NM_HZ = 299_792_458e9
UNITS_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
MOST_PORTS = 32
MOST_SAMPLES = 2001
"""A technology keeps at most this many of a file's wavelengths."""
Entry = tuple[str, str]
"""An entry of an S-matrix is named by the port that light leaves, and then the port that it enters."""


@dataclass(frozen=True, eq=False)
class Table:
    """A table holds a device's complex S-matrix at each of several wavelengths."""

    wavelengths_nm: NDArray[np.float64]
    """These are the sampled wavelengths, in ascending order."""
    ports: tuple[str, ...]
    """These are the ports' names. A port with several modes is listed once for each, as `2@TE0`."""
    matrices: NDArray[np.complex128]
    """The S-parameters are indexed by wavelength, output port and input port. A missing one is NaN."""
    notes: tuple[str, ...] = ()
    """These clauses say what was inferred in reading the file, for notes to the user."""

    @cached_property
    def polar(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """These are the S-parameters' magnitudes, and their phases unwrapped along the wavelengths."""
        return np.abs(self.matrices), np.unwrap(np.angle(self.matrices), axis=0)

    def at(self, wavelengths_nm: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Interpolates the S-matrix at these wavelengths in nm.

        Magnitude and unwrapped phase are linear in frequency between samples, so a delay is exact.
        """
        count = len(self.wavelengths_nm)
        position = np.interp(-1 / wavelengths_nm, -1 / self.wavelengths_nm, np.arange(count))
        low = np.minimum(position.astype(int), count - 2)
        share = (position - low)[:, None, None]
        magnitude, phase = (part[low] * (1 - share) + part[low + 1] * share for part in self.polar)
        return magnitude * np.exp(1j * phase)

    def packed(self) -> bytes:
        """Returns this table of S-matrices over wavelength as zlib-compressed bytes.

        They hold little-endian float64 wavelengths, and then the complex64 entries.
        """
        entries = self.matrices.transpose(1, 2, 0).astype("<c8")
        return zlib.compress(self.wavelengths_nm.astype("<f8").tobytes() + entries.tobytes())


def unpacked(data: bytes, ports: Sequence[str]) -> Table:
    """Restores the S-parameters that `Table.packed` wrote as bytes. Raises ValueError if they are damaged."""
    size = 8 + 8 * len(ports) ** 2
    stream = zlib.decompressobj()
    try:
        plain = stream.decompress(data, size * MOST_SAMPLES + 1)
    except zlib.error as error:
        raise ValueError(error) from None
    count, rest = divmod(len(plain), size)
    wavelengths = np.frombuffer(plain, "<f8", count)
    entries = np.frombuffer(plain, "<c8", count * len(ports) ** 2, 8 * count)
    if rest or count < 2 or not stream.eof or not (np.diff(wavelengths, prepend=0) > 0).all():
        raise ValueError("not a table")
    if not np.isfinite(entries).all():
        raise ValueError("not finite")
    matrices = entries.reshape(len(ports), len(ports), count).transpose(2, 0, 1)
    return Table(wavelengths, tuple(ports), matrices.astype(complex))


def tabulated(wavelengths_nm: ArrayLike, entries: Mapping[Entry, Any], place: Place) -> Table:
    """Makes a table of S-matrices from each entry's samples, which are keyed by output and input port.

    Raises InputError if the wavelengths or the samples are not valid.
    """
    wavelengths = np.asarray(wavelengths_nm, float)
    ports = list(dict.fromkeys(port for pair in entries for port in reversed(pair)))
    if not 0 < len(ports) <= MOST_PORTS:
        cause = f"The {WHAT} has {len(ports)} ports and modes, and must have from 1 to {MOST_PORTS}."
        raise InputError(cause, "Export the S-parameters of one device.", place)
    if wavelengths.ndim != 1 or len(wavelengths) < 2:
        raise InputError(f"The {WHAT} has fewer than two wavelengths.", "Export a sweep.", place)
    if not (np.isfinite(wavelengths) & (wavelengths > 0)).all():
        cause = f"The {WHAT} has a wavelength or a frequency that is not a positive number."
        raise InputError(cause, "Remove its row.", place)
    matrices = np.full((len(wavelengths), len(ports), len(ports)), np.nan, complex)
    for (leaving, entering), values in entries.items():
        entry = f"From '{entering}' to '{leaving}', the {WHAT}"
        if np.shape(values) != wavelengths.shape:
            raise InputError(
                f"{entry} does not have one number for each wavelength.", "Export it again.", place
            )
        if not (known := np.isfinite(values)).all():
            cause = f"{entry} has no finite number at {wavelengths[known.argmin()]:.10g} nm."
            raise InputError(cause, "Remove that wavelength, or export it again.", place)
        matrices[:, ports.index(leaving), ports.index(entering)] = values
    order = np.argsort(wavelengths)
    if (repeated := np.diff(wavelengths[order]) == 0).any():
        cause = f"The {WHAT} gives {wavelengths[order][repeated.argmax()]:.10g} nm twice."
        raise InputError(cause, "Export one sweep, with enough digits to tell its steps apart.", place)
    return Table(wavelengths[order], tuple(ports), matrices[order])


def numbers(cells: Sequence[str], place: Place) -> list[float]:
    """Reads the cells of one line as real numbers. Raises InputError for one that is missing or ambiguous."""
    values = []
    for cell in cells:
        try:
            values.append(float(cell if cell.isascii() and " " not in cell else _in_ascii(cell)))
        except ValueError:
            if re.fullmatch(r"[-−+]?[0-9]+,[0-9]+", cell):
                cause = f"The comma in '{cell[:40]}' may mark decimals or thousands."
                raise InputError(cause, "Write it with a decimal point, and no separator.", place) from None
            cause = f"'{cell[:40]}' is not a number." if cell else "A number is missing here."
            raise InputError(cause, "Correct it, or export the file again.", place) from None
    return values


def _in_ascii(cell: str) -> str:
    """Rewrites a number in ASCII, without a typeset minus, wide digits or spaces between its thousands."""
    plain = unicodedata.normalize("NFKC", cell) if not re.search("[²³¹⁰-⁹]", cell) else cell
    return re.sub(r"(?<=[0-9]) (?=[0-9]{3}(?![0-9]))", "", plain.replace("−", "-"))
