"""This module draws the directional coupler, which is just two straights, and is extracted as those."""

from dataclasses import replace

from apc_components.devices.shape import DeviceCell, Shape, four_ports, half_width
from apc_pdk.devices import DIRECTIONAL, LONG_COUPLER, Device
from apc_pdk.technology import Technology


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws a directional coupler as two parallel straight waveguides, with the device's gap between them."""
    offset = device.gap_nm // 2 + half_width(technology)
    return Shape(device, {}, four_ports(device.length_nm, offset, -offset), straights=(offset, -offset))


CELL = DeviceCell(DIRECTIONAL, "directional_coupler", _shape, fixed=False, settings=("length", "gap"))
LONG_CELL = replace(CELL, type=LONG_COUPLER)
