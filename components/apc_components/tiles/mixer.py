"""This module lays out a receiver's mixer."""

from apc_components.tiles.base import Surroundings, Tile
from apc_components.tiles.fan import splitters_tile
from apc_pdk.blocks import Mixer


def mixer_tile(block: Mixer, surroundings: Surroundings) -> Tile:
    """Returns the layout of a receiver's mixer: the 50:50 coupler in which its two inputs interfere."""
    return splitters_tile(block, surroundings, tunable=False)
