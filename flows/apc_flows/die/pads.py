"""Draws pads, with their openings and their names."""

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.routing.core import UP
from apc_flows.die import labels
from apc_flows.die.chip import DrawnPad
from apc_flows.die.pad_rows import Row
from apc_pdk.technology_sections.process import Pads

LETTERED_PADS = 99
"""A longer row has lettering on its first pad and every tenth."""


def draw_row(
    library: CellLibrary, cell: Component, row: Row, slots: tuple[int, ...], letter: str
) -> list[DrawnPad]:
    """With a spare pad in each of the `slots` that has no wire."""
    nets = dict.fromkeys(slots, "") | {x: wire.net for x, wire in zip(row.xs, row.exits, strict=True)}
    digits = max(2, len(str(len(nets))))
    pads = []
    for i, (x, net) in enumerate(nets.items()):
        name = f"{letter}{'N' if row.side == UP else 'S'}{i + 1:0{digits}}"
        side = row.side if len(nets) <= LETTERED_PADS or i == 0 or i % 10 == 9 else 0
        pads.append(draw_pad(library, cell, name, net, db.Box(*row.pad(x, i)), row.style.pads, side))
    return pads


def draw_pad(
    library: CellLibrary, cell: Component, name: str, net: str, box: db.Box, style: Pads, side: int
) -> DrawnPad:
    """Its name is lettered to the north (`side` +1), to the south (−1) or not at all."""
    library.add_pad(cell, box, style)
    if side:
        y = box.top + labels.BORDER_NM if side == UP else box.bottom - labels.BORDER_NM
        labels.write(library, cell, name, db.Box(box.left, y, box.right, y + side * labels.SMALL_NM))
    centre = box.center()
    return DrawnPad(name, net, centre.x / 1000, centre.y / 1000, box.width() / 1000, box.height() / 1000)
