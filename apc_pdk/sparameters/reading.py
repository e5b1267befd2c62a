"""This module tells the formats of S-parameter files apart, mostly by their content."""

import re
from pathlib import Path

import numpy as np

from apc_pdk.errors import InputError, Place
from apc_pdk.files.arrays import is_mat, require_readable
from apc_pdk.files.text import decode, read_bytes
from apc_pdk.sparameters.columns import NAMES, read_csv, read_workbook
from apc_pdk.sparameters.lumerical import read_blocks, read_nine_columns
from apc_pdk.sparameters.named_arrays import is_workbook, read_mat, read_npz
from apc_pdk.sparameters.table import WHAT, Table
from apc_pdk.sparameters.touchstone import read_touchstone


def read_s_parameters(path: str | Path, nominal_path_um: float = 0) -> Table:
    """Reads an S-parameter file of any known format as complex amplitudes, under its own names for ports.

    `nominal_path_um` is the group index times the length that the device should have. If it is given, it
    helps to tell degrees from radians. Raises InputError if the file cannot be read.
    """
    file = str(path)
    data = read_bytes(path, WHAT)
    if not data.strip():
        raise InputError(f"The {WHAT} is empty.", "Check that the file was saved.", Place(file))
    require_readable(data, WHAT, Place(file))
    # A frequency of 0, or an overflow, is reported by the reader.
    with np.errstate(all="ignore"):
        if data.startswith(b"PK\x03\x04") or file.lower().endswith(".npz"):
            return (read_workbook if is_workbook(data, file) else read_npz)(data, file, nominal_path_um)
        if is_mat(data):
            return read_mat(data, file, nominal_path_um)
        text = re.sub(r"\r+\n?", "\n", decode(data, WHAT, Place(file))).replace("\xa0", " ")
        if re.search(r"(?i)\.(s\d+p|ts)$", file) or re.search(r"(?im)^[ \t]*#[ \t]*[kmgt]?hz[ \t]+s\b", text):
            return read_touchstone(text, file)
        if re.search(r"""(?m)^[ \t]*\([ \t]*['"]""", text):
            return read_blocks(text, file, nominal_path_um)
        if re.search("(?i)wavelength", text) or file.lower().endswith(".csv"):
            return read_csv(text, file, nominal_path_um)
        headed = re.search(r"(?im)^(?![ \t]*[#!]).*\b(?:freq|lambda|wl)", text)
        if not headed and re.search(r"(?m)^[ \t]*([-+.0-9eE]+[ \t]+){8}[-+.0-9eE]+[ \t]*$", text):
            return read_nine_columns(text, file, nominal_path_um)
        if re.search(r"(?i)s\d\d|db|freq", text):
            return read_csv(text, file, nominal_path_um)
    remedy = f"Give Touchstone, Lumerical's text, gplugins' .npz, or a table with a header. {NAMES}"
    raise InputError(f"The {WHAT} is in no known format.", remedy, Place(file))
