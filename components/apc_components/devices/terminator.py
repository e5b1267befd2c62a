"""This module draws the terminator, a horn with a slanted end."""

import math

from apc_components.devices.shape import DeviceCell, Shape, foundry_shape, half_width, with_cladding
from apc_components.geometry.points import WEST
from apc_pdk.devices import TERMINATOR, Device
from apc_pdk.devices.ports import A
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws the end of a waveguide whose light is not wanted: a slanted horn, or the foundry's cell."""
    horn = technology.terminator
    half = half_width(technology)
    ports = {A: (0, 0, WEST)}
    if horn.length_um is None or horn.end_width_um is None or horn.facet_deg is None:
        return foundry_shape(technology, device, ports)
    length, end = nm(horn.length_um), nm(horn.end_width_um / 2)
    slant = round(2 * end * math.tan(math.radians(horn.facet_deg)))
    outline = ((0, -half), (0, half), (length, end), (length - slant, -end))
    return with_cladding(technology, device, outline, ports)


CELL = DeviceCell(TERMINATOR, "terminator", _shape)
