"""Wires from one row of points to another, on one metal. They keep their order, so none cross."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from apc_components.geometry.points import Point, Polygon

Stairs = list[Point]
"""At each x the wire rises to that y, then runs level to the next x, and at last to its target."""


def spread(wanted: Sequence[int], steps: Sequence[int], low: int, high: int, grid: int = 1) -> list[int]:
    """The points nearest to those wanted (least squares) that lie in [low, high], `steps` or more apart.

    They are whole grids from `low`, given that the steps are. Without the steps it is an isotonic regression.
    """
    offsets = np.cumsum([0, *steps])
    grids = isotonic_regression(np.subtract(wanted, offsets) - low).x / grid
    # The first rounding keeps a mean that lies on half a grid exactly there.
    starts = np.maximum(grids.round(6).round(), 0).clip(max=(high - low - offsets[-1]) // grid)
    return [low + grid * int(start) + int(offset) for start, offset in zip(starts, offsets, strict=True)]


def thickness(width: int, gap: int, shift: int) -> int:
    """Of the level runs of a wire that moves sideways by `shift`.

    The inner corners of a short step would break the space rule, unless a thick run lies between them.
    """
    return width if abs(shift) >= 2 * gap else max(width, gap + gap % 2)


def _without_short_steps(stairs: Stairs, target: int, width: int, gap: int) -> Stairs:
    """A thin wire rises early instead, which takes it away from the wire that it hugs."""
    least_run, least_rise = (2 * gap, width + gap) if width < gap else (1, 0)
    kept = stairs[:1]
    for x, y in stairs[1:]:
        if min(abs(x - kept[-1][0]), abs(target - x)) < least_run or y - kept[-1][1] < least_rise:
            x = kept.pop()[0]
        kept.append((x, y))
    return kept


def staircases(
    sources: Sequence[int], targets: Sequence[int], widths: Sequence[int], gap: int, base: int
) -> list[Stairs]:
    """The lowest route for each wire, with no level run below `base`. A straight wire has no stairs.

    Each wire hugs the one ahead of it, so the height goes with the most wires that pass any one x.
    """
    routes: list[Stairs] = [[] for _ in sources]
    thick = [thickness(width, gap, b - a) for a, b, width in zip(sources, targets, widths, strict=True)]
    for way in (1, -1):
        ahead = None
        for i in range(len(sources))[::-way]:
            if way * (targets[i] - sources[i]) <= 0:
                ahead = None
                continue
            stairs = [(sources[i], base + thick[i] // 2)]
            if ahead is not None:
                apart = (widths[i] + widths[ahead]) // 2 + gap
                shift, rise, end = way * apart, (thick[i] + thick[ahead]) // 2 + gap, way * targets[i]
                stairs += [(x - shift, y + rise) for x, y in routes[ahead] if way * x - apart < end]
            routes[i], ahead = _without_short_steps(stairs, targets[i], widths[i], gap), i
    return routes


def outline(start: Point, stairs: Stairs, end: Point, width: int, gap: int) -> Polygon:
    """The metal of a wire that rises from `start` to `end`."""
    half = width // 2 if end[0] >= start[0] else -(width // 2)
    rise = thickness(width, gap, end[0] - start[0]) // 2
    corners: list[Point] = []
    for (x, y), (after, _) in zip(stairs, [*stairs[1:], end], strict=False):
        corners += [(x, y), (after, y)]
    return (
        (start[0] - half, start[1]),
        *[(x - half, y + rise) for x, y in corners],
        (end[0] - half, end[1]),
        (end[0] + half, end[1]),
        *[(x + half, y - rise) for x, y in reversed(corners)],
        (start[0] + half, start[1]),
    )


def tops(routes: Sequence[Stairs], targets: Sequence[int], widths: Sequence[int], gap: int) -> list[int]:
    """The upper edge of the last level run of each wire that has one."""
    wires = zip(routes, targets, widths, strict=True)
    return [own[-1][1] + thickness(width, gap, x - own[0][0]) // 2 for own, x, width in wires if own]
