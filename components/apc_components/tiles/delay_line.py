"""This module lays out a delay line."""

from apc_components.tiles.base import Surroundings, Tile
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.spirals import wound_tile
from apc_pdk.blocks import DelayLine


def delay_line_tile(block: DelayLine, surroundings: Surroundings) -> Tile:
    """Lays out a wound waveguide on each rail, which is longer than its column by the block's length."""
    line = LaneElement("delay", 0, length_nm=block.length_nm, room_nm=block.room_nm)
    return wound_tile(block, surroundings, [line])
