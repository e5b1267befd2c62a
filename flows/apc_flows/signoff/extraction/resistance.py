"""Computes the resistance of the extracted wires, by finite elements on each net's outline.

All metals of a net count as one sheet of the technology's `wiring.sheet_ohm`, and vias as ideal.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely
from klayout import db
from scipy import sparse
from scipy.sparse.linalg import splu

from apc_flows.signoff.extraction.extractor import Extraction
from apc_flows.signoff.extraction.parts import Bounds
from apc_pdk.simulation.sweep import Index, Real

_TOUCHING_NM = 2


def wire_resistances(
    extraction: Extraction, devices: Sequence[str], pads: Sequence[tuple[int, Bounds]]
) -> Real:
    """Returns, for each pair of driven devices, the resistance (Ω) of the metal that their currents share.

    Entry [i, j] is the voltage that the wires take from device i for a unit current in device j. The diagonal
    is each device's own wire and its way to ground, and the rest is the ground that two share. `pads` gives
    the net and the box (nm) of each bonded pad. A contact whose net has none counts as ideal.
    """
    wiring = extraction.technology.wiring
    contacts, bonded = defaultdict(list), defaultdict(list)
    for net, bounds in pads:
        bonded[net].append(bounds)
    for row, name in enumerate(devices):
        part = extraction.parts[name]
        for box, under in zip(part.form.contacts, extraction.contacts[name], strict=True):
            contacts[under].append((row, part.placed(box)))
    squares = np.zeros((len(devices), len(devices)))
    for net in bonded.keys() & contacts.keys():
        rows, boxes = zip(*contacts[net], strict=True)
        net_squares = shared_squares(extraction.metal.nets[net], boxes, bonded[net], 1000 * wiring.width_um)
        squares[np.ix_(rows, rows)] += net_squares
    return wiring.sheet_ohm * squares


def shared_squares(
    polygon: db.Polygon, contacts: Sequence[Bounds], pads: Sequence[Bounds], step_nm: float
) -> Real:
    """Returns, for each pair of contacts on one piece of metal, the resistance that they share, in squares.

    Entry [i, j] is the potential at contact i, over the sheet resistance, for a unit current from contact j
    to the pads, which are all at 0. Each contact and each pad is a box (nm) at one potential. `step_nm` is
    the spacing of the finite-element mesh along the outline.
    """
    points, triangles = _mesh(polygon, step_nm)
    # The points of a contact are one unknown, numbered as the contact. Those of the pads come after them.
    numbers = len(contacts) + 1 + np.arange(len(points))
    for index, (left, bottom, right, top) in enumerate([*contacts, *pads]):
        outside = np.maximum(np.array([left, bottom]) - points, points - np.array([right, top])).max(axis=1)
        numbers[outside <= max(outside.min(), 0) + _TOUCHING_NM] = min(index, len(contacts))
    corners = points[triangles]
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    areas = abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    stiffness = sides @ sides.swapaxes(1, 2) / (4 * np.maximum(areas, 1.0)[:, None, None])
    rows = np.broadcast_to(numbers[triangles][:, :, None], stiffness.shape)
    conductance = sparse.coo_array((stiffness.ravel(), (rows.ravel(), rows.swapaxes(1, 2).ravel())))
    free = np.setdiff1d(np.union1d(numbers, np.arange(len(contacts))), [len(contacts)])
    # A tiny leak to ground defines the potential of metal that hangs on by a corner.
    system = conductance.tocsr()[free][:, free] + 1e-12 * sparse.eye_array(len(free))
    return splu(system.tocsc()).solve(np.eye(len(free), len(contacts)))[: len(contacts)]


def _mesh(polygon: db.Polygon, step_nm: float) -> tuple[Real, Index]:
    """Triangulates a polygon, with points on its outline at most `step_nm` apart.

    Returns the points, and for each triangle the indices of its three corners.
    """
    rings = [polygon.each_point_hull(), *map(polygon.each_point_hole, range(polygon.holes()))]
    hull, *holes = ([(point.x, point.y) for point in ring] for ring in rings)
    outline = shapely.segmentize(shapely.Polygon(hull, holes).buffer(0), step_nm)
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline)).reshape(-1, 4, 2)
    points, triangles = np.unique(corners[:, :3].reshape(-1, 2), axis=0, return_inverse=True)
    return points, triangles.reshape(-1, 3)
