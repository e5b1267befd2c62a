"""This module lays out columns that bring waveguides from the horizontal lanes that they are on to others,
with crossings.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from apc_components.tiles.base import Step
from apc_components.tiles.lanes import LaneElement


class _Move(NamedTuple):
    """In one column, the waveguide that is bound for lane `target` makes this kind of move from `lane`."""

    kind: str
    lane: int
    target: int


def rearrange(targets: Mapping[int, int], balanced: bool = False) -> list[tuple[LaneElement, ...]]:
    """Returns columns of S-bends and crossings that reorder parallel waveguides with the fewest crossings.

    `targets` maps each waveguide's horizontal grid line to the line it must reach. If `balanced`, dummy
    crossings give every waveguide as many as the one with the most, and so equal loss.
    """
    lane_by_target = {target: lane for lane, target in targets.items()}
    crossings: Counter[int] = Counter()
    columns = []
    while any(target != lane for target, lane in lane_by_target.items()):
        columns.append(_advance(lane_by_target, crossings))
    most = max(crossings.values(), default=0) if balanced else 0

    def element(move: _Move) -> LaneElement:
        needs_dummy = move.kind != "swap" and crossings[move.target] < most
        if needs_dummy:
            crossings[move.target] += 1
        return LaneElement(move.kind, move.lane, crossing=needs_dummy)

    return [tuple(map(element, sorted(moves, key=lambda move: move.lane))) for moves in columns]


def _advance(lane_by_target: dict[int, int], crossings: Counter[int]) -> list[_Move]:
    """Moves each waveguide at most one horizontal grid line towards its target, and returns the moves.

    Neighbours in the wrong order swap through a crossing. Both arguments are keyed by target line, and are
    updated: each waveguide's present line, and its count of crossings so far.
    """
    waiting = {lane: target for target, lane in lane_by_target.items()}
    occupied = set(waiting)
    moves = []
    for lane in sorted(waiting):
        if lane in waiting and lane + 1 in waiting and waiting[lane] > waiting[lane + 1]:
            upper, lower = waiting.pop(lane), waiting.pop(lane + 1)
            lane_by_target[upper] = lane + 1
            lane_by_target[lower] = lane
            crossings.update([upper, lower])
            moves.append(_Move("swap", lane, upper))
    # Of neighbours that go the same way, the leader moves first and leaves its lane to the next.
    for kind, step in (("down", 1), ("up", -1)):
        for lane in sorted(waiting, reverse=step > 0):
            if (waiting[lane] - lane) * step > 0 and lane + step not in occupied:
                occupied.remove(lane)
                occupied.add(lane + step)
                lane_by_target[waiting[lane]] = lane + step
                moves.append(_Move(kind, lane, waiting.pop(lane)))
    return moves + [_Move("idle", lane, target) for lane, target in waiting.items()]


def balanced_moves(lanes: Iterable[int], targets: Iterable[int]) -> list[Step]:
    """Returns columns of S-bends and crossings that reorder waveguides with equal length and loss.

    Each goes from its horizontal grid line in `lanes` to the corresponding one in `targets`.
    """
    columns = rearrange(dict(zip(lanes, targets, strict=True)), balanced=True)
    return [Step("move", parts) for parts in columns]
