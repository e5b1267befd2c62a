"""Pins and outlines on the cells that we draw, for a technology that asks for them."""

from __future__ import annotations

from collections.abc import Iterable

from klayout import db

from apc_components.shapes import Port, Shape, quarter_ring
from apc_pdk.technology import Technology, nm


def mark(cell: db.Cell, shape: Shape, technology: Technology) -> None:
    """Outlines may not overlap, so a heater's lies beside its guide, which is a component of its own."""
    if not (pins := technology.pins):
        return
    half, layout = nm(pins.outline_width_um / 2), cell.layout()
    if shape.kind == "bend":
        ring = quarter_ring(nm(technology.waveguide.radius_um), half)
        outline = db.Polygon([db.Point(x, y) for x, y in ring])
    else:
        # Contacts overhang the guides at a device's ends, so they are left out.
        box = sum((cell.bbox(layout.layer(*layer)) for layer in shape.polygons), db.Box())
        if shape.kind == "heater":
            box.bottom = half
        else:
            for x, y, direction in shape.ports.values():
                box += db.Trans(direction, False, x, y) * db.Box(0, -half, 0, half)
        outline = db.Polygon(box)
    cell.shapes(layout.layer(*pins.outline_layer)).insert(outline)
    if shape.kind != "heater":
        _pins(cell, shape.ports.values(), technology)


def _pins(cell: db.Cell, ports: Iterable[Port], technology: Technology) -> None:
    assert technology.pins is not None
    reach, width = nm(technology.pins.length_um / 2), nm(technology.waveguide.width_um)
    shapes = cell.shapes(cell.layout().layer(*technology.pins.layer))
    for number, (x, y, direction) in enumerate(ports, 1):
        path = db.Path([db.Point(-reach, 0), db.Point(reach, 0)], width)
        shapes.insert(path.transformed(db.Trans(direction, False, x, y)))
        shapes.insert(db.Text(f"opt{number}", x, y))
