"""Gives each placed column of devices its width and its x in a row, and routes the waveguides through it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from apc_components.routing import delay_lines, loop_returns, mesh_courses, patterns
from apc_components.routing.banks import BankPlan, Demand, plan_banks
from apc_components.routing.core import BOTH
from apc_components.routing.mesh_courses import Courses
from apc_components.routing.patterns import Moves, Pattern, Sizes
from apc_components.routing.turns import Turn, turn
from apc_components.routing.widths import ground_nm, overloads
from apc_components.tiles.lanes import Column, LaneElement
from apc_pdk.devices import DeviceType
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM

LONGEST_NM = 500_000_000
"""No row of a circuit may be longer than this, which is half of what a layout's coordinates reach."""
NOTHING = Pattern("nothing", ())
"""An element that takes no length has this empty pattern of waveguides."""


@dataclass(frozen=True)
class RoutedColumn:
    """This is a column of devices with its place and its waveguides, in nm in the coordinates of its row."""

    column: Column
    x_nm: int
    width_nm: int
    patterns: tuple[Pattern, ...]
    """Each of the column's elements has its waveguides here. Elements that are alike share one object."""
    row: int = 0
    span: tuple[int, int] | None = None
    """The column's waveguides and devices stay between these two y. An empty column has None."""
    bank: BankPlan | None = None
    """A column of wired devices, such as heaters, has the plan of its contacts and wires here."""
    corridor_nm: int = 0
    """This much of the column's east end is left for the wires of other rows to cross."""
    turn: Turn | None = None
    """A column that ends a row of a folded circuit has its U-turn here."""


@dataclass(frozen=True)
class RowNeeds:
    """This is what one row must allow for because of its place in a folded circuit. Lengths are in nm."""

    sides: tuple[int, ...] = BOTH
    """The row's wires leave by these sides: +1 for north and −1 for south, in the row's coordinates."""
    passing: int = 0
    """The wires of other rows that cross this one take this width, with their gaps."""
    runs: tuple[int, int] = (0, 0)
    """Straight waveguides of these lengths lead from the circuit's edge into the row, and out to it."""
    offset: int = 0
    """The next row's origin lies at this y in this row's coordinates."""


def route(
    columns: Sequence[Column],
    technology: Technology,
    rows: Sequence[RowNeeds] = (RowNeeds(),),
    on_die: bool = False,
) -> list[RoutedColumn]:
    """Returns a circuit's columns of devices, each with its x, its width and its routed waveguides.

    A long circuit is folded into rows, each but the last ending in a `turn` column, and `rows` gives the room
    and wire directions that each needs. Signal wires may be narrower than the technology's only if `on_die`,
    since the user of a stand-alone cell wires it.
    """
    sizes = Sizes.of(technology)
    columns, courses = mesh_courses.with_courses(sizes, columns)
    router = _ColumnRouter(sizes, columns, courses)
    ends = [index + 1 for index, column in enumerate(columns) if column.kind == "turn"]
    for number, (start, stop) in enumerate(zip([0, *ends], [*ends, len(columns)], strict=True)):
        router.route_row(number, range(start, stop), rows[number], on_die)
    return router.routed


def with_shifters(
    columns: Sequence[Column], sites: set[tuple[int, int]], shifter: DeviceType
) -> list[Column]:
    """Returns a copy of a circuit's device columns with a phase shifter inserted at each of `sites`.

    A site is a column's index and the number of a waveguide's horizontal grid line.
    """
    changed = list(columns)
    for index in {index for index, _ in sites}:
        parts = (
            replace(part, kind="wired", device=shifter) if (index, part.lane) in sites else part
            for part in columns[index].parts
        )
        changed[index] = replace(columns[index], parts=tuple(parts))
    return changed


def _return_rails(column: Column) -> list[LaneElement]:
    """Returns the feedback waveguides that turn back west, or re-enter the circuit, in this column."""
    return [part for part in column.parts if part.kind == "rail"]


def _highest_lane(part: LaneElement) -> int:
    """Returns the number of the topmost horizontal grid line that a placed device or waveguide takes.

    Lines are numbered downward.
    """
    lane = part.lane - part.lanes_above
    return lane - 1 if part.kind == "up" or part.winds else lane


def _lowest_lane(part: LaneElement) -> int:
    """Returns the number of the lowest horizontal grid line that a placed device or waveguide takes.

    Lines are numbered downward.
    """
    if part.winds:
        return part.lane + 2
    return part.lane + 1 if part.mixes or part.kind in ("swap", "down") else part.lane


@dataclass
class _ColumnRouter:
    """This routes a circuit's columns in order from west to east, and collects the results in `routed`."""

    sizes: Sizes
    columns: Sequence[Column]
    courses: Mapping[int, Courses]
    """Each column of a rectangular mesh has its waveguides' heights here, under its index."""
    routed: list[RoutedColumn] = field(default_factory=list)
    known: dict[Hashable, Pattern] = field(default_factory=dict)
    """These patterns of waveguides are already routed, each under all that decides its shape."""
    loop_start: int | None = None
    """Within a feedback loop, this is the index of the column at which its returning waveguides come in."""

    def route_row(self, number: int, indices: range, needs: RowNeeds, on_die: bool) -> None:
        """Routes the device columns at `indices` as row `number` of a folded circuit, into `self.routed`.

        They run east from x = 0, with the room and wire directions in `needs`. `on_die` allows narrower
        wires. Raises BuildError if the row grows longer than a layout's coordinates allow.
        """
        sizes = self.sizes
        wired = [index for index in indices if any(part.device for part in self.columns[index].parts)]
        demands = [self.demand(index) for index in wired]
        # Wires lengthen a row most where a column of devices is too much for one ground wire.
        narrow = on_die and any(overloads(sizes.technology, demand.types) for demand in demands)
        banks = dict(zip(wired, plan_banks(sizes, demands, needs.sides, narrow), strict=True))
        runs = [index for index in indices if self.columns[index].kind == "run"]
        corridors = self.corridors(needs, banks, runs)
        x = 0
        for index in indices:
            column, bank = self.columns[index], banks.get(index)
            corridor = corridors.get(index, 0)
            u_turn = None
            turning: dict[LaneElement, Pattern] = {}
            if column.kind == "turn":
                turning, u_turn = self.route_turn(column, needs.offset)
                width = u_turn.width(sizes)
            elif column.kind == "return_out":
                turning, width = self.route_returns(index, x)
            elif column.kind == "run":
                width = needs.runs[runs.index(index)] + corridor
            elif bank:
                width = self.bank_width(index, bank, corridor, narrow)
            else:
                width = self.width(index)
            routes = tuple(
                turning.get(part) or self.pattern(index, part, bank, width) for part in column.parts
            )
            span = self.span(index) if column.parts else None
            self.routed.append(RoutedColumn(column, x, width, routes, number, span, bank, corridor, u_turn))
            if column.kind == "return_in":
                self.loop_start = index
            x += width
            if x > LONGEST_NM:
                cause = f"The circuit ran out of length: it passes the limit of {LONGEST_NM / 1e6:g} mm."
                raise BuildError(cause, "Split it over several chips, or shorten its spirals.")

    def corridors(
        self, needs: RowNeeds, banks: Mapping[int, BankPlan], runs: Sequence[int]
    ) -> dict[int, int]:
        """Returns, by column index, the nm to leave free for other rows' wires to cross this circuit row.

        The total, `needs.passing`, is shared among the heater columns `banks`, except those whose ground is
        linked to the next column, since no wire can cross that link. A row without heaters has it in the
        first of `runs`, its columns of plain straights.
        """
        if not needs.passing:
            return {}
        places = [index for index, plan in banks.items() if not plan.bank.linked] or runs[:1]
        spare = ground_nm(self.sizes.technology, ()) + self.sizes.gap
        return {index: -(-needs.passing // len(places)) + spare for index in places}

    def span(self, index: int) -> tuple[int, int]:
        """Returns the least and greatest y in nm that the circuit's device column `index` may reach."""
        parts = self.columns[index].parts
        below = max(map(_lowest_lane, parts)) + 1
        above = min(map(_highest_lane, parts)) - 1
        if index in self.courses:  # The waveguides of a rectangular mesh stand up to a lane higher.
            above -= 1
        return -below * self.sizes.pitch, -above * self.sizes.pitch

    def demand(self, index: int) -> Demand:
        """Returns what is needed to plan the wiring of the column of heaters or the like at `index`.

        That is each device's type and y, and how far any loss-matching dummy MZI extends into the column.
        """
        parts, courses = self.columns[index].parts, self.courses.get(index, {})
        wired = [part for part in parts if part.device]
        heights = {lane: course.height(course.bank, course.early) for lane, course in courses.items()}
        types = tuple(part.device for part in parts if part.device)
        ys = tuple(heights.get(part.lane, 0) - part.lane * self.sizes.pitch for part in wired)
        overruns = {
            lane: mesh_courses.overrun(self.sizes, course) for lane, course in courses.items() if course.early
        }
        if not overruns:
            return Demand(types, ys, sized_devices=tuple(part.sized_device for part in wired))
        dummy_end, metal_start = max(overruns.values())
        top_only = list(overruns) == [parts[0].lane] and parts[0].device is not None
        return Demand(types, ys, max(dummy_end, 0), metal_start, top_only)

    def bank_width(self, index: int, bank: BankPlan, corridor: int, narrow: bool) -> int:
        """Returns the west-to-east size in nm of the heater column at `index`, wired as `bank` plans.

        It includes `corridor` nm for other rows' wires to cross. A gap follows its own wires, unless the
        S-bends of the next couplers keep other metal away; with `narrow` wires, the waveguides to the fibre
        couplers may do so too.
        """
        later = (self.columns[later].kind for later in range(index + 1, len(self.columns)))
        next_kind = next((kind for kind in later if kind not in ("enter", "leave")), "")
        followed_by_jogs = next_kind == "couplers" or (narrow and not next_kind)
        gap = 0 if followed_by_jogs and not corridor else self.sizes.gap
        for_wires = bank.length + gap - bank.straight
        return bank.straight + (max(for_wires, SHORTEST_NM) if for_wires > 0 else 0) + corridor

    def width(self, index: int) -> int:
        """Returns the west-to-east size in nm of the circuit's column `index`, of passive devices only."""
        sizes, column = self.sizes, self.columns[index]
        if index in self.courses and column.kind == "couplers":
            return mesh_courses.width(sizes, column, self.courses[index])
        if column.kind == "move":
            return 6 * sizes.radius + 2 * sizes.move_margin
        if column.kind == "return_in":
            return loop_returns.entry_width(sizes, len(_return_rails(column)))
        if column.kind == "couplers":
            return patterns.coupler_width(sizes, column)
        if column.kind == "spiral":
            lines = [part for part in column.parts if part.winds]
            widest = max(max(delay_lines.wound(sizes, line)[1], line.room_nm) for line in lines)
            return widest + sizes.clearance
        return 0

    def route_turn(self, column: Column, offset: int) -> tuple[dict[LaneElement, Pattern], Turn]:
        """Routes a column's waveguides round the U-turn into a folded circuit's next row, at y = `offset`.

        Returns the route of each waveguide, and the U-turn's dimensions.
        """
        returning = 0 if self.loop_start is None else len(_return_rails(self.columns[self.loop_start]))
        routes, u_turn = turn(self.sizes, [part.lane for part in column.parts], offset, returning)
        return dict(zip(column.parts, routes, strict=True)), u_turn

    def route_returns(self, index: int, x: int) -> tuple[dict[LaneElement, Pattern], int]:
        """Routes a feedback loop's waveguides from the device column `index`, at `x`, back to its start.

        They run under the columns in between, which grow to hold them, and back through any U-turns between
        rows. Returns each waveguide's route, and the column's width in nm.
        """
        assert self.loop_start is not None
        sizes, start = self.sizes, self.loop_start
        self.loop_start = None
        leaving = _return_rails(self.columns[index])
        lowest = max(
            _lowest_lane(part) + 1 if passed in self.courses else _lowest_lane(part)
            for passed in range(start, index + 1)
            for part in self.columns[passed].parts
        )
        ys = loop_returns.return_ys(sizes, len(leaving), lowest)
        runs: list[Moves] = [()] * len(leaving)
        for passed in reversed(range(start, index)):
            routed = self.routed[passed]
            if routed.turn:
                runs = [
                    (*run, x, *routed.turn.backward(sizes, rail, ys[rail])) for rail, run in enumerate(runs)
                ]
                x = routed.x_nm
            if routed.span:
                bottom, top = routed.span
                self.routed[passed] = replace(routed, span=(min(bottom, ys[0] - sizes.radius), top))
        entry = self.routed[start]
        runs = [(*run, x - entry.x_nm - entry.width_nm) for run in runs]
        routes, width = loop_returns.returns(sizes, leaving, _return_rails(entry.column), lowest, runs)
        return dict(zip(leaving, routes, strict=True)), width

    def pattern(self, index: int, part: LaneElement, bank: BankPlan | None, width: int) -> Pattern:
        """Returns the routed waveguides and devices for `part`, one element of the device column `index`.

        The column is `width` nm wide, and `bank` is its wiring plan if it has heaters or the like. Results
        are cached, so elements that are alike get the same object.
        """
        if part.kind == "rail" or not width:
            return NOTHING
        column, courses = self.columns[index], self.courses.get(index)
        lead = 0
        if bank and part.kind != "idle":
            # A dummy MZI on an edge of the mesh goes with the nearest device.
            above = takewhile(lambda other: other is not part, column.parts)
            devices_above = sum(other.device is not None for other in above)
            lead = bank.leads[min(devices_above, len(bank.leads) - 1)]
        # A passing waveguide is a plain straight whatever its column, except beside couplers and moves.
        detour = (column.kind, column.coupler) if column.kind in ("move", "couplers") else ()
        in_mesh = (column.role, *(courses[lane] for lane in part.before)) if courses else None
        element = part.kind, part.crossing, part.dark, part.length_nm, part.sized_device or part.device
        key = detour, in_mesh, lead, width, element
        if key not in self.known:
            self.known[key] = _pattern(self.sizes, column, part, courses, lead, width)
        return self.known[key]


def _pattern(
    sizes: Sizes, column: Column, part: LaneElement, courses: Courses | None, lead: int, width: int
) -> Pattern:
    """Returns the routed waveguides and devices for `part`, one element of a column `width` nm wide.

    A heater or other electrical device starts `lead` nm into the column. In a rectangular MZI mesh, `courses`
    gives each waveguide's y offsets.
    """
    if courses and column.kind == "couplers":
        return mesh_courses.couplers(sizes, column, part, courses)
    if courses:
        return mesh_courses.in_bank(sizes, part, courses[part.lane], lead, width)
    if column.kind == "move":
        return patterns.move(sizes, part)
    if column.kind == "couplers":
        return patterns.coupler(sizes, column, part, width)
    if part.winds:
        return delay_lines.wound_pattern(sizes, part, width)
    if part.device:
        return patterns.wired(sizes, part.sized_device or part.device, lead, width)
    return patterns.straight(width)
