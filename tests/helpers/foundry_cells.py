"""A made-up foundry's library on CORNERSTONE's layers, and a technology file that uses it.

Its cells point other ways than our devices do, and none has a port at its origin.
"""

import klayout.db as kdb

from rule_layouts import box, polygon

TECHNOLOGY = """\
extends: cornerstone_si220
coupler:
  length_um: {value: 60, source: the library}
  port_offset_um: {value: 1.5, source: the library}
  cell:
    name: MMI22
    file: lib/cells.gds
    port_um: [8.5, 20]
    facing: south
crossing:
  length_um: {value: 8, source: the library}
  cell: {name: CROSS, file: lib/cells.gds, port_um: [1, 6], facing: north}
terminator:
  cell: {name: terminator, file: lib/cells.gds, port_um: [5, 0], facing: east}
grating:
  cell: {name: GC, file: lib/cells.gds, port_um: [0, -1], facing: north}
"""
HALF = 0.225


def library(dbu=0.001):
    layout = kdb.Layout()
    layout.dbu = dbu

    def cell(name, *shapes, layer=3):
        made = layout.cell(name) or layout.create_cell(name)
        for shape in shapes:
            made.shapes(layout.layer(layer, 0)).insert(shape)
        return made

    def place(parent, child, turns, x, y):
        parent.insert(kdb.DCellInstArray(child.cell_index(), kdb.DTrans(turns, False, x, y)))

    taper = cell("TAPER", polygon((-HALF, 0), (-0.75, 15), (0.75, 15), (HALF, 0)))
    coupler = cell("MMI22", box(7, 35, 13, 65))
    for x in (8.5, 11.5):
        place(coupler, taper, 0, x, 20)
        place(coupler, taper, 2, x, 80)
    cell("CROSS", box(-3, 2 - HALF, 5, 2 + HALF), box(1 - HALF, -2, 1 + HALF, 6), box(0, 1, 2, 3))
    cell("terminator", polygon((5, HALF), (5, -HALF), (-3, -1), (-2, 1)))
    place(cell("GC", box(-5, -46, 5, -16)), taper, 2, 0, -1)
    cell("GC", *(box(-5.5, -20.5 - i, 5.5, -20 - i) for i in range(20)), layer=6)
    cell("CONFIDENTIAL", box(0, 0, 10, 10))
    return layout


def write(folder, layout=None, text=TECHNOLOGY):
    """Gives the technology file's path."""
    (folder / "lib").mkdir(parents=True, exist_ok=True)
    (layout or library()).write(str(folder / "lib/cells.gds"))
    (folder / "ours.yaml").write_text(text, encoding="utf-8")
    return folder / "ours.yaml"
