"""Cuts a circuit's columns into rows, and stacks them from north to south. Every second row runs west."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

from klayout import db

from apc_components.geometry.points import corners
from apc_components.placement.lanes import Column, LaneElement
from apc_components.routing.banks import placed
from apc_components.routing.columns import RoutedColumn, RowNeeds, route
from apc_components.routing.core import BOTH, Core, CoreRow
from apc_components.routing.metal import outward, route_metal, row_exits, sides_of
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

FAR_NM = 400_000_000
"""A distance between two rows that holds any circuit, until the true one is known."""
REFINEMENTS = 3


@dataclass(frozen=True)
class Folding:
    """How a circuit is to lie on a die."""

    rows: int = 1
    length_nm: int | None = None
    """The length within which the rows should stay. If they cannot, they are as short as can be."""


class TooFewColumns(BuildError):
    """A circuit has too few places at which it can be cut for so many rows."""


def fold(columns: Sequence[Column], technology: Technology, folding: Folding) -> list[RoutedColumn]:
    """The columns routed in rows. A cut costs light, so it goes where few lanes are lit, and beside a loop
    rather than through it, unless the rows would then be too long.
    """
    straight = route(columns, technology, on_die=True)
    if folding.rows == 1:
        return straight
    starts = [column.x_nm for column in straight]
    attempts: list[tuple[int, list[Column], list[RowNeeds]]] = []
    for costs in (_costs(straight, technology), dict.fromkeys(_costs(straight, technology), 0)):
        shares = [1.0] * folding.rows
        for _ in range(REFINEMENTS):
            cuts = _cuts(starts, costs, shares)
            cut = _with_turns(columns, cuts)
            needs, routed = _with_corridors(cut, technology, folding.rows)
            rows = rows_of(routed)
            attempts.append((_box(rows).width(), cut, needs))
            # Turns and wires lengthen each row by its own amount, so the next cuts allow for that.
            bounds = [0, *(starts[index] for index in cuts), starts[-1]]
            lengths = zip(bounds, bounds[1:], rows, strict=False)
            shares = [max(end - start, 1) / max(row.box[2], 1) for start, end, row in lengths]
        if folding.length_nm is None or min(own[0] for own in attempts) <= folding.length_nm:
            break
    _, cut, needs = min(attempts, key=lambda own: own[0])
    return route(cut, technology, _closed_up(cut, technology, needs), on_die=True)


def _lit(column: Column) -> list[int]:
    """The lanes on which light reaches a column from the west."""
    coming = (part for part in column.parts if (part.kind, column.kind) != ("rail", "return_in"))
    return sorted(lane for part in coming for lane in part.before)


def _costs(straight: Sequence[RoutedColumn], technology: Technology) -> dict[int, int]:
    """For each column before which the circuit can be cut, how far a cut is worth moving to avoid it."""
    costs, looping, last = {}, False, len(straight) - 1
    for index, own in enumerate(straight):
        column, lanes = own.column, _lit(own.column)
        if lanes and (index == last or (own.x_nm and own.width_nm and column.role in ("", "open"))):
            costs[index] = (lanes[-1] - lanes[0]) * nm(technology.lane_pitch_um) + looping * FAR_NM
        looping = column.kind == "return_in" or (looping and column.kind != "return_out")
    return costs


def _cuts(starts: Sequence[int], costs: Mapping[int, int], shares: Sequence[float]) -> list[int]:
    """The columns that start the later rows, so that each row has about its share of the length."""
    if len(costs) < len(shares) - 1:
        raise TooFewColumns(f"The circuit cannot be cut into {len(shares)} rows.", "Use fewer rows.")
    cuts: list[int] = []
    for number, share in enumerate(accumulate(shares[:-1])):
        wanted, later = starts[-1] * share / sum(shares), len(shares) - 2 - number
        free = [index for index in costs if not cuts or index > cuts[-1]]
        cuts.append(min(free[: len(free) - later], key=lambda at: abs(starts[at] - wanted) + costs[at]))
    return cuts


def _with_turns(columns: Sequence[Column], cuts: Sequence[int]) -> list[Column]:
    """With a turn before each cut, and a run at the start of every row and at the end of the last."""

    def passing(kind: str, column: Column) -> Column:
        return Column(kind, tuple(LaneElement("idle", lane) for lane in _lit(column)))  # type: ignore[arg-type]

    cut = [columns[0], passing("run", columns[0])]
    for index, column in enumerate(columns[1:], 1):
        cut += [passing("turn", column), passing("run", column)] * (index in cuts)
        cut += [passing("run", column)] * (index == len(columns) - 1)
        cut.append(column)
    return cut


def _way(row: int) -> int:
    return -1 if row % 2 else 1


def _own_sides(row: int, rows: int) -> tuple[int, ...]:
    """The sides by which a row's wires leave, in its own coordinates."""
    return BOTH if (sides := sides_of(row, rows)) == BOTH else (_way(row) * sides[0],)


def _with_corridors(
    columns: Sequence[Column], technology: Technology, count: int
) -> tuple[list[RowNeeds], list[RoutedColumn]]:
    """Rows far apart, each with room for the wires of those inside it."""
    needs = [RowNeeds(_own_sides(row, count), offset=-_way(row) * FAR_NM // count) for row in range(count)]
    routed = route(columns, technology, needs, on_die=True)
    if count == 2:
        return needs, routed
    exits, gap = [row_exits(technology, row)[1] for row in rows_of(routed)], nm(technology.wiring.gap_um)
    for side in BOTH:
        passing = 0
        for row in outward(count, side):
            needs[row] = replace(needs[row], passing=passing)
            passing += sum(wire.width + gap for wire in exits[row] if wire.side == side)
    return needs, route(columns, technology, needs, on_die=True)


def _closed_up(
    columns: Sequence[Column], technology: Technology, needs: Sequence[RowNeeds]
) -> list[RowNeeds]:
    """With the rows as near as their wires allow, and the ports led to the core's edges."""
    routed = route(columns, technology, needs, on_die=True)
    rows, closed = rows_of(routed), list(needs)
    box = _box(rows)
    channels = route_metal(technology, Core(None, corners(box), {}, {}, rows)).channels
    for number, channel in enumerate(channels):
        facing = 3 if number % 2 else 1
        offset = rows[number].box[facing] + rows[number + 1].box[facing] - _way(number) * channel
        closed[number] = replace(closed[number], offset=offset + offset % 2 * -_way(number))
    end = (rows[-1].trans * db.Point(routed[-1].x_nm, 0)).x
    to_edge = (box.right - end if len(rows) % 2 else end - box.left) + SHORTEST_NM
    closed[0] = replace(closed[0], runs=(SHORTEST_NM - box.left, 0))
    closed[-1] = replace(closed[-1], runs=(0, to_edge if routed[-1].column.parts else 0))
    return closed


def _box(rows: Sequence[CoreRow]) -> db.Box:
    return sum((row.trans * db.Box(*row.box) for row in rows), db.Box())


def rows_of(
    columns: Sequence[RoutedColumn], names: Mapping[tuple[int, int], str] | None = None
) -> tuple[CoreRow, ...]:
    """The rows as the metal sees them. `names` has each wired device's, by column index and lane."""
    rows, trans, count = [], db.Trans(), columns[-1].row + 1
    for number, group in groupby(enumerate(columns), lambda pair: pair[1].row):
        banks, corridors, box = [], [], db.Box()
        for index, own in group:
            end = own.x_nm + own.width_nm
            box += db.Box(own.x_nm, own.span[0], end, own.span[1]) if own.span else db.Box()
            corridors += [(end - own.corridor_nm, own.corridor_nm)] * bool(own.corridor_nm)
            if own.bank:
                called = [
                    names[index, part.lane] if names else "" for part in own.column.parts if part.device
                ]
                banks.append(placed(own.bank.bank, own.x_nm, called))
        rows.append(CoreRow(corners(box), tuple(banks), _own_sides(number, count), tuple(corridors), trans))
        if own.turn:
            trans = trans * db.Trans(2, False, own.x_nm + own.turn.ahead, own.turn.offset)
    return tuple(rows)


def core_of(
    columns: Sequence[RoutedColumn],
    technology: Technology,
    lanes: tuple[Mapping[str, int], Mapping[str, int]],
    names: Mapping[tuple[int, int], str],
) -> Core:
    """The core before it is drawn, in a box that is sure to hold it. `lanes` are its inputs' and outputs'."""
    rows = rows_of(columns, names)
    ports = [
        {name: (row.trans * db.Point(0, technology.lane_y_nm(lane))).y for name, lane in side.items()}
        for row, side in zip((rows[0], rows[-1]), lanes, strict=True)
    ]
    inputs, outputs = (dict(sorted(side.items(), key=lambda port: -port[1])) for side in ports)
    return Core(None, corners(_box(rows)), inputs, outputs, rows)
