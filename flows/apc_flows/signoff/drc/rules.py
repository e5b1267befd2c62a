"""Measures each kind of design rule: width, space, overlap, contact and overhang. Distances are in nm."""

import math
from collections.abc import Iterator

import klayout.db as kdb

from apc_flows.signoff.drc.pieces import Pieces, boxes_of
from apc_flows.signoff.drc.strips import surely_clean
from apc_pdk.technology import nm
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import layer_name
from apc_pdk.technology_sections.process import Rule

Fault = tuple[kdb.Box, str]
"""A fault is the box of a violation, in nm, and a message."""

# A slanted edge shorter than this is a facet of a curve, and no part of a straight run.
FACET_NM = 1000
# An outline that turns by this much has a corner; by less, it follows a curve.
CORNER_DEG = 60
# An outline that turns by this much has a needle or a crack. KLayout misses one that is under 1 nm wide.
NEEDLE_DEG = 179.5
MERGED_AT_ONCE = 32


def faults(rule: Rule, technology: Technology, pieces: Pieces, other: Pieces) -> list[Fault]:
    """Returns a box (nm) and a message for each place where a layer breaks one design rule.

    `pieces` holds the polygons of the rule's layer, and `other` those of its second layer, if it has one.
    """
    least_nm = max(rule.least_nm(technology.drc), 1)
    angle = rule.angle_deg or technology.drc.angle_deg
    bound = "advised least" if rule.advised else "least"
    limit = f"the {bound} is {rule.min_um:g} µm"
    if rule.other is None:
        pairs = _too_close_edges(rule, pieces, least_nm, angle)
        what = "wide" if rule.kind.endswith("width") else "apart"
        if rule.kind.startswith("piece"):
            what += " when shapes are read unmerged"
        if rule.run_um:
            limit += f" over more than {rule.run_um:g} µm"
        return [(box, f"{gap / 1000:g} µm {what}; {limit}") for box, gap in _places(pairs, nm(rule.run_um))]

    name = layer_name(technology.layers.resolve(rule.other))
    if rule.kind == "overlap" and pieces is other:
        return _fault_per_polygon(pieces.whole.merged(False, 2), "two shapes overlap")
    if rule.kind == "contact" and surely_clean(
        lambda a, b: _small_contacts(a & b, least_nm), [pieces, other], least_nm
    ):
        return []
    shapes, beneath = pieces.whole, other.near(pieces.boxes, 2 * least_nm)
    if rule.kind == "overlap":
        return _fault_per_polygon(shapes & beneath, f"overlaps layer {name}")
    if rule.kind == "without":
        return _fault_per_polygon(shapes.outside(beneath), f"lies on no shape of layer {name}")
    if rule.kind == "separation":
        near = shapes.separation_check(beneath, least_nm).polygons(1) + (shapes & beneath)
        return _fault_per_polygon(near, f"is too near layer {name}; {limit}")
    if rule.kind == "contact":
        return _fault_per_polygon(
            _small_contacts(shapes & beneath, least_nm),
            f"the contact with layer {name} is too small; {limit}",
        )
    return _fault_per_polygon(
        _not_overhanging(shapes, beneath, least_nm), f"overhangs layer {name} too little; {limit}"
    )


def _too_close_edges(rule: Rule, pieces: Pieces, least_nm: int, angle_deg: float) -> kdb.EdgePairs:
    """Returns the pairs of edges on one layer that break a width or space rule of `least_nm`.

    Edges that meet at `angle_deg` or more form a corner, and are not compared.
    """

    def width(region: kdb.Region) -> kdb.EdgePairs:
        """Returns the edge pairs where a region is narrower than a width rule allows, or has a spike."""
        return region.width_check(least_nm, ignore_angle=angle_deg) + region.corners_edge_pairs(
            -180, -NEEDLE_DEG
        )

    def space(region: kdb.Region) -> kdb.EdgePairs:
        """Returns the edge pairs where a region's gaps break a space rule, or it has a hairline crack."""
        cracks = region.corners_edge_pairs(NEEDLE_DEG, 180)
        return region.edges().space_check(least_nm, ignore_angle=angle_deg) + cracks

    def piece_space(region: kdb.Region) -> kdb.EdgePairs:
        """Returns the edge pairs that break a space rule when a region's polygons are not merged."""
        unmerged = region.dup()
        unmerged.merged_semantics = False
        pairs = unmerged.space_check(least_nm, ignore_angle=angle_deg)
        # Pieces that abut have edges in common, with no area between them.
        return pairs.with_area(0, True)

    if rule.kind in ("width", "long_width"):
        return pieces.violations(width, least_nm)
    if rule.kind == "piece_width":
        narrow = [width(kdb.Region(polygon)) for polygon in pieces.polygons]
        failing = {index for index, pairs in enumerate(narrow) if not pairs.is_empty()}
        violations = kdb.EdgePairs()
        if failing:
            for index, x, y in pieces.placed.tolist():
                if index in failing:
                    violations += narrow[index].moved(x, y)
        return violations
    if rule.kind == "parallel_space":
        return _long_parallel_edges(pieces, least_nm, nm(rule.run_um), angle_deg)
    return pieces.violations(piece_space if rule.kind == "piece_space" else space, least_nm)


def _long_parallel_edges(pieces: Pieces, least_nm: int, run_nm: int, angle_deg: float) -> kdb.EdgePairs:
    """Returns straight edges that face each other closer than `least_nm` for longer than `run_nm`.

    An edge counts as one however many abutting polygons make it.
    """

    def facing(edges: kdb.Edges) -> kdb.EdgePairs:
        """Returns the edge pairs that run too close together for at least the space rule's run length."""
        long = edges.with_length(run_nm, None, False)
        return long.space_check(least_nm, False, kdb.Metrics.Projection, angle_deg, run_nm)

    straight = [
        kdb.Edges(
            [
                edge
                for edge in polygon.each_edge()
                if edge.length() >= FACET_NM or not edge.dx() or not edge.dy()
            ]
        )
        for polygon in pieces.polygons
    ]
    edges = kdb.Edges()
    for index, x, y in pieces.placed.tolist():
        edges += straight[index].moved(x, y)
    # Some of these edges lie inside other pieces, so the merged layer has the last word.
    suspects = facing(edges.merged()).polygons(1)
    return facing(pieces.near(boxes_of(suspects), least_nm).edges()).interacting(suspects)


def _places(pairs: kdb.EdgePairs, run_nm: int) -> Iterator[tuple[kdb.Box, int]]:
    """Joins violating edge pairs that touch, as those along a curve do, into one place each.

    Yields each place's box and its least distance, in nm. If `run_nm` is not zero, only places longer than
    that count.
    """
    if pairs.is_empty():
        return
    places = list(_union(list(pairs.polygons(0 if run_nm else 1).each())).each())
    shapes = kdb.Shapes()
    shapes.insert(pairs)
    for place in places:
        if not run_nm or _length(place) > run_nm + 0.5:
            near = [shape.edge_pair for shape in shapes.each_touching(place.bbox())]
            # Touching is slow to tell on a long place, so the closest pairs are tried first.
            near.sort(key=kdb.EdgePair.distance)
            touching = (pair for pair in near if place.touches(pair.normalized().polygon(1)))
            yield place.bbox(), next(touching).distance()


def _union(polygons: list[kdb.Polygon]) -> kdb.Region:
    """Returns the union of polygons, merged half by half.

    Between two fine curves, one merge takes minutes.
    """
    if len(polygons) <= MERGED_AT_ONCE:
        return kdb.Region(polygons).merged()
    half = len(polygons) // 2
    return (_union(polygons[:half]) + _union(polygons[half:])).merged()


def _length(strip: kdb.Polygon) -> float:
    """Estimates a thin polygon's length, as that of the rectangle with the same perimeter and area."""
    quarter = strip.perimeter() / 4
    return quarter + math.sqrt(max(quarter**2 - strip.area(), 0))


def _small_contacts(contacts: kdb.Region, least_nm: int) -> kdb.Region:
    """Returns those areas of contact between two layers in which no square of side `least_nm` fits."""
    # At twice the scale, half of an odd side is a whole number.
    doubled = contacts.merged().transformed(kdb.ICplxTrans(2.0))
    return doubled.not_interacting(doubled.sized(1 - least_nm)).transformed(kdb.ICplxTrans(0.5))


def _not_overhanging(shapes: kdb.Region, beneath: kdb.Region, least_nm: int) -> kdb.Region:
    """Returns the shapes that fail to extend `least_nm` past the layer `beneath`, at any angle or curve.

    A shape that passes, such as a grating's tooth over its silicon, goes right across `beneath` grown by that
    distance. It sticks out of that grown area in two places, and has no corner inside it.
    """
    margin = beneath.sized(least_nm - 1)
    lying = shapes.overlapping(beneath)
    crossings = (lying & margin).overlapping(beneath)
    corners = lying.corners_dots(-180, -CORNER_DEG).interacting(crossings)
    failing = shapes.inside(margin) + lying.interacting(corners)

    rest = lying.not_interacting(failing)
    exits = (rest - margin) & margin.sized(least_nm + 2)
    ends, outlines = kdb.Region(), kdb.Shapes()
    outlines.insert(rest.edges() & margin)
    # With one exit, a shape either has a rounded end here, or covers the end of `beneath`. In the first
    # case its own edges make up most of the crossing's outline, and in the second the exit does.
    for crossing in crossings.overlapping(rest).not_interacting(exits.sized(1), 2).each_merged():
        near = kdb.Edges([shape.edge for shape in outlines.each_touching(crossing.bbox())])
        if 2 * (near & kdb.Region(crossing.sized(2))).length() > crossing.perimeter():
            ends.insert(crossing)
    return failing + rest.overlapping(ends)


def _fault_per_polygon(region: kdb.Region, message: str) -> list[Fault]:
    """Returns the bounding box of each merged polygon of a region, paired with the same message."""
    return [(polygon.bbox(), message) for polygon in region.each_merged()]
