"""Columns given their widths and places in a row, and each part its pattern."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any

from apc_components.placement.lanes import Column, LaneElement
from apc_components.routing import delay_lines, meshes, patterns
from apc_components.routing.banks import BankPlan, Demand, plan_banks
from apc_components.routing.core import BOTH
from apc_components.routing.patterns import Moves, Pattern, Sizes
from apc_components.routing.turns import Turn, turn
from apc_components.routing.widths import ground_nm, overloads
from apc_pdk.devices import DeviceType
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM

LONGEST_NM = 500_000_000
"""Half of what a layout's coordinates reach."""
NOTHING = Pattern("nothing", ())


@dataclass(frozen=True)
class RoutedColumn:
    """A column in its place. Coordinates are those of its row."""

    column: Column
    x_nm: int
    width_nm: int
    patterns: tuple[Pattern, ...]
    """One for each part. Parts that are alike share one object."""
    row: int = 0
    span: tuple[int, int] | None = None
    """The least and the greatest y that its waveguides and devices may reach."""
    bank: BankPlan | None = None
    corridor_nm: int = 0
    """The width, at its east end, in which the wires of other rows cross."""
    turn: Turn | None = None


@dataclass(frozen=True)
class RowNeeds:
    """What its place in a folded circuit asks of a row. Lengths are in nanometres."""

    sides: tuple[int, ...] = BOTH
    """Those by which its wires leave."""
    passing: int = 0
    """The width of the other rows' wires that cross it, with their gaps."""
    runs: tuple[int, int] = (0, 0)
    """The lengths of the straights that lead it from the core's edge, and to it."""
    offset: int = 0
    """As in `Turn`."""


def route(
    columns: Sequence[Column],
    technology: Technology,
    rows: Sequence[RowNeeds] = (RowNeeds(),),
    on_die: bool = False,
) -> list[RoutedColumn]:
    """A column of the kind `turn` ends each row but the last. Wires may be narrow only `on_die`."""
    sizes = Sizes.of(technology)
    columns, courses = meshes.with_courses(sizes, columns)
    router = _ColumnRouter(sizes, columns, courses)
    ends = [index + 1 for index, column in enumerate(columns) if column.kind == "turn"]
    for number, (start, stop) in enumerate(zip([0, *ends], [*ends, len(columns)], strict=True)):
        router.row(number, range(start, stop), rows[number], on_die)
    return router.routed


def with_shifters(
    columns: Sequence[Column], sites: set[tuple[int, int]], shifter: DeviceType
) -> list[Column]:
    """The columns with a phase shifter at each site, which is a column's index and a lane."""
    banks, heated = {index for index, _ in sites}, list(columns)
    for index in banks:
        parts = (
            replace(p, kind="wired", device=shifter) if (index, p.lane) in sites else p
            for p in columns[index].parts
        )
        heated[index] = replace(columns[index], parts=tuple(parts))
    return heated


def _rails(column: Column) -> list[LaneElement]:
    return [part for part in column.parts if part.kind == "rail"]


def _highest(part: LaneElement) -> int:
    return part.lane - (part.kind == "up" or part.winds) - part.reach


def _lowest(part: LaneElement) -> int:
    return part.lane + (part.mixes or part.kind in ("swap", "down")) + 2 * part.winds


@dataclass
class _ColumnRouter:
    sizes: Sizes
    columns: Sequence[Column]
    courses: Mapping[int, meshes.Courses]
    routed: list[RoutedColumn] = field(default_factory=list)
    known: dict[Any, Pattern] = field(default_factory=dict)
    loop: int | None = None
    """The index of the column at which the returns that pass under this one come in."""

    def row(self, number: int, indices: range, needs: RowNeeds, on_die: bool) -> None:
        sizes, x = self.sizes, 0
        wired = [index for index in indices if any(part.device for part in self.columns[index].parts)]
        demands = list(map(self.demand, wired))
        # Wires lengthen a row most where a bank is too much for one ground wire.
        tight = on_die and any(overloads(sizes.technology, demand.types) for demand in demands)
        plans = plan_banks(sizes, demands, needs.sides, tight)
        banks = dict(zip(wired, plans, strict=True))
        runs = [index for index in indices if self.columns[index].kind == "run"]
        # No wire can cross the link between two banks of an island.
        places = [index for index, plan in banks.items() if not plan.bank.linked] or runs[:1]
        spare = ground_nm(sizes.technology, ()) + sizes.gap
        for index in indices:
            column, bank, turned = self.columns[index], banks.get(index), None
            corridor = -(-needs.passing // len(places)) + spare if needs.passing and index in places else 0
            own: dict[LaneElement, Pattern] = {}
            if column.kind == "turn":
                returns = 0 if self.loop is None else len(_rails(self.columns[self.loop]))
                ways, turned = turn(sizes, [part.lane for part in column.parts], needs.offset, returns)
                own, width = dict(zip(column.parts, ways, strict=True)), turned.width(sizes)
            elif column.kind == "return_out":
                own, width = self.returns(index, x)
            elif column.kind == "run":
                width = needs.runs[runs.index(index)] + corridor
            elif bank:
                width = self.bank_width(index, bank, corridor, tight)
            else:
                width = self.width(index)
            found = tuple(own.get(part) or self.pattern(index, part, bank, width) for part in column.parts)
            span = self.span(index) if column.parts else None
            self.routed.append(RoutedColumn(column, x, width, found, number, span, bank, corridor, turned))
            self.loop = index if column.kind == "return_in" else self.loop
            if (x := x + width) > LONGEST_NM:
                cause = f"The circuit ran out of length: it passes the limit of {LONGEST_NM / 1e6:g} mm."
                raise BuildError(cause, "Split it over several chips, or shorten its spirals.")

    def span(self, index: int) -> tuple[int, int]:
        parts = self.columns[index].parts
        lanes = max(map(_lowest, parts)) + 1, min(map(_highest, parts)) - 1 - (index in self.courses)
        return -lanes[0] * self.sizes.pitch, -lanes[1] * self.sizes.pitch

    def demand(self, index: int) -> Demand:
        parts, courses = self.columns[index].parts, self.courses.get(index, {})
        heights = {lane: own.height(own.bank, own.early) for lane, own in courses.items()}
        types = tuple(part.device for part in parts if part.device)
        ys = tuple(heights.get(part.lane, 0) - part.lane * self.sizes.pitch for part in parts if part.device)
        early = {lane: meshes.overrun(self.sizes, own) for lane, own in courses.items() if own.early}
        if not early:
            return Demand(types, ys, cuts=tuple(part.cut for part in parts if part.device))
        start, reach = max(early.values())
        return Demand(types, ys, max(start, 0), reach, [*early] == [parts[0].lane] and bool(parts[0].device))

    def bank_width(self, index: int, bank: BankPlan, corridor: int, tight: bool) -> int:
        """A gap follows its wires, unless the jogs of the next couplers or of the leads keep metal away."""
        onward = (self.columns[at].kind for at in range(index + 1, len(self.columns)))
        after = next((kind for kind in onward if kind not in ("enter", "leave")), "")
        flush = after == "couplers" or (tight and not after)
        spare = bank.length + (0 if flush and not corridor else self.sizes.gap) - bank.straight
        return bank.straight + (max(spare, SHORTEST_NM) if spare > 0 else 0) + corridor

    def width(self, index: int) -> int:
        sizes, column = self.sizes, self.columns[index]
        if index in self.courses and column.kind == "couplers":
            return meshes.width(sizes, column, self.courses[index])
        if column.kind == "move":
            return 6 * sizes.radius + 2 * sizes.move_margin
        if column.kind == "return_in":
            return delay_lines.entry_width(sizes, len(_rails(column)))
        if column.kind == "couplers":
            return patterns.coupler_width(sizes, column)
        if column.kind == "spiral":
            lines = [part for part in column.parts if part.winds]
            widest = max(max(delay_lines.wound(sizes, line)[1], line.room_nm) for line in lines)
            return widest + sizes.clearance
        return 0

    def returns(self, index: int, x: int) -> tuple[dict[LaneElement, Pattern], int]:
        """The patterns of a loop's returns, which follow the rows back through any turns, and their width."""
        assert self.loop is not None
        sizes, start, leaving, self.loop = self.sizes, self.loop, _rails(self.columns[index]), None
        lowest = max(
            _lowest(part) + (at in self.courses)
            for at in range(start, index + 1)
            for part in self.columns[at].parts
        )
        ys = delay_lines.return_ys(sizes, len(leaving), lowest)
        runs: list[Moves] = [()] * len(leaving)
        for at in reversed(range(start, index)):
            own = self.routed[at]
            if own.turn:
                runs = [(*run, x, *own.turn.way_back(sizes, i, ys[i])) for i, run in enumerate(runs)]
                x = own.x_nm
            if own.span:
                self.routed[at] = replace(own, span=(min(own.span[0], ys[0] - sizes.radius), own.span[1]))
        entry = self.routed[start]
        runs = [(*run, x - entry.x_nm - entry.width_nm) for run in runs]
        ways, width = delay_lines.returns(sizes, leaving, _rails(entry.column), lowest, runs)
        return dict(zip(leaving, ways, strict=True)), width

    def pattern(self, index: int, part: LaneElement, bank: BankPlan | None, width: int) -> Pattern:
        if part.kind == "rail" or not width:
            return NOTHING
        column, courses, lead = self.columns[index], self.courses.get(index), 0
        if bank:
            # A dummy MZI on an edge of the mesh goes with the nearest device.
            above = sum(bool(own.device) for own in takewhile(lambda own: own is not part, column.parts))
            lead = bank.leads[min(above, len(bank.leads) - 1)] if part.kind != "idle" else 0
        # All but a coupler's idle lanes and a move's are plain straights, whatever their column.
        shape = (column.kind, column.coupler) if column.kind in ("move", "couplers") else ()
        ways = courses and (column.role, *map(courses.__getitem__, part.before))
        key = (
            shape,
            ways,
            lead,
            width,
            part.kind,
            part.crossing,
            part.dark,
            part.length_nm,
            part.cut or part.device,
        )
        if key not in self.known:
            self.known[key] = _pattern(self.sizes, column, part, courses, lead, width)
        return self.known[key]


def _pattern(
    sizes: Sizes, column: Column, part: LaneElement, courses: meshes.Courses | None, lead: int, width: int
) -> Pattern:
    if courses and column.kind == "couplers":
        return meshes.couplers(sizes, column, part, courses)
    if courses:
        return meshes.in_bank(sizes, part, courses[part.lane], lead, width)
    if column.kind == "move":
        return patterns.move(sizes, part)
    if column.kind == "couplers":
        return patterns.coupler(sizes, column, part, width)
    if part.winds:
        return delay_lines.wound_pattern(sizes, part, width)
    return (
        patterns.wired(sizes, part.cut or part.device, lead, width)
        if part.device
        else patterns.straight(width)
    )
