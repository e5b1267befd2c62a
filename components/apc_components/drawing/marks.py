"""Pins and outlines on the devices that we draw, for a technology whose foundry checks by them."""

from collections.abc import Iterator

from klayout import db

from apc_components.devices import Shape
from apc_components.geometry.points import frame_of, polygon, quarter_ring
from apc_pdk.technology import Layer, Technology, nm


def marks(shape: Shape, technology: Technology) -> Iterator[tuple[Layer, db.Polygon | db.Path | db.Text]]:
    """A device's pins and its outline, each with its layer. Nothing, unless the technology has `pins`.

    Outlines may not overlap, so a filament's lies beside its straight, which has its own.
    """
    if not (pins := technology.pins):
        return
    half, reach = nm(pins.outline_width_um / 2), nm(pins.length_um / 2)
    # Contacts overhang the waveguides at a device's ends, so they are left out.
    box = sum((polygon(points).bbox() for some in shape.polygons.values() for points in some), db.Box())
    if shape.straights:
        box.bottom = half
    for number, port in enumerate(() if shape.straights else shape.ports.values(), 1):
        box += frame_of(port) * db.Box(0, -half, 0, half)
        path = db.Path([db.Point(-reach, 0), db.Point(reach, 0)], nm(technology.waveguide.width_um))
        yield pins.layer, path.transformed(frame_of(port))
        yield pins.layer, db.Text(f"opt{number}", port[0], port[1])
    ring = polygon(quarter_ring(nm(technology.waveguide.radius_um), half))
    yield pins.outline_layer, ring if shape.device.type.turns else db.Polygon(box)
