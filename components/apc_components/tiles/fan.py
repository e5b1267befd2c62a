"""This module lays out a fan-out or a fan-in."""

from apc_components.tiles.attenuators import spread_lanes
from apc_components.tiles.base import Lanes, Step, Surroundings, Tile
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.moves import balanced_moves
from apc_pdk.blocks import Block, Fan
from apc_pdk.devices.ports import A, B, port_of


def fan_tile(block: Fan, surroundings: Surroundings) -> Tile:
    """Returns the layout of a splitter (fan-out) or combiner (fan-in) of multi-waveguide signals.

    Each waveguide of a signal gets an MZI if the split is tunable, and otherwise a 50:50 coupler.
    """
    return splitters_tile(block, surroundings, block.tunable)


def splitters_tile(block: Block, surroundings: Surroundings, tunable: bool) -> Tile:
    """Returns the layout of a component that splits or combines signals of several waveguides each.

    Each waveguide of the first input gets a 50:50 coupler, or an MZI if `tunable`. On a side (input or
    output) with two signals, crossings interleave their waveguides. On a side with one, each coupler's spare
    port is terminated.
    """
    rails = surroundings.rails[block.inputs[0]]
    stacked = range(2 * rails)
    interleaved = (*stacked[::2], *stacked[1::2])
    spread = spread_lanes(rails)
    inputs: tuple[Lanes, ...] = (spread,)
    steps = []
    if len(block.inputs) == 2:
        inputs = _two_nets(rails, surroundings.flip_in)
        steps += balanced_moves(stacked, interleaved)
    splitters = tuple(_splitter(block, surroundings, lane) for lane in spread)
    steps.append(Step("mzi" if tunable else "couplers", splitters))
    outputs = tuple(() if net is None else spread for net in block.outputs)
    if None not in block.outputs:
        outputs = _two_nets(rails, surroundings.flip_out)
        steps += balanced_moves(interleaved, stacked)
    return Tile(2 * rails, inputs, outputs, tuple(steps))


def _two_nets(rails: int, second_on_top: bool) -> tuple[Lanes, ...]:
    """Returns the horizontal grid lines of two stacked signals, each of `rails` parallel waveguides.

    Lines are numbered from 0 at the top, and the first signal's are returned first.
    """
    upper, lower = tuple(range(rails)), tuple(range(rails, 2 * rails))
    return (lower, upper) if second_on_top else (upper, lower)


def _splitter(block: Block, surroundings: Surroundings, lane: int) -> LaneElement:
    """Returns the 2×2 coupler or MZI for one waveguide of a signal splitter or combiner, `block`.

    On a side (input or output) with only one signal, that waveguide lies on the horizontal grid line `lane`,
    and the other port is terminated.
    """
    on_lower = lane % 2 == 1
    spare = 0 if on_lower else 1
    dark = []
    flip_in = surroundings.flip_in
    if len(block.inputs) == 1:
        dark.append(port_of(A, spare))
        flip_in = on_lower
    flip_out = surroundings.flip_out
    if None in block.outputs:
        dark += [port_of(B, spare)] if block.kept_outputs else [port_of(B, 0), port_of(B, 1)]
        flip_out = not on_lower if block.outputs[0] is None else on_lower
    return LaneElement("pair", lane - lane % 2, dark=tuple(dark), flips=(flip_in, flip_out))
