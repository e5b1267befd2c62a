"""Routes the metal of a whole circuit: that of each row, and the way out for the wires of inner rows.

A long circuit is folded into rows. Those in the northern half are wired north and the others south, and a
middle row both ways. An inner row's wires run along the channel to the next row out, and cross that row in
corridors, where it has only straight waveguides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from klayout import db

from apc_components.geometry.points import Rectangle, corners
from apc_components.routing.core import BOTH, DOWN, UP, Core, CoreRow
from apc_components.routing.row_metal import Exit, ground_band_nm, wire_row
from apc_components.routing.row_metal import keep_off_nm as keep_off_nm
from apc_components.routing.stairs import Stairs, staircases, thickness, tops
from apc_pdk.technology import Technology, nm


@dataclass(frozen=True)
class MetalRouting:
    """This is the metal over a circuit, up to where its wires leave for the pads. Lengths are in nm."""

    boxes: tuple[Rectangle, ...]
    exits: tuple[Exit, ...]
    """These wires leave the circuit northward or southward, listed from west to east."""
    reach: int
    """A leaving wire may first turn this far north or south of the circuit's box, past the ground's links."""
    channels: tuple[int, ...] = ()
    """The metal needs this height between each row of a folded circuit and the next."""

    def leaving(self, side: int) -> list[Exit]:
        """Returns the wires that leave the circuit northward (`side` +1) or southward (−1), from the west."""
        return [wire for wire in self.exits if wire.side == side]


def sides_of(row: int, rows: int) -> tuple[int, ...]:
    """Returns the sides (+1 north, −1 south) by which wires leave one row of a circuit folded into `rows`."""
    if 2 * row + 1 == rows:
        return BOTH
    return (UP,) if 2 * row < rows else (DOWN,)


def outward(rows: int, side: int) -> list[int]:
    """Returns the indices of a folded circuit's rows whose wires leave by `side`, innermost first.

    The circuit has `rows` rows, and `side` is +1 for north or −1 for south.
    """
    return [row for row in range(rows) if side in sides_of(row, rows)][::-side]


def row_exits(technology: Technology, row: CoreRow, excess: int = 0) -> tuple[list[Rectangle], list[Exit]]:
    """Returns the metal rectangles over one row of a folded circuit, and the wires that leave it for pads.

    Both are in the whole circuit's coordinates. `excess` is how many more pads the north side already has
    than the south.
    """
    boxes, exits = wire_row(technology, row, excess)
    moved = []
    for wire in exits:
        start = row.trans * db.Point(wire.x, wire.y)
        moved.append(replace(wire, side=-wire.side if row.trans.angle else wire.side, x=start.x, y=start.y))
    return [corners(row.trans * db.Box(*box)) for box in boxes], moved


def route_metal(technology: Technology, core: Core, excess: int = 0) -> MetalRouting:
    """Routes the wires from every device of a circuit to its north and south edges.

    `excess` is how many more pads the north side already has than the south, from other circuits on the die.
    A circuit of one row evens that out.
    """
    band, count = ground_band_nm(technology), len(core.rows)
    boxes: list[Rectangle] = []
    exits_of_rows = []
    for row in core.rows:
        row_boxes, wires = row_exits(technology, row, excess if count == 1 else 0)
        boxes += row_boxes
        exits_of_rows.append(wires)
    exits: list[Exit] = []
    channels = [2 * band] * (count - 1)
    for side in BOTH:
        wires = []
        for number in outward(count, side):
            if wires:
                inner = core.rows[number + side]
                inner_box = inner.trans * db.Box(*inner.box)
                base = (inner_box.top if side == UP else -inner_box.bottom) + band
                wires, height = _to_corridors(technology, wires, core.rows[number], base, boxes)
                channels[min(number, number + side)] += height
            joining = [wire for wire in exits_of_rows[number] if wire.side == side]
            wires = sorted([*wires, *joining], key=lambda wire: wire.x)
        exits += wires
    return MetalRouting(tuple(boxes), tuple(sorted(exits, key=lambda wire: wire.x)), band, tuple(channels))


def _to_corridors(
    technology: Technology, wires: Sequence[Exit], row: CoreRow, base: int, boxes: list[Rectangle]
) -> tuple[list[Exit], int]:
    """Routes wires from a folded circuit's inner rows sideways, to the gaps where they may cross `row`.

    They turn no nearer than the outward height `base`, and their metal is appended to `boxes`. Returns the
    wires with their new end points, and the height in nm that their sideways runs take.
    """
    gap = nm(technology.wiring.gap_um)
    widths = [wire.width for wire in wires]
    targets = list(_crossing_places(row, widths, gap))
    routes = staircases([wire.x for wire in wires], targets, widths, gap, base)
    onward = [
        _follow(wire, stairs, target, gap, boxes)
        for wire, stairs, target in zip(wires, routes, targets, strict=True)
    ]
    return onward, max(tops(routes, targets, widths, gap), default=base) - base


def _crossing_places(row: CoreRow, widths: Sequence[int], gap: int) -> Iterator[int]:
    """Yields the x at which each wire of these widths crosses a row of waveguides, from west to east.

    The row's corridors, which are the places left for that, take equal shares of the wires.
    """
    corridors = sorted((row.trans * db.Box(x, 0, x + width, 1) for x, width in row.corridors), key=corners)
    # On a row that is turned, the gap that ends a corridor lies to the west.
    inset = gap if row.trans.angle else 0
    free_from = [corridor.left + inset for corridor in corridors]
    taken = [0, *accumulate(width + gap for width in widths)]
    for before, width in zip(taken, widths, strict=False):
        corridor = before * len(corridors) // taken[-1]
        yield free_from[corridor] + width // 2
        free_from[corridor] += width + gap


def _follow(wire: Exit, stairs: Stairs, target: int, gap: int, boxes: list[Rectangle]) -> Exit:
    """Extends a wire along `stairs`, its staircase route, to x = `target`, and returns the longer wire.

    The new metal is appended to `boxes`, and its squares are added to the wire's resistance. `gap` is the
    least metal spacing in nm.
    """
    half = wire.width // 2
    run_width = thickness(wire.width, gap, target - wire.x)
    y = wire.y
    for (x, height), next_x in zip(stairs, [*(x for x, _ in stairs[1:]), target], strict=False):
        boxes.append(corners(db.Box(x - half, y, x + half, wire.side * height)))
        y = wire.side * height
        boxes.append(corners(db.Box(x, y, next_x, y).enlarged(half, run_width // 2)))
    added = abs(y - wire.y) / wire.width + abs(target - wire.x) / run_width
    return replace(
        wire, x=target, y=y, serves=tuple((name, squares + added) for name, squares in wire.serves)
    )
