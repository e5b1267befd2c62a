"""This module lays out a gate of self-phase modulation, and any other block of wound waveguides."""

from collections.abc import Iterable
from dataclasses import replace

from apc_components.tiles.base import Step, Surroundings, Tile, through_tile
from apc_components.tiles.lanes import LaneElement
from apc_pdk.blocks import Block, Spirals

SPIRAL_LANES = 3
"""The spiral or the delay line of one rail is this many waveguide pitches high."""


def spirals_tile(block: Spirals, surroundings: Surroundings) -> Tile:
    """Returns the layout of a self-phase-modulation gate: a spiral on each of its input waveguides."""
    return wound_tile(block, surroundings, [LaneElement("spiral", 0, length_nm=block.length_nm)])


def wound_tile(block: Block, surroundings: Surroundings, windings: Iterable[LaneElement]) -> Tile:
    """Returns a layout in which each of a component's input waveguides passes the same `windings`.

    Those are spirals or delay lines, in series.
    """
    rails = surroundings.count(block.inputs)
    lanes = tuple(SPIRAL_LANES * rail + SPIRAL_LANES // 2 for rail in range(rails))
    steps = [Step("spiral", tuple(replace(winding, lane=lane) for lane in lanes)) for winding in windings]
    return through_tile(block, surroundings, SPIRAL_LANES * rails, steps, lanes)
