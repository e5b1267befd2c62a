"""This module lays out a block that has no device."""

from apc_components.tiles.base import Surroundings, Tile, through_tile
from apc_pdk.blocks import Wire


def wire_tile(block: Wire, surroundings: Surroundings) -> Tile:
    """Lays a block's rails side by side with nothing on them but the terminators of discarded outputs."""
    lanes = tuple(range(surroundings.count(block.inputs)))
    return through_tile(block, surroundings, len(lanes), [], lanes)
