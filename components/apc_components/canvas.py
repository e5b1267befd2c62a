"""A layout of its own, the device cells in it, and a pen that draws guides."""

from __future__ import annotations

import re
from hashlib import sha256

from klayout import db

from apc_components.foundry import copy_cell, opened
from apc_components.marks import mark
from apc_components.shapes import EAST, NORTH, SOUTH, WEST, Shape, library
from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology.sections import SHORTEST_NM

STEP = {EAST: (1, 0), NORTH: (0, 1), WEST: (-1, 0), SOUTH: (0, -1)}
NAME_LENGTH = 32


def _portable_name(text: str) -> str:
    """A name that any GDS reader takes. Text that had to change gets a hash, so two never collapse."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", text)
    if plain == text and 0 < len(text) <= NAME_LENGTH:
        return text
    return f"{plain[: NAME_LENGTH - 9]}_{sha256(text.encode(errors='backslashreplace')).hexdigest()[:8]}"


class Canvas:
    """Nothing is shared between canvases, so a drawing does not depend on what was drawn before."""

    def __init__(self, technology: Technology) -> None:
        self.technology = technology
        self.layout = db.Layout()
        self.layout.dbu = 0.001
        self.shapes = library(technology)
        self.radius = nm(technology.waveguide.radius_um)
        self.half_width = nm(technology.waveguide.width_um / 2)
        self.silicon = self.layer(technology.layers.silicon)
        self._devices: dict[str, db.Cell] = {}
        self._copies: dict[object, db.Cell] = {}
        self._foundry = {kind: opened(shape.cell.gds) for kind, shape in self.shapes.items() if shape.cell}
        # A foundry knows its cells by name, so ours give way.
        self._taken = {cell.name.lower() for layout in self._foundry.values() for cell in layout.each_cell()}

    def layer(self, layer: Layer) -> int:
        return self.layout.layer(*layer)

    def cell(self, name: str) -> db.Cell:
        """A new cell, numbered if the name is taken in any letter case, since some mask tools fold it."""
        unique, count = _portable_name(name), 1
        while self.layout.has_cell(unique) or unique.lower() in self._taken:
            count += 1
            unique = _portable_name(f"{name}_{count}")
        self._taken.add(unique.lower())
        return self.layout.create_cell(unique)

    def device(self, kind: str) -> db.Cell:
        if kind not in self._devices:
            self._devices[kind] = self._drawn(self.shapes[kind])
        return self._devices[kind]

    def _drawn(self, shape: Shape) -> db.Cell:
        cell = self.cell(shape.kind)
        if shape.cell:
            own = copy_cell(self._foundry[shape.kind].top_cell(), self.layout, self._copies)
            cell.insert(db.CellInstArray(own.cell_index(), shape.cell.trans))
            return cell
        for layer, polygons in shape.polygons.items():
            for points in polygons:
                cell.shapes(self.layer(layer)).insert(db.Polygon([db.Point(*point) for point in points]))
        for contact in shape.contacts:
            cell.shapes(self.layer(self.technology.layers.metal)).insert(db.Box(*contact))
        mark(cell, shape, self.technology)
        return cell

    def straight(self, length: int) -> db.Cell:
        """A straight as a cell, heading east from the origin."""
        name, half = f"straight_{length}", self.half_width
        if name not in self._devices:
            outline = ((0, -half), (0, half), (length, half), (length, -half))
            ports = {"a": (0, 0, WEST), "b": (length, 0, EAST)}
            self._devices[name] = self._drawn(
                Shape(name, {self.technology.layers.silicon: (outline,)}, ports)
            )
        return self._devices[name]

    def extent(self, cell: db.Cell) -> db.Box:
        """The box of what reaches a mask. Pins stand out of it."""
        marks = self.technology.layers.unfabricated
        infos = [info for info in self.layout.layer_infos() if (info.layer, info.datatype) not in marks]
        return sum((cell.bbox(self.layout.layer(info)) for info in infos), db.Box())

    def place(
        self, parent: db.Cell, child: db.Cell, x: int, y: int, turns: int = 0, flip: bool = False
    ) -> None:
        """Mirrors the child about its x axis if `flip`, then turns it by quarters anticlockwise."""
        parent.insert(db.CellInstArray(child.cell_index(), db.Trans(turns, flip, x, y)))


class Pen:
    """Draws a guide, and counts what it has drawn."""

    def __init__(self, canvas: Canvas, cell: db.Cell, x: int, y: int, direction: int = EAST) -> None:
        self.canvas, self.cell = canvas, cell
        self.x, self.y, self.direction = x, y, direction
        self.straight_nm = self.bends = 0

    def straight(self, length: int) -> Pen:
        if length == 0:
            return self
        if length < SHORTEST_NM:
            raise ValueError(f"a straight of {length} nm is too short to draw")
        (dx, dy), half = STEP[self.direction], self.canvas.half_width
        x, y = self.x + dx * length, self.y + dy * length
        if self.canvas.technology.pins:
            self.canvas.place(self.cell, self.canvas.straight(length), self.x, self.y, self.direction)
        else:
            box = db.Box(self.x, self.y, x, y).enlarged(abs(dy) * half, abs(dx) * half)
            self.cell.shapes(self.canvas.silicon).insert(box)
        self.x, self.y = x, y
        self.straight_nm += length
        return self

    def turn(self, side: int) -> Pen:
        """A quarter circle: to the left for +1, and to the right for −1."""
        canvas, after = self.canvas, (self.direction + side) % 4
        canvas.place(self.cell, canvas.device("bend"), self.x, self.y, self.direction, side < 0)
        self.x += (STEP[self.direction][0] + STEP[after][0]) * canvas.radius
        self.y += (STEP[self.direction][1] + STEP[after][1]) * canvas.radius
        self.direction = after
        self.bends += 1
        return self

    def jog(self, offset: int) -> Pen:
        """Two bends that move the guide to the left by `offset`, and forward by two radii."""
        side = 1 if offset > 0 else -1
        return self.turn(side).straight(abs(offset) - 2 * self.canvas.radius).turn(-side)

    def end(self, kind: str) -> None:
        """Ends the guide in a terminator or a grating."""
        self.canvas.place(self.cell, self.canvas.device(kind), self.x, self.y, self.direction)
