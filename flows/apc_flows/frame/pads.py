"""Draws pads, with their openings and their names."""

from __future__ import annotations

from klayout import db

from apc_components.canvas import Canvas
from apc_components.fishbone import UP
from apc_flows.frame import labels
from apc_flows.frame.chip import DrawnPad
from apc_flows.wiring.rows import Row
from apc_pdk.technology import nm
from apc_pdk.technology.schema import Pads

LETTERED_PADS = 99
"""A longer row has lettering on its first pad and every tenth."""


def draw_row(canvas: Canvas, cell: db.Cell, row: Row, slots: tuple[int, ...], letter: str) -> list[DrawnPad]:
    """With a spare pad in each of the `slots` that has no wire."""
    nets = dict.fromkeys(slots, "") | {x: wire.net for x, wire in zip(row.xs, row.exits, strict=True)}
    digits = max(2, len(str(len(nets))))
    pads = []
    for i, (x, net) in enumerate(nets.items()):
        name = f"{letter}{'N' if row.side == UP else 'S'}{i + 1:0{digits}}"
        side = row.side if len(nets) <= LETTERED_PADS or i == 0 or i % 10 == 9 else 0
        pads.append(draw_pad(canvas, cell, name, net, db.Box(*row.pad(x, i)), row.style.pads, side))
    return pads


def draw_pad(
    canvas: Canvas, cell: db.Cell, name: str, net: str, box: db.Box, style: Pads, side: int
) -> DrawnPad:
    """Its name is lettered to the north (`side` +1), to the south (−1) or not at all."""
    layers = canvas.technology.layers
    cell.shapes(canvas.layer(layers.metal)).insert(box)
    if layers.pad_opening:
        cell.shapes(canvas.layer(layers.pad_opening)).insert(box.enlarged(-nm(style.opening_inset_um)))
    if side:
        y = box.top + labels.BORDER_NM if side == UP else box.bottom - labels.BORDER_NM
        labels.write(canvas, cell, name, db.Box(box.left, y, box.right, y + side * labels.SMALL_NM))
    centre = box.center()
    return DrawnPad(name, net, centre.x / 1000, centre.y / 1000, box.width() / 1000, box.height() / 1000)
