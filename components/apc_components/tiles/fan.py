"""This module lays out a fan-out or a fan-in."""

from apc_components.tiles.attenuators import spread_lanes
from apc_components.tiles.base import Lanes, Step, Surroundings, Tile
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.moves import balanced_moves
from apc_pdk.blocks import Block, Fan
from apc_pdk.devices.ports import A, B, port_of


def fan_tile(block: Fan, surroundings: Surroundings) -> Tile:
    """Lays out a fan-out or a fan-in, with an MZI for each rail if it is tunable, and else a 50:50
    coupler.
    """
    return splitters_tile(block, surroundings, block.tunable)


def splitters_tile(block: Block, surroundings: Surroundings, tunable: bool) -> Tile:
    """Lays out a coupler for each rail of a block's first net, or an MZI if `tunable`.

    Where a side has two nets, crossings interleave their rails. Where it has one, that net's rails are
    spread apart, and each coupler's other port on that side is terminated.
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
    """Returns the horizontal waveguide lanes of two nets of so many rails, which lie one above the other."""
    upper, lower = tuple(range(rails)), tuple(range(rails, 2 * rails))
    return (lower, upper) if second_on_top else (upper, lower)


def _splitter(block: Block, surroundings: Surroundings, lane: int) -> LaneElement:
    """Returns the coupler or MZI for one rail of a fan. On a side with one net, that rail lies on `lane`."""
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
