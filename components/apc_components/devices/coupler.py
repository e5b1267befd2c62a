"""This module draws the 50:50 coupler."""

from apc_components.devices.shape import (
    DeviceCell,
    Shape,
    foundry_shape,
    four_ports,
    half_width,
    with_cladding,
)
from apc_components.geometry.points import about_x
from apc_pdk.devices import COUPLER, Device
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws the 50:50 2×2 coupler: an MMI with tapered ports, or the foundry's cell."""
    mmi = technology.coupler.mmi
    half = half_width(technology)
    length = device.length_nm
    offset = nm(technology.coupler.port_offset_um)
    ports = four_ports(length, offset, -offset)
    if mmi is None:
        return foundry_shape(technology, device, ports)
    taper, mouth, body = nm(mmi.taper_length_um), nm(mmi.taper_width_um / 2), nm(mmi.body_width_um / 2)
    quarter = [
        (taper, offset - mouth),
        (0, offset - half),
        (0, offset + half),
        (taper, offset + mouth),
        (taper, body),
    ]
    outline = about_x([*quarter, *((length - x, y) for x, y in reversed(quarter))])
    return with_cladding(technology, device, outline, ports)


CELL = DeviceCell(COUPLER, "mmi", _shape)
