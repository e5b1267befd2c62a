"""Which polygons are which devices, by their shape alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise, product

import numpy as np
import shapely
from klayout import db

from apc_components.devices import Shape, fixed_shapes, shape_of, sized_shapes
from apc_components.devices.crystal import polarity
from apc_components.foundry_cells.port_checks import without_specks
from apc_components.geometry.nets import conductors
from apc_components.geometry.points import STEP, Point, Polygon, facing, moved_port, polygon, rectangle
from apc_components.geometry.points import corners as box_corners
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.extraction.parts import DrawnPart, Form, Span, fault, part_along, waveguide_width_nm
from apc_flows.signoff.findings import Finding
from apc_pdk.devices import BEND, DeviceType
from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology_sections.base import layer_name

Outline = tuple[Layer, Polygon]
"""A polygon's layer and corners, with the lower left corner of its box at the origin."""
Pattern = tuple[tuple[Outline, Point], ...]
"""The polygons of a shape in one orientation, and where each lies. The most intricate is first."""
Unclaimed = dict[Outline, Counter[Point]]
_UNKNOWN = DeviceType()
"""The type given to a polygon that belongs to no device."""


@dataclass(frozen=True)
class Recognised:
    parts: list[DrawnPart]
    """Every device of fixed shape."""
    straights: list[Span]
    marks: list[tuple[Layer, DrawnPart]]
    """Polygons that belong to no device, on the label layer or on a fabricated one that is no conductor."""
    findings: list[Finding]
    illegible: Finding | None
    """The cause of all other findings, if the silicon was merged or cut up."""
    unknown: list[tuple[Layer, DrawnPart]] = field(default_factory=list)
    """The polygons of the findings `unknown shape`."""


def recognise(drawn: Mapping[Layer, Pieces], technology: Technology) -> Recognised:
    """Finds every device, bend and straight among the drawn polygons, and reports those that are none."""
    layers, shapes = technology.layers, fixed_shapes(technology)
    strict = {layers.silicon, layers.heater, layers.black_box}
    read = strict | {layers.label} | (layers.fabricated() - set(conductors(technology)))
    unclaimed = _unclaimed({layer: pieces for layer, pieces in drawn.items() if layer in read})
    shapes += sized_shapes(
        technology, {own: at for (layer, own), at in unclaimed.items() if layer == layers.silicon}
    )

    # A large device may hold the polygon of a small one, or a rectangle as wide as a waveguide.
    patterns = [item for shape in shapes for item in _patterns(shape, technology, read, unclaimed).items()]
    patterns.sort(key=lambda item: -len(item[0]))
    found: list[tuple[DrawnPart, ...]] = []
    findings = []
    for pattern, forms in patterns:
        for (x, y), count in _claim(pattern, unclaimed):
            found.append(tuple(DrawnPart(form, x + dx, y + dy) for form, (dx, dy) in forms))
            if count > 1:
                findings.append(_duplicate(found[-1][0], count))

    marks, unknown, width = [], [], waveguide_width_nm(technology)
    straights = []
    for span, count in _straights(
        unclaimed, layers.silicon, width, [part for choices in found for part in choices]
    ):
        straights.append(span)
        findings += [_duplicate(part_along(span, width), count)] * (count > 1)
    findings += _unclad(straights, unclaimed, technology)
    for (layer, corners), places in unclaimed.items():
        form = Form(_UNKNOWN, (corners,), {})
        for x, y in +places:
            part = DrawnPart(form, x, y)
            if layer in strict:
                message = f"This polygon on {layer_name(layer)} is no straight, bend or whole device."
                findings.append(fault("unknown shape", message, part.box))
                unknown.append((layer, part))
            else:
                marks.append((layer, part))
    metal = drawn.get(layers.metal)
    parts = _oriented([_by_metal(choices, metal, technology) for choices in found], straights, width)
    findings += [_across_the_axis(part) for part in parts if not part.form.polarity]
    silicon = [part for layer, part in unknown if layer == layers.silicon]
    return Recognised(parts, straights, marks, findings, _illegible(silicon, parts, technology), unknown)


def _illegible(unknown: list[DrawnPart], known: list[DrawnPart], technology: Technology) -> Finding | None:
    """A finding if the silicon was merged or fractured, so that its devices cannot be told apart.

    A merged polygon is known by holding the edges of a whole bend, and reaching well past one.
    """
    remedy = "Check the layout as it was built, or save it again with its polygons as they were drawn."
    bend = max(shape_of(technology, BEND.device(technology)).polygons[technology.layers.silicon], key=len)
    arc, reach = _slanted_edges(bend), 1.1 * max(map(max, bend))
    merged = [part for part in unknown if max(part.form.box) > reach]
    if merged := [part for part in merged if arc <= _slanted_edges(part.form.outlines[0])]:
        cause = "The silicon was merged, so its devices and waveguides are no longer polygons of their own."
        return fault("merged silicon", f"{cause} {remedy}", merged[0].box)
    # Wired devices are known by their other layers.
    if len(unknown) > 1 and all(part.form.contacts for part in known):
        cause = "No device is as the technology draws it, so the silicon was fractured, resized or snapped."
        return fault("merged silicon", f"{cause} {remedy}", unknown[0].box)
    return None


def _slanted_edges(corners: Polygon) -> set[frozenset[int]]:
    """The extents in x and y of each slanted edge, unordered, so that no turn or mirroring changes them."""
    extents = ((abs(x - u), abs(y - v)) for (x, y), (u, v) in pairwise(corners + corners[:1]))
    return {frozenset(extent) for extent in extents if min(extent) > 1}


def _across_the_axis(part: DrawnPart) -> Finding:
    message = (
        f"The field of {part.form.called} lies across the crystal's axis, where a voltage does next to "
        "nothing. Turn it by 90°, or correct electro_optic.crystal_axis."
    )
    return fault("crystal axis", message, part.box)


def _duplicate(part: DrawnPart, count: int) -> Finding:
    return fault("duplicate", f"This {part.form.type.kind} is drawn {count} times in one place.", part.box)


def _normal(points: Polygon) -> tuple[Polygon, Point]:
    """A polygon moved to the origin in a standard order of vertices, and the lower left corner of its box."""
    left, bottom = map(min, zip(*points, strict=True))
    return _ordered(tuple((x - left, y - bottom) for x, y in points)), (left, bottom)


@lru_cache(maxsize=1024)
def _ordered(points: Polygon) -> Polygon:
    """Clockwise from the least corner, without points that lie on an edge. A line stays as it is."""
    corners = tuple((point.x, point.y) for point in polygon(points).each_point_hull())
    if len(corners) < 3:
        return points + points[:1] * 3
    least = min(corners)
    return min(corners[i:] + corners[:i] for i, corner in enumerate(corners) if corner == least)


def _unclaimed(drawn: Mapping[Layer, Pieces]) -> Unclaimed:
    unclaimed: Unclaimed = defaultdict(Counter)
    for layer, pieces in drawn.items():
        places = []
        for piece in pieces.polygons:
            whole = piece.resolved_holes() if piece.holes() else piece
            corners, offset = _normal(tuple((point.x, point.y) for point in whole.each_point_hull()))
            places.append((unclaimed[layer, corners], *offset))
        for index, x, y in pieces.placed.tolist():
            counts, dx, dy = places[index]
            counts[x + dx, y + dy] += 1
    return dict(unclaimed)


def _patterns(
    shape: Shape, technology: Technology, read: set[Layer | None], unclaimed: Unclaimed
) -> dict[Pattern, list[tuple[Form, Point]]]:
    """The orientations of a shape that differ and may be drawn, each with the forms that look like it."""
    patterns: dict[Pattern, list[tuple[Form, Point]]] = defaultdict(list)
    seen = set()
    layer, body = _body(shape, technology)
    telltale = max(shape.polygons[layer], key=len)
    for code in range(8):
        trans = db.Trans(code % 4, code >= 4, 0, 0)
        if (layer, _normal(_turned(telltale, trans))[0]) not in unclaimed:
            continue
        placed = [
            ((own, corners), at)
            for own, polygons in shape.polygons.items()
            if own in read
            for corners, at in (_normal(_turned(points, trans)) for points in polygons)
        ]
        placed.sort(key=lambda item: (-len(item[0][1]), item))
        x, y = placed[0][1]
        pattern = tuple((outline, (at[0] - x, at[1] - y)) for outline, at in placed)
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
    (a, c), flip = STEP[trans.angle], -1 if trans.is_mirror() else 1
    b, d = -c * flip, a * flip
    return tuple((a * x + b * y, c * x + d * y) for x, y in points)


def _body(shape: Shape, technology: Technology) -> tuple[Layer, tuple[Polygon, ...]]:
    """The layer and the polygons of what other parts must keep off."""
    layers = technology.layers
    layer = next(
        layer for layer in (layers.silicon, layers.heater, layers.black_box) if layer in shape.polygons
    )
    assert layer is not None
    if shape.cell is None:
        filaments = shape.polygons.get(layers.heater or layer, ()) if shape.device.type.resonant else ()
        return layer, shape.polygons[layer] + filaments
    solid = [some for own, some in shape.cell.polygons.items() if own in (layer, layers.black_box)]
    region = db.Region([own for some in solid for own in some])
    for port in shape.ports.values():
        region = without_specks(region, port, waveguide_width_nm(technology) // 2)
    if shape.device.type.fibre and region.bbox().left == 0:
        # Nothing belongs between teeth, drawn or left to the foundry, and their curves are slow.
        corners = [p for some in shape.polygons.values() for points in some for p in points if p[0] >= 0]
        hull = shapely.convex_hull(shapely.linestrings(corners))
        return layer, (tuple(map(tuple, shapely.get_coordinates(hull)[:-1].astype(int).tolist())),)
    return layer, tuple(tuple((p.x, p.y) for p in whole.each_point_hull()) for whole in region.each_merged())


def _form(
    shape: Shape, layer: Layer, body: Iterable[Polygon], trans: db.Trans, technology: Technology
) -> Form:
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
    boxes = shape.wires if layer == technology.layers.metal else ()
    return (
        db.Region(list(map(polygon, shape.polygons.get(layer, ()))))
        + db.Region([polygon(rectangle(*box)) for box in boxes])
    ).merged()


def _unclad(straights: list[Span], unclaimed: Unclaimed, technology: Technology) -> Iterator[Finding]:
    """Takes out each straight's rectangle on every cladding layer, and reports those that are missing."""
    for name, own in (technology.waveguide.cladding or {}).items():
        for span, offset in product(straights, own.offsets_nm):
            beside = span._replace(line=span.line + offset)
            # A PDK's own straight may carry its cladding as far past its ends as to its sides.
            for more in (0, (nm(own.width_um) - waveguide_width_nm(technology)) // 2):
                longer = beside._replace(start=span.start - more, end=span.end + more)
                left, bottom, right, top = part_along(longer, nm(own.width_um)).box
                places = unclaimed.get((own.layer, rectangle(0, 0, right - left, top - bottom)), Counter())
                if places[left, bottom] > 0:
                    places[left, bottom] -= 1
                    break
            else:
                box = part_along(beside, nm(own.width_um)).box
                yield fault("cladding", f"This straight lacks its {name} on {layer_name(own.layer)}.", box)


def _claim(pattern: Pattern, unclaimed: Unclaimed) -> Iterator[tuple[Point, int]]:
    """Takes out every whole copy of a pattern. Gives the place of its first polygon, and how many."""
    if any(outline not in unclaimed for outline, _ in pattern):
        return
    needs = [(unclaimed[outline], dx, dy, count) for (outline, (dx, dy)), count in Counter(pattern).items()]
    for x, y in list(needs[0][0]):
        copies = min(places[x + dx, y + dy] // count for places, dx, dy, count in needs)
        if copies:
            for places, dx, dy, count in needs:
                places[x + dx, y + dy] -= copies * count
            yield (x, y), copies


def _straights(
    unclaimed: Unclaimed, silicon: Layer, width: int, devices: list[DrawnPart]
) -> list[tuple[Span, int]]:
    """Takes out each rectangle as wide as a waveguide, and gives it with the number of its copies.

    A square does not show which way it runs, so it is a straight only where it continues something else.
    """
    found, squares = [], []
    for (layer, points), places in unclaimed.items():
        right, top = points[2]
        if layer == silicon and points == rectangle(0, 0, right, top) and width in (right, top):
            for (x, y), count in (+places).items():
                spans = [Span(0, y + width // 2, x, x + right)] * (top == width)
                spans += [Span(1, x + width // 2, y, y + top)] * (right == width)
                if len(spans) == 1:
                    found.append((spans[0], count))
                    places[x, y] = 0
                else:
                    squares.append((spans, places, (x, y)))
    others = [*devices, *(part_along(span, width) for span, _ in found)] if squares else []
    ends = {facing(part.port(name)) for part in others for name in part.form.ports}
    for spans, places, at in squares:
        for span in spans:
            own = part_along(span, width)
            if places[at] and not ends.isdisjoint(map(own.port, own.form.ports)):
                found.append((span, places.pop(at)))
    return found


def _by_metal(
    choices: tuple[DrawnPart, ...], metal: Pieces | None, technology: Technology
) -> tuple[DrawnPart, ...]:
    """Chooses a phase shifter's orientation by its electrodes, since its silicon may be symmetric."""
    if len(choices) == 1 or not choices[0].form.conductors or metal is None:
        return choices

    def uncovered(part: DrawnPart) -> int:
        own = part.form.conductors[technology.layers.metal].moved(part.x, part.y)
        return (own - metal.near(np.array([box_corners(own.bbox())]), 0)).area()

    return (min(choices, key=uncovered),)


def _oriented(found: list[tuple[DrawnPart, ...]], straights: list[Span], width: int) -> list[DrawnPart]:
    """Chooses each symmetric shape's orientation, such as a black box's, by the ports of its neighbours."""
    if all(len(choices) == 1 for choices in found):
        return [choices[0] for choices in found]
    parts = [*(part for choices in found for part in choices), *(part_along(s, width) for s in straights)]
    certain = [choices[0] for choices in found if len(choices) == 1] + parts[len(parts) - len(straights) :]
    possible, known = (
        {part.port(name) for part in some for name in part.form.ports} for some in (parts, certain)
    )

    def joins(part: DrawnPart) -> tuple[int, int]:
        mates = [facing(part.port(name)) for name in part.form.ports]
        return sum(mate in known for mate in mates), sum(mate in possible for mate in mates)

    return [max(choices, key=joins) if len(choices) > 1 else choices[0] for choices in found]
