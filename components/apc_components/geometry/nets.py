"""This module finds a layout's electrical nets: the polygons of every metal, joined through the vias."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely
from klayout import db
from networkx.utils import UnionFind

from apc_components.geometry.points import corners
from apc_pdk.technology import Layer, Technology

Piece = tuple[Layer, int]
"""A piece of metal is given by its layer, and by its index among that layer's merged polygons."""


@dataclass(frozen=True)
class Nets:
    """This record holds a layout's electrical nets, each of which is all the metal that is joined
    together.
    """

    outlines: list[db.Polygon]
    """This gives each net's outline seen from above, with all its metal layers laid together."""
    on_layer: Mapping[Layer, list[tuple[db.Polygon, int]]]
    """This gives each metal layer's merged polygons, each with the index of its net."""
    joints: list[tuple[Piece, Piece, db.Polygon | None]]
    """Each joint is a via, a piece of metal that it overlaps, and the via's polygon.

    Where two metals touch without a via, it is those two pieces and None.
    """


def conductors(technology: Technology) -> list[Layer]:
    """Returns the GDS layers that wires are made of: the routing metal, then other metals and vias.

    The heater's layer is left out, since a filament is a resistor between two electrical nets.
    """
    return [technology.layers.metal, *technology.layers.metals, *technology.layers.vias]


def extract_nets(drawn: Mapping[Layer, db.Region], technology: Technology) -> Nets:
    """Groups the metal that is drawn on each layer into electrical nets.

    Polygons of one metal that touch, if only at a corner, are one net. A via joins what it overlaps.
    """
    layers = technology.layers
    groups = UnionFind()
    merged: dict[Layer, list[db.Polygon]] = {
        layer: list(drawn[layer].merged(False, 0).each())
        for layer in (layers.metal, *layers.metals)
        if layer in drawn
    }
    joints: list[tuple[Piece, Piece, db.Polygon | None]] = []
    for joint in (technology.connections or {}).values():
        ends = [layers.resolve(end) for end in (joint.lower, joint.upper)]
        if (via := joint.via or ends[0]) in drawn and all(end in merged for end in ends):
            via_polygons: list[db.Polygon] = merged.get(via) or list(drawn[via].each_merged())
            for end in set(ends) - {via}:
                for via_index, index in _overlaps(via_polygons, merged[end]):
                    groups.union((via, via_index), (end, index))
                    joints.append(
                        ((via, via_index), (end, index), via_polygons[via_index] if joint.via else None)
                    )
    numbers: dict[object, int] = {}
    on_layer = {
        layer: [
            (piece, numbers.setdefault(groups[layer, index], len(numbers)))
            for index, piece in enumerate(polygons)
        ]
        for layer, polygons in merged.items()
    }
    members: list[list[db.Polygon]] = [[] for _ in numbers]
    for piece, net in (pair for pairs in on_layer.values() for pair in pairs):
        members[net].append(piece)
    return Nets(
        [
            pieces[0]
            if len(pieces) == 1
            else max(db.Region(pieces).merged(False, 0).each(), key=db.Polygon.area)
            for pieces in members
        ],
        on_layer,
        joints,
    )


def _overlaps(vias: list[db.Polygon], polygons: list[db.Polygon]) -> list[tuple[int, int]]:
    """Returns the pair of indices of each via and each metal polygon that overlap."""
    boxes = [
        shapely.box(*np.array([corners(outline.bbox()) for outline in group]).reshape(-1, 4).T)
        for group in (vias, polygons)
    ]
    near = shapely.STRtree(boxes[1]).query(boxes[0]).T.tolist()
    return [(i, j) for i, j in near if not (db.Region(vias[i]) & db.Region(polygons[j])).is_empty()]
