"""This module places a circuit's blocks side by side in stages, with the crossings that bring each stage its
rails.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from statistics import fmean
from typing import Any, NamedTuple

from apc_components.tiles.base import Lanes, Step, Tile, tile
from apc_components.tiles.lanes import Column, ColumnKind, LaneElement
from apc_components.tiles.moves import rearrange
from apc_components.tiles.tolerant import tolerant
from apc_pdk.blocks import Block
from apc_pdk.devices.ports import A, B
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.stages import Stages


@dataclass(frozen=True)
class _Strip:
    """A strip is a horizontal band of one stage of the circuit: a block's layout, or one passing rail."""

    height: int
    offsets: Mapping[int, int]
    """For each waveguide lane that comes to the strip, this is the lane it goes to, from the strip's top."""
    block: Block | None = None
    tile: Tile | None = None


class _ReturnGroup(NamedTuple):
    """These nets run back to close loops, from behind the last of some stages to before the first."""

    first_stage: int
    last_stage: int
    nets: list[str]


def place(diagram: Diagram, stages: Stages) -> list[Column]:
    """Arranges a circuit's devices in columns, and returns the columns from west to east.

    `diagram` lists the circuit's components (meshes, splitters and so on) and their connections, and `stages`
    gives their order from west to east. An empty column, which takes no width, is left wherever phase
    shifters could go.
    """
    floor = _Floor(diagram, stages)
    groups = _return_groups(diagram, stages)
    by_stage: dict[int, list[Block]] = {}
    for block in diagram.blocks:
        by_stage.setdefault(stages.of[block.name], []).append(block)
    entering = list(diagram.inputs)
    looping: list[str] = []
    for stage in sorted(by_stage):
        returning = next((group.nets for group in groups if group.first_stage == stage), [])
        floor.add_stage(by_stage[stage], entering, returning)
        entering = []
        looping = looping or floor.returning
        if any(group.last_stage == stage for group in groups):
            floor.send_back(looping)
            looping = []
    if entering:
        floor.add_stage([], entering, [])
    floor.add_column("bank", [])
    floor.mark_edge("leave", dict.fromkeys(diagram.outputs, ""), floor.lanes)
    return floor.columns


def _return_groups(diagram: Diagram, stages: Stages) -> list[_ReturnGroup]:
    """Groups a circuit's feedback connections wherever their west-to-east extents overlap.

    `stages` numbers the circuit's components from west to east. Each returned group has one first and one
    last such number for all its connections, so that their waveguides nest and never cross.
    """
    equaliser_stage = {block.inputs[0]: stages.of[block.name] for block in diagram.blocks if block.equalises}
    groups: list[_ReturnGroup] = []
    for net in sorted(stages.returns, key=lambda net: stages.spans[net][1]):
        driver_stage, reader_stage = stages.spans[net]
        last_stage = equaliser_stage.get(net, driver_stage)
        if groups and reader_stage <= groups[-1].last_stage:
            group = groups.pop()
            groups.append(
                _ReturnGroup(group.first_stage, max(last_stage, group.last_stage), [*group.nets, net])
            )
        else:
            groups.append(_ReturnGroup(reader_stage, last_stage, [net]))
    return groups


class _Floor:
    """The floor holds the columns placed so far, and the horizontal lanes of the nets at their east edge."""

    def __init__(self, diagram: Diagram, stages: Stages) -> None:
        self.diagram = diagram
        self.stages = stages
        self.columns: list[Column] = []
        self.lanes: dict[str, Lanes] = {}
        self.owners: dict[int, tuple[str, str]] = {}
        """Each lane that carries light has a block's name and a net's name here, one of them empty."""
        self.returning: list[str] = []
        """These nets came back from a loop at the latest stage. They are listed from the top down."""

    def add_column(self, kind: ColumnKind, parts: Iterable[LaneElement], **fields: Any) -> None:
        """Appends a column of devices, `parts`, to the east end of the circuit being placed.

        Any other waveguide that carries light passes the column as plain waveguide. `fields` go to the
        `Column`.
        """
        listed = [replace(part, net=self.owners[part.before[0]][1]) for part in parts]
        busy = {lane for part in listed for lane in part.before}
        listed += [
            LaneElement("idle", lane, *owner) for lane, owner in self.owners.items() if lane not in busy
        ]
        self.columns.append(Column(kind, tuple(sorted(listed, key=lambda part: part.lane)), **fields))
        owners_before = self.owners
        self.owners = {}
        for part in listed:
            sources = part.before[::-1] if part.kind == "swap" else part.before[:1] * 2
            for lane, source in zip(part.after, sources, strict=False):
                self.owners[lane] = owners_before[source]

    def mark_edge(self, kind: ColumnKind, blocks: Mapping[str, str], lanes: Mapping[str, Lanes]) -> None:
        """Appends a zero-width marker column that records where signals enter or leave a component.

        `blocks` maps each signal's name to the component's, or to "" for the whole circuit. `lanes` maps it
        to the numbers of the horizontal grid lines on which its waveguides lie.
        """
        parts = [
            LaneElement("rail", lane, block, net) for net, block in blocks.items() for lane in lanes[net]
        ]
        self.columns.append(Column(kind, tuple(parts)))

    def add_stage(self, blocks: Sequence[Block], entering: Sequence[str], returning: Sequence[str]) -> None:
        """Places components one above another at the east end of the circuit placed so far.

        Crossings go before them, to bring each its input waveguides. `entering` names the signals that start
        here from the circuit's inputs, and `returning` those that come back here round feedback loops.
        """
        # Both ends of a returning net are on the floor at once, so the end that comes in has another key.
        returning_keys = [_incoming(net) for net in returning]
        next_lane = max(self.owners, default=-1) + 1
        for key, net in zip([*entering, *returning_keys], [*entering, *returning], strict=True):
            self.lanes[key] = tuple(range(next_lane, next_lane + self.diagram.rails[net]))
            next_lane += self.diagram.rails[net]
        strips = self._strips(blocks)
        placed = list(zip(strips, _top_lanes(strips), strict=True))
        targets = {lane: top + offset for strip, top in placed for lane, offset in strip.offsets.items()}
        starts = self._starting_lanes([entering, returning_keys], targets)
        for key in [*entering, *returning_keys]:
            self.lanes[key] = tuple(starts[lane] for lane in self.lanes[key])
        if entering:
            self.mark_edge("enter", dict.fromkeys(entering, ""), self.lanes)
            self.owners |= {lane: ("", net) for net in entering for lane in self.lanes[net]}
        self.returning = sorted(returning, key=lambda net: self.lanes[_incoming(net)])
        if returning:
            self._bring_in_returns()
        self._move({starts.get(lane, lane): target for lane, target in targets.items()})
        self._add_tiles(
            [(strip.block, strip.tile, top) for strip, top in placed if strip.block and strip.tile]
        )

    def _starting_lanes(self, groups: Iterable[Sequence[str]], targets: Mapping[int, int]) -> dict[int, int]:
        """Chooses the horizontal grid line (lane) on which each waveguide new to the circuit starts.

        `groups` lists the new signals; within a group their waveguides may start in any order. Each starts as
        near to its lane in `targets` as it can, but below all existing waveguides. Both `targets` and the
        result are keyed by the waveguides' provisional lanes.
        """
        lowest = max(self.owners, default=-1)
        starts: dict[int, int] = {}
        for keys in groups:
            for lane in sorted((lane for key in keys for lane in self.lanes[key]), key=targets.__getitem__):
                first_free = lowest + 1 if self.owners or starts else targets[lane]
                lowest = starts[lane] = max(targets[lane], first_free)
        return starts

    def _bring_in_returns(self) -> None:
        """Appends the column in which feedback waveguides turn east to re-enter the circuit.

        They come in below all its other waveguides.
        """
        nets = {lane: net for net in self.returning for lane in self.lanes[_incoming(net)]}
        self.add_column("return_in", [])
        turns = tuple(LaneElement("rail", lane, net=net) for lane, net in nets.items())
        self.columns[-1] = Column("return_in", self.columns[-1].parts + turns)
        self.owners |= {lane: ("", net) for lane, net in nets.items()}

    def send_back(self, nets: Sequence[str]) -> None:
        """Moves the named feedback signals below all other waveguides, and turns them back west.

        The columns for both are appended to the circuit being placed.
        """
        passing = sorted(lane for net, lanes in self.lanes.items() if net not in nets for lane in lanes)
        order = passing + [lane for net in nets for lane in self.lanes[net]]
        self._move(dict(zip(order, _top_lanes([_Strip(1, {lane: 0}) for lane in order]), strict=True)))
        rails = [LaneElement("rail", lane) for net in nets for lane in self.lanes.pop(net)]
        self.add_column("return_out", rails)
        for part in rails:
            del self.owners[part.lane]

    def _key(self, block: Block, net: str) -> str:
        """Returns the key in `self.lanes`, the table of waveguide positions, for a component's input.

        That is the input signal's name, `net`, or a variant of it if the signal has come back round a
        feedback loop.
        """
        return _incoming(net) if not block.equalises and _incoming(net) in self.lanes else net

    def _strips(self, blocks: Sequence[Block]) -> list[_Strip]:
        """Returns a horizontal band for each of these components, and each waveguide that passes them.

        The bands are ordered from the top down, by the mean height at which their input waveguides arrive.
        """
        passing = dict(self.lanes)
        groups = []
        for block in blocks:
            coming = [passing.pop(self._key(block, net)) for net in block.inputs]
            ranks = [self.stages.rank[net] for net in block.kept_outputs]
            flip_out = bool(ranks) and ranks[0] > ranks[-1]
            layout = tile(block, self.diagram.rails, coming[0] > coming[-1], flip_out)
            if self.diagram.tolerant:
                layout = tolerant(layout)
            offsets = dict(zip(sum(coming, ()), sum(layout.inputs, ()), strict=True))
            groups.append((fmean(offsets), [_Strip(layout.height, offsets, block, layout)]))
        groups += [(fmean(lanes), [_Strip(1, {lane: 0}) for lane in lanes]) for lanes in passing.values()]
        return [strip for _, strips in sorted(groups, key=lambda group: group[0]) for strip in strips]

    def _move(self, targets: Mapping[int, int]) -> None:
        """Appends columns of S-bends and crossings that rearrange the waveguides of the circuit being placed.

        `targets` maps the number of each waveguide's horizontal grid line to that of the line it must reach.
        """
        for parts in rearrange(targets):
            self.add_column("move", parts)
        self.lanes = {net: tuple(targets[lane] for lane in lanes) for net, lanes in self.lanes.items()}

    def _add_tiles(self, tiles: Sequence[tuple[Block, Tile, int]]) -> None:
        """Appends the device columns of components that stand one above another in the circuit.

        Each of `tiles` is a component, its layout and the number of its top grid line. Components share a
        column where their next devices are of one kind.
        """
        readers = {net: block.name for block, _, _ in tiles for net in block.inputs}
        taken = {net: self.lanes.pop(self._key(block, net)) for block, _, _ in tiles for net in block.inputs}
        if tiles:
            self.mark_edge("enter", readers, taken)
        self.owners |= {lane: (readers[net], "") for net, lanes in taken.items() for lane in lanes}
        queues = [(block.name, top, deque(layout.steps)) for block, layout, top in tiles]
        while any(steps for _, _, steps in queues):
            # The tile with the most left to do sets the next column, and others that can join it do.
            longest = max((steps for _, _, steps in queues), key=len)
            shared = replace(longest[0], parts=())
            parts = [
                replace(part, lane=top + part.lane, owner=name)
                for name, top, steps in queues
                if steps and replace(steps[0], parts=()) == shared
                for part in steps.popleft().parts
            ]
            self._add_step(shared, parts)
        drivers = {}
        for block, layout, top in tiles:
            for net, lanes in zip(block.outputs, layout.outputs, strict=True):
                if net is not None:
                    drivers[net] = block.name
                    self.lanes[net] = tuple(top + lane for lane in lanes)
                    self.owners |= dict.fromkeys(self.lanes[net], ("", net))
        if drivers:
            self.mark_edge("leave", drivers, self.lanes)

    def _add_step(self, step: Step, parts: list[LaneElement]) -> None:
        """Appends one column of the devices `parts`, or for MZIs three: couplers, arms and couplers.

        `step` says which. An empty column goes before couplers, as a possible place for phase shifters.
        """
        if any(part.mixes for part in parts):
            self.add_column("bank", [])
        pairs = [part for part in parts if part.kind == "pair"]
        if step.kind != "mzi":
            self.add_column(step.kind, parts, coupler=step.coupler)
        elif not pairs:
            self.add_column("couplers", parts)
        else:
            self.add_column("couplers", [replace(part, dark=part.dark_on(A)) for part in parts], role="open")
            self.add_column("bank", [], role="inner")
            self.add_column("couplers", [replace(part, dark=part.dark_on(B)) for part in pairs], role="close")


def _incoming(net: str) -> str:
    """Returns a dictionary key for the feedback signal `net` where it re-enters at its loop's start.

    The key is the name with a NUL appended, which no signal's name contains.
    """
    return f"{net}\0"


def _top_lanes(strips: Sequence[_Strip]) -> list[int]:
    """Stacks horizontal bands of a layout in order, and returns the top grid line's number for each.

    Gaps between the bands are chosen to minimise the largest vertical move that any arriving waveguide must
    make.
    """
    heights_above = [0, *accumulate(strip.height for strip in strips)]
    # Each rail would not have to move if the gaps above its strip summed to this.
    wanted_gaps = [
        [lane - offset - above for lane, offset in strip.offsets.items()]
        for strip, above in zip(strips, heights_above, strict=False)
    ]
    highs = accumulate(map(max, wanted_gaps), max)
    lows = [*accumulate(map(min, reversed(wanted_gaps)), min)][::-1]
    return [(high + low) // 2 + above for high, low, above in zip(highs, lows, heights_above, strict=False)]
