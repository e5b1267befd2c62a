"""This module lays out a loss equaliser."""

from apc_components.tiles.attenuators import attenuators, spread_lanes
from apc_components.tiles.base import Step, Surroundings, Tile, through_tile
from apc_components.tiles.lanes import LaneElement
from apc_pdk.blocks import Equaliser
from apc_pdk.devices import AMPLIFIER


def equaliser_tile(block: Equaliser, surroundings: Surroundings) -> Tile:
    """Returns the layout of a loss equaliser, which matches one signal's power to that of others.

    Each of the signal's waveguides passes, in turn, whichever of these `block` asks for: an MZI attenuator,
    dummy MZIs and dummy crossings (which only add loss), and amplifiers.
    """
    rails = surroundings.count(block.inputs)
    height = rails
    lanes = tuple(range(rails))
    steps = []
    if block.attenuator:
        height = 2 * rails
        lanes = spread_lanes(rails)
        steps.append(attenuators(rails))
    dummy_mzis = Step("mzi", tuple(LaneElement("dummy", lane) for lane in lanes))
    crossings = Step("move", tuple(LaneElement("idle", lane, crossing=True) for lane in lanes))
    amplifiers = Step("bank", tuple(LaneElement("wired", lane, device=AMPLIFIER) for lane in lanes))
    steps += [dummy_mzis] * block.dummy_mzis + [crossings] * block.crossings + [amplifiers] * block.amplifiers
    return through_tile(block, surroundings, height, steps, lanes)
