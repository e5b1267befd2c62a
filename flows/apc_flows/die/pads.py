"""Draws pads, with their openings and their names."""

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.routing.core import UP
from apc_flows.die import labels
from apc_flows.die.chip import DrawnPad
from apc_flows.die.pad_rows import PadRow
from apc_pdk.technology_sections.process import Pads

LETTERED_PADS = 99
"""A row with more pads than this has lettering only on its first pad and on every tenth."""


def draw_row(
    library: CellLibrary, cell: Component, row: PadRow, template_xs: tuple[int, ...], letter: str
) -> list[DrawnPad]:
    """Draws and returns the pads on one side of a circuit, named from the west N01, N02… or S01, S02…

    Each of `template_xs`, the positions that a foundry's package fixes, gets a pad even if no wire leads to
    it. On a die that several designs share, `letter` starts each name.
    """
    nets = dict.fromkeys(template_xs, "") | {x: wire.net for x, wire in zip(row.xs, row.exits, strict=True)}
    digits = max(2, len(str(len(nets))))
    pads = []
    for index, (x, net) in enumerate(nets.items()):
        number = index + 1
        name = f"{letter}{'N' if row.side == UP else 'S'}{number:0{digits}}"
        lettered = len(nets) <= LETTERED_PADS or number == 1 or number % 10 == 0
        box = db.Box(*row.pad(x, index))
        pads.append(draw_pad(library, cell, name, net, box, row.style.pads, row.side if lettered else 0))
    return pads


def draw_pad(
    library: CellLibrary, cell: Component, name: str, net: str, box: db.Box, style: Pads, side: int
) -> DrawnPad:
    """Draws one pad, and letters its name north of it (`side` +1), south of it (−1) or not at all (0)."""
    library.add_pad(cell, box, style)
    if side:
        y = box.top + labels.BORDER_NM if side == UP else box.bottom - labels.BORDER_NM
        labels.write(library, cell, name, db.Box(box.left, y, box.right, y + side * labels.SMALL_NM))
    centre = box.center()
    return DrawnPad(name, net, centre.x / 1000, centre.y / 1000, box.width() / 1000, box.height() / 1000)
