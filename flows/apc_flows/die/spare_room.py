"""Test structures in the room that a framed chip leaves. Nothing that is already drawn moves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_flows.die.chip import Chip
from apc_flows.die.pads import draw_pad
from apc_flows.die.structures import structures
from apc_pdk.simulation.netlist import joined
from apc_pdk.technology import nm

GRID_NM = 20_000
CLEAR_NM = 100_000
"""From a design, so that a probe or a fibre on a structure keeps off it."""
APART_NM = 40_000
"""From one structure to the next."""


def with_structures(library: CellLibrary, chip: Chip) -> Chip:
    """Adds those that fit, on a foundry's die."""
    if chip.die == "fit" or library.technology.grating.edge:
        return chip
    room = _Room(_usable(library, chip))
    for box in _drawn(library, chip.top):
        room.take(box.enlarged(CLEAR_NM))
    home = library.new("test_structures")
    ports, pads, placed, spare = dict(chip.ports), list(chip.pads), {}, []
    for structure in structures(library):
        cell = structure.cell
        drawn = [draw_pad(library, cell, *pad, library.technology.pads, 1) for pad in structure.pads]
        box = cell.kdb_cell.bbox()
        if not (corner := room.find(box.width(), box.height())):
            spare.append(cell)
            continue
        x, y = corner[0] - box.left, corner[1] - box.top
        library.place(home, cell, db.Trans(x, y))
        room.take(box.moved(x, y).enlarged(APART_NM))
        ports |= {port: ((x + at[0]) / 1000, (y + at[1]) / 1000) for port, at in structure.ports.items()}
        pads += [pad.moved(x, y) for pad in drawn]
        placed[structure.name] = structure.netlist
    if placed:
        library.place(chip.top, home, db.Trans())
    for unused in spare if placed else [*spare, home]:
        library.kcl.delete_cell(unused.cell_index())
    fixtures = joined([chip.loopbacks, *placed.values()])
    return replace(chip, ports=ports, pads=tuple(pads), loopbacks=fixtures, structures=placed)


def _usable(library: CellLibrary, chip: Chip) -> db.Box:
    """Bond wires pass over the pads' rows, and a package's fibre arrays cover the template's ends."""
    technology = library.technology
    box = db.Box(nm(chip.width_um), nm(chip.height_um)).enlarged(-nm(technology.margin_um) - CLEAR_NM)
    if chip.template and (template := technology.dies[chip.die].template):
        inner = db.Box(nm(2 * template.port_x_um), nm(2 * template.pad_y_um - template.pads.height_um))
        return box & inner.enlarged(-CLEAR_NM)
    return box & box.enlarged(0, -nm(technology.pads.height_um))


def _drawn(library: CellLibrary, cell: Component) -> Iterator[db.Box]:
    """Boxes that cover a cell, but for its outline and frame. A wire's own box holds much that is bare."""
    yield from (instance.bbox() for instance in cell.kdb_cell.each_inst())
    frame = library.technology.frame
    boxes = library.technology.layers.outline, frame and frame.zone_layer
    outlines = {library.layer(layer) for layer in boxes if layer}
    label = library.layer(library.technology.layers.label)
    for layer in set(library.kcl.layout.layer_indexes()) - outlines:
        for shape in cell.shapes(layer).each():
            if shape.is_polygon() and layer != label:
                tiles = shape.polygon.decompose_trapezoids(db.Polygon.TD_simple)
                yield from (tile.bbox() for tile in tiles)
            else:
                yield shape.bbox()


class _Room:
    """Which squares of a grid are taken, by column from the west and by row from the north."""

    def __init__(self, box: db.Box) -> None:
        self.left, self.top = box.left, box.top
        size = (0, 0) if box.empty() else (box.width() // GRID_NM, box.height() // GRID_NM)
        self.taken = np.zeros(size, bool)

    def take(self, box: db.Box) -> None:
        def squares(low: int, high: int) -> slice:
            return slice(max(low // GRID_NM, 0), max(-(-high // GRID_NM), 0))

        columns = squares(box.left - self.left, box.right - self.left)
        self.taken[columns, squares(self.top - box.top, self.top - box.bottom)] = True

    def find(self, width: int, height: int) -> tuple[int, int] | None:
        """The north-west corner of a bare box, as far west and then as far north as can be."""
        w, h = -(-width // GRID_NM), -(-height // GRID_NM)
        sums = np.pad(self.taken, (1, 0)).cumsum(0, np.int32).cumsum(1, np.int32)
        bare = np.argwhere(sums[w:, h:] - sums[:-w, h:] - sums[w:, :-h] + sums[:-w, :-h] == 0)
        if not len(bare):
            return None
        return self.left + GRID_NM * int(bare[0, 0]), self.top - GRID_NM * int(bare[0, 1])
