"""The shapes of the straight and the bend."""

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
    outline = rectangle(0, -half_width(technology), device.length_nm, half_width(technology))
    return with_cladding(technology, device, outline, two_ports(device.length_nm))


def _bend(technology: Technology, device: Device) -> Shape:
    radius = nm(technology.waveguide.radius_um)
    ports = {A: (0, 0, WEST), B: (radius, radius, NORTH)}
    if technology.bend:
        return foundry_shape(technology, device, ports)
    polygons: dict[Layer, tuple[Polygon, ...]] = {
        technology.layers.silicon: (quarter_ring(radius, half_width(technology)),)
    }
    for own in (technology.waveguide.cladding or {}).values():
        for left in own.offsets_nm:
            ring = tuple((x, y + left) for x, y in quarter_ring(radius - left, nm(own.width_um / 2)))
            polygons[own.layer] = (*polygons.get(own.layer, ()), ring)
    return Shape(device, polygons, ports)


STRAIGHT_CELL = DeviceCell(
    STRAIGHT, "straight", _straight, fixed=False, settings=("length", "cross_section", "width")
)
BEND_CELL = DeviceCell(BEND, "bend", _bend, settings=("radius", "cross_section", "width"))
