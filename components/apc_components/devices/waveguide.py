"""This module draws the straight waveguide and the bend."""

from apc_components.devices.shape import (
    DeviceCell,
    Shape,
    foundry_shape,
    half_width,
    two_ports,
    with_cladding,
)
from apc_components.geometry.points import NORTH, WEST, Polygon, quarter_ring, rectangle
from apc_pdk.devices import BEND, STRAIGHT, Device
from apc_pdk.devices.ports import A, B
from apc_pdk.technology import Layer, Technology, nm


def _straight(technology: Technology, device: Device) -> Shape:
    """Draws a straight waveguide east from the origin, with its cladding."""
    outline = rectangle(0, -half_width(technology), device.length_nm, half_width(technology))
    return with_cladding(technology, device, outline, two_ports(device.length_nm))


def _bend(technology: Technology, device: Device) -> Shape:
    """Draws a 90° bend to the left: a quarter circle with its cladding, or the foundry's cell."""
    radius = nm(technology.waveguide.radius_um)
    ports = {A: (0, 0, WEST), B: (radius, radius, NORTH)}
    if technology.bend:
        return foundry_shape(technology, device, ports)
    polygons: dict[Layer, tuple[Polygon, ...]] = {
        technology.layers.silicon: (quarter_ring(radius, half_width(technology)),)
    }
    for cladding in (technology.waveguide.cladding or {}).values():
        for offset in cladding.offsets_nm:
            ring = tuple((x, y + offset) for x, y in quarter_ring(radius - offset, nm(cladding.width_um / 2)))
            polygons[cladding.layer] = (*polygons.get(cladding.layer, ()), ring)
    return Shape(device, polygons, ports)


STRAIGHT_CELL = DeviceCell(
    STRAIGHT, "straight", _straight, fixed=False, settings=("length", "cross_section", "width")
)
BEND_CELL = DeviceCell(BEND, "bend", _bend, settings=("radius", "cross_section", "width"))
