from itertools import combinations

import pytest
import shapely
from shapely.affinity import translate

from apc_components.routing.patterns import Sizes, move
from apc_components.tiles.lanes import LaneElement
from apc_pdk import load_technology
from centre_lines import lay, passages, west_end
from routed_circuits import CIRCUITS, mesh, paths, routed


def crossed(circuit):
    """The columns that light crosses from west to east: each one's width, parts and patterns."""
    for own in circuit.columns:
        pairs = zip(own.column.parts, own.patterns, strict=True)
        if own.width_nm:
            yield own.width_nm, [pair for pair in pairs if pair[0].kind != "rail"]


def columns(case):
    """Each kind of column once, but for those of a mesh whose rails leave their lanes between MZIs."""
    found = list(crossed(routed(case)))
    astray = [any(route.at != (0, 0) for _, own in pairs for route in own.routes) for _, pairs in found]
    return {
        tuple((part.lane, pattern) for part, pattern in pairs): (width, pairs)
        for number, (width, pairs) in enumerate(found)
        if not any(astray[number : number + 2])
    }.values()


def test_the_circuits_have_every_pattern():
    moves = {"move_up", "move_down", "move_idle", "move_idle_dummy"}
    banks = {f"bank_{kind}" for kind in ("heater", "amplifier", "tunable", "photodiode")}
    pairs = {"pair", *(f"pair_{port}" for port in ("a0", "a1", "b0", "b1"))}
    names = {pattern.name for case in CIRCUITS for _, own in columns(case) for _, pattern in own}
    assert names >= {"straight", "detour", "dummy_mzi", "swap", "end", "spiral", *moves, *banks, *pairs}


@pytest.mark.parametrize("case", CIRCUITS)
def test_a_columns_waveguides_end_on_their_lanes_and_do_not_meet(case):
    technology = routed(case).technology
    pitch, clearance = round(1000 * technology.lane_pitch_um), 1000 * technology.waveguide.clearance_um
    for width, pairs in columns(case):
        lines = []
        for part, pattern in pairs:
            ends, own = lay(pattern, technology, part.lane)
            starts = {part.lane + route.start for route in pattern.routes if isinstance(route.start, int)}
            assert starts == {a for a, _ in paths(part)}
            assert ends == {b: (width - 1j * pitch * b, 1) for _, b in paths(part) if b is not None}
            assert not any(a.intersects(b) for a, b in combinations(own, 2))
            for route, line in zip(pattern.routes, own, strict=True):
                if route.moves in (("left",), ("right",)):
                    terminator = shapely.Point(line.coords[-1])
                    assert all(terminator.distance(other) >= clearance for other in own if other is not line)
            lines.append(shapely.union_all(own))
        assert all(a.distance(b) >= clearance for a, b in combinations(lines, 2))


@pytest.mark.parametrize("case", CIRCUITS)
def test_every_lit_lane_of_a_column_has_the_same_length_and_bends(case):
    for _, pairs in columns(case):
        sizes = {size for part, pattern in pairs if part.kind != "spiral" for size in passages(pattern)}
        assert len(sizes) == any(part.kind != "spiral" and paths(part)[0][1] is not None for part, _ in pairs)


@pytest.mark.parametrize(("kind", "lane"), [("up", -1), ("idle", 0), ("down", 1)])
def test_a_dummy_crossing_leaves_a_move_as_long_as_a_swap(kind, lane):
    technology = load_technology()
    swap, dummy = (move(Sizes.of(technology), LaneElement(own, 0, crossing=True)) for own in ("swap", kind))
    assert lay(dummy, technology)[0] == {lane: (60_000 - 60_000j * lane, 1)}
    assert passages(dummy) == passages(swap)


@pytest.mark.parametrize("rails", [3, 4, 5, 8])
def test_a_meshs_rails_join_up_without_meeting(rails):
    technology, x, lines = mesh(rails).technology, 0, []
    ends = {lane: -60_000j * lane for lane in range(rails)}
    for width, pairs in crossed(mesh(rails)):
        for part, pattern in pairs:
            starts = (route for route in pattern.routes if isinstance(route.start, int))
            assert all(x + west_end(own, part.lane, 60_000) == ends[part.lane + own.start] for own in starts)
            reached, own = lay(pattern, technology, part.lane)
            ends |= {lane: x + at for lane, (at, _) in reached.items()}
            lines += [translate(line, x) for line in own]
        x += width
    assert ends == {lane: x - 60_000j * lane for lane in range(rails)}
    assert not any(a.crosses(b) or a.overlaps(b) for a, b in combinations(lines, 2))
