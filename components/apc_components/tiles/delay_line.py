"""This module lays out a delay line."""

from apc_components.tiles.base import Surroundings, Tile
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.spirals import wound_tile
from apc_pdk.blocks import DelayLine


def delay_line_tile(block: DelayLine, surroundings: Surroundings) -> Tile:
    """Returns the layout of a delay component: a spiral or meander on each of its input waveguides.

    Each is `block.length_nm` longer than a straight waveguide over the same distance.
    """
    line = LaneElement("delay", 0, length_nm=block.length_nm, room_nm=block.room_nm)
    return wound_tile(block, surroundings, [line])
