"""This module checks those arguments of cell functions that no description has, such as lengths."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.description.builder import as_node
from apc_pdk.errors import InputError, Place
from apc_pdk.files import Node, fields
from apc_pdk.gates.matrix_reader import read_matrix
from apc_pdk.theory.gates import Matrix

MatrixSpec = ArrayLike | Path
"""A matrix is given as rows of numbers, as text such as "[1 0; 0 1]", or as the path of a file."""
Value = complex | str
"""A number is given as itself, or as text such as "pi/5"."""


def _read(value: Any) -> Node:
    """Wraps a Python value as if it had been parsed from a YAML file.

    The functions that validate a file's fields can then validate a function's argument too.
    """
    return as_node(value, Place(__file__))


def rails_of(matrix: Any) -> int:
    """Returns how many input waveguides a `matrix` argument needs: its columns, or 2 if it is None."""
    return 2 if matrix is None else read_matrix(_read(matrix), Path(), square=False).matrix.shape[1]


def real(value: Any, what: str) -> float:
    """Returns `value` as a real number, or raises InputError that calls the argument `what`."""
    return fields.real(_read(value), what)


def whole(value: Any, what: str, most: int) -> int:
    """Returns `value` as an integer from 1 to `most`, or raises InputError that calls it `what`."""
    number = real(value, what)
    if number != int(number) or not 1 <= number <= most:
        raise InputError(f"{number:g} is not allowed for {what}.", f"Give a whole number from 1 to {most}.")
    return int(number)


def amplitudes(anbits: Any) -> Matrix:
    """Returns a list of amplitudes as a complex array. Raises InputError if it is not a list of numbers."""
    entries = _read(anbits).value
    if not isinstance(entries, list) or not entries:
        raise InputError("anbits is not a list of amplitudes.", "Give one for each rail, as in [0.6, 0.8j].")
    return np.array([fields.number(entry, "an amplitude") for entry in entries], complex)


def readings(powers: Any) -> dict[str, float]:
    """Returns the power at each detector as a number. Noise may make a dark detector's reading negative."""
    if not isinstance(powers, Mapping):
        raise InputError("powers is not a dict.", "Give each detector's power under the name of its port.")
    return {port: real(power, f"the power at '{port}'") for port, power in powers.items()}
