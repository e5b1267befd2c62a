"""This module finds the guided modes of rectangular cores, by full-vector finite differences.

The cladding is uniform. The grid is Yee's, with a line on every edge of a core, and ends in conducting walls.
Lengths are in µm.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import eigs

Real = NDArray[np.float64]
CELLS_PER_WAVELENGTH = 30
"""The grid has this many cells for each wavelength in the core's material."""
GROWTH = 1.25
"""In the cladding, each cell of the grid is larger than the one before it by this factor."""


class Mode(NamedTuple):
    """A guided mode is given by its effective index, and by how much of it is TE."""

    neff: float
    te_share: float
    """This is the share of the transverse electric field's square that lies in the chip's plane."""


def guided_modes(
    cores: Sequence[tuple[float, float]],
    thickness_um: float,
    indices: tuple[float, float],
    wavelength_um: float,
    count: int,
    *,
    slab: bool = False,
) -> list[Mode]:
    """Solves for the `count` waveguide modes of highest effective index, and returns the highest first.

    `cores` gives each rectangular core's left and right edge in µm, from left to right, and `indices` the
    refractive indices of core and cladding. With `slab` the side walls of the simulation window touch the
    outer cores.
    """
    core, cladding = indices
    step = wavelength_um / core / CELLS_PER_WAVELENGTH
    xs = _lines([edge for edges in cores for edge in edges], step, 0 if slab else wavelength_um)
    ys = _lines([0, thickness_um], step / 1.5, wavelength_um)
    x, y = (xs[1:] + xs[:-1]) / 2, (ys[1:] + ys[:-1]) / 2
    inside = np.outer(np.any([(a < x) & (x < b) for a, b in cores], axis=0), (y > 0) & (y < thickness_um))
    cells = np.where(inside, core**2, cladding**2)

    # Ex lies on the cells' lower edges, Ey on their left edges, and Ez on their corners.
    for_y = _mean(cells, np.diff(xs))
    for_x, for_z = (_mean(permittivity.T, np.diff(ys)).T for permittivity in (cells, for_y))
    transverse = sparse.diags_array(np.concatenate([for_x.ravel(), for_y.ravel()]))
    (dx, back_x), (dy, back_y) = _derivatives(xs), _derivatives(ys)
    nx, ny = len(x), len(y)
    eye = sparse.eye_array
    kron = sparse.kron
    gradient = sparse.vstack([kron(dx, eye(ny - 1)), kron(eye(nx - 1), dy)])
    divergence = sparse.hstack([kron(back_x, eye(ny - 1)), kron(eye(nx - 1), back_y)])
    curl = sparse.hstack([-kron(eye(nx), dy), kron(dx, eye(ny))])
    curl_back = sparse.vstack([kron(eye(nx), back_y), -kron(back_x, eye(ny))])
    k = math.tau / wavelength_um
    charges = gradient @ sparse.diags_array(1 / for_z.ravel()) @ divergence @ transverse
    operator = (k**2 * transverse + charges - curl_back @ curl).tocsc()

    start = np.cos(np.arange(operator.shape[0]))
    values, fields = eigs(operator, count, sigma=(k * core) ** 2 * 0.7, v0=start, tol=1e-9)
    shares = (abs(fields[: for_x.size]) ** 2).sum(axis=0) / (abs(fields) ** 2).sum(axis=0)
    modes = map(Mode, (np.sqrt(values.real) / k).tolist(), shares.tolist())
    return sorted(modes, reverse=True)


def _lines(edges: Sequence[float], step: float, beyond: float) -> Real:
    """Returns a mode solver's grid lines along one axis, at most `step` apart between waveguide `edges`.

    Outside the outermost edges they lie ever further apart, for a distance of `beyond`.
    """
    inner = [np.linspace(a, b, math.ceil((b - a) / step), endpoint=False) for a, b in pairwise(edges)]
    outer = [0.0]
    while outer[-1] < beyond:
        outer.append(outer[-1] + step / 2 * GROWTH ** len(outer))
    return np.concatenate([edges[0] - np.array(outer[:0:-1]), *inner, edges[-1] + np.array(outer)])


def _mean(values: Real, sizes: Real) -> Real:
    """Returns the permittivity on the boundaries between rows of grid cells, for a field along them.

    It is the mean of each row of `values` and the next, weighted by the cells' `sizes`.
    """
    weighted = values * sizes[:, None]
    return (weighted[1:] + weighted[:-1]) / (sizes[1:] + sizes[:-1])[:, None]


def _derivatives(lines: Real) -> tuple[Any, Any]:
    """Returns the two sparse matrices that differentiate along one axis of a Yee grid.

    The first goes from the inner grid lines to the cells, and the second from the cells back to those lines.
    """
    sizes = np.diff(lines)
    steps = sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(len(sizes), len(sizes) - 1))
    return sparse.diags_array(1 / sizes) @ steps, -sparse.diags_array(2 / (sizes[1:] + sizes[:-1])) @ steps.T
