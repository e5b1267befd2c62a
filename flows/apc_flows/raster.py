"""The pixels that a layer covers. Each cell's polygons are read once, however often it is placed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from klayout import db
from PIL import Image, ImageDraw

from apc_flows.findings import Box

OVERSAMPLING = 2
"""Nothing is drawn thinner than one of these finer pixels, so a guide shows at any scale."""


@dataclass(frozen=True)
class View:
    left_um: float
    top_um: float
    scale: float
    """Pixels to the micrometre."""
    width: int
    height: int

    @property
    def box(self) -> db.DBox:
        right, bottom = self.left_um + self.width / self.scale, self.top_um - self.height / self.scale
        return db.DBox(self.left_um, bottom, right, self.top_um)

    def pixels(self, box: db.DBox) -> Box:
        """Left, top, right and bottom."""
        left, right = ((x - self.left_um) * self.scale for x in (box.left, box.right))
        top, bottom = ((self.top_um - y) * self.scale for y in (box.top, box.bottom))
        return left, top, right, bottom


def coverage(top: db.Cell, layer: int, view: View) -> Image.Image:
    """A greyscale mask, white where the layer has shapes."""
    layout, scale = top.layout(), view.scale * OVERSAMPLING
    mask = Image.new("L", (view.width * OVERSAMPLING, view.height * OVERSAMPLING))
    pen = ImageDraw.Draw(mask)
    to_pixels = db.CplxTrans(scale * layout.dbu, 0, True, -view.left_um * scale, view.top_um * scale)
    window = view.box.enlarged(1 / view.scale).to_itype(layout.dbu)
    finest = round(0.25 / (scale * layout.dbu))
    outlines: dict[int, tuple[np.ndarray, list[int]]] = {}
    for cell, placement in _placed(top, window):
        if cell.cell_index() not in outlines:
            outlines[cell.cell_index()] = _outlines(cell.shapes(layer), finest)
        points, ends = outlines[cell.cell_index()]
        if not ends:
            continue
        trans = to_pixels * placement
        origin, unit = trans.disp, trans * db.Vector(1, 0)
        moved = (points.conj() if trans.is_mirror() else points) * complex(unit.x, unit.y)
        flat = (moved + complex(origin.x, origin.y)).view(float).tolist()
        for start, end in zip([0, *ends], ends, strict=False):
            pen.polygon(flat[start:end], 255)
    return mask.reduce(OVERSAMPLING)


def _placed(top: db.Cell, window: db.Box) -> Iterator[tuple[db.Cell, db.ICplxTrans]]:
    yield top, db.ICplxTrans()
    for found in top.begin_instances_rec_touching(window).each():
        yield found.inst_cell(), found.trans() * found.inst_trans()


def _outlines(shapes: db.Shapes, finest: int) -> tuple[np.ndarray, list[int]]:
    """All corners as complex numbers, and the count of coordinates up to the end of each polygon."""
    points: list[complex] = []
    ends = []
    for shape in shapes.each(db.Shapes.SRegions):
        polygon = shape.polygon.resolved_holes()
        if polygon.num_points() > 3:
            coarse = polygon.smooth(finest, True)
            polygon = coarse if coarse.num_points() > 3 else polygon
        if polygon.num_points() > 1:
            points += [complex(point.x, point.y) for point in polygon.each_point_hull()]
            ends.append(2 * len(points))
    return np.array(points, complex), ends
