"""This module lays out the columns of MZIs of a mesh, with the crossings that bring the two rails of each MZI
together.
"""

from collections.abc import Collection, Mapping, Sequence
from heapq import merge

from apc_components.tiles.base import Lanes, Step
from apc_components.tiles.lanes import LaneElement
from apc_components.tiles.moves import balanced_moves
from apc_pdk.devices.ports import A, B, port_of
from apc_pdk.meshes import MeshColumn, MeshType


def mesh_steps(mesh: MeshType, idle_rails: int, entering: Lanes, leaving: Lanes) -> list[Step]:
    """Returns the columns of MZIs and crossings that make up an MZI mesh, from west to east.

    Its input waveguides lie on the horizontal grid lines `entering`, and its outputs on `leaving`. The first
    `idle_rails` waveguides bypass the mesh, but get the same length and loss as the others.
    """
    first = min(entering[idle_rails], leaving[idle_rails])
    inputs, outputs = len(entering) - idle_rails, len(leaving) - idle_rails
    columns = [
        [(first + one, first + other) for one, other in column]
        for column in mesh.columns_between(inputs, outputs)
    ]
    order = mesh.output_order(max(inputs, outputs))
    final_lanes = {first + rail: first + output for output, rail in enumerate(order)}
    return mzi_columns(columns, entering, leaving, final_lanes)


def mzi_columns(
    columns: Sequence[MeshColumn],
    entering: Collection[int],
    kept: Collection[int],
    final_lanes: Mapping[int, int],
) -> list[Step]:
    """Returns the layout columns of an MZI network, padded so all paths pass equal couplers and crossings.

    `columns` lists the pairs of waveguides that each column's MZIs join. A waveguide is known by the
    horizontal grid line on which it starts, and ends there unless `final_lanes` gives another. Light comes in
    on those in `entering`, and any not in `kept` is terminated at its last MZI.
    """
    last_column = {rail: index for index, column in enumerate(columns) for pair in column for rail in pair}
    lane_of = {rail: rail for rail in sorted({*entering, *last_column})}
    lit = set(entering)
    steps: list[Step] = []
    for index, pairs in enumerate(columns):
        paired_lanes = _side_by_side(pairs, lane_of)
        steps += balanced_moves(map(lane_of.__getitem__, lit), map(paired_lanes.__getitem__, lit))
        lane_of = paired_lanes
        used = {rail for pair in pairs for rail in pair}
        ended = {rail for rail in used.difference(kept) if last_column[rail] == index}
        parts = []
        for pair in pairs:
            dark = [port_of(A, place) for place, rail in enumerate(pair) if rail not in lit]
            dark += [port_of(B, place) for place, rail in enumerate(pair) if rail in ended]
            parts.append(LaneElement("pair", lane_of[pair[0]], dark=tuple(dark)))
        parts += [LaneElement("dummy", lane) for lane in sorted(lane_of[rail] for rail in lit - used)]
        steps.append(Step("mzi", tuple(parts)))
        lit = (lit | used) - ended
    return steps + balanced_moves(
        map(lane_of.__getitem__, lit), (final_lanes.get(rail, rail) for rail in lit)
    )


def _side_by_side(pairs: MeshColumn, lane_of: Mapping[int, int]) -> dict[int, int]:
    """Returns a new horizontal grid line for each waveguide, so that each MZI's two are neighbours.

    `pairs` lists the two waveguides of each MZI in one column. The MZIs keep that order from the top down,
    since their settings come in it. Any other waveguide stays as near to its present line, `lane_of`, as it
    can.
    """

    def mean_lane(rails: tuple[int, ...]) -> float:
        return sum(lane_of[rail] for rail in rails) / len(rails)

    paired = {rail for pair in pairs for rail in pair}
    alone = [(rail,) for rail in sorted(lane_of.keys() - paired, key=lane_of.__getitem__)]
    order = [rail for rails in merge(pairs, alone, key=mean_lane) for rail in rails]
    return dict(zip(order, sorted(lane_of.values()), strict=True))
