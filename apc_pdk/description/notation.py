"""This module writes amplitudes, control states and errors as the terminal and JSON show them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from apc_pdk.theory.gates import Matrix

LARGEST = 1e300
"""This number is written in place of infinity, which JSON lacks."""


def spelt(value: complex, digits: int = 4) -> str:
    """This function writes a complex number as text such as `0.5-2i`, to `digits` significant digits."""
    real = f"{value.real:.{digits}g}" if value.real else ""
    imaginary = f"{value.imag:{'+' if real else ''}.{digits}g}i" if value.imag else ""
    return real + imaginary or "0"


def state_text(state: Mapping[str, int]) -> str:
    """This function writes the values of a circuit's control bits as `c1=0, c2=1`, or '' if it has none."""
    return ", ".join(f"{control}={bit}" for control, bit in state.items())


def finite(value: float) -> float:
    """This function caps a value at 1e300, so that infinity can be written to JSON."""
    return min(value, LARGEST)


def to_parts(values: Matrix) -> dict[str, Any]:
    """This prepares a complex array for JSON, as its real and imaginary parts under `re` and `im`."""
    values = np.nan_to_num(values)
    return {"re": values.real.tolist(), "im": values.imag.tolist()}


def from_parts(parts: Mapping[str, Any]) -> Matrix:
    """This function gives the complex array whose real and imaginary parts JSON holds under `re` and `im`."""
    return np.array(parts["re"]) + 1j * np.array(parts["im"])
