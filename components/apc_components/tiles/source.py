"""This module lays out an on-chip source."""

from apc_components.tiles.base import Surroundings, Tile, lanes_by_net
from apc_components.tiles.mesh import mzi_columns
from apc_pdk.blocks import Source
from apc_pdk.meshes.universal import earliest_layout


def source_tile(block: Source, surroundings: Surroundings) -> Tile:
    """Returns the layout of an MZI tree that splits one laser's light among a circuit's input waveguides.

    The laser's waveguide enters in the middle.
    """
    sizes = [surroundings.rails[net] for net in block.kept_outputs]
    lanes = tuple(range(sum(sizes)))
    laser = (block.laser_rail(len(lanes)),)
    steps = mzi_columns(earliest_layout(block.upper_rails(len(lanes))), laser, lanes, final_lanes={})
    return Tile(len(lanes), (laser,), lanes_by_net(lanes, sizes), tuple(steps))
