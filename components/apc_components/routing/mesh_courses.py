"""Routes the waveguides of a rectangular mesh that has the circuit's whole height to itself.

Elsewhere a rail returns to its lane (its horizontal line) after every coupler, which takes eight bends for
each MZI. Here it takes four. A rail goes from one MZI straight to the next, and each MZI's second coupler
stands a lane above or below its first, so that one arm needs a jog only before its phase shifter and the
other only after it.

A layer of MZIs takes three columns: its first couplers, its phase shifters, and its second couplers.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from apc_components.routing import patterns
from apc_components.routing.patterns import LEFT, RIGHT, End, Moves, Pattern, Route, Sizes
from apc_components.tiles.lanes import Column, LaneElement
from apc_pdk.devices import COUPLER, CROSSING
from apc_pdk.devices.ports import A0, A1, B0, B1, A, B, port_of


@dataclass(frozen=True)
class Course:
    """A course is one waveguide's path through a layer of MZIs, as heights in nm above its usual line."""

    before: int
    """The waveguide arrives at this height."""
    first: int
    """It passes the MZI's first coupler at this height."""
    bank: int
    """It passes the phase shifters at this height."""
    second: int
    """It passes the MZI's second coupler at this height."""
    last: bool
    """This is true in the mesh's last layer, after which the waveguide returns to its usual line."""
    across: int = 0
    """On the mesh's edge, a dummy MZI takes the waveguide this far north. The heights leave that out."""
    early: bool = False
    """This is true if that dummy MZI stands beside the first couplers, and not beside the phase shifters."""

    def height(self, nominal: int, past_dummy: bool) -> int:
        """Returns this mesh waveguide's y offset in nm: `nominal`, corrected for a dummy MZI on its path.

        A dummy MZI, which matches loss on the mesh's edge, shifts the waveguide sideways. Half of that shift
        is taken before it and half after (`past_dummy`), which keeps the path's length.
        """
        half_step = self.across // 2
        return nominal + half_step if past_dummy else nominal - half_step


Courses = dict[int, Course]
"""This holds the course of each waveguide through one layer of MZIs, by the number of its lane."""


def with_courses(sizes: Sizes, columns: Sequence[Column]) -> tuple[list[Column], dict[int, Courses]]:
    """Finds the rectangular MZI meshes in a circuit's device columns, and plans their waveguides' y.

    Returns the columns, with loss-matching dummy MZIs moved beside the phase shifters where they fit, and
    each mesh waveguide's y offsets, by column index and then by horizontal grid line.
    """
    changed = list(columns)
    by_column: dict[int, Courses] = {}
    for layers in _meshes(columns):
        heights = {part.lane: 0 for part in columns[layers[0] + 1].parts}
        for number, index in enumerate(layers):
            opening, bank = columns[index], columns[index + 1]
            late = _dummies_beside_shifters(sizes, opening, bank)
            courses = _layer_courses(sizes, opening, heights, late, number, last=index == layers[-1])
            by_column[index] = by_column[index + 1] = by_column[index + 2] = courses
            heights = {lane: course.height(course.second, True) for lane, course in courses.items()}
            changed[index] = _with_kind(opening, late, "idle")
            changed[index + 1] = _with_kind(bank, late, "dummy")
    return changed, by_column


def width(sizes: Sizes, column: Column, courses: Courses) -> int:
    """Returns the west-to-east size in nm of a column of couplers in a rectangular MZI mesh.

    `courses` gives its waveguides' paths. The S-bend from one layer of MZIs to the next counts in the later
    layer's first column.
    """
    jogs_on_both_sides = column.role == "open" or any(course.last for course in courses.values())
    jogs = 2 if jogs_on_both_sides else 1
    return sizes.length(COUPLER) + 2 * jogs * sizes.radius


def overrun(sizes: Sizes, course: Course) -> tuple[int, int]:
    """Returns how many nm a loss-matching dummy MZI on a mesh's edge juts into the phase shifters' column.

    The second number is the x in that column from which metal may cross its waveguide. Both are 0 unless
    `course`, the waveguide's path, has such a dummy beside the MZIs' first couplers.
    """
    if not course.early:
        return 0, 0
    end = sizes.length(COUPLER) - 2 * sizes.radius
    if course.first == course.bank:
        # Metal must also clear the bend to the dummy's terminator, which may reach further than the run.
        return end, max(end + max(sizes.run_on, sizes.radius + sizes.waveguide), 0)
    past_jog = end + sizes.run_on + 2 * sizes.radius
    return past_jog, past_jog


def couplers(sizes: Sizes, column: Column, part: LaneElement, courses: Courses) -> Pattern:
    """Returns the routed waveguides for `part`, one element of a coupler column in a rectangular mesh.

    It is a coupler, a loss-matching dummy MZI or a passing waveguide. `courses` gives each waveguide's y
    offsets.
    """
    # Each waveguide has the height at which it arrives, its moves up to the coupler, and its moves after.
    paths: list[tuple[int, Moves, Moves]] = []
    for lane in part.before:
        course = courses[lane]
        if column.role == "open":
            entry = sizes.jog(course.height(course.first, False) - course.before)
            paths.append((course.before, entry, _step(sizes, course.bank - course.first)))
        else:
            leaving = sizes.jog(-course.height(course.second, True)) if course.last else ()
            paths.append(
                (course.height(course.bank, True), _step(sizes, course.second - course.bank), leaving)
            )
    if part.kind == "pair":
        routes = [
            Route(rail, entry, (0, port_of(A, rail)), (0, y)) for rail, (y, entry, _) in enumerate(paths)
        ]
        routes += [Route((0, port_of(B, rail)), leaving, rail) for rail, (_, _, leaving) in enumerate(paths)]
        return Pattern("pair", tuple(routes), (COUPLER.device(sizes.technology),))
    ((y, entry, leaving),) = paths
    if part.kind == "dummy":
        course = courses[part.lane]
        onward = () if course.first == course.bank else (sizes.run_on, *leaving)
        return _dummy_mzi(sizes, course, (0, y), entry, onward)
    return Pattern("detour", (Route(0, (*entry, sizes.length(COUPLER), *leaving), 0, (0, y)),))


def in_bank(sizes: Sizes, part: LaneElement, course: Course, lead: int, length: int) -> Pattern:
    """Returns the routed waveguide for `part`, one element of a rectangular mesh's phase-shifter column.

    It is a phase shifter, a loss-matching dummy MZI or a straight, at the y that `course` gives. The column
    is `length` nm long, and its devices start `lead` nm from its west edge.
    """
    x, _ = overrun(sizes, course)
    start_at = x, course.height(course.bank, course.early)
    if part.kind == "dummy":
        before = lead + _dummy_margin(sizes)
        return _dummy_mzi(sizes, course, start_at, (before,), (length - before - 2 * sizes.length(COUPLER),))
    if part.device:
        return patterns.wired(sizes, part.device, lead, length, start_at)
    return patterns.straight(length, start_at)


def _layer_courses(
    sizes: Sizes, opening: Column, heights: Mapping[int, int], late: set[int], number: int, last: bool
) -> Courses:
    """Returns each waveguide's y offsets through MZI layer `number` of a mesh, by horizontal grid line.

    `opening` is the layer's first column of couplers, and `heights` the offsets on arrival. The lines in
    `late` have a loss-matching dummy MZI beside the phase shifters. Layers shift up and down in turn, but a
    `last` layer that would shift up stays level.
    """
    rise = sizes.pitch // 2 - sizes.port_offset
    if number % 2:
        first_level, second_level = 2 * rise, 0
    elif last:
        first_level, second_level = 0, 0
    else:
        first_level, second_level = 0, 2 * rise
    upper_arms = {part.lane for part in opening.parts if part.kind == "pair"}
    dummies = {part.lane for part in opening.parts if part.kind == "dummy"}
    courses = {}
    for lane, before in heights.items():
        on_top_edge = lane in dummies and lane < min(upper_arms)
        on_bottom_edge = lane in dummies and not on_top_edge
        base = -rise if lane in upper_arms or on_bottom_edge else rise
        first, second = base + first_level, base + second_level
        if first == second:
            middle = 0
        elif on_top_edge:
            middle = first
        else:
            middle = rise
        across = 0
        if lane in dummies:
            across = 2 * sizes.port_offset if on_top_edge else -2 * sizes.port_offset
        courses[lane] = Course(before, first, middle, second, last, across, early=lane in dummies - late)
    return courses


def _with_kind(column: Column, lanes: set[int], kind: str) -> Column:
    """Returns a copy of a device column whose elements on the grid lines `lanes` have this `kind`."""
    parts = (replace(part, kind=kind) if part.lane in lanes else part for part in column.parts)
    return replace(column, parts=tuple(parts))


def _meshes(columns: Sequence[Column]) -> Iterator[list[int]]:
    """Yields each rectangular mesh among placed columns, as the index of each of its layers' first column.

    A mesh is two or more layers of MZIs that follow one another, offset like courses of bricks.
    """
    layers: list[int] = []
    for index in range(len(columns) - 2):
        if not _is_layer(*columns[index : index + 3]):
            continue
        if layers and not _follows(columns, layers[-1], index):
            if len(layers) > 1:
                yield layers
            layers = []
        layers.append(index)
    if len(layers) > 1:
        yield layers


def _is_layer(opening: Column, bank: Column, closing: Column) -> bool:
    """Returns True if three columns (couplers, phase shifters, couplers) are a rectangular mesh's layer.

    Such a layer has MZIs on neighbouring waveguides with no port terminated, and at most one loss-matching
    dummy MZI at each edge.
    """
    if (opening.role, bank.role, closing.role) != ("open", "inner", "close"):
        return False
    parts = inner = opening.parts
    if parts[0].kind == "dummy":
        inner = inner[1:]
    if parts[-1].kind == "dummy":
        inner = inner[:-1]
    lanes = [part.lane for part in bank.parts]
    return (
        bool(inner)
        and any(part.device for part in bank.parts)
        and all(part.kind == "pair" for part in inner)
        and not any(part.dark for part in (*parts, *closing.parts))
        and lanes == list(range(lanes[0], lanes[-1] + 1))
        # The terminator of the lower edge's dummy would stand in the way of a phase shifter's contact.
        and not (parts[-1].kind == "dummy" and bank.parts[-1].device)
    )


def _follows(columns: Sequence[Column], earlier: int, index: int) -> bool:
    """Returns True if the layer of MZIs at column `index` continues the mesh of the layer at `earlier`.

    It must have the same waveguides, pair them the other way, and have no device in between.
    """
    between = columns[earlier + 3 : index]
    earlier_lanes, lanes = ([part.lane for part in columns[start + 1].parts] for start in (earlier, index))
    return (
        all(column.kind == "bank" and not any(part.device for part in column.parts) for column in between)
        and earlier_lanes == lanes
        and columns[earlier].parts[0].kind != columns[index].parts[0].kind
    )


def _dummy_margin(sizes: Sizes) -> int:
    """Returns the length in nm that the terminator on a dummy MZI's unused port takes at each end of it."""
    return sizes.radius + sizes.clearance


def _dummies_beside_shifters(sizes: Sizes, opening: Column, bank: Column) -> set[int]:
    """Returns the grid lines of a mesh layer whose loss-matching dummy MZIs fit beside its phase shifters.

    Moved there, from the coupler column `opening` to the column `bank`, they add no length. A dummy can move
    if its own waveguide has no phase shifter, and it and its terminators clear those of the others.
    """
    terminator = sizes.stub - sizes.length(CROSSING) // 2
    aside = 3 * sizes.port_offset + terminator + _dummy_margin(sizes)
    length = 2 * (sizes.length(COUPLER) + _dummy_margin(sizes))
    for device_type in {part.device for part in bank.parts if part.device}:
        if length > sizes.length(device_type):
            return set()
        _, bottom, _, top = sizes.shape(device_type).box
        if aside + max(-bottom, top) > sizes.pitch:
            return set()
    dummies = {part.lane for part in opening.parts if part.kind == "dummy"}
    return dummies - {part.lane for part in bank.parts if part.device}


def _step(sizes: Sizes, rise: int) -> Moves:
    """Returns the straights and bends that go two bend radii east and `rise` nm north.

    That is an S-bend, or a straight if `rise` is 0.
    """
    return sizes.jog(rise) if rise else (2 * sizes.radius,)


def _dummy_mzi(
    sizes: Sizes, course: Course, start_at: tuple[int, int], entry: Moves, onward: Moves
) -> Pattern:
    """Returns the routed layout of a dummy MZI: two abutting couplers that only add an MZI's loss.

    The waveguide starts at `start_at`, and follows the straights and bends `entry` into them and `onward`
    out. All the light crosses over, north or south as `course` says, and the other two ports are terminated.
    """
    devices = [COUPLER.device(sizes.technology)] * 2
    inlet, outlet, *dark = (A1, B0, A0, B1) if course.across > 0 else (A0, B1, A1, B0)
    turn: Moves = (RIGHT,) if course.across > 0 else (LEFT,)
    links: list[tuple[End, End]] = [((0, B0), (1, A0)), ((0, B1), (1, A1))]
    routes = [
        Route(0, entry, (0, inlet), start_at),
        *(Route(start, (), end) for start, end in links),
        Route((1, outlet), onward, 0),
        *(patterns.terminate(devices, coupler, port, turn) for coupler, port in enumerate(dark)),
    ]
    return Pattern("dummy_mzi", tuple(routes), tuple(devices), turned=1)
