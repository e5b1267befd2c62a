"""This module lays out a block that is one device on each rail, or one device across two."""

from collections.abc import Iterable

from apc_components.tiles.base import Step, Surroundings, Tile, through_tile
from apc_components.tiles.lanes import LaneElement
from apc_pdk.blocks import DeviceBlock
from apc_pdk.devices import Device
from apc_pdk.errors import BuildError


def device_tile(block: DeviceBlock, surroundings: Surroundings) -> Tile:
    """Returns the layout of a component that is one device, repeated on each of its input waveguides.

    A device that couples two waveguides is placed once, across both. Raises BuildError if such a device is
    given any other number of waveguides.
    """
    lanes = tuple(range(surroundings.count(block.inputs)))
    device_type = block.device.type
    if device_type.mixes and len(lanes) != 2:
        cause = (
            f"'{block.name}' is {device_type.called}, which takes 2 rails, and its nets have {len(lanes)}."
        )
        raise BuildError(cause, "Give it nets with 2 rails in all.")
    step = device_step(block.device, lanes[:1] if device_type.mixes else lanes)
    return through_tile(block, surroundings, len(lanes), [step], lanes)


def device_step(device: Device, lanes: Iterable[int]) -> Step:
    """Returns a layout column with a copy of `device` on each of the horizontal grid lines `lanes`.

    A device that couples two waveguides also takes the next line down.
    """
    device_type = device.type
    if device_type.wired:
        sized = device if any(device.size) else None
        wired = (LaneElement("wired", lane, device=device_type, sized_device=sized) for lane in lanes)
        return Step("bank", tuple(wired))
    kind = "pair" if device_type.mixes else "inline"
    return Step("couplers", tuple(LaneElement(kind, lane) for lane in lanes), device)
