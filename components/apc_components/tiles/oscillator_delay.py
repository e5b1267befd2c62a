"""This module lays out the spirals that delay a local oscillator."""

from apc_components.tiles.base import Surroundings, Tile
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.spirals import wound_tile
from apc_pdk.blocks import OscillatorDelay


def oscillator_delay_tile(block: OscillatorDelay, surroundings: Surroundings) -> Tile:
    """Returns the layout of the spirals in series that delay a coherent receiver's local oscillator.

    Each is as long as one of the spirals that the signal passes.
    """
    spirals = [LaneElement("spiral", 0, length_nm=length_nm) for length_nm in block.spirals_nm]
    return wound_tile(block, surroundings, spirals)
