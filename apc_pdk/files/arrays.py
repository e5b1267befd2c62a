"""This module opens matrix files by their content: .npy, .npz, .mat, Octave's text, workbooks and text."""

import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np

from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import limits
from apc_pdk.files.fields import abridged
from apc_pdk.files.headings import are_words
from apc_pdk.files.quantities import Quantity, pairs_among
from apc_pdk.files.tables import Row, require_plain_signs
from apc_pdk.files.text import decode
from apc_pdk.files.workbooks import sheets

WHAT = "matrix file"
_SAVE = "Save a matrix of numbers."
_V7 = "In MATLAB or Octave, write it with save('-v7', ...)."
_UNREAD = {
    rb"(?s)MATLAB.{118}\0\x02IM": ("a MAT file of version 7.3", _V7),
    rb"\x89HDF": ("HDF5", f"{_V7} In Python, use numpy.save."),
    rb"Octave-1-[LB]": ("in Octave's binary format", _V7),
    rb"\x80[\x02-\x05]": ("a pickle, and those are never loaded", "Use numpy.save or DataFrame.to_csv."),
    rb"\xd0\xcf\x11\xe0": ("an .xls or a password-protected workbook", "Save the sheet as .xlsx or CSV."),
    rb"%%MatrixMarket": ("in the Matrix Market format", "Save the full matrix as CSV, .npy or .mat."),
    rb"\(\* Content-type: application/(vnd\.wolfram\.)?mathematica": (
        "a notebook",
        "Export the matrix as CSV.",
    ),
}
# Version 4 has no signature: it opens with five small integers, the fourth of them 0 or 1.
_MAT = re.compile(rb"(?s).{124}(?:\0\x01IM|\x01\0MI)|(?:..\0\0){3}[\0\x01]\0\0\0|(?:\0\0..){3}\0\0\0[\0\x01]")


Stored = np.ndarray | list[Row] | str
"""A stored matrix is a finite array, the rows of a workbook's sheet, or text that is still to be parsed."""


@dataclass(frozen=True)
class MatrixFile:
    """This record stands for a matrix file of a known format, whose contents are loaded when asked for."""

    place: Place
    load: Callable[[str], Stored]
    kind: str = ""
    """This is what the format calls its named parts, such as "sheet". It is empty for one unnamed matrix."""
    names: Sequence[str] = ()
    wordy: Sequence[str] = ()
    """These are the names of the sheets that hold only words, which are chosen only by name."""

    @property
    def candidates(self) -> list[str]:
        """These are the names of the file's arrays, variables or sheets that may hold a matrix."""
        return [name for name in self.names if name not in self.wordy] or list(self.names)

    def matrix(self, name: str | None) -> Stored:
        """Loads the file's array, variable or sheet of this name, or its only one if no name is given."""
        if self.kind:
            name = _chosen(self.names if name else self.candidates, name, self.kind, self.place)
        elif name is not None:
            raise InputError(f"The {WHAT} has no named arrays or sheets.", f"Remove ':{name}'.", self.place)
        with reporting_damage(WHAT, self.place):
            stored = self.load(name or "")
            return finite(stored, self.place) if isinstance(stored, np.ndarray) else stored


def matrix_file(data: bytes, place: Place) -> MatrixFile:
    """Detects the format of a file of matrices from its bytes, and returns an object that can load them.

    That object lists the file's arrays, variables or sheets. `place` names the file in errors.
    """
    with reporting_damage(WHAT, place):
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
            _require_small(len(data), place)
        require_readable(data, WHAT, place)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _zipped(data, place)
        if is_mat(data):
            return _mat(data, place)
        if data.startswith(b"\x93NUMPY"):
            return MatrixFile(place, lambda _: _npy(io.BytesIO(data), place))
        text = re.sub(r"\r\r\n|\r\n?", "\n", decode(data, WHAT, place)).replace("\xa0", " ")
        if re.search(r"(?m)^# name: .*\s+# type: ", text):
            _, *parts = re.split(r"(?m)^# name: (\w+)", text)
            sections = dict(zip(parts[::2], parts[1::2], strict=True))
            return MatrixFile(
                place, lambda name: _octave(sections[name], name, place), "variable", parts[::2]
            )
        return MatrixFile(place, lambda _: text)


@contextmanager
def reporting_damage(what: str, place: Place) -> Iterator[None]:
    """Turns whatever another library raises in reading a file into an InputError, and hides its warnings."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"Reading this {what} needs {error.name}.", "Reinstall apc-pdk.", place) from None
    except Exception:
        # Each library raises errors of its own, of almost any class, for a damaged file.
        raise InputError(f"The {what} is damaged or cut short.", "Save or copy it again.", place) from None


def require_readable(data: bytes, what: str, place: Place) -> None:
    """Raises InputError for the formats that are known and not read, such as HDF5 and pickles."""
    for signature, (kind, remedy) in _UNREAD.items():
        if re.match(signature, data):
            raise InputError(f"The {what} cannot be read: it is {kind}.", remedy, place)


def is_mat(data: bytes) -> bool:
    """Tells whether the bytes are those of a MATLAB file of version 4 to 7."""
    return bool(_MAT.match(data))


def _chosen(names: Sequence[str], name: str | None, kind: str, place: Place) -> str:
    """Returns which of a file's `names` to load a matrix from: `name`, or the only one if that is None.

    Raises InputError if it is missing or ambiguous. `kind` is the message's word for them, such as 'sheet'.
    """
    if not names:
        raise InputError(f"The {WHAT} is empty.", "Check that the file was saved.", place)
    if name is None and len(names) > 1:
        cause = f"The {WHAT} holds {len(names)} {kind}s: {abridged(names, 20)}."
        raise InputError(cause, _how_to_pick(names, place.file), place)
    if name is not None and name not in names:
        cause = f"The {WHAT} has no {kind} '{name}', only {abridged(names, 20)}."
        raise InputError(cause, suggestion(name, names), place)
    if name is not None and names.count(name) > 1:
        raise InputError(f"The {WHAT} has more than one '{name}'.", "Save the matrix alone.", place)
    return name or names[0]


def _how_to_pick(names: Sequence[str], file: str) -> str:
    """Returns advice for a user whose file holds several matrices: how to select one by its name.

    It also says how to select two as the real and the imaginary part of one matrix.
    """
    cartesian = [pair for pair in pairs_among(names) if pair.quantities[0] is Quantity.REAL]
    if not cartesian:
        parts = "If two are the parts of one matrix, write {real: FILE:NAME, imag: FILE:NAME}."
        return f"Pick one with FILE:NAME, as in {file}:{names[0]}. {parts}"
    real, imaginary = names[cartesian[0].first], names[cartesian[0].second]
    return (
        f"Write {{real: '{file}:{real}', imag: '{file}:{imaginary}'}}, or pick a whole matrix with FILE:NAME."
    )


def _require_small(size: int, place: Place) -> None:
    """Raises InputError if a matrix file unpacks to more bytes than the limit."""
    if size > limits.FILE_BYTES:
        cause = f"Unpacked, the {WHAT} is larger than the limit of {limits.FILE_BYTES // 2**20} MiB."
        raise InputError(cause, "Save the matrix alone.", place)


def _require_matrix(shape: tuple[int, ...], place: Place) -> None:
    """Raises InputError unless an array has two dimensions, each within the limit on a matrix's size."""
    if len(shape) != 2 or not all(1 <= size <= limits.RAILS for size in shape):
        cause = f"The array has shape {shape}. It must be a matrix, up to the limit of {limits.RAILS} rails."
        likely = {0: _SAVE, 1: "Reshape it to rows and columns, as (1, n) for one row.", 2: _SAVE}
        remedy = likely.get(len(shape), "Save one matrix of a stack, and complex entries as complex numbers.")
        if len(shape) == 3 and 2 in (shape[0], shape[2]):
            remedy = f"If it is the real and the imaginary part, save real + 1j * imag. {remedy}"
        raise InputError(cause, remedy, place)


def finite(array: np.ndarray, place: Place) -> np.ndarray:
    """Returns a matrix as complex numbers. Raises InputError for an entry that is NaN, infinite or huge."""
    matrix = array.astype(complex)
    bad_entries = np.argwhere(~(np.abs(matrix) <= limits.MAGNITUDE))
    if len(bad_entries):
        row, column = bad_entries[0]
        cause = f"Entry [{row}, {column}] is NaN, infinite or above the limit of {limits.MAGNITUDE:g}."
        raise InputError(cause, "Replace it with a finite number.", place)
    return matrix


def _npy(stream: IO[bytes], place: Place) -> np.ndarray:
    """Reads a .npy array. Its header is checked first, so a huge or pickled one is never loaded."""
    npy = np.lib.format
    header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
    shape, by_column, dtype = header(stream)
    # h5py gives MATLAB's complex numbers as records of two fields.
    in_parts = dtype.names in (("real", "imag"), ("r", "i")) and dtype[0].kind == dtype[1].kind == "f"
    if dtype.kind not in "biufc" and not in_parts:
        held = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype}, not numbers"
        raise InputError(f"The {WHAT} holds {held}.", _SAVE, place)
    _require_matrix(shape, place)
    data = stream.read(shape[0] * shape[1] * dtype.itemsize)
    array = np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")
    return array[dtype.names[0]] + 1j * array[dtype.names[1]] if dtype.names else array


def _zipped(data: bytes, place: Place) -> MatrixFile:
    """Opens a zip archive as numpy's .npz or as a workbook, and lists its arrays or sheets."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.namelist()
    if {"format.npy", "shape.npy", "data.npy"} <= set(members):
        raise InputError(f"The {WHAT} holds a sparse matrix in parts.", "Save its .toarray().", place)
    if any(member.endswith("/data.pkl") for member in members):
        cause = f"The {WHAT} is from torch.save, which writes a pickle, and those are never loaded."
        raise InputError(cause, "Use numpy.save(file, tensor.numpy(force=True)).", place)

    def array(name: str) -> np.ndarray:
        _require_small(archive.getinfo(f"{name}.npy").file_size, place)
        return _npy(io.BytesIO(archive.read(f"{name}.npy")), place)

    if all(member.endswith(".npy") for member in members):
        return MatrixFile(place, array, "array", [member.removesuffix(".npy") for member in members])
    _require_small(sum(member.file_size for member in archive.infolist()), place)
    filled = sheets(archive, data, place)

    def sheet(name: str) -> list[Row]:
        require_plain_signs(filled[name])
        return filled[name]

    wordy = [name for name, rows in filled.items() if all(are_words(row.cells) for row in rows)]
    return MatrixFile(place, sheet, "sheet", list(filled), wordy)


def _mat(data: bytes, place: Place) -> MatrixFile:
    """Opens a MATLAB file, and lists its variables without loading them."""
    from scipy.io import loadmat, whosmat

    listing = [entry for entry in whosmat(io.BytesIO(data)) if not entry[0].startswith("__")]

    def variable(name: str) -> np.ndarray:
        _, shape, kind = next(entry for entry in listing if entry[0] == name)
        if not re.fullmatch(r"double|single|logical|sparse|u?int\d+", kind):
            raise _no_matrix(name, kind, place)
        _require_matrix(tuple(map(int, shape)), place)
        array = loadmat(io.BytesIO(data), variable_names=[name])[name]
        return array if isinstance(array, np.ndarray) else array.tocoo().toarray()

    return MatrixFile(place, variable, "variable", [entry[0] for entry in listing])


def _no_matrix(name: str, kind: str, place: Place) -> InputError:
    cause = f"Variable '{name}' is of class {kind}, not a matrix of numbers."
    return InputError(cause, "Save the matrix as a variable of its own.", place)


def _octave(section: str, name: str, place: Place) -> np.ndarray:
    """Returns one variable's matrix from Octave's text format: `# key: value` lines, and then numbers."""
    keys = {key: value.strip() for key, value in re.findall(r"(?m)^# (\w+): (.*)", section)}
    kind = keys["type"]
    if not kind.endswith(("matrix", "scalar", "bool")):
        raise _no_matrix(name, kind, place)
    words = re.sub(r"#.*", "", section).replace("NA", "NaN").split(maxsplit=limits.MATRIX_CELLS)
    count = int(keys.get("ndims", 0))
    shape = tuple(map(int, words[:count] or [keys.get(k, keys.get("size", 1)) for k in ("rows", "columns")]))
    _require_matrix(shape, place)
    values = np.array([complex(*map(float, word.strip("()").split(","))) for word in words[count:]])
    if "permutation" in kind:
        values = np.eye(shape[0])[values.real.astype(int) - 1]
        values = values.T if keys["orient"] == "c" else values
    elif "diagonal" in kind:
        diagonal = values
        values = np.zeros(shape, complex)
        values[np.diag_indices(min(shape))] = diagonal
    elif "sparse" in kind:
        rows, columns, entries = values.reshape(int(keys["nnz"]), 3).T
        values = np.zeros(shape, complex)
        values[rows.real.astype(int) - 1, columns.real.astype(int) - 1] = entries
    return values.reshape(shape, order="F" if count else "C")
