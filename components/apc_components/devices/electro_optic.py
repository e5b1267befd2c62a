"""This module places the electro-optic phase shifter, which is always a foundry's cell."""

from dataclasses import replace

from apc_components.devices.crystal import pockels_field
from apc_components.devices.shape import DeviceCell, Shape, foundry_shape, two_ports
from apc_pdk.devices import ELECTRO_OPTIC, Device
from apc_pdk.technology import Technology


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws a phase shifter that a voltage drives, with the port `e1` for ground and `e2` for the signal."""
    shape = foundry_shape(technology, device, two_ports(device.length_nm))
    return replace(shape, field=pockels_field(technology, shape))


CELL = DeviceCell(ELECTRO_OPTIC, "electro_optic", _shape)
