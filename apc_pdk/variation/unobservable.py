"""The phases that no reading of power can show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware
from apc_pdk.variation.readings import plan_readings
from apc_pdk.variation.specimen import Specimen


@dataclass(frozen=True)
class Unobservable:
    shifts: list[dict[str, float]]
    """The independent ways to shift heaters' phases that change no reading, each as a weight by heater."""
    inner: int
    """How many of them are more than phases at the ports. They show only with two inputs lit at once."""


def unobservable_phases(hardware: Hardware) -> Unobservable:
    names = [hardware.network.driven[heater] for heater in hardware.network.heaters[0]]
    blind = _blind(hardware)
    # Reduced row echelon form, in which each shift involves few heaters.
    for row in range(len(blind)):
        pivot = int(np.argmax(abs(blind[row])))
        blind[row] /= blind[row, pivot]
        others = np.arange(len(blind)) != row
        blind[others] -= np.outer(blind[others, pivot], blind[row])
    shifts = [
        {name: float(weight) for name, weight in zip(names, row, strict=True) if weight}
        for row in np.round(blind, 3)
    ]
    return Unobservable(sorted(shifts, key=lambda shift: (len(shift), list(shift))), _inner(hardware, blind))


def _blind(hardware: Hardware) -> Real:
    """Shifts × heaters: the null space of the readings' derivatives, over random settings."""
    network, specimen = hardware.network, Specimen.nominal(hardware)
    paths = network.heaters[1]
    plan = plan_readings(hardware, 4 * len(paths) + 8 * len(network.inputs))
    curvature = np.zeros((len(paths), len(paths)))
    for steps in np.array_split(np.arange(len(plan.lit)), 1 + len(plan.lit) // 50):
        slopes = specimen.slopes(plan.drives[:, steps], plan.lit[steps])
        turned = slopes.by_paths(paths) * np.exp(-1j * np.angle(slopes.matrices))[:, None]
        jacobian = turned.imag.swapaxes(0, 1).reshape(len(paths), slopes.matrices.size)
        curvature += jacobian @ jacobian.T
    sizes, directions = np.linalg.eigh(curvature)
    return directions[:, sizes <= 1e-11 * sizes.max(initial=1e-6)].T


def _inner(hardware: Hardware, blind: Real) -> int:
    """A blind shift turns each entry of the matrix. Takes away what rows and columns would explain."""
    slopes = Specimen.nominal(hardware).slopes(plan_readings(hardware, 1).drives)
    matrix = slopes.matrices[0]
    rows, columns = np.nonzero(abs(matrix) > 1e-9 * abs(matrix).max())
    turns = (
        blind
        @ (slopes.by_paths(hardware.network.heaters[1])[0][:, rows, columns] / matrix[rows, columns]).real
    )
    ports = np.hstack([np.eye(matrix.shape[0])[rows], np.eye(matrix.shape[1])[columns]])
    left = turns.T - ports @ np.linalg.lstsq(ports, turns.T)[0]
    return int((np.linalg.svd(left, compute_uv=False) > 1e-2).sum())
