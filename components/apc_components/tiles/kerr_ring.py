"""This module lays out nonlinear ring resonators."""

from apc_components.tiles.base import Step, Surroundings, Tile, through_tile
from apc_components.tiles.lanes import LaneElement
from apc_pdk.blocks import KerrRing


def kerr_ring_tile(block: KerrRing, surroundings: Surroundings) -> Tile:
    """Returns a layout with a heater-tuned nonlinear ring resonator above each input waveguide.

    The waveguides are spread far enough apart for the rings to fit between them.
    """
    rails = surroundings.count(block.inputs)
    pitch = block.lanes_above + 1
    lanes = tuple(pitch * rail + block.lanes_above for rail in range(rails))
    ring = block.device
    rings = (
        LaneElement("wired", lane, device=ring.type, sized_device=ring, lanes_above=block.lanes_above)
        for lane in lanes
    )
    return through_tile(block, surroundings, pitch * rails, [Step("bank", tuple(rings))], lanes)
