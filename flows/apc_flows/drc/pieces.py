"""A layer as drawn: a few distinct polygons, each placed many times.

Guides join into one polygon that spans the chip, so KLayout's deep mode ends up checking them flat.
Here a distance rule is tried once on each distinct neighbourhood of a piece instead.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import klayout.db as kdb
import numpy as np
import shapely
from numpy.typing import NDArray

from apc_components.layouts import EXPORT_AGAIN, REACH_UM, cell_name
from apc_flows.drc.strips import surely_clean
from apc_pdk.errors import InputError
from apc_pdk.technology.schema import Layer, layer_name

Integers = NDArray[np.int64]
DistanceCheck = Callable[[kdb.Region], kdb.EdgePairs]

MAX_PIECES = 5_000_000
AREAS = kdb.Shapes.SRegions
# Neighbours are looked up for so many pieces at a time, which bounds the memory of a dense layer.
BATCH = 512


@dataclass(frozen=True)
class Pieces:
    polygons: list[kdb.Polygon]
    """The distinct polygons, each with the lower left corner of its box at the origin."""
    placed: Integers
    """A row for each piece: the index of its polygon, x and y."""

    def __len__(self) -> int:
        return len(self.placed)

    @cached_property
    def boxes(self) -> Integers:
        sizes = np.array([(p.bbox().width(), p.bbox().height()) for p in self.polygons], np.int64)
        corners = self.placed[:, 1:]
        return np.hstack([corners, corners + sizes.reshape(-1, 2)[self.placed[:, 0]]])

    @cached_property
    def vertices(self) -> Integers:
        return np.array([p.num_points() for p in self.polygons], np.int64)[self.placed[:, 0]]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.box(*self.boxes.T))

    @cached_property
    def whole(self) -> kdb.Region:
        return self.region(np.arange(len(self)))

    def region(self, chosen: Integers) -> kdb.Region:
        return kdb.Region([self.polygons[index].moved(x, y) for index, x, y in self.placed[chosen].tolist()])

    def near(self, boxes: Integers, reach: int = 0) -> kdb.Region:
        """Every piece that comes within `reach` of one of the boxes, and perhaps some more."""
        found = np.zeros(len(self), bool)
        for start in range(0, len(boxes), BATCH):
            found[self._touching(_grown(boxes[start : start + BATCH], reach))[1]] = True
        return self.region(np.flatnonzero(found))

    def _touching(self, boxes: Integers) -> Integers:
        """Two rows: the index of a box, in rising order, and of a piece whose box touches it."""
        return self._tree.query(shapely.box(*boxes.T))

    def violations(self, check: DistanceCheck, distance: int) -> kdb.EdgePairs:
        """What `check`, which looks no further than `distance`, finds on the whole layer.

        Each edge of a violation lies on a piece, and the other edge within `distance` of that piece.
        So the pieces whose neighbourhoods pass can be set aside, and the rest are checked together.
        """
        reach = distance + 2
        suspects = self._suspects(check, reach)
        if suspects is None:
            return kdb.EdgePairs() if surely_clean(check, [self], reach) else check(self.whole)
        boxes = self.boxes[suspects]
        # Further out, pieces are missing, and the check sees edges that the layer does not have.
        trusted = kdb.Region([kdb.Polygon(kdb.Box(*box)) for box in boxes.tolist()])
        return check(self.near(boxes, reach)).interacting(trusted)

    def _suspects(self, check: DistanceCheck, reach: int) -> Integers | None:
        """The pieces that a violation touches; None if too little repeats for this to save time."""
        is_box = np.array([p.is_box() for p in self.polygons], bool)[self.placed[:, 0]]
        budget = int(self.vertices.sum())
        neighbours_left = 200 * len(self)
        alike: dict[bytes, list[int]] = defaultdict(list)
        for start in range(0, len(self), BATCH):
            windows = _grown(self.boxes[start : start + BATCH], reach)
            owner, neighbour = self._touching(windows)
            # Boxes are cut to the window, so that a guide's length does not set its neighbours apart.
            cut = np.clip(
                self.boxes[neighbour], windows[owner][:, [0, 1, 0, 1]], windows[owner][:, [2, 3, 2, 3]]
            )
            boxes = np.where(is_box[neighbour, None], cut, self.boxes[neighbour])
            boxes -= self.boxes[start + owner][:, [0, 1, 0, 1]]
            rows = np.column_stack([np.where(is_box[neighbour], -1, self.placed[neighbour, 0]), boxes])
            # The piece itself comes first; the others follow in an order that depends on geometry alone.
            order = np.lexsort((*rows.T, neighbour != start + owner, owner))
            rows, vertices = rows[order], self.vertices[neighbour[order]]
            ends = np.searchsorted(owner[order], np.arange(len(windows) + 1)).tolist()
            for offset in range(len(windows)):
                span = slice(ends[offset], ends[offset + 1])
                same = alike[rows[span].tobytes()]
                if not same:
                    budget -= int(vertices[span].sum())
                same.append(start + offset)
            neighbours_left -= len(rows)
            if budget < 0 or neighbours_left < 0:
                return None
        failing = [same for key, same in alike.items() if self._fails(key, check)]
        return np.array([piece for same in failing for piece in same], np.int64)

    def _fails(self, neighbourhood: bytes, check: DistanceCheck) -> bool:
        rows = np.frombuffer(neighbourhood, np.int64).reshape(-1, 5).tolist()
        region = kdb.Region()
        for index, *box in rows:
            region.insert(kdb.Box(*box) if index < 0 else self.polygons[index].moved(box[0], box[1]))
        pairs = check(region)
        return not pairs.is_empty() and not pairs.interacting(kdb.Region(kdb.Box(*rows[0][1:]))).is_empty()


def _grown(boxes: Integers, reach: int) -> Integers:
    return boxes + np.array([-reach, -reach, reach, reach])


def boxes_of(region: kdb.Region) -> Integers:
    boxes = [polygon.bbox() for polygon in region.each()]
    return np.array([(b.left, b.bottom, b.right, b.top) for b in boxes], np.int64).reshape(-1, 4)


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
    """Those that hold a shape, or a cell that does. A box would not tell: a damaged shape has none."""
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
        raise InputError(
            f"{what} when flattened; the limit is {MAX_PIECES:,}.",
            "Check the layout in parts, or with the deck that `apc technology deck` exports.",
        )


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
    """KLayout's own boxes wrap round at 32 bits, so reading the file may not have shown this."""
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
