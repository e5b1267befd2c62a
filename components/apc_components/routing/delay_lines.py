"""Routes the long waveguides: the spirals of nonlinear gates, and delay lines."""

import math

from apc_components.routing.patterns import LEFT, RIGHT, Moves, Pattern, Route, Sizes, mirrored
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.spirals import SPIRAL_LANES
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.errors import BuildError
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.synthesis.delay_gates import least_delay_nm
from apc_pdk.technology_sections.base import SHORTEST_NM, nm


def spiral(sizes: Sizes, length_nm: int) -> tuple[Moves, int]:
    """Returns the straights and bends of a double spiral of exactly this length, and its width in nm.

    A length that is too short for a spiral gives a straight waveguide.
    """
    for turns in _half_turn_counts(sizes):
        tightest, _ = _double_spiral(sizes, turns, 0)
        remaining = length_nm - _length_nm(sizes, tightest) - SHORTEST_NM
        stretch, rest = divmod(remaining, 2 * (2 * turns + 1))
        if stretch >= 3 * sizes.radius:
            moves, width = _double_spiral(sizes, turns, stretch)
            return (*moves, SHORTEST_NM + rest), width + SHORTEST_NM + rest
    return (length_nm,), length_nm


def delay_line(sizes: Sizes, excess_nm: int) -> tuple[Moves, int] | None:
    """Returns the straights and bends of a waveguide that is `excess_nm` longer than it is wide, to 2 nm.

    Its width from west to east, in nm, comes with them. It is a double spiral or, if that would be too long,
    a meander. The result is None if even one meander adds more than `excess_nm`.
    """
    for turns in _half_turn_counts(sizes):
        tightest, width = _double_spiral(sizes, turns, 0)
        stretch, rest = divmod(excess_nm - _length_nm(sizes, tightest) + width, 4 * turns)
        if stretch >= 3 * sizes.radius:
            return _double_spiral(sizes, turns, stretch, rest // 2)
    return _meander(sizes, excess_nm)


def wound(sizes: Sizes, part: LaneElement) -> tuple[Moves, int]:
    """Returns the straights and bends of a placed spiral or delay line, and its width in nm.

    Raises BuildError for a delay that is shorter than any that can be drawn.
    """
    if part.kind == "spiral":
        return spiral(sizes, part.length_nm)
    if line := delay_line(sizes, part.length_nm):
        return line
    least_um = least_delay_nm(sizes.technology) / 1000
    least_ps = math.ceil(100 * group_delay_ps(sizes.technology, least_um)) / 100
    cause = f"The delay of '{part.owner}' is below the {least_ps:g} ps that four bends add."
    raise BuildError(cause, "Lengthen it, or delay both paths and let them differ by this much.")


def wound_pattern(sizes: Sizes, part: LaneElement, width: int) -> Pattern:
    """Returns the route of the spiral or delay line `part`, padded with a straight to span `width` nm."""
    moves, wound_width = wound(sizes, part)
    routes = (Route(0, (*moves, width - wound_width), 0),)
    if part.kind == "spiral":
        return Pattern(part.kind, routes, kerr=Route(0, moves, 0))
    return Pattern(part.kind, routes, delay_um=(_length_nm(sizes, moves) - wound_width) / 1000)


def _length_nm(sizes: Sizes, moves: Moves) -> int:
    """Returns the length in nm along a waveguide of these straights and bends."""
    route = Route(0, moves, 0)
    return nm(waveguide_length_um(sizes.technology, route.straight_nm, route.bends))


def _half_turn_counts(sizes: Sizes) -> range:
    """Returns the numbers of half turns that each arm of a double spiral may have, largest first.

    The largest is the most that fit in the fixed height that the layout gives a spiral.
    """
    radius, gap = sizes.radius, sizes.clearance
    most = (SPIRAL_LANES * sizes.pitch // 2 - gap - radius) // gap
    return range(most - most % 2, (radius + SHORTEST_NM - 1) // gap, -2)


def _double_spiral(sizes: Sizes, turns: int, stretch: int, bulge: int = 0) -> tuple[Moves, int]:
    """Returns the straights and bends of a spiral that winds in and out again, and its width in nm.

    Each arm makes `turns` half turns, the innermost of them `stretch` nm east or west of the centre. The
    last turn on the way out is taller by `bulge` nm, which trims the length.
    """
    radius, gap = sizes.radius, sizes.clearance

    def arm(bulge: int) -> Moves:
        """Returns one arm of the spiral, from the centre outward and back to the height of the centre."""
        moves: Moves = (RIGHT, stretch - 2 * radius)
        for turn in range(1, turns + 1):
            across = (2 * turn - 1) * gap
            height = across + bulge if turn == turns else across
            moves += (RIGHT, height, RIGHT, 2 * stretch + across - 2 * radius)
        return (*moves, *sizes.jog(-radius - turns * gap - bulge))

    inward = mirrored(arm(0)[::-1])
    return (*inward, *arm(bulge)), 2 * (stretch + turns * gap + radius)


def _meander(sizes: Sizes, excess_nm: int) -> tuple[Moves, int] | None:
    """Returns the straights and bends of a meander that is `excess_nm` longer than wide, and its width.

    The result is None if the four bends of one meander already add more than that.
    """
    radius, least = sizes.radius, least_delay_nm(sizes.technology)
    if excess_nm < least:
        return None
    headroom = SPIRAL_LANES * sizes.pitch // 2 - sizes.clearance - 2 * radius - SHORTEST_NM
    count = min(-(-excess_nm // (least + 2 * headroom)), excess_nm // least)
    width = 4 * count * radius
    bends_excess = _length_nm(sizes, (LEFT,) * 4 * count) - width
    straight, longer_ones = divmod((excess_nm - bends_excess) // 2, count)
    moves: Moves = ()
    for index in range(count):
        rise = 2 * radius + straight
        if index < longer_ones:
            rise += 1
        moves += (*sizes.jog(rise), *sizes.jog(-rise))
    return moves, width
