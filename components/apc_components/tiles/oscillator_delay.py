"""This module lays out the spirals that delay a local oscillator."""

from apc_components.tiles.base import Surroundings, Tile
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.spirals import wound_tile
from apc_pdk.blocks import OscillatorDelay


def oscillator_delay_tile(block: OscillatorDelay, surroundings: Surroundings) -> Tile:
    """Lays out the local oscillator's spirals one after another, each as long as one of the signal's."""
    spirals = [LaneElement("spiral", 0, length_nm=length_nm) for length_nm in block.spirals_nm]
    return wound_tile(block, surroundings, spirals)
