"""Routes the waveguides that take a feedback loop's light back west, under the circuit, to its start."""

from collections.abc import Sequence

from apc_components.routing.patterns import LEFT, RIGHT, Moves, Pattern, Route, Sizes
from apc_components.tiles.lanes import LaneElement


def spacing(sizes: Sizes) -> int:
    """Returns the distance in nm between waveguides that run side by side round a U-turn."""
    return 2 * sizes.clearance


def entry_width(sizes: Sizes, rails: int) -> int:
    """Returns the west-to-east size in nm of the nested U-turns of `rails` parallel feedback waveguides."""
    return sizes.radius + rails * spacing(sizes)


def trombones(sizes: Sizes, lacking: Sequence[int]) -> tuple[list[Moves], int, int]:
    """Routes parallel waveguides east through trombone detours that lengthen each by its `lacking` nm.

    Returns the straights and bends of each, then how many nm they all advance east, and how many north.
    """
    radius, gap = sizes.radius, spacing(sizes)
    if not any(lacking):
        return [(gap,)] * len(lacking), gap, 0
    ahead = max(lacking) // 2 + radius + 2 * gap
    slides = (length // 2 for length in lacking)
    moves: list[Moves] = [
        (slide + radius + gap, LEFT, LEFT, slide, RIGHT, RIGHT, ahead - radius - gap) for slide in slides
    ]
    return moves, ahead, 4 * radius


def return_ys(sizes: Sizes, rails: int, lowest: int) -> list[int]:
    """Returns the y in nm at which each of `rails` feedback waveguides runs back west, outermost first.

    They pass under horizontal grid line number `lowest`, the lowest that the loop's devices take.
    """
    under = -lowest * sizes.pitch - 2 * sizes.radius
    return [under - (rails - rail) * spacing(sizes) for rail in range(rails)]


def returns(
    sizes: Sizes,
    leaving: Sequence[LaneElement],
    entering: Sequence[LaneElement],
    lowest: int,
    runs: Sequence[Moves],
) -> tuple[list[Pattern], int]:
    """Routes a feedback loop's waveguides from `leaving`, at its east end, back to `entering` at its start.

    Each turns down under horizontal grid line `lowest`, follows its straights and bends in `runs` westward,
    and turns up again. The U-turns nest, so detours equalise the waveguides of each signal. Returns each
    waveguide's route, and the width in nm that the turns at the east end take.
    """
    count = len(leaving)
    ys = return_ys(sizes, count, lowest)
    bare: list[Moves] = []
    for rail, (start, end, y, run) in enumerate(zip(leaving, entering, ys, runs, strict=True)):
        offset = (count - 1 - rail) * spacing(sizes)
        fall, rise = (-part.lane * sizes.pitch - y - 2 * sizes.radius for part in (start, end))
        bare.append((offset, RIGHT, fall, RIGHT, offset, *run, offset, RIGHT, rise, RIGHT, offset))
    lengths = [Route(0, moves, 0).straight_nm for moves in bare]
    longest: dict[str, int] = {}
    for part, length in zip(leaving, lengths, strict=True):
        longest[part.net] = max(length, longest.get(part.net, 0))
    lacking = [longest[part.net] - length for part, length in zip(leaving, lengths, strict=True)]
    detours, ahead, raised = trombones(sizes, lacking)
    # The fall and the run back also undo how far the detour led north and east.
    patterns = [
        Pattern("return", (Route(0, (*detour, *moves[:2], raised, *moves[2:4], ahead, *moves[4:]), 0),))
        for detour, moves in zip(detours, bare, strict=True)
    ]
    return patterns, ahead + entry_width(sizes, count)
