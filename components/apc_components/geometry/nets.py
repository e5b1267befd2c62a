"""Electrical nets: the polygons of every metal, joined through the vias."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely
from klayout import db
from networkx.utils import UnionFind

from apc_components.geometry.points import corners
from apc_pdk.technology import Layer, Technology

Piece = tuple[Layer, int]
"""A layer, and the index of one of its merged polygons."""


@dataclass(frozen=True)
class Nets:
    outlines: list[db.Polygon]
    """Each net seen from above, with all its metals laid together."""
    on_layer: Mapping[Layer, list[tuple[db.Polygon, int]]]
    """Each metal's merged polygons, each with the index of its net."""
    joints: list[tuple[Piece, Piece, db.Polygon | None]]
    """Each via with a polygon that it overlaps, and the via's shape. Without one, two metals that touch."""


def conductors(technology: Technology) -> list[Layer]:
    """The metals, the one for routing first, and the vias. A filament is a device, and no part of a net."""
    return [technology.layers.metal, *technology.layers.metals, *technology.layers.vias]


def extract_nets(drawn: Mapping[Layer, db.Region], technology: Technology) -> Nets:
    """Polygons of one metal that touch, if only at a corner, are one net. A via joins what it overlaps."""
    layers, groups = technology.layers, UnionFind()
    merged: dict[Layer, list[db.Polygon]] = {
        layer: list(drawn[layer].merged(False, 0).each())
        for layer in (layers.metal, *layers.metals)
        if layer in drawn
    }
    joints: list[tuple[Piece, Piece, db.Polygon | None]] = []
    for joint in (technology.connections or {}).values():
        ends = [layers.resolve(end) for end in (joint.lower, joint.upper)]
        if (via := joint.via or ends[0]) in drawn and all(end in merged for end in ends):
            cuts: list[db.Polygon] = merged.get(via) or list(drawn[via].each_merged())
            for end in set(ends) - {via}:
                for cut, index in _overlaps(cuts, merged[end]):
                    groups.union((via, cut), (end, index))
                    joints.append(((via, cut), (end, index), cuts[cut] if joint.via else None))
    numbers: dict[object, int] = {}
    on_layer = {
        layer: [
            (own, numbers.setdefault(groups[layer, index], len(numbers)))
            for index, own in enumerate(polygons)
        ]
        for layer, polygons in merged.items()
    }
    members: list[list[db.Polygon]] = [[] for _ in numbers]
    for own, net in (pair for pairs in on_layer.values() for pair in pairs):
        members[net].append(own)
    return Nets(
        [
            own[0] if len(own) == 1 else max(db.Region(own).merged(False, 0).each(), key=db.Polygon.area)
            for own in members
        ],
        on_layer,
        joints,
    )


def _overlaps(cuts: list[db.Polygon], polygons: list[db.Polygon]) -> list[tuple[int, int]]:
    boxes = [
        shapely.box(*np.array([corners(own.bbox()) for own in some]).reshape(-1, 4).T)
        for some in (cuts, polygons)
    ]
    near = shapely.STRtree(boxes[1]).query(boxes[0]).T.tolist()
    return [(i, j) for i, j in near if not (db.Region(cuts[i]) & db.Region(polygons[j])).is_empty()]
