"""This module lays out a photodiode."""

from apc_components.tiles.base import Step, Surroundings, Tile
from apc_components.tiles.lanes import LaneElement
from apc_pdk.blocks import Photodetector
from apc_pdk.devices import PHOTODIODE


def photodetector_tile(block: Photodetector, surroundings: Surroundings) -> Tile:
    """Returns the layout of a detector: one photodiode, in which its single input waveguide ends."""
    photodiode = Step("bank", (LaneElement("wired", 0, device=PHOTODIODE),))
    return Tile(height=1, inputs=((0,),), outputs=(), steps=(photodiode,))
