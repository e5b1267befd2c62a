"""Turns a device's polygons into patterns, one for each orientation, and finds their copies in a layout."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import shapely
from klayout import db

from apc_components.devices import Shape
from apc_components.devices.crystal import polarity
from apc_components.foundry_cells.port_checks import without_specks
from apc_components.geometry.nets import conductors
from apc_components.geometry.points import STEP, Point, Polygon, moved_port, polygon, rectangle
from apc_components.geometry.points import corners as box_corners
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.extraction.parts import DrawnPart, Form, waveguide_width_nm
from apc_pdk.technology import Layer, Technology

Outline = tuple[Layer, Polygon]
"""An outline is a polygon's layer and corners, with the lower left corner of its box at the origin."""
Pattern = tuple[tuple[Outline, Point], ...]
"""A pattern has a device's polygons in one orientation, and where each lies. The most intricate is first."""
Unclaimed = dict[Outline, Counter[Point]]
"""This counts, for each outline, the copies at each place that no device has accounted for yet."""


def _standard_form(points: Polygon) -> tuple[Polygon, Point]:
    """Puts a polygon in a standard form, so that copies of it compare equal wherever they lie.

    Returns its vertices, moved to the origin and in a standard order, and the lower left corner of its box.
    """
    left, bottom = map(min, zip(*points, strict=True))
    return _ordered(tuple((x - left, y - bottom) for x, y in points)), (left, bottom)


@lru_cache(maxsize=1024)
def _ordered(points: Polygon) -> Polygon:
    """Orders a polygon's corners clockwise from the least one, and drops points that lie on an edge.

    A polygon with no area keeps its points, and is padded with copies of the first.
    """
    corners = tuple((point.x, point.y) for point in polygon(points).each_point_hull())
    if len(corners) < 3:
        return points + points[:1] * 3
    least = min(corners)
    return min(corners[i:] + corners[:i] for i, corner in enumerate(corners) if corner == least)


def count_polygons(drawn: Mapping[Layer, Pieces]) -> Unclaimed:
    """Returns, for each distinct polygon on each layer, how many copies of it lie at each position (nm).

    Device recognition starts from this tally, and removes the polygons that it matches.
    """
    unclaimed: Unclaimed = defaultdict(Counter)
    for layer, pieces in drawn.items():
        places = []
        for piece in pieces.polygons:
            whole = piece.resolved_holes() if piece.holes() else piece
            corners, offset = _standard_form(tuple((point.x, point.y) for point in whole.each_point_hull()))
            places.append((unclaimed[layer, corners], *offset))
        for index, x, y in pieces.placed.tolist():
            counts, dx, dy = places[index]
            counts[x + dx, y + dy] += 1
    return dict(unclaimed)


def device_patterns(
    shape: Shape, technology: Technology, read: set[Layer | None], unclaimed: Unclaimed
) -> dict[Pattern, list[tuple[Form, Point]]]:
    """Returns the sets of polygons to search a layout for, to find a device in any of eight orientations.

    Each set maps to the oriented devices that look like it, and their offsets (nm) from its first polygon.
    Only the layers in `read` count. An orientation is skipped if its polygon of most vertices is not in
    `unclaimed`, the layout's polygons that are not yet matched to a device.
    """
    patterns: dict[Pattern, list[tuple[Form, Point]]] = defaultdict(list)
    seen = set()
    layer, body = _body(shape, technology)
    most_intricate = max(shape.polygons[layer], key=len)
    for code in range(8):
        trans = db.Trans(code % 4, code >= 4, 0, 0)
        if (layer, _standard_form(_turned(most_intricate, trans))[0]) not in unclaimed:
            continue
        placed = [
            ((drawn_on, corners), corner)
            for drawn_on, polygons in shape.polygons.items()
            if drawn_on in read
            for corners, corner in (_standard_form(_turned(points, trans)) for points in polygons)
        ]
        placed.sort(key=lambda entry: (-len(entry[0][1]), entry))
        x, y = placed[0][1]
        pattern = tuple((outline, (corner[0] - x, corner[1] - y)) for outline, corner in placed)
        form = _form(shape, layer, body, trans, technology)
        origin = DrawnPart(form, -x, -y)
        contacts = tuple(map(origin.placed, form.contacts))
        # A drawn filament is the same from both ends. A foundry's cell has its own ground and signal.
        ends = frozenset(map(origin.port, form.ports)), contacts if shape.wires else frozenset(contacts)
        if (pattern, ends) not in seen:
            seen.add((pattern, ends))
            patterns[pattern].append((form, (-x, -y)))
    return patterns


def _turned(points: Iterable[Point], trans: db.Trans) -> Polygon:
    """Returns points mirrored and rotated by a multiple of 90°, as `trans` says. Its shift is ignored."""
    a, c = STEP[trans.angle]
    flip = -1 if trans.is_mirror() else 1
    b, d = -c * flip, a * flip
    return tuple((a * x + b * y, c * x + d * y) for x, y in points)


def _body(shape: Shape, technology: Technology) -> tuple[Layer, tuple[Polygon, ...]]:
    """Returns a device's main layer, and the polygons that other devices and waveguides must keep off.

    The main layer is the first that the device has of silicon, heater and black box.
    """
    layers = technology.layers
    layer = next(
        layer for layer in (layers.silicon, layers.heater, layers.black_box) if layer in shape.polygons
    )
    assert layer is not None
    if shape.cell is None:
        filaments = shape.polygons.get(layers.heater or layer, ()) if shape.device.type.resonant else ()
        return layer, shape.polygons[layer] + filaments
    solid = [
        polygons
        for drawn_on, polygons in shape.cell.polygons.items()
        if drawn_on in (layer, layers.black_box)
    ]
    region = db.Region([piece for polygons in solid for piece in polygons])
    for port in shape.ports.values():
        region = without_specks(region, port, waveguide_width_nm(technology) // 2)
    if shape.device.type.fibre and region.bbox().left == 0:
        # Nothing belongs between teeth, drawn or left to the foundry, and their curves are slow.
        corners = [
            point
            for polygons in shape.polygons.values()
            for points in polygons
            for point in points
            if point[0] >= 0
        ]
        hull = shapely.convex_hull(shapely.linestrings(corners))
        return layer, (tuple(map(tuple, shapely.get_coordinates(hull)[:-1].astype(int).tolist())),)
    return layer, tuple(
        tuple((point.x, point.y) for point in whole.each_point_hull()) for whole in region.each_merged()
    )


def _form(
    shape: Shape, layer: Layer, body: Iterable[Polygon], trans: db.Trans, technology: Technology
) -> Form:
    """Returns a device's outlines, ports, contacts and other polygons in the orientation `trans`.

    `body` has the polygons of its main `layer`, before they are turned.
    """
    ports = {name: moved_port(trans, port) for name, port in shape.ports.items()}
    boxes = [trans * db.Box(*contact) for contact in shape.contacts]
    return Form(
        shape.device.type,
        tuple(_turned(points, trans) for points in body),
        ports,
        shape.device.length_nm,
        shape.device.gap_nm,
        radius_nm=shape.device.radius_nm,
        coupled_nm=shape.device.coupled_nm,
        polarity=polarity(technology, shape, trans),
        contacts=tuple((box.left, box.bottom, box.right, box.top) for box in boxes),
        black_box=layer == technology.layers.black_box,
        widths=shape.widths,
        overlay=bool(shape.straights),
        conductors={
            layer: _conductor(shape, layer, technology).transformed(trans)
            for layer in conductors(technology)
            if shape.wires
        },
        other_layers=tuple(
            (other, _turned(points, trans))
            for other, polygons in shape.polygons.items()
            if other != layer and other not in conductors(technology)
            for points in polygons
        ),
        envelope=box_corners(trans * db.Box(*replace(shape, contacts=()).box)) if shape.wires else None,
    )


def _conductor(shape: Shape, layer: Layer, technology: Technology) -> db.Region:
    """Returns a device's merged polygons on one conducting layer, with the wires to its contacts."""
    boxes = shape.wires if layer == technology.layers.metal else ()
    return (
        db.Region(list(map(polygon, shape.polygons.get(layer, ()))))
        + db.Region([polygon(rectangle(*box)) for box in boxes])
    ).merged()


def claim_copies(pattern: Pattern, unclaimed: Unclaimed) -> Iterator[tuple[Point, int]]:
    """Finds every complete copy of a device's polygons (`pattern`) among a layout's unmatched polygons.

    Each copy is removed from those, which `unclaimed` holds. Yields the position (nm) of its first polygon,
    and how many copies lie there on top of each other.
    """
    if any(outline not in unclaimed for outline, _ in pattern):
        return
    needs = [(unclaimed[outline], dx, dy, count) for (outline, (dx, dy)), count in Counter(pattern).items()]
    for x, y in list(needs[0][0]):
        copies = min(places[x + dx, y + dy] // count for places, dx, dy, count in needs)
        if copies:
            for places, dx, dy, count in needs:
                places[x + dx, y + dy] -= copies * count
            yield (x, y), copies
