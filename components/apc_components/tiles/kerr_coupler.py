"""This module lays out a nonlinear directional coupler."""

from apc_components.tiles.base import Surroundings, Tile, through_tile
from apc_components.tiles.device import device_step
from apc_pdk.blocks import KerrCoupler


def kerr_coupler_tile(block: KerrCoupler, surroundings: Surroundings) -> Tile:
    """Returns the layout of a Kerr-nonlinear coupler: one long directional coupler on two waveguides."""
    return through_tile(block, surroundings, 2, [device_step(block.device, [0])], (0, 1))
