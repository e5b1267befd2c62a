"""This module lays out the minimal U gate."""

from apc_components.tiles.base import Surroundings, Tile, through_tile
from apc_components.tiles.device import device_step
from apc_pdk.blocks import SingleCoupler


def single_coupler_tile(block: SingleCoupler, surroundings: Surroundings) -> Tile:
    """Returns the layout of a 2×2 unitary gate that is built as one coupler.

    The coupler joins the lowest two input waveguides. The `block.idle_rails` waveguides above them, which the
    gate must leave unchanged, pass it by.
    """
    lanes = tuple(range(surroundings.count(block.inputs)))
    step = device_step(block.coupler, [block.idle_rails])
    return through_tile(block, surroundings, len(lanes), [step], lanes)
