"""What each kind of rule measures. Distances are in nanometres."""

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

# A slanted edge shorter than this is a facet of a curve, and no part of a straight run.
FACET_NM = 1000
# An outline that turns by this much has a corner; by less, it follows a curve.
CORNER_DEG = 60
# An outline that turns by this much has a needle or a crack. KLayout misses one that is under 1 nm wide.
NEEDLE_DEG = 179.5
MERGED_AT_ONCE = 32


def faults(rule: Rule, technology: Technology, own: Pieces, other: Pieces) -> list[Fault]:
    """The places where `own`, the rule's layer, breaks it."""
    least = max(rule.least_nm(technology.drc), 1)
    angle = rule.angle_deg or technology.drc.angle_deg
    limit = f"the {'advised ' * rule.advised}least is {rule.min_um:g} µm"
    if rule.other is None:
        pairs = _distances(rule, own, least, angle)
        what = "wide" if rule.kind.endswith("width") else "apart"
        if rule.kind.startswith("piece"):
            what += " when shapes are read unmerged"
        if rule.run_um:
            limit += f" over more than {rule.run_um:g} µm"
        return [(box, f"{gap / 1000:g} µm {what}; {limit}") for box, gap in _places(pairs, nm(rule.run_um))]

    name = layer_name(technology.layers.resolve(rule.other))
    if rule.kind == "overlap" and own is other:
        return _each(own.whole.merged(False, 2), "two shapes overlap")
    if rule.kind == "contact" and surely_clean(lambda a, b: _small(a & b, least), [own, other], least):
        return []
    shapes, beneath = own.whole, other.near(own.boxes, 2 * least)
    if rule.kind == "overlap":
        return _each(shapes & beneath, f"overlaps layer {name}")
    if rule.kind == "without":
        return _each(shapes.outside(beneath), f"lies on no shape of layer {name}")
    if rule.kind == "separation":
        near = shapes.separation_check(beneath, least).polygons(1) + (shapes & beneath)
        return _each(near, f"is too near layer {name}; {limit}")
    if rule.kind == "contact":
        return _each(_small(shapes & beneath, least), f"the contact with layer {name} is too small; {limit}")
    return _each(_not_overhanging(shapes, beneath, least), f"overhangs layer {name} too little; {limit}")


def _distances(rule: Rule, own: Pieces, least: int, angle: float) -> kdb.EdgePairs:
    def width(region: kdb.Region) -> kdb.EdgePairs:
        return region.width_check(least, ignore_angle=angle) + region.corners_edge_pairs(-180, -NEEDLE_DEG)

    def space(region: kdb.Region) -> kdb.EdgePairs:
        cracks = region.corners_edge_pairs(NEEDLE_DEG, 180)
        return region.edges().space_check(least, ignore_angle=angle) + cracks

    def piece_space(region: kdb.Region) -> kdb.EdgePairs:
        unmerged = region.dup()
        unmerged.merged_semantics = False
        pairs = unmerged.space_check(least, ignore_angle=angle)
        # Pieces that abut have edges in common, with no area between them.
        return pairs.with_area(0, True)

    if rule.kind in ("width", "long_width"):
        return own.violations(width, least)
    if rule.kind == "piece_width":
        narrow = [width(kdb.Region(polygon)) for polygon in own.polygons]
        failing = {index for index, pairs in enumerate(narrow) if not pairs.is_empty()}
        found = kdb.EdgePairs()
        for index, x, y in own.placed.tolist() if failing else ():
            if index in failing:
                found += narrow[index].moved(x, y)
        return found
    if rule.kind == "parallel_space":
        return _parallel(own, least, nm(rule.run_um), angle)
    return own.violations(piece_space if rule.kind == "piece_space" else space, least)


def _parallel(own: Pieces, least: int, run: int, angle: float) -> kdb.EdgePairs:
    """Straight edges that face each other for longer than `run`, however many pieces make them."""

    def facing(edges: kdb.Edges) -> kdb.EdgePairs:
        long = edges.with_length(run, None, False)
        return long.space_check(least, False, kdb.Metrics.Projection, angle, run)

    straight = [
        kdb.Edges([e for e in polygon.each_edge() if e.length() >= FACET_NM or not e.dx() or not e.dy()])
        for polygon in own.polygons
    ]
    edges = kdb.Edges()
    for index, x, y in own.placed.tolist():
        edges += straight[index].moved(x, y)
    # Some of these edges lie inside other pieces, so the merged layer has the last word.
    suspects = facing(edges.merged()).polygons(1)
    return facing(own.near(boxes_of(suspects), least).edges()).interacting(suspects)


def _places(pairs: kdb.EdgePairs, run: int) -> Iterator[tuple[kdb.Box, int]]:
    """Join the edge pairs that touch, as those along a curve do; give each place its least distance."""
    if pairs.is_empty():
        return
    places = list(_union(list(pairs.polygons(0 if run else 1).each())).each())
    shapes = kdb.Shapes()
    shapes.insert(pairs)
    for place in places:
        if not run or _length(place) > run + 0.5:
            near = [shape.edge_pair for shape in shapes.each_touching(place.bbox())]
            # Touching is slow to tell on a long place, so the closest pairs are tried first.
            near.sort(key=kdb.EdgePair.distance)
            touching = (pair for pair in near if place.touches(pair.normalized().polygon(1)))
            yield place.bbox(), next(touching).distance()


def _union(polygons: list[kdb.Polygon]) -> kdb.Region:
    """The union of polygons, merged half by half. Between two fine curves, one merge takes minutes."""
    if len(polygons) <= MERGED_AT_ONCE:
        return kdb.Region(polygons).merged()
    half = len(polygons) // 2
    return (_union(polygons[:half]) + _union(polygons[half:])).merged()


def _length(strip: kdb.Polygon) -> float:
    """The longer side of the rectangle that has the strip's perimeter and area."""
    quarter = strip.perimeter() / 4
    return quarter + math.sqrt(max(quarter**2 - strip.area(), 0))


def _small(contacts: kdb.Region, least: int) -> kdb.Region:
    """The contacts that hold no square of side `least`."""
    # At twice the scale, half of an odd side is a whole number.
    doubled = contacts.merged().transformed(kdb.ICplxTrans(2.0))
    return doubled.not_interacting(doubled.sized(1 - least)).transformed(kdb.ICplxTrans(0.5))


def _not_overhanging(shapes: kdb.Region, beneath: kdb.Region, least: int) -> kdb.Region:
    """The shapes that end on `beneath`, or less than `least` from it, whatever their angle or curve.

    A grating's tooth crosses the margin round `beneath`: it leaves it at two exits, with no corner between.
    """
    margin = beneath.sized(least - 1)
    lying = shapes.overlapping(beneath)
    crossings = (lying & margin).overlapping(beneath)
    corners = lying.corners_dots(-180, -CORNER_DEG).interacting(crossings)
    failing = shapes.inside(margin) + lying.interacting(corners)

    rest = lying.not_interacting(failing)
    exits = (rest - margin) & margin.sized(least + 2)
    ends, outlines = kdb.Region(), kdb.Shapes()
    outlines.insert(rest.edges() & margin)
    # With one exit, a shape either has a rounded end here, or covers the end of `beneath`. In the first
    # case its own edges make up most of the crossing's outline, and in the second the exit does.
    for crossing in crossings.overlapping(rest).not_interacting(exits.sized(1), 2).each_merged():
        near = kdb.Edges([shape.edge for shape in outlines.each_touching(crossing.bbox())])
        if 2 * (near & kdb.Region(crossing.sized(2))).length() > crossing.perimeter():
            ends.insert(crossing)
    return failing + rest.overlapping(ends)


def _each(region: kdb.Region, message: str) -> list[Fault]:
    return [(polygon.bbox(), message) for polygon in region.each_merged()]
