"""The metal of a whole core: each row's own, and the way out for the wires of inner rows.

Rows in the northern half are wired north and the others south, and a middle row both ways. An inner row's
wires run along the channel to the next row out, and cross that row in its corridors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from klayout import db

from apc_components.geometry.points import Rectangle, corners
from apc_components.routing.core import BOTH, DOWN, UP, Core, CoreRow
from apc_components.routing.row_metal import Exit, reach_nm, wire_row
from apc_components.routing.row_metal import keep_off_nm as keep_off_nm
from apc_components.routing.stairs import Stairs, staircases, thickness, tops
from apc_pdk.technology import Technology, nm


@dataclass(frozen=True)
class MetalRouting:
    boxes: tuple[Rectangle, ...]
    exits: tuple[Exit, ...]
    """From west to east."""
    reach: int
    """How far beyond the core's box, north and south, a wire may first turn."""
    channels: tuple[int, ...] = ()
    """The height that the metal needs between each row and the next."""

    def leaving(self, side: int) -> list[Exit]:
        return [wire for wire in self.exits if wire.side == side]


def sides_of(row: int, rows: int) -> tuple[int, ...]:
    """The sides of the core by which a row's wires leave."""
    return BOTH if 2 * row + 1 == rows else (UP,) if 2 * row < rows else (DOWN,)


def outward(rows: int, side: int) -> list[int]:
    """The rows whose wires leave by that side, from the innermost."""
    return [row for row in range(rows) if side in sides_of(row, rows)][::-side]


def row_exits(technology: Technology, row: CoreRow, excess: int = 0) -> tuple[list[Rectangle], list[Exit]]:
    """A row's metal and the wires that leave it, in the core's coordinates."""
    boxes, exits = wire_row(technology, row, excess)
    way = -1 if row.trans.angle else 1
    points = (row.trans * db.Point(wire.x, wire.y) for wire in exits)
    moved = [
        replace(wire, side=way * wire.side, x=at.x, y=at.y) for wire, at in zip(exits, points, strict=True)
    ]
    return [corners(row.trans * db.Box(*box)) for box in boxes], moved


def route_metal(technology: Technology, core: Core, excess: int = 0) -> MetalRouting:
    """`excess` is how many more pads the north side has than the south, before this core's."""
    reach, count = reach_nm(technology), len(core.rows)
    wired = [row_exits(technology, row, excess * (count == 1)) for row in core.rows]
    boxes, exits, channels = [box for own, _ in wired for box in own], [], [2 * reach] * (count - 1)
    for side in BOTH:
        wires: list[Exit] = []
        for number in outward(count, side):
            if wires:
                inner = core.rows[number + side]
                edge = inner.trans * db.Box(*inner.box)
                base = (edge.top if side == UP else -edge.bottom) + reach
                wires, height = _to_corridors(technology, wires, core.rows[number], base, boxes)
                channels[min(number, number + side)] += height
            own = [wire for wire in wired[number][1] if wire.side == side]
            wires = sorted([*wires, *own], key=lambda wire: wire.x)
        exits += wires
    return MetalRouting(tuple(boxes), tuple(sorted(exits, key=lambda wire: wire.x)), reach, tuple(channels))


def _to_corridors(
    technology: Technology, wires: Sequence[Exit], row: CoreRow, base: int, boxes: list[Rectangle]
) -> tuple[list[Exit], int]:
    """Leads wires to where they cross a row, turning no nearer than `base`. Also gives the height taken."""
    gap, widths = nm(technology.wiring.gap_um), [wire.width for wire in wires]
    targets = list(_crossing_places(row, widths, gap))
    routes = staircases([wire.x for wire in wires], targets, widths, gap, base)
    led = [_follow(*own, gap, boxes) for own in zip(wires, routes, targets, strict=True)]
    return led, max(tops(routes, targets, widths, gap), default=base) - base


def _crossing_places(row: CoreRow, widths: Sequence[int], gap: int) -> Iterator[int]:
    """The x of each wire, from west to east. The row's corridors take equal shares."""
    corridors = sorted((row.trans * db.Box(x, 0, x + width, 1) for x, width in row.corridors), key=corners)
    # On a row that is turned, the gap that ends a corridor lies to the west.
    free = [box.left + gap * bool(row.trans.angle) for box in corridors]
    taken = [0, *accumulate(width + gap for width in widths)]
    for before, width in zip(taken, widths, strict=False):
        index = before * len(corridors) // taken[-1]
        yield free[index] + width // 2
        free[index] += width + gap


def _follow(wire: Exit, stairs: Stairs, target: int, gap: int, boxes: list[Rectangle]) -> Exit:
    """Draws a wire along its stairs, and gives it as it leaves the last of them."""
    half, level, y = wire.width // 2, thickness(wire.width, gap, target - wire.x), wire.y
    for (x, height), onward in zip(stairs, [*(x for x, _ in stairs[1:]), target], strict=False):
        before, y = y, wire.side * height
        boxes.append(corners(db.Box(x - half, before, x + half, y)))
        boxes.append(corners(db.Box(x, y, onward, y).enlarged(half, level // 2)))
    squares = abs(y - wire.y) / wire.width + abs(target - wire.x) / level
    return replace(wire, x=target, y=y, serves=tuple((name, own + squares) for name, own in wire.serves))
