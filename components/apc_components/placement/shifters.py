"""This module chooses the places of the fewest phase shifters that can set every phase that counts.

A phase common to a coupler's inputs comes out common to its outputs. So with couplers as nodes and the
waveguide segments between them as edges, only the sum round each cycle counts, and the segments of a spanning
tree need no phase shifter.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from networkx.utils import UnionFind

from apc_components.tiles.lanes import Column
from apc_pdk.synthesis.schematic import FREE, Segment

Site = tuple[int, int]
"""A site is a place where a phase shifter could stand: the index of a column, and a waveguide lane."""


def shifter_sites(
    segments: Sequence[Segment],
    sites: Sequence[Sequence[Site]],
    columns: Sequence[Column],
    shortest: bool = False,
) -> set[Site]:
    """Returns the fewest places for phase shifters that can set every relative phase of a circuit.

    `segments` are the waveguides between couplers, and `sites` gives each one's possible places, as (column
    index, horizontal grid line). A column of phase shifters costs length and loss, so as many as possible
    stay empty, and MZI arms fill first. With `shortest`, places behind a loss-matching dummy MZI, which
    lengthen their column, are avoided.
    """
    edges = {
        index: (segment.tail, segment.head) for index, segment in enumerate(segments) if segment.head != FREE
    }
    lane_by_column = {index: dict(sites[index]) for index in edges}
    tree = UnionFind()
    for index, lanes in lane_by_column.items():
        if not lanes and not _join(tree, *edges[index]):
            raise AssertionError(f"segment {index} closes a cycle, and has no place for a heater")
    _empty_spare_columns(tree, edges, lane_by_column, columns)

    def behind_dummy(site: Site) -> bool:
        column, lane = site
        return any(part.kind == "dummy" and part.lane == lane for part in columns[column - 1].parts)

    def merit(site: Site) -> int:
        if shortest and behind_dummy(site):
            return 0
        return 2 if _has_width(columns[site[0]]) else 1

    best = {index: max(lanes.items(), key=merit) for index, lanes in lane_by_column.items() if lanes}

    def turn_to_join(index: int) -> tuple[bool, bool, int]:
        """Returns a sort key for waveguide number `index`; those best suited to a phase shifter sort last."""
        column, lane = best[index]
        is_arm = len(sites[index]) == 1 and columns[column].role == "inner"
        # Of the two edges of a mesh the upper gets the phase shifter, whose wires then cross no other lane.
        height = -lane if not is_arm and behind_dummy(best[index]) else 0
        return is_arm, _has_width(columns[column]), height

    return {best[index] for index in sorted(best, key=turn_to_join) if not _join(tree, *edges[index])}


def _empty_spare_columns(
    tree: UnionFind,
    edges: Mapping[int, tuple[int, int]],
    lane_by_column: Mapping[int, dict[int, int]],
    columns: Sequence[Column],
) -> None:
    """Rules out, from west to east, each column of phase shifters that the circuit can do without.

    `edges` gives the two couplers that each waveguide joins. `lane_by_column` gives its remaining places for
    a phase shifter, and loses those in such a column. A waveguide with no place left joins `tree`, the
    spanning tree of the waveguides that need no phase shifter.
    """
    segments_by_column = defaultdict(list)
    for index, lanes in lane_by_column.items():
        for column in lanes:
            segments_by_column[column].append(index)
    for column, indices in sorted(segments_by_column.items()):
        if _has_width(columns[column]):
            continue
        last_chance = [index for index in indices if len(lane_by_column[index]) == 1]
        trial = UnionFind()
        if all(_join(trial, *(tree[end] for end in edges[index])) for index in last_chance):
            for index in indices:
                del lane_by_column[index][column]
            for index in last_chance:
                _join(tree, *edges[index])


def _has_width(column: Column) -> bool:
    """Returns True if a column reserved for phase shifters takes up chip length even without them.

    It does if it holds the arms of MZIs, or other electrically driven devices.
    """
    return column.role == "inner" or any(part.device for part in column.parts)


def _join(forest: UnionFind, first: Hashable, second: Hashable) -> bool:
    """Adds an edge between two nodes of a forest. Returns False if they were joined, so it closes a cycle."""
    were_apart = forest[first] != forest[second]
    forest.union(first, second)
    return were_apart
