"""This module reads S-parameters from named arrays in .npz or .mat files, as gplugins and OPICS write."""

import io
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from itertools import product

import numpy as np

from apc_pdk.errors import InputError, Place
from apc_pdk.files import limits
from apc_pdk.files.arrays import reporting_damage
from apc_pdk.files.fields import abridged
from apc_pdk.files.quantities import Quantity, pairs_among, parse_label
from apc_pdk.sparameters.columns import from_columns
from apc_pdk.sparameters.names import entry_columns, in_nm, sweep_columns
from apc_pdk.sparameters.table import MOST_PORTS, WHAT, Entry, Table
from apc_pdk.sparameters.units import Samples, table_of

_MOST_BYTES = 4 * limits.FILE_BYTES
_NAMES = (
    "It must hold 'wavelengths', and arrays named as 'o1@0,o2@0', s21 or s21_db; or 'f' and matrices 's'."
)


def read_npz(data: bytes, file: str, nominal_path_um: float) -> Table:
    """Reads S-parameters from a numpy archive. Only arrays of numbers count, and pickles are never loaded.

    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    place = Place(file)
    arrays = {}
    with reporting_damage(WHAT, place), np.load(io.BytesIO(data), allow_pickle=False) as saved:
        for name in saved.files:
            with suppress(ValueError):
                arrays[name] = np.asarray(saved[name])
    return _from_arrays(arrays, place, nominal_path_um)


def read_mat(data: bytes, file: str, nominal_path_um: float) -> Table:
    """Reads S-parameters from the variables of a MAT file, in which a vector is a row or a column.

    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    from scipy.io import loadmat, whosmat

    place = Place(file)
    with reporting_damage(WHAT, place):
        listing = whosmat(io.BytesIO(data))
        shapes = {name: shape for name, shape, kind in listing if kind in ("double", "single")}
        if 16 * sum(np.prod(shape, dtype=float) for shape in shapes.values()) > _MOST_BYTES:
            raise InputError(f"The {WHAT} unpacks to too much.", "Export fewer wavelengths.", place)
        variables = loadmat(io.BytesIO(data), variable_names=list(shapes))
        arrays = {name: variables[name] for name in shapes}
    vectors = {name: array.ravel() for name, array in arrays.items() if array.ndim == 2 and 1 in array.shape}
    return _from_arrays(arrays | vectors, place, nominal_path_um)


def is_workbook(data: bytes, file: str) -> bool:
    """Tells whether a zip archive is a workbook. Raises InputError if it is damaged, or too large."""
    with reporting_damage(WHAT, Place(file)):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if sum(member.file_size for member in members) > _MOST_BYTES:
        raise InputError(f"The {WHAT} unpacks to too much.", "Export fewer wavelengths.", Place(file))
    return any(member.filename in ("xl/workbook.xml", "content.xml") for member in members)


def _from_arrays(stored: Mapping[str, np.ndarray], place: Place, nominal_path_um: float) -> Table:
    """Returns S-matrices over wavelength from a file's named arrays.

    One array holds wavelengths or frequencies, and the others single S-parameters or stacks of matrices.
    `nominal_path_um`, the device's expected group index times length, helps to tell degrees from radians.
    """
    arrays = {name: array for name, array in stored.items() if array.dtype.kind in "iufc"}
    vectors = [name for name, array in arrays.items() if array.ndim == 1]
    sweeps = ["wavelengths"] if "wavelengths" in vectors else [vectors[i] for i in sweep_columns(vectors)]
    if len(sweeps) == 1:
        wavelengths_nm = in_nm(arrays[sweeps[0]].real, sweeps[0])
        if entries := _gplugins_entries(arrays) or _matrix_entries(arrays, len(wavelengths_nm)):
            return table_of(wavelengths_nm, entries, place, nominal_path_um)
        if entry_columns(vectors):
            names = [*sweeps, *(vectors[column.index] for column in entry_columns(vectors))]
            return from_columns(names, lambda index: arrays[names[index]] + 0j, place, nominal_path_um)
    held = f": its arrays of numbers are {abridged(list(arrays), 12)}" if arrays else ""
    raise InputError(f"The {WHAT} holds no sweep of S-parameters{held}.", _NAMES, place)


def _whole(array: np.ndarray) -> Samples:
    """Splits one array of S-parameter values into two real arrays, labelled with what they hold.

    Complex values give real and imaginary parts. Real ones are magnitudes of unknown unit, with phase 0.
    """
    if np.iscomplexobj(array):
        return Samples(array.real, array.imag, (Quantity.REAL, Quantity.IMAGINARY))
    return Samples(array.astype(float), np.zeros(array.shape), (Quantity.MAGNITUDE, Quantity.RADIANS))


def _gplugins_entries(arrays: Mapping[str, np.ndarray]) -> dict[Entry, Samples]:
    """Returns the S-matrix entries from arrays named as gplugins does, like `o2@0,o1@0`: out, then in."""
    named = {name: name.split(",") for name in arrays if name.count(",") == 1}
    if any(parse_label(into.partition("@")[2]).quantity for _, into in named.values()):
        return {}
    return {(out.strip(), into.strip()): _whole(arrays[name]) for name, (out, into) in named.items()}


def _matrix_entries(arrays: Mapping[str, np.ndarray], count: int) -> dict[Entry, Samples]:
    """Returns the S-matrix entries from an array with a matrix for each of `count` wavelengths.

    That is `s`, or a pair such as `s_real` and `s_imag`. The result is empty if there is no such array.
    """
    names = [name for name, array in arrays.items() if array.ndim == 3]
    whole = [name for name in names if parse_label(name).subject in (("s",), ())]
    pairs = pairs_among(names)
    quantity = parse_label(whole[0]).quantity if len(whole) == 1 else None
    if "s" in names or "S" in names:
        stack = _whole(arrays["s" if "s" in names else "S"])
    elif len(pairs) == 1:
        first, second = arrays[names[pairs[0].first]], arrays[names[pairs[0].second]]
        stack = Samples(first.real, second.real, pairs[0].quantities)
    elif quantity is Quantity.DECIBELS or quantity is Quantity.POWER:
        stack = Samples(arrays[whole[0]].real, np.zeros(arrays[whole[0]].shape), (quantity, Quantity.RADIANS))
    else:
        return {}
    if stack.first.shape != stack.second.shape:
        return {}
    # MATLAB keeps the frequency last, and numpy first.
    rows, columns, last = stack.first.shape
    axis = 2 if rows == columns != count == last else 0
    first, second = np.moveaxis(stack.first, axis, 0), np.moveaxis(stack.second, axis, 0)
    if max(first.shape[1:]) > MOST_PORTS:
        return {}
    return {
        (str(out + 1), str(into + 1)): Samples(first[:, out, into], second[:, out, into], stack.quantities)
        for out, into in product(range(first.shape[1]), range(first.shape[2]))
    }
