"""This module draws the heater."""

from apc_components.devices.shape import DeviceCell, Shape, end_contacts, foundry_shape, two_ports
from apc_pdk.devices import HEATER, Device
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws a heater: a resistive filament over a straight waveguide, with a leg up to each contact."""
    heater = HEATER.parameters(technology)
    length = device.length_nm
    layer = technology.layers.heater
    if heater.cell or not layer:
        return foundry_shape(technology, device, two_ports(length))
    half = nm(heater.width_um / 2)
    contacts = end_contacts(technology, length)
    left, right, top = contacts[0][0], contacts[1][2], contacts[0][3]
    outline = (
        *((left, -half), (left, top), (0, top), (0, half)),
        *((length, half), (length, top), (right, top), (right, -half)),
    )
    return Shape(device, {layer: (outline,)}, two_ports(length), contacts, straights=(0,))


CELL = DeviceCell(HEATER, "heater", _shape, settings=("length",))
