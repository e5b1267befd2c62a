"""This module defines what a block's layout, or tile, consists of, and the table that gives each kind of
block its own.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal, TypeVar

from apc_components.tiles.lanes import LaneElement
from apc_pdk.blocks import Block
from apc_pdk.devices import Device
from apc_pdk.errors import InputError, suggestion

Lanes = tuple[int, ...]
SomeBlock = TypeVar("SomeBlock", bound=Block)


@dataclass(frozen=True)
class Step:
    """A step of a block's layout is one column of elements, or the three columns that MZIs side by side take.

    A waveguide that has no element in the step runs on as plain waveguide.
    """

    kind: Literal["move", "couplers", "bank", "spiral", "mzi"]
    parts: tuple[LaneElement, ...]
    coupler: Device | None = None
    """A step of couplers has this device in place of the technology's 50:50 coupler."""


@dataclass(frozen=True)
class Tile:
    """A tile is the layout of one block: its devices in columns, on horizontal lanes counted from its top."""

    height: int
    """The tile takes this many lanes, which are one waveguide pitch apart."""
    inputs: tuple[Lanes, ...]
    """Each input net enters on these lanes."""
    outputs: tuple[Lanes, ...]
    """Each output net leaves on these lanes, and a discarded output has none."""
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Surroundings:
    """These are the facts about the rest of the circuit that the layout of one block depends on."""

    rails: Mapping[str, int]
    """Each net has its number of rails here."""
    flip_in: bool = False
    """True if the block's second input net comes from above its first, which a fan's layout can follow."""
    flip_out: bool = False
    """True if the block's second output net is wanted above its first, which a fan's layout can follow."""

    def count(self, nets: Iterable[str]) -> int:
        """Returns the total number of waveguides that carry the named signals of the circuit."""
        return sum(self.rails[net] for net in nets)


TILES: dict[str, Callable[[Any, Surroundings], Tile]] = {}
"""This table holds the function that lays out each kind of block."""


def register(block_type: type[SomeBlock], lay_out: Callable[[SomeBlock, Surroundings], Tile]) -> None:
    """Registers `lay_out` as the function that arranges the devices of one class of circuit component."""
    TILES[block_type.kind] = lay_out


def tile(block: Block, rails: Mapping[str, int], flip_in: bool = False, flip_out: bool = False) -> Tile:
    """Returns the arrangement on a grid of the devices of one circuit component, such as a mesh.

    `rails` gives each signal's number of waveguides. With `flip_in` a splitter or combiner has its second
    input on top, and with `flip_out` its second output. Raises InputError for an unknown kind of component.
    """
    if block.kind not in TILES:
        cause = f"There is no layout for a block of the kind '{block.kind}'."
        raise InputError(cause, suggestion(block.kind, TILES))
    return TILES[block.kind](block, Surroundings(rails, flip_in, flip_out))


def through_tile(
    block: Block,
    surroundings: Surroundings,
    height: int,
    steps: Sequence[Step],
    entering: Lanes,
    leaving: Lanes | None = None,
) -> Tile:
    """Returns the layout of a component whose waveguides keep their order, from its columns `steps`.

    The layout is `height` horizontal grid lines tall. Waveguides come in on the lines `entering` and go out
    on `leaving`, by default the same. Terminators are added on discarded outputs.
    """
    if leaving is None:
        leaving = entering
    input_sizes = [surroundings.rails[net] for net in block.inputs]
    if None in block.outputs:
        output_sizes = input_sizes
    else:
        output_sizes = [surroundings.rails[net] for net in block.kept_outputs]
    outputs = tuple(
        () if net is None else lanes
        for net, lanes in zip(block.outputs, lanes_by_net(leaving, output_sizes), strict=True)
    )
    discarded = sorted(set(leaving).difference(*outputs))
    if discarded:
        steps = [*steps, Step("move", tuple(LaneElement("end", lane) for lane in discarded))]
    return Tile(height, lanes_by_net(entering, input_sizes), outputs, tuple(steps))


def lanes_by_net(lanes: Lanes, sizes: Sequence[int]) -> tuple[Lanes, ...]:
    """Cuts a list of waveguide positions into consecutive groups of these `sizes`, one for each signal."""
    return tuple(lanes[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True))
