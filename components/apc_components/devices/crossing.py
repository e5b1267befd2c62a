"""This module draws the waveguide crossing."""

from apc_components.devices.shape import DeviceCell, Shape, foundry_shape
from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST, Point
from apc_pdk.devices import CROSSING, Device
from apc_pdk.devices.ports import A0, A1, B0, B1
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws two waveguides that cross at right angles at the origin."""
    crossing = CROSSING.parameters(technology)
    arm = device.length_nm // 2
    ports = {A0: (-arm, 0, WEST), B0: (arm, 0, EAST), A1: (0, -arm, SOUTH), B1: (0, arm, NORTH)}
    if crossing.step_um is None or crossing.half_widths_um is None:
        return foundry_shape(technology, device, ports)
    side = [(arm - i * nm(crossing.step_um), nm(half)) for i, half in enumerate(crossing.half_widths_um)]
    quarter = [*side, (side[-1][1], side[-1][1]), *((y, x) for x, y in reversed(side))]
    outline: list[Point] = []
    for _ in range(4):
        outline += quarter
        quarter = [(-y, x) for x, y in quarter]
    return Shape(device, {technology.layers.silicon: (tuple(outline),)}, ports)


CELL = DeviceCell(CROSSING, "crossing", _shape)
