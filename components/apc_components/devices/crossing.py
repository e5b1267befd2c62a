"""The shape of the crossing."""

from apc_components.devices.shape import DeviceCell, Shape, foundry_shape
from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST, Point
from apc_pdk.devices import CROSSING, Device
from apc_pdk.devices.ports import A0, A1, B0, B1
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """Two waveguides that cross at the origin."""
    own, reach = CROSSING.parameters(technology), device.length_nm // 2
    ports = {A0: (-reach, 0, WEST), B0: (reach, 0, EAST), A1: (0, -reach, SOUTH), B1: (0, reach, NORTH)}
    if own.step_um is None or own.half_widths_um is None:
        return foundry_shape(technology, device, ports)
    side = [(reach - i * nm(own.step_um), nm(half)) for i, half in enumerate(own.half_widths_um)]
    quarter = [*side, (side[-1][1], side[-1][1]), *((y, x) for x, y in reversed(side))]
    outline: list[Point] = []
    for _ in range(4):
        outline += quarter
        quarter = [(-y, x) for x, y in quarter]
    return Shape(device, {technology.layers.silicon: (tuple(outline),)}, ports)


CELL = DeviceCell(CROSSING, "crossing", _shape)
