"""This module lays out a matrix block or a Pauli branch: meshes and columns of attenuators in turn."""

from apc_components.tiles.attenuators import attenuators, spread_lanes
from apc_components.tiles.base import Step, Surroundings, Tile, through_tile
from apc_components.tiles.mesh import mesh_steps
from apc_components.tiles.moves import balanced_moves
from apc_pdk.blocks.layered import Layer, LayeredBlock
from apc_pdk.theory.meshes import narrow_rails


def layered_tile(block: LayeredBlock, surroundings: Surroundings) -> Tile:
    """Returns the layout of a matrix multiplier made of MZI meshes and columns of attenuators in series.

    `block.layers` gives their order. For a matrix that is not square, the first mesh narrows to the smaller
    number of waveguides, or the last widens from it.
    """
    inputs = surroundings.count(block.inputs)
    outputs = inputs if None in block.outputs else surroundings.count(block.kept_outputs)
    narrow = narrow_rails(outputs, inputs)
    # Attenuators take two lanes for each rail, and spread to both sides of the narrow lanes.
    spread_above = len(narrow) // 2 if Layer.ATTENUATORS in block.layers else 0
    first_lane = max(spread_above - narrow[0], 0)
    wide_lanes = tuple(range(first_lane, first_lane + max(outputs, inputs)))
    narrow_lanes = tuple(wide_lanes[rail] for rail in narrow)
    entering = wide_lanes if inputs > len(narrow) else narrow_lanes
    leaving = wide_lanes if outputs > len(narrow) else narrow_lanes
    top_attenuator = narrow_lanes[0] - spread_above
    spread = [top_attenuator + lane for lane in spread_lanes(len(narrow))]
    height = wide_lanes[-1] + 1
    steps: list[Step] = []
    for index, layer in enumerate(block.layers):
        if layer is Layer.MESH:
            before = entering if index == 0 else narrow_lanes
            after = leaving if index == len(block.layers) - 1 else narrow_lanes
            steps += mesh_steps(block.mesh_type, block.idle_rails, before, after)
        else:
            height = max(height, top_attenuator + 2 * len(narrow))
            steps += balanced_moves(narrow_lanes, spread)
            steps.append(attenuators(len(narrow), top_attenuator))
            steps += balanced_moves(spread, narrow_lanes)
    return through_tile(block, surroundings, height, steps, entering, leaving)
