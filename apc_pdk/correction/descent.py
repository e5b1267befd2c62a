"""Levenberg–Marquardt descent.

SciPy's takes a whole Jacobian, which a fit of thousands of readings cannot afford to hold or factorise.
"""

from collections.abc import Callable

import numpy as np

from apc_pdk.simulation.sweep import Real


def descend(
    start: Real,
    cost: Callable[[Real], float],
    normal: Callable[[Real], tuple[Real, Real]],
    *,
    steps: int,
    tolerance: float,
    enough: float = 0.0,
) -> tuple[Real, float]:
    """Minimises a sum of squared residuals r by Levenberg–Marquardt, and returns the point and its cost.

    `cost` gives that sum at a point, and `normal` gives JᵀJ and Jᵀr, where J is the Jacobian. The descent
    stops after `steps`, at a cost of `enough`, or once a step gains less than the share `tolerance` of the
    cost.
    """
    point = start
    least = cost(start)
    damping = 1e-3
    for _ in range(steps):
        if least <= enough:
            break
        curvature, gradient = normal(point)
        unit = np.eye(len(point)) * (np.trace(curvature) / len(point) or 1.0)
        while damping < 1e4:
            trial = point - np.linalg.solve(curvature + damping * unit, gradient)
            with np.errstate(all="ignore"):
                reached = cost(trial)
                if reached < least:
                    break
            damping *= 5
        else:
            break
        gain = 1 - reached / least
        point, least = trial, reached
        damping = max(damping / 5, 1e-12)
        if gain < tolerance:
            break
    return point, least
