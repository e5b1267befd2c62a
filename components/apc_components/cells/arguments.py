"""Checks the arguments of cell functions that are not keys of a description, such as lengths and powers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from apc_pdk.description.builder import as_node
from apc_pdk.description.matrices import read_matrix
from apc_pdk.errors import InputError, Place
from apc_pdk.files import Node, fields
from apc_pdk.theory.gates import Matrix


def _read(value: Any) -> Node:
    return as_node(value, Place(__file__))


def rails_of(matrix: Any) -> int:
    """The columns of a `matrix` argument; 2, an anbit's, if there is none."""
    return 2 if matrix is None else read_matrix(_read(matrix), Path(), square=False).matrix.shape[1]


def real(value: Any, what: str) -> float:
    return fields.real(_read(value), what)


def whole(value: Any, what: str, most: int) -> int:
    number = real(value, what)
    if number != int(number) or not 1 <= number <= most:
        raise InputError(f"{number:g} is not allowed for {what}.", f"Give a whole number from 1 to {most}.")
    return int(number)


def amplitudes(anbits: Any) -> Matrix:
    items = _read(anbits).value
    if not isinstance(items, list) or not items:
        raise InputError("anbits is not a list of amplitudes.", "Give one for each rail, as in [0.6, 0.8j].")
    return np.array([fields.number(item, "an amplitude") for item in items], complex)


def readings(powers: Any) -> dict[str, float]:
    """The power at each detector, as a number. One may be negative, as noise makes a dark detector read."""
    if not isinstance(powers, Mapping):
        raise InputError("powers is not a dict.", "Give each detector's power under the name of its port.")
    return {port: real(power, f"the power at '{port}'") for port, power in powers.items()}
