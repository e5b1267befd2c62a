"""Draws the sign-off sheet's map of the die, with its pads and fibres named in lettering that A4 can print.

The bonding diagram names everything on A3. Here a name is left out where it would touch another.
"""

from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from klayout import db

from apc_flows.reports import png
from apc_flows.tapeout.approval import Approved
from apc_flows.tapeout.bonding_diagram import FIBRES, PADS
from apc_flows.tapeout.fibre_map import SIDES
from apc_pdk.captions import INK, shortened
from apc_pdk.devices.ports import GROUND

WIDTH, TALLEST_DIE, MARGIN, LETTER = 670, 400, 44, 11.5
"""These are the map's width, the die's greatest height, the room for names round it and a letter's height.

All are in pixels, of which 96 make an inch.
"""
LETTER_WIDTH = 0.68 * LETTER
DOT = 2.5
"""A fibre's mark has this radius, in pixels."""
NEAR_EDGE = 28
"""What lies within this many pixels of the die's edge is named outside it."""
PICTURE_PIXELS = 1500


class _Mark(NamedTuple):
    """Marks a pad or a fibre on the map of the die, at a point in pixels with y down."""

    name: str
    x: float
    y: float
    outward: tuple[int, int]
    """The name stands in this direction from the mark, as steps to the right and down."""
    colour: str
    extent: float
    """The mark extends this many pixels from its point towards its name."""


def die_picture(approved: Approved) -> bytes:
    """Renders the design area as a PNG, over which the sign-off sheet marks the pads and fibres."""
    outline = approved.outline
    pixels = round(PICTURE_PIXELS * min(1, outline.width() / outline.height()))
    return png.plain(approved.layout, approved.top, approved.technology, outline, max(pixels, 1))


def die_map(sheet: Mapping[str, Any], picture_png: bytes) -> tuple[str, dict[str, str]]:
    """Returns the die's map of pads and fibres as SVG, and the colour of each entry of its legend.

    `sheet` is the contents of signoff.json, and `picture_png` is the picture of the layout beneath the marks.
    """
    outline = db.DBox(*sheet["outline_um"])
    scale = min((WIDTH - 2 * MARGIN) / outline.width(), TALLEST_DIE / outline.height())
    left = (WIDTH - scale * outline.width()) / 2
    die = db.DBox(left, MARGIN, WIDTH - left, MARGIN + scale * outline.height())

    def pixel(row: Mapping[str, Any]) -> tuple[float, float]:
        """Converts a pad's or a fibre's place on the chip (µm) to pixels on the map, with y down."""
        return left + scale * (row["x_um"] - outline.left), MARGIN + scale * (outline.top - row["y_um"])

    frame = f'x="{left:.1f}" y="{MARGIN}" width="{die.width():.1f}" height="{die.height():.1f}"'
    address = f"data:image/png;base64,{b64encode(picture_png).decode()}"
    shapes = [
        f'<image {frame} preserveAspectRatio="none" opacity="0.6" href="{address}"/>',
        f'<rect {frame} fill="none" stroke="{INK}"/>',
    ]
    marks, legend = [], {}
    for pad in sheet["pads"]:
        if pad["net"] == GROUND:
            kind = "ground"
        elif pad["use"] == "bond":
            kind = "signal"
        else:
            kind = pad["use"]
        meaning, colour = PADS[kind]
        x, y = pixel(pad)
        width, height = scale * pad["width_um"], scale * pad["height_um"]
        shapes.append(
            f'<rect x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" '
            f'height="{height:.1f}" fill="{colour}"/>'
        )
        legend[f"■ {meaning}"] = colour
        if pad["net"]:
            outward = 0, -1 if pad["edge"] == "north" else 1
            marks.append(_Mark(pad["pad"], x, y, outward, colour, height / 2))
    for fibre in sheet["fibres"]:
        meaning, colour = FIBRES[fibre["use"]]
        x, y = pixel(fibre)
        east, north = SIDES[fibre["side"]]
        shapes.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{DOT}" fill="{colour}"/>')
        legend[f"● {meaning}"] = colour
        marks.append(_Mark(fibre["fibre"], x, y, (east, -north), colour, DOT))
    svg = (
        f'<svg class="map" viewBox="0 0 {WIDTH} {die.top + MARGIN:.0f}" font-size="{LETTER}" role="img" '
        'aria-label="The die, with its pads and fibres named">\n'
    )
    return svg + "\n".join([*shapes, *_names(marks, die)]) + "\n</svg>", legend


def _names(marks: Sequence[_Mark], die: db.DBox) -> Iterator[str]:
    """Yields SVG labels for the pads and fibres that are marked on a map of the die.

    A label is left out if it would touch an earlier one or cover a mark. `die` is the die's box on the map,
    in pixels.
    """
    points = [db.DPoint(mark.x, mark.y) for mark in marks]
    taken: list[db.DBox] = []
    for mark, point in zip(marks, points, strict=True):
        right, down = mark.outward
        name = shortened(mark.name, 6)
        step, across = db.DVector(right, down), db.DVector(down, right) * (0.5 * LETTER)
        to_edge = {(1, 0): die.right - mark.x, (-1, 0): mark.x - die.left, (0, 1): die.top - mark.y}
        gap = to_edge.get(mark.outward, mark.y - die.bottom)
        outside = gap - mark.extent < NEAR_EDGE
        start = point + step * ((gap if outside else mark.extent) + 4)
        box = db.DBox(start - across, start + across + step * (LETTER_WIDTH * len(name)))
        if any(map(box.overlaps, taken)) or any(map(box.contains, points)):
            continue
        taken.append(box)
        if outside:
            leader = f"M{mark.x:.1f} {mark.y:.1f}L{start.x - right:.1f} {start.y - down:.1f}"
            yield f'<path d="{leader}" stroke="{mark.colour}" stroke-width="0.6"/>'
        turn = " rotate(-90)" if down else ""
        anchor = "start" if right > 0 or down < 0 else "end"
        yield (
            f'<text transform="translate({start.x:.1f} {start.y:.1f}){turn}" y="{0.35 * LETTER:.1f}" '
            f'text-anchor="{anchor}" fill="{mark.colour}">{escape(name)}</text>'
        )
