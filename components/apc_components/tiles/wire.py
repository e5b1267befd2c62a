"""This module lays out a block that has no device."""

from apc_components.tiles.base import Surroundings, Tile, through_tile
from apc_pdk.blocks import Wire


def wire_tile(block: Wire, surroundings: Surroundings) -> Tile:
    """Returns the layout of a pass-through component: parallel waveguides, with discarded ones terminated."""
    lanes = tuple(range(surroundings.count(block.inputs)))
    return through_tile(block, surroundings, len(lanes), [], lanes)
