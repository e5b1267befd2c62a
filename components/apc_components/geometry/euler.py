"""The outline and the length of a 90° Euler bend, in nanometres."""

from functools import cache
from typing import Any

import numpy as np

from apc_components.geometry.points import BEND_STEPS, Polygon
from apc_pdk.devices.propagation import phasor


@cache
def _shares_turned() -> np.ndarray:
    """At even steps along an Euler bend, the share of its whole turn that it has made."""
    along = np.linspace(0, 3, 1000 * BEND_STEPS + 1)
    curvature = np.interp((along[1:] + along[:-1]) / 2, [0, 1, 2, 3], [0, 1, 1, 0])
    return np.cumsum([0, *curvature]) / curvature.sum()


def _euler() -> tuple[np.ndarray, np.ndarray]:
    """Points along an Euler bend of unit length, and the direction at each, as complex numbers.

    Half of its turn is a circle, as in gdsfactory's default. That needs an active PDK, so it is not used.
    """
    ahead = np.exp(0.5j * np.pi * _shares_turned())
    return np.cumsum([0, *(ahead[1:] + ahead[:-1])])[::1000] / (2000 * BEND_STEPS), ahead[::1000]


@cache
def euler_length() -> float:
    """The length of an Euler bend that takes the room of a quarter circle of radius 1."""
    return float(1 / _euler()[0][-1].real)


def euler_length_at(angle_rad: Any) -> Any:
    """The length of an Euler bend of any angle whose ends are those of an arc of radius 1."""
    ahead = phasor(angle_rad * _shares_turned())
    chord_per_length = abs((ahead[1:] + ahead[:-1]).mean()) / 2
    return 2 * abs(phasor(angle_rad / 2).imag) / chord_per_length


def euler_outline(radius: int, half: int) -> Polygon:
    """The outline of a 90° Euler bend that heads east from the origin and turns left, in a circle's room.

    `half` is half its width.
    """
    points, ahead = _euler()
    centre, left = points * radius * euler_length(), 1j * half * ahead
    return tuple((round(at.real), round(at.imag)) for at in (*centre + left, *(centre - left)[::-1]))
