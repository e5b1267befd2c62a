"""Places test structures in the room that a design leaves on its die. Nothing that is already drawn moves."""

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
"""Free room is looked for in squares of this size."""
CLEAR_NM = 100_000
"""A test structure lies this far from a design, so that a probe or a fibre on it keeps off the design."""
APART_NM = 40_000
"""Two test structures lie at least this far apart."""


def with_structures(library: CellLibrary, chip: Chip) -> Chip:
    """Draws as many test structures as fit in a chip's spare room, and returns the chip with them listed.

    A die that is drawn to fit its design gets none, nor does one with edge couplers.
    """
    if chip.die == "fit" or library.technology.grating.edge:
        return chip
    room = _Room(_usable(library, chip))
    for box in _drawn(library, chip.top):
        room.take(box.enlarged(CLEAR_NM))
    home = library.new("test_structures")
    ports = dict(chip.ports)
    pads = list(chip.pads)
    placed = {}
    unused = []
    for structure in structures(library):
        cell = structure.cell
        drawn = [draw_pad(library, cell, *pad, library.technology.pads, 1) for pad in structure.pads]
        box = cell.kdb_cell.bbox()
        corner = room.find(box.width(), box.height())
        if not corner:
            unused.append(cell)
            continue
        x, y = corner[0] - box.left, corner[1] - box.top
        library.place(home, cell, db.Trans(x, y))
        room.take(box.moved(x, y).enlarged(APART_NM))
        for port, (port_x, port_y) in structure.ports.items():
            ports[port] = (x + port_x) / 1000, (y + port_y) / 1000
        pads += [pad.moved(x, y) for pad in drawn]
        placed[structure.name] = structure.netlist
    if placed:
        library.place(chip.top, home, db.Trans())
    else:
        unused.append(home)
    for cell in unused:
        library.kcl.delete_cell(cell.cell_index())
    fixtures = joined([chip.loopbacks, *placed.values()])
    return replace(chip, ports=ports, pads=tuple(pads), loopbacks=fixtures, structures=placed)


def _usable(library: CellLibrary, chip: Chip) -> db.Box:
    """Returns the box in nm within which test structures may lie on a die.

    It leaves out the rows of pads, over which bond wires pass, and the ends that a package's fibre arrays
    cover.
    """
    technology = library.technology
    box = db.Box(nm(chip.width_um), nm(chip.height_um)).enlarged(-nm(technology.margin_um) - CLEAR_NM)
    if chip.template and (template := technology.dies[chip.die].template):
        inner = db.Box(nm(2 * template.port_x_um), nm(2 * template.pad_y_um - template.pads.height_um))
        return box & inner.enlarged(-CLEAR_NM)
    return box & box.enlarged(0, -nm(technology.pads.height_um))


def _drawn(library: CellLibrary, cell: Component) -> Iterator[db.Box]:
    """Yields boxes that cover all that is drawn in a cell, but for the die's outline and frame.

    A wire is covered piece by piece, since the box round a whole wire holds much that is bare.
    """
    yield from (instance.bbox() for instance in cell.kdb_cell.each_inst())
    frame = library.technology.frame
    outline_layers = library.technology.layers.outline, frame and frame.zone_layer
    outlines = {library.layer(layer) for layer in outline_layers if layer}
    label = library.layer(library.technology.layers.label)
    for layer in set(library.kcl.layout.layer_indexes()) - outlines:
        for shape in cell.shapes(layer).each():
            if shape.is_polygon() and layer != label:
                pieces = shape.polygon.decompose_trapezoids(db.Polygon.TD_simple)
                yield from (piece.bbox() for piece in pieces)
            else:
                yield shape.bbox()


class _Room:
    """This map marks the squares of a die that are taken, by column from the west and row from the north."""

    def __init__(self, box: db.Box) -> None:
        self.left, self.top = box.left, box.top
        size = (0, 0) if box.empty() else (box.width() // GRID_NM, box.height() // GRID_NM)
        self.taken = np.zeros(size, bool)

    def take(self, box: db.Box) -> None:
        """Marks as occupied every square of this map of the die's free area that `box` overlaps."""

        def squares(low: int, high: int) -> slice:
            return slice(max(low // GRID_NM, 0), max(-(-high // GRID_NM), 0))

        columns = squares(box.left - self.left, box.right - self.left)
        self.taken[columns, squares(self.top - box.top, self.top - box.bottom)] = True

    def find(self, width: int, height: int) -> tuple[int, int] | None:
        """Returns the north-west corner of a free area of this size in nm on the die, or None.

        Of several, it takes the most western, and then the most northern.
        """
        across, down = -(-width // GRID_NM), -(-height // GRID_NM)
        sums = np.pad(self.taken, (1, 0)).cumsum(0, np.int32).cumsum(1, np.int32)
        # The running sums at a box's four corners give the number of taken squares in it.
        taken = sums[across:, down:] - sums[:-across, down:] - sums[across:, :-down] + sums[:-across, :-down]
        bare = np.argwhere(taken == 0)
        if not len(bare):
            return None
        return self.left + GRID_NM * int(bare[0, 0]), self.top - GRID_NM * int(bare[0, 1])
