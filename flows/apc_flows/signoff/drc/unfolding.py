"""Flattens a hierarchy of cells into each layer's distinct polygons and the places of their copies."""

from collections import defaultdict
from collections.abc import Iterator

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray

from apc_components.geometry.layout_files import EXPORT_AGAIN, REACH_UM, cell_name
from apc_flows.signoff.drc.pieces import Integers, Pieces
from apc_pdk.errors import InputError
from apc_pdk.technology import Layer
from apc_pdk.technology_sections.base import layer_name

MAX_PIECES = 5_000_000
AREAS = kdb.Shapes.SRegions


def pieces_by_layer(top: kdb.Cell) -> dict[Layer, Pieces]:
    """Flattens the cell `top`, and returns the polygons of each layer that has any.

    A repeated polygon is stored once, with a list of its places, and a cell is read once for each orientation
    that it has. Raises InputError if the layout is too large to flatten.
    """
    layout, cells = top.layout(), _cells_bottom_up(top)
    copies = _copies(cells)
    indexes: dict[Layer, list[int]] = defaultdict(list)
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        if count := sum(copies[cell.cell_index()] * cell.shapes(index).size() for cell in cells):
            indexes[info.layer, info.datatype].append(index)
            _refuse_too_many(count, f"Layer {layer_name((info.layer, info.datatype))} has {count:,} shapes")
    count = sum(copies.values())
    _refuse_too_many(count, f"The layout has {count:,} instances")
    placements = _placements(cells)
    return {layer: _pieces(layout, placements, indexes[layer]) for layer in sorted(indexes)}


def _cells_bottom_up(top: kdb.Cell) -> list[kdb.Cell]:
    """Returns `top` and the cells under it, children first, leaving out those that hold no shape.

    Shapes are counted, since a damaged one has no bounding box by which to tell that a cell is not empty.
    """
    layout, used = top.layout(), {top.cell_index(), *top.called_cells()}
    layers, cells = layout.layer_indexes(), {}
    for index in filter(used.__contains__, layout.each_cell_bottom_up()):
        cell = layout.cell(index)
        has_shapes = any(not cell.shapes(layer).is_empty() for layer in layers)
        if has_shapes or any(child in cells for child in cell.each_child_cell()):
            cells[index] = cell
    return list(cells.values())


def _copies(cells: list[kdb.Cell]) -> dict[int, int]:
    """Counts how often each cell occurs in the flattened top cell, without unfolding any array.

    `cells` lists children first, so the top cell is the last. The result is keyed by cell index.
    """
    copies = {cell.cell_index(): 1 if cell is cells[-1] else 0 for cell in cells}
    for cell in reversed(cells):
        parent_copies = copies[cell.cell_index()]
        for instance in cell.each_inst():
            if instance.cell_index in copies:
                copies[instance.cell_index] += parent_copies * instance.size()
    return copies


def _refuse_too_many(count: int, what: str) -> None:
    """Raises InputError if `count` shapes or instances are too many to check. `what` starts the message."""
    if count > MAX_PIECES:
        remedy = "Check the layout in parts, or with the deck that `apc technology deck` exports."
        raise InputError(f"{what} when flattened; the limit is {MAX_PIECES:,}.", remedy)


Orientation = tuple[float, bool, float]
"""An orientation is the angle in degrees, the mirroring and the magnification of a placed cell."""
Offsets = NDArray[np.float64]


def _placements(cells: list[kdb.Cell]) -> dict[tuple[int, Orientation], Offsets]:
    """Returns the origins (nm) of every copy of each cell in the top cell, by cell index and orientation.

    `cells` lists children first, so the top cell is the last.
    """
    if not cells:
        return {}
    origins_of: dict[int, dict[Orientation, list[Offsets]]] = {
        cell.cell_index(): defaultdict(list) for cell in cells
    }
    origins_of[cells[-1].cell_index()][0.0, False, 1.0].append(np.zeros((1, 2)))
    placements = {}
    for cell in reversed(cells):
        children: dict[tuple[int, Orientation], list[tuple[int, int]]] = defaultdict(list)
        for instance in cell.each_inst():
            if instance.cell_index in origins_of:
                for trans in instance.cell_inst.each_cplx_trans():
                    children[instance.cell_index, _orientation(trans)].append((trans.disp.x, trans.disp.y))
        for orientation, parts in origins_of[cell.cell_index()].items():
            origins = placements[cell.cell_index(), orientation] = np.concatenate(parts)
            outer = _transformation(orientation)
            matrix = _matrix(outer)
            for (child, inner), offsets in children.items():
                moved = origins[:, None] + np.array(offsets, float) @ matrix
                origins_of[child][_orientation(outer * _transformation(inner))].append(moved.reshape(-1, 2))
    return placements


def _orientation(trans: kdb.ICplxTrans | kdb.DCplxTrans) -> Orientation:
    """Returns a transformation's angle, mirroring and magnification, rounded so that equal ones match."""
    return round(trans.angle, 10) % 360, trans.is_mirror(), float(f"{trans.mag:.12g}")


def _transformation(orientation: Orientation) -> kdb.DCplxTrans:
    """Returns the transformation that rotates, mirrors and magnifies as given, without moving the origin."""
    angle, mirror, magnification = orientation
    return kdb.DCplxTrans(magnification, angle, mirror, 0, 0)


def _matrix(trans: kdb.DCplxTrans) -> Offsets:
    """Returns the 2×2 matrix that applies a transformation's rotation, mirroring and scale to row vectors."""
    images = trans * kdb.DVector(1, 0), trans * kdb.DVector(0, 1)
    matrix = np.array([(image.x, image.y) for image in images])
    return matrix if trans.is_complex() else matrix.round()


def _pieces(
    layout: kdb.Layout, placements: dict[tuple[int, Orientation], Offsets], indexes: list[int]
) -> Pieces:
    """Collects one layer's distinct polygons, and the place of every copy in the top cell.

    `placements` has the origins of each cell's copies, by cell index and orientation. `indexes` are KLayout's
    indexes for the layer, of which there may be several.
    """
    distinct: dict[kdb.Polygon, int] = {}
    rows = [np.zeros((0, 3), np.int64)]
    for (cell_index, orientation), origins in placements.items():
        cell = layout.cell(cell_index)
        drawn = [shape.polygon for index in indexes for shape in cell.shapes(index).each(AREAS)]
        if not drawn:
            continue
        _require_within_limit(np.abs(origins).max(), cell)
        for trans, offsets in _rounding_once(orientation, origins):
            cell_rows = []
            for polygon in drawn:
                turned = polygon.transformed(trans)
                box = turned.bbox()
                if not box.empty():
                    _require_within_limit(max(-box.left, -box.bottom, box.right, box.top), cell)
                    at_origin = turned.moved(-box.left, -box.bottom)
                    cell_rows.append((distinct.setdefault(at_origin, len(distinct)), box.left, box.bottom))
            shifts = np.column_stack([np.zeros(len(offsets), np.int64), offsets])
            rows.append((shifts[:, None] + np.array(cell_rows, np.int64).reshape(-1, 3)).reshape(-1, 3))
    return Pieces(list(distinct), np.concatenate(rows))


def _require_within_limit(coordinate_nm: float, cell: kdb.Cell) -> None:
    """Raises InputError for a coordinate beyond 1 m. KLayout's boxes wrap at 32 bits, and may hide it."""
    if not coordinate_nm < REACH_UM * 1000:
        cause = f"Part of the cell '{cell_name(cell)}' lies more than the limit of 1 m from the origin."
        raise InputError(cause, EXPORT_AGAIN)


def _rounding_once(orientation: Orientation, origins: Offsets) -> Iterator[tuple[kdb.ICplxTrans, Integers]]:
    """Yields the transformations that place a cell's copies, each with the whole-nm offsets to add to it.

    The copies have one `orientation` (angle, mirroring, magnification) and lie at `origins`. Those on the 1
    nm grid share one transformation. Each of the others gets its own, so that no vertex is rounded twice.
    """
    angle, mirror, magnification = orientation
    on_grid = (origins == origins.round()).all(axis=1)
    yield kdb.ICplxTrans(magnification, angle, mirror, 0, 0), origins[on_grid].astype(np.int64)
    for x, y in origins[~on_grid].tolist():
        trans = kdb.ICplxTrans(kdb.DCplxTrans(magnification, angle, mirror, x, y))
        yield trans, np.zeros((1, 2), np.int64)
