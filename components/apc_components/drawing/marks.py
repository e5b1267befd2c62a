"""This module draws pins and outlines on our devices, for a foundry whose checker needs them."""

from collections.abc import Iterator

from klayout import db

from apc_components.devices import Shape
from apc_components.geometry.points import frame_of, polygon, quarter_ring
from apc_pdk.technology import Layer, Technology, nm


def marks(shape: Shape, technology: Technology) -> Iterator[tuple[Layer, db.Polygon | db.Path | db.Text]]:
    """Yields the pin markers and the outline by which a foundry's checker recognises a device.

    Each comes with its layer, and there are none unless the technology has a `pins` section. Outlines may not
    overlap, so a heater's lies beside its waveguide, which has an outline of its own.
    """
    if not (pins := technology.pins):
        return
    half, pin_half = nm(pins.outline_width_um / 2), nm(pins.length_um / 2)
    # Contacts overhang the waveguides at a device's ends, so they are left out.
    box = sum(
        (polygon(points).bbox() for outlines in shape.polygons.values() for points in outlines), db.Box()
    )
    if shape.straights:
        box.bottom = half
    for number, port in enumerate(() if shape.straights else shape.ports.values(), 1):
        box += frame_of(port) * db.Box(0, -half, 0, half)
        path = db.Path([db.Point(-pin_half, 0), db.Point(pin_half, 0)], nm(technology.waveguide.width_um))
        yield pins.layer, path.transformed(frame_of(port))
        yield pins.layer, db.Text(f"opt{number}", port[0], port[1])
    ring = polygon(quarter_ring(nm(technology.waveguide.radius_um), half))
    yield pins.outline_layer, ring if shape.device.type.turns else db.Polygon(box)
