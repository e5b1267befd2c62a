"""A hierarchy of cells unfolded into each layer's pieces, without copying a polygon for each."""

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
    """The pieces of every layer that has any under `top`. A cell is read once for each way it is turned."""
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
    """The cells under `top` that hold any shape, children first. A damaged shape has no box to tell by."""
    layout, used = top.layout(), {top.cell_index(), *top.called_cells()}
    layers, cells = layout.layer_indexes(), {}
    for index in filter(used.__contains__, layout.each_cell_bottom_up()):
        cell = layout.cell(index)
        has_shapes = any(not cell.shapes(layer).is_empty() for layer in layers)
        if has_shapes or any(child in cells for child in cell.each_child_cell()):
            cells[index] = cell
    return list(cells.values())


def _copies(cells: list[kdb.Cell]) -> dict[int, int]:
    """How often each cell occurs in the last, counted without unfolding an array."""
    copies = {cell.cell_index(): int(cell is cells[-1]) for cell in cells}
    for cell in reversed(cells):
        own = copies[cell.cell_index()]
        for instance in cell.each_inst():
            if instance.cell_index in copies:
                copies[instance.cell_index] += own * instance.size()
    return copies


def _refuse_too_many(count: int, what: str) -> None:
    if count > MAX_PIECES:
        remedy = "Check the layout in parts, or with the deck that `apc technology deck` exports."
        raise InputError(f"{what} when flattened; the limit is {MAX_PIECES:,}.", remedy)


Turn = tuple[float, bool, float]
"""The angle in degrees, the mirroring and the magnification of a placed cell."""
Offsets = NDArray[np.float64]


def _placements(cells: list[kdb.Cell]) -> dict[tuple[int, Turn], Offsets]:
    """Where each cell lies in the top cell, for each way it is turned there."""
    if not cells:
        return {}
    found: dict[int, dict[Turn, list[Offsets]]] = {cell.cell_index(): defaultdict(list) for cell in cells}
    found[cells[-1].cell_index()][0.0, False, 1.0].append(np.zeros((1, 2)))
    placements = {}
    for cell in reversed(cells):
        children: dict[tuple[int, Turn], list[tuple[int, int]]] = defaultdict(list)
        for instance in cell.each_inst():
            if instance.cell_index in found:
                for trans in instance.cell_inst.each_cplx_trans():
                    children[instance.cell_index, _turn(trans)].append((trans.disp.x, trans.disp.y))
        for turn, parts in found[cell.cell_index()].items():
            origins = placements[cell.cell_index(), turn] = np.concatenate(parts)
            outer = _trans(turn)
            matrix = _matrix(outer)
            for (child, inner), offsets in children.items():
                moved = origins[:, None] + np.array(offsets, float) @ matrix
                found[child][_turn(outer * _trans(inner))].append(moved.reshape(-1, 2))
    return placements


def _turn(trans: kdb.ICplxTrans | kdb.DCplxTrans) -> Turn:
    return round(trans.angle, 10) % 360, trans.is_mirror(), float(f"{trans.mag:.12g}")


def _trans(turn: Turn) -> kdb.DCplxTrans:
    return kdb.DCplxTrans(turn[2], turn[0], turn[1], 0, 0)


def _matrix(trans: kdb.DCplxTrans) -> Offsets:
    images = trans * kdb.DVector(1, 0), trans * kdb.DVector(0, 1)
    matrix = np.array([(image.x, image.y) for image in images])
    return matrix if trans.is_complex() else matrix.round()


def _pieces(layout: kdb.Layout, placements: dict[tuple[int, Turn], Offsets], indexes: list[int]) -> Pieces:
    distinct: dict[kdb.Polygon, int] = {}
    rows = [np.zeros((0, 3), np.int64)]
    for (cell_index, turn), origins in placements.items():
        cell = layout.cell(cell_index)
        drawn = [shape.polygon for index in indexes for shape in cell.shapes(index).each(AREAS)]
        if not drawn:
            continue
        _require_in_reach(np.abs(origins).max(), cell)
        for trans, offsets in _exact(turn, origins):
            own = []
            for polygon in drawn:
                turned = polygon.transformed(trans)
                box = turned.bbox()
                if not box.empty():
                    _require_in_reach(max(-box.left, -box.bottom, box.right, box.top), cell)
                    at_origin = turned.moved(-box.left, -box.bottom)
                    own.append((distinct.setdefault(at_origin, len(distinct)), box.left, box.bottom))
            shifts = np.column_stack([np.zeros(len(offsets), np.int64), offsets])
            rows.append((shifts[:, None] + np.array(own, np.int64).reshape(-1, 3)).reshape(-1, 3))
    return Pieces(list(distinct), np.concatenate(rows))


def _require_in_reach(coordinate: float, cell: kdb.Cell) -> None:
    """Raises InputError for a coordinate beyond 1 m. KLayout's boxes wrap at 32 bits, and may hide it."""
    if not coordinate < REACH_UM * 1000:
        cause = f"Part of the cell '{cell_name(cell)}' lies more than the limit of 1 m from the origin."
        raise InputError(cause, EXPORT_AGAIN)


def _exact(turn: Turn, origins: Offsets) -> Iterator[tuple[kdb.ICplxTrans, Integers]]:
    """Transformations, with the whole nanometres to add to each, that round a vertex once only."""
    angle, mirror, magnification = turn
    whole = (origins == origins.round()).all(axis=1)
    yield kdb.ICplxTrans(magnification, angle, mirror, 0, 0), origins[whole].astype(np.int64)
    for x, y in origins[~whole].tolist():
        trans = kdb.ICplxTrans(kdb.DCplxTrans(magnification, angle, mirror, x, y))
        yield trans, np.zeros((1, 2), np.int64)
