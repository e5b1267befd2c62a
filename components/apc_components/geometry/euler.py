"""This module gives the outline and the length of an Euler bend."""

from functools import cache
from typing import Any

import numpy as np

from apc_components.geometry.points import BEND_STEPS, Polygon
from apc_pdk.devices.propagation import phasor


@cache
def _shares_turned() -> np.ndarray:
    """Returns the fraction of its total angle that an Euler bend has turned, at even steps along it."""
    along = np.linspace(0, 3, 1000 * BEND_STEPS + 1)
    curvature = np.interp((along[1:] + along[:-1]) / 2, [0, 1, 2, 3], [0, 1, 1, 0])
    return np.cumsum([0, *curvature]) / curvature.sum()


def _euler() -> tuple[np.ndarray, np.ndarray]:
    """Returns points along a 90° Euler bend of unit length, and the direction at each, as complex numbers.

    Half of the turn is a circle, as in gdsfactory's default. gdsfactory's own function needs an active PDK.
    """
    ahead = np.exp(0.5j * np.pi * _shares_turned())
    return np.cumsum([0, *(ahead[1:] + ahead[:-1])])[::1000] / (2000 * BEND_STEPS), ahead[::1000]


@cache
def euler_length() -> float:
    """Returns the length of a 90° Euler bend whose ends are those of a quarter circle of radius 1."""
    return float(1 / _euler()[0][-1].real)


def euler_length_at(angle_rad: Any) -> Any:
    """Returns the length of an Euler bend of any angle whose ends are those of an arc of radius 1."""
    ahead = phasor(angle_rad * _shares_turned())
    chord_per_length = abs((ahead[1:] + ahead[:-1]).mean()) / 2
    return 2 * abs(phasor(angle_rad / 2).imag) / chord_per_length


def euler_outline(radius: int, half: int) -> Polygon:
    """Returns the outline of a 90° Euler bend that heads east from the origin and turns left.

    Its ends are those of a quarter circle of `radius` nm, and `half` is half its width in nm.
    """
    points, ahead = _euler()
    centre = points * radius * euler_length()
    left = 1j * half * ahead
    return tuple((round(point.real), round(point.imag)) for point in (*centre + left, *(centre - left)[::-1]))
