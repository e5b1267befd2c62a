"""The long waveguides: a nonlinear gate's spirals, delay lines, and the returns of loops."""

import math
from collections.abc import Sequence

from apc_components.placement.lanes import LaneElement
from apc_components.placement.tiles import SPIRAL_LANES
from apc_components.routing.patterns import LEFT, RIGHT, Moves, Pattern, Route, Sizes
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.errors import BuildError
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.synthesis.delay_gates import least_delay_nm
from apc_pdk.technology_sections.base import SHORTEST_NM, nm


def _length_nm(sizes: Sizes, moves: Moves) -> int:
    route = Route(0, moves, 0)
    return nm(waveguide_length_um(sizes.technology, route.straight_nm, route.bends))


def _turns(sizes: Sizes) -> range:
    """The numbers of half turns that a spiral's arm may have, from the most that its lanes hold."""
    radius, gap = sizes.radius, sizes.clearance
    most = (SPIRAL_LANES * sizes.pitch // 2 - gap - radius) // gap
    return range(most - most % 2, (radius + SHORTEST_NM - 1) // gap, -2)


def _double_spiral(sizes: Sizes, turns: int, reach: int, bulge: int = 0) -> tuple[Moves, int]:
    """With its width. `reach` is the x of an arm's first descent, and its last turn is wider by `bulge`."""
    radius, gap = sizes.radius, sizes.clearance

    def arm(bulge: int) -> Moves:
        """From the centre outward, and back to the lane."""
        moves: Moves = (RIGHT, reach - 2 * radius)
        for i in range(1, turns + 1):
            across = (2 * i - 1) * gap
            moves += (RIGHT, across + bulge * (i == turns), RIGHT, 2 * reach + across - 2 * radius)
        return (*moves, *sizes.jog(-radius - turns * gap - bulge))

    inward = (LEFT if move == RIGHT else RIGHT if move == LEFT else move for move in arm(0)[::-1])
    return (*inward, *arm(bulge)), 2 * (reach + turns * gap + radius)


def spiral(sizes: Sizes, length_nm: int) -> tuple[Moves, int]:
    """A double spiral of that length, to the nanometre, and its width. A short one is a straight."""
    for turns in _turns(sizes):
        left = length_nm - _length_nm(sizes, _double_spiral(sizes, turns, 0)[0]) - SHORTEST_NM
        reach, rest = divmod(left, 2 * (2 * turns + 1))
        if reach >= 3 * sizes.radius:
            moves, width = _double_spiral(sizes, turns, reach)
            return (*moves, SHORTEST_NM + rest), width + SHORTEST_NM + rest
    return (length_nm,), length_nm


def delay_line(sizes: Sizes, excess_nm: int) -> tuple[Moves, int] | None:
    """A way that is longer than its width by that much, to 2 nm, and the width. None if it is too short.

    It is a double spiral or, if that would be too long, a meander.
    """
    for turns in _turns(sizes):
        moves, width = _double_spiral(sizes, turns, 0)
        reach, rest = divmod(excess_nm - _length_nm(sizes, moves) + width, 4 * turns)
        if reach >= 3 * sizes.radius:
            return _double_spiral(sizes, turns, reach, rest // 2)
    radius, least = sizes.radius, least_delay_nm(sizes.technology)
    room = SPIRAL_LANES * sizes.pitch // 2 - sizes.clearance - 2 * radius - SHORTEST_NM
    if excess_nm < least:
        return None
    count = min(-(-excess_nm // (least + 2 * room)), excess_nm // least)
    bends = _length_nm(sizes, (LEFT,) * 4 * count) - 4 * count * radius
    each, rest = divmod((excess_nm - bends) // 2, count)
    rises = (2 * radius + each + (i < rest) for i in range(count))
    return tuple(move for rise in rises for move in (*sizes.jog(rise), *sizes.jog(-rise))), 4 * count * radius


def wound(sizes: Sizes, part: LaneElement) -> tuple[Moves, int]:
    """The way of a spiral or a delay line, and its width."""
    if part.kind == "spiral":
        return spiral(sizes, part.length_nm)
    if found := delay_line(sizes, part.length_nm):
        return found
    least_ps = (
        math.ceil(100 * group_delay_ps(sizes.technology, least_delay_nm(sizes.technology) / 1000)) / 100
    )
    cause = f"The delay of '{part.owner}' is below the {least_ps:g} ps that four bends add."
    raise BuildError(cause, "Lengthen it, or delay both paths and let them differ by this much.")


def wound_pattern(sizes: Sizes, part: LaneElement, width: int) -> Pattern:
    moves, own = wound(sizes, part)
    kerr = Route(0, moves, 0) if part.kind == "spiral" else None
    excess_um = (_length_nm(sizes, moves) - own) / 1000 * (not kerr)
    return Pattern(part.kind, (Route(0, (*moves, width - own), 0),), kerr=kerr, delay_um=excess_um)


def spacing(sizes: Sizes) -> int:
    """Between waveguides that run side by side round a turn."""
    return 2 * sizes.clearance


def entry_width(sizes: Sizes, rails: int) -> int:
    return sizes.radius + rails * spacing(sizes)


def trombones(sizes: Sizes, lacking: Sequence[int]) -> tuple[list[Moves], int, int]:
    """For each lane a way east that is longer than the shortest by the length that the lane lacks.

    Each doubles back above its lane. Also gives how far they all lead east, and how far north.
    """
    radius, gap = sizes.radius, spacing(sizes)
    if not any(lacking):
        return [(gap,)] * len(lacking), gap, 0
    ahead = max(lacking) // 2 + radius + 2 * gap
    folds = (length // 2 for length in lacking)
    moves: list[Moves] = [
        (fold + radius + gap, LEFT, LEFT, fold, RIGHT, RIGHT, ahead - radius - gap) for fold in folds
    ]
    return moves, ahead, 4 * radius


def return_ys(sizes: Sizes, rails: int, lowest: int) -> list[int]:
    """The y at which each rail of a loop's returns runs back under the lane `lowest`, the outermost first."""
    return [-lowest * sizes.pitch - 2 * sizes.radius - (rails - i) * spacing(sizes) for i in range(rails)]


def returns(
    sizes: Sizes,
    leaving: Sequence[LaneElement],
    entering: Sequence[LaneElement],
    lowest: int,
    runs: Sequence[Moves],
) -> tuple[list[Pattern], int]:
    """From the lowest lanes at the end of a loop, under the lane `lowest`, and by `runs` back to its start.

    The U-turns nest, so an outer rail is longer, and a trombone in each lane makes a net's rails equal.
    Also gives the width of the column.
    """
    count, bare = len(leaving), list[Moves]()
    ys = return_ys(sizes, count, lowest)
    for i, (out, back, y, run) in enumerate(zip(leaving, entering, ys, runs, strict=True)):
        offset = (count - 1 - i) * spacing(sizes)
        fall, rise = (-part.lane * sizes.pitch - y - 2 * sizes.radius for part in (out, back))
        bare.append((offset, RIGHT, fall, RIGHT, offset, *run, offset, RIGHT, rise, RIGHT, offset))
    lengths = [Route(0, moves, 0).straight_nm for moves in bare]
    longest: dict[str, int] = {}
    for part, length in zip(leaving, lengths, strict=True):
        longest[part.net] = max(length, longest.get(part.net, 0))
    lacking = [longest[part.net] - length for part, length in zip(leaving, lengths, strict=True)]
    firsts, ahead, raised = trombones(sizes, lacking)
    patterns = [
        Pattern("return", (Route(0, (*first, *moves[:2], raised, *moves[2:4], ahead, *moves[4:]), 0),))
        for first, moves in zip(firsts, bare, strict=True)
    ]
    return patterns, ahead + entry_width(sizes, count)
