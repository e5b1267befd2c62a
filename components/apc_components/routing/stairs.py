"""Routes wires north from one row of points to another on one metal, in order, so that none cross."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from apc_components.geometry.points import Point, Polygon

Stairs = list[Point]
"""These are the steps of a wire. At each x it rises to that y and runs level to the next x, or its target."""


def spread(wanted: Sequence[int], steps: Sequence[int], low: int, high: int, grid: int = 1) -> list[int]:
    """Returns ordered positions in [low, high], nearest to `wanted`, with gaps of at least `steps`.

    Nearest is by least squares, which without the gaps is an isotonic regression. The positions lie whole
    multiples of `grid` from `low`, given that the steps are such multiples.
    """
    offsets = np.cumsum([0, *steps])
    grids = isotonic_regression(np.subtract(wanted, offsets) - low).x / grid
    # The first rounding keeps a mean that lies on half a grid exactly there.
    starts = np.maximum(grids.round(6).round(), 0).clip(max=(high - low - offsets[-1]) // grid)
    return [low + grid * int(start) + int(offset) for start, offset in zip(starts, offsets, strict=True)]


def thickness(width: int, gap: int, shift: int) -> int:
    """Returns the width in nm of the east–west runs of a northward wire that moves sideways by `shift`.

    It is the wire's `width`, unless the step is so short that its inner corners would be nearer than the
    least `gap` between metal. A thicker run then lies between them.
    """
    return width if abs(shift) >= 2 * gap else max(width, gap + gap % 2)


def staircases(
    sources: Sequence[int], targets: Sequence[int], widths: Sequence[int], gap: int, base: int
) -> list[Stairs]:
    """Returns staircase routes that take wires north, each from its x in `sources` to its x in `targets`.

    A route lists the (x, y) at which the wire turns sideways, and is empty for a straight wire. Sideways runs
    lie as low as they can, but not below y = `base`, and wires stay `gap` apart. Each hugs its neighbour, so
    the height grows with the most wires that pass any one x.
    """
    routes: list[Stairs] = [[] for _ in sources]
    thick = [
        thickness(width, gap, target - source)
        for source, target, width in zip(sources, targets, widths, strict=True)
    ]
    for direction in (1, -1):
        ahead = None
        for i in range(len(sources))[::-direction]:
            if direction * (targets[i] - sources[i]) <= 0:
                ahead = None
                continue
            stairs = [(sources[i], base + thick[i] // 2)]
            if ahead is not None:
                apart = (widths[i] + widths[ahead]) // 2 + gap
                rise = (thick[i] + thick[ahead]) // 2 + gap
                for x, y in routes[ahead]:
                    if direction * x - apart < direction * targets[i]:
                        stairs.append((x - direction * apart, y + rise))
            routes[i] = _without_short_steps(stairs, targets[i], widths[i], gap)
            ahead = i
    return routes


def outline(start: Point, stairs: Stairs, end: Point, width: int, gap: int) -> Polygon:
    """Returns the polygon of a metal wire that runs north from `start` to `end` as a staircase.

    `stairs` lists the points at which it turns sideways, and `gap` is the least metal spacing in nm.
    """
    half = width // 2 if end[0] >= start[0] else -(width // 2)
    rise = thickness(width, gap, end[0] - start[0]) // 2
    corners: list[Point] = []
    for (x, y), (next_x, _) in zip(stairs, [*stairs[1:], end], strict=False):
        corners += [(x, y), (next_x, y)]
    return (
        (start[0] - half, start[1]),
        *[(x - half, y + rise) for x, y in corners],
        (end[0] - half, end[1]),
        (end[0] + half, end[1]),
        *[(x + half, y - rise) for x, y in reversed(corners)],
        (start[0] + half, start[1]),
    )


def tops(routes: Sequence[Stairs], targets: Sequence[int], widths: Sequence[int], gap: int) -> list[int]:
    """Returns the y of the top edge of the last east–west run of each northward staircase wire.

    `routes` lists each wire's sideways turns, and `targets` its final x. Straight wires are left out.
    """
    heights = []
    for stairs, target, width in zip(routes, targets, widths, strict=True):
        if stairs:
            (source, _), (_, last_y) = stairs[0], stairs[-1]
            heights.append(last_y + thickness(width, gap, target - source) // 2)
    return heights


def _without_short_steps(stairs: Stairs, target: int, width: int, gap: int) -> Stairs:
    """Returns a staircase wire's turning points, without steps so short that they break the spacing rule.

    `target` is the wire's final x, and `gap` the least metal spacing. The wire rises early instead, which
    takes it away from the neighbour that it follows.
    """
    least_run, least_rise = (2 * gap, width + gap) if width < gap else (1, 0)
    kept = stairs[:1]
    for x, y in stairs[1:]:
        last_x, last_y = kept[-1]
        if min(abs(x - last_x), abs(target - x)) < least_run or y - last_y < least_rise:
            kept[-1] = last_x, y
        else:
            kept.append((x, y))
    return kept
