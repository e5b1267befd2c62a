"""Folds a long circuit into rows, and stacks them from north to south. Every second row runs west."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from typing import Literal

from klayout import db

from apc_components.geometry.points import corners
from apc_components.routing.banks import placed
from apc_components.routing.columns import RoutedColumn, RowNeeds, route
from apc_components.routing.core import BOTH, Core, CoreRow
from apc_components.routing.metal import outward, route_metal, row_exits, sides_of
from apc_components.tiles.lanes import Column, LaneElement
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

FAR_NM = 400_000_000
"""Rows this far apart hold any circuit. They are first routed so, until their true distance is known."""
REFINEMENTS = 3
"""The places at which a circuit is folded are chosen this often, each time to even out the last rows."""


@dataclass(frozen=True)
class Folding:
    """A folding says into how many rows a circuit is to be folded on its die, and how long they may be."""

    rows: int = 1
    length_nm: int | None = None
    """The rows should stay within this length. If they cannot, they are as short as can be."""


class TooFewColumns(BuildError):
    """A circuit has too few places at which it can be folded for so many rows."""


@dataclass(frozen=True)
class _Attempt:
    """This is one choice of the places at which a circuit is folded, with the length in nm that it gives."""

    length: int
    columns: list[Column]
    needs: list[RowNeeds]


def fold(columns: Sequence[Column], technology: Technology, folding: Folding) -> list[RoutedColumn]:
    """Routes a circuit's device columns as a serpentine of `folding.rows` rows, and returns the columns.

    A U-turn costs light, so it goes where few waveguides pass, and beside a feedback loop rather than through
    it, unless the rows would then be too long. Raises TooFewColumns if there are too few places to turn.
    """
    straight = route(columns, technology, on_die=True)
    if folding.rows == 1:
        return straight
    starts = [column.x_nm for column in straight]
    penalties = _fold_penalties(straight, technology)
    attempts: list[_Attempt] = []
    for costs in (penalties, dict.fromkeys(penalties, 0)):
        shares = [1.0] * folding.rows
        for _ in range(REFINEMENTS):
            folds = _row_starts(starts, costs, shares)
            with_turns = _with_turns(columns, folds)
            needs, routed = _with_corridors(with_turns, technology, folding.rows)
            rows = rows_of(routed)
            attempts.append(_Attempt(_box(rows).width(), with_turns, needs))
            # Turns and wires lengthen each row by a different amount, so the next choice allows for that.
            bounds = [0, *(starts[index] for index in folds), starts[-1]]
            stretches = zip(bounds, bounds[1:], rows, strict=False)
            shares = [max(end - start, 1) / max(row.box[2], 1) for start, end, row in stretches]
        best = min(attempts, key=lambda attempt: attempt.length)
        if folding.length_nm is None or best.length <= folding.length_nm:
            break
    return route(best.columns, technology, _closed_up(best.columns, technology, best.needs), on_die=True)


def rows_of(
    columns: Sequence[RoutedColumn], names: Mapping[tuple[int, int], str] | None = None
) -> tuple[CoreRow, ...]:
    """Returns each row of a routed, serpentine circuit with its box, electrical contacts and transform.

    `names` gives the name of each heater or other electrical device, by its column's index and its horizontal
    grid line.
    """
    rows = []
    trans = db.Trans()
    count = columns[-1].row + 1
    for number, in_row in groupby(enumerate(columns), lambda numbered: numbered[1].row):
        banks, corridors = [], []
        box = db.Box()
        for index, routed in in_row:
            end = routed.x_nm + routed.width_nm
            if routed.span:
                box += db.Box(routed.x_nm, routed.span[0], end, routed.span[1])
            if routed.corridor_nm:
                corridors.append((end - routed.corridor_nm, routed.corridor_nm))
            if routed.bank:
                lanes = [part.lane for part in routed.column.parts if part.device]
                device_names = [names[index, lane] if names else "" for lane in lanes]
                banks.append(placed(routed.bank.bank, routed.x_nm, device_names))
        rows.append(
            CoreRow(corners(box), tuple(banks), _sides_in_row(number, count), tuple(corridors), trans)
        )
        if routed.turn:
            trans = trans * db.Trans(2, False, routed.x_nm + routed.turn.ahead, routed.turn.offset)
    return tuple(rows)


def core_of(
    columns: Sequence[RoutedColumn],
    technology: Technology,
    lanes: tuple[Mapping[str, int], Mapping[str, int]],
    names: Mapping[tuple[int, int], str],
) -> Core:
    """Returns a routed circuit's rows, optical ports and a box sure to hold it, before it is drawn.

    `lanes` gives the horizontal grid line of each input, and of each output. `names` gives the name of each
    heater or other electrical device, by its column's index and its grid line.
    """
    rows = rows_of(columns, names)

    def port_ys(row: CoreRow, ports: Mapping[str, int]) -> dict[str, int]:
        ys = {name: (row.trans * db.Point(0, technology.lane_y_nm(lane))).y for name, lane in ports.items()}
        return dict(sorted(ys.items(), key=lambda port: -port[1]))

    input_lanes, output_lanes = lanes
    return Core(
        None, corners(_box(rows)), port_ys(rows[0], input_lanes), port_ys(rows[-1], output_lanes), rows
    )


def _arriving_lanes(column: Column) -> list[int]:
    """Returns the numbers of the horizontal lines (lanes) on which light reaches a column from the west."""
    arriving = (part for part in column.parts if (part.kind, column.kind) != ("rail", "return_in"))
    return sorted(lane for part in arriving for lane in part.before)


def _fold_penalties(straight: Sequence[RoutedColumn], technology: Technology) -> dict[int, int]:
    """Returns a cost in nm for each device column before which a circuit may U-turn into a new row.

    `straight` is the circuit routed in one row, and the result is keyed by index in it. The cost is the
    height of the waveguides that would turn, and far more inside a feedback loop. No U-turn is allowed inside
    an MZI.
    """
    penalties = {}
    in_loop = False
    for index, routed in enumerate(straight):
        column = routed.column
        lanes = _arriving_lanes(column)
        between_devices = routed.x_nm and routed.width_nm and column.role in ("", "open")
        if lanes and (between_devices or index == len(straight) - 1):
            penalties[index] = (lanes[-1] - lanes[0]) * nm(technology.lane_pitch_um)
            if in_loop:
                penalties[index] += FAR_NM
        if column.kind in ("return_in", "return_out"):
            in_loop = column.kind == "return_in"
    return penalties


def _row_starts(starts: Sequence[int], costs: Mapping[int, int], shares: Sequence[float]) -> list[int]:
    """Chooses where to fold a circuit into rows, and returns the first column's index for each later row.

    `shares` gives the rows' wanted relative lengths, and `starts` the x of each device column when unfolded.
    `costs` has the columns that may start a row, each with a penalty in nm. Raises TooFewColumns if there are
    too few of those.
    """
    if len(costs) < len(shares) - 1:
        raise TooFewColumns(f"The circuit cannot be cut into {len(shares)} rows.", "Use fewer rows.")
    chosen: list[int] = []
    for number, share in enumerate(accumulate(shares[:-1])):
        wanted_x = starts[-1] * share / sum(shares)
        still_to_choose = len(shares) - 2 - number
        later = [index for index in costs if not chosen or index > chosen[-1]]
        allowed = later[: len(later) - still_to_choose]
        chosen.append(min(allowed, key=lambda index: abs(starts[index] - wanted_x) + costs[index]))
    return chosen


def _with_turns(columns: Sequence[Column], row_starts: Sequence[int]) -> list[Column]:
    """Returns a circuit's device columns with a U-turn inserted before each index in `row_starts`.

    A column of plain straights, which can be stretched, goes at the start of every row and the end of the
    last.
    """

    def passing(kind: Literal["turn", "run"], before: Column) -> Column:
        return Column(kind, tuple(LaneElement("idle", lane) for lane in _arriving_lanes(before)))

    folded = [columns[0], passing("run", columns[0])]
    for index, column in enumerate(columns[1:], 1):
        if index in row_starts:
            folded += [passing("turn", column), passing("run", column)]
        if index == len(columns) - 1:
            folded.append(passing("run", column))
        folded.append(column)
    return folded


def _direction(row: int) -> int:
    """Returns +1 if light runs east in this row of a folded circuit, and −1 if it runs west."""
    return -1 if row % 2 else 1


def _sides_in_row(row: int, rows: int) -> tuple[int, ...]:
    """Returns the sides (+1 up, −1 down) by which wires leave one row of a circuit folded into `rows`.

    They are in the row's own coordinates, and every second row is rotated by 180°.
    """
    sides = sides_of(row, rows)
    return BOTH if sides == BOTH else (_direction(row) * sides[0],)


def _with_corridors(
    columns: Sequence[Column], technology: Technology, count: int
) -> tuple[list[RowNeeds], list[RoutedColumn]]:
    """Routes a circuit folded into `count` rows that lie far apart, with room for wires to cross rows.

    Inner rows' wires must cross the outer rows to reach the pads. Returns each row's spacing and wiring
    requirements, and the routed device columns.
    """
    needs = [
        RowNeeds(_sides_in_row(row, count), offset=-_direction(row) * FAR_NM // count) for row in range(count)
    ]
    routed = route(columns, technology, needs, on_die=True)
    if count == 2:
        return needs, routed
    exits = [row_exits(technology, row)[1] for row in rows_of(routed)]
    gap = nm(technology.wiring.gap_um)
    for side in BOTH:
        passing = 0
        for row in outward(count, side):
            needs[row] = replace(needs[row], passing=passing)
            passing += sum(wire.width + gap for wire in exits[row] if wire.side == side)
    return needs, route(columns, technology, needs, on_die=True)


def _closed_up(
    columns: Sequence[Column], technology: Technology, needs: Sequence[RowNeeds]
) -> list[RowNeeds]:
    """Returns spacings that bring a folded circuit's rows as near together as their wires allow.

    `needs` has each row's requirements from a routing with the rows far apart. The result is a copy with the
    final offsets, and the straights that extend the optical ports to the circuit's edges.
    """
    routed = route(columns, technology, needs, on_die=True)
    rows = rows_of(routed)
    box = _box(rows)
    closed = list(needs)
    channels = route_metal(technology, Core(None, corners(box), {}, {}, rows)).channels
    for number, channel in enumerate(channels):
        # Of two neighbouring rows one is turned, so their two bottoms or their two tops face each other.
        facing = 3 if number % 2 else 1
        offset = rows[number].box[facing] + rows[number + 1].box[facing] - _direction(number) * channel
        if offset % 2:
            offset -= _direction(number)
        closed[number] = replace(closed[number], offset=offset)
    end = (rows[-1].trans * db.Point(routed[-1].x_nm, 0)).x
    to_edge = (box.right - end if len(rows) % 2 else end - box.left) + SHORTEST_NM
    closed[0] = replace(closed[0], runs=(SHORTEST_NM - box.left, 0))
    closed[-1] = replace(closed[-1], runs=(0, to_edge if routed[-1].column.parts else 0))
    return closed


def _box(rows: Sequence[CoreRow]) -> db.Box:
    """Returns the box that holds all the rows of a folded circuit."""
    return sum((row.trans * db.Box(*row.box) for row in rows), db.Box())
