"""This module lays out the minimal U gate."""

from apc_components.tiles.base import Surroundings, Tile, through_tile
from apc_components.tiles.device import device_step
from apc_pdk.blocks import SingleCoupler


def single_coupler_tile(block: SingleCoupler, surroundings: Surroundings) -> Tile:
    """Lays out one coupler on the block's last two rails, below any rails that an optical control skips."""
    lanes = tuple(range(surroundings.count(block.inputs)))
    step = device_step(block.coupler, [block.idle_rails])
    return through_tile(block, surroundings, len(lanes), [step], lanes)
