"""Reports foreign shapes, which are polygons that belong to no device or wire, on or near a circuit.

No list of dangerous layers is ever complete, so every foreign shape is a fault unless the technology's layer
table says that it is harmless on that kind of part.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import shapely

from apc_flows.signoff.drc.pieces import Integers, grown
from apc_flows.signoff.extraction.foreign_shapes import ForeignShape, as_part, guessed_unfabricated
from apc_flows.signoff.extraction.metal_checks import Metal
from apc_flows.signoff.extraction.parts import (
    DrawnPart,
    Form,
    boxes_of,
    fault,
    keep_clear_nm,
    waveguide_width_nm,
)
from apc_flows.signoff.extraction.spacing import PartIndex
from apc_flows.signoff.findings import Finding
from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology_sections.base import layer_name
from apc_pdk.technology_sections.layers import PartKind

ON_OPTICS, ON_CONDUCTOR = "mark on guide", "foreign shape"
"""These name the rules for a foreign shape at a part that carries light, and at one that carries current."""


class Contact(NamedTuple):
    """Records a polygon that is no part of the circuit, and lies too near a part that is."""

    rule: str
    layer: Layer
    kind: PartKind
    called: str
    """Messages call the circuit's part by these words, such as "a pad"."""
    gap: shapely.Geometry
    """This is the shortest line between the polygon and the part, in nm."""


def foreign_on_devices(
    shapes: Sequence[ForeignShape], optics: PartIndex, devices: Sequence[DrawnPart], technology: Technology
) -> Iterator[Finding]:
    """Reports polygons that are no part of the circuit and lie on or near its waveguides or devices.

    A device's heater filaments and electrodes count as part of it.
    """
    yield from _findings(_at_optics(shapes, optics, technology), technology)
    yield from foreign_on_filaments(shapes, devices, technology)


def foreign_on_filaments(
    shapes: Sequence[ForeignShape], devices: Sequence[DrawnPart], technology: Technology
) -> Iterator[Finding]:
    """Yields a violation for each stray polygon on or near a heater or an electrically driven foundry cell.

    `shapes` are the polygons that belong to no device or wire. All of such a cell's layers count.
    """
    wired = [part for part in devices if part.form.overlay or part.form.envelope]
    boxes = [part.placed(part.form.envelope or part.form.box) for part in wired]
    tree = shapely.STRtree(shapely.box(*np.array(boxes, np.int64).reshape(-1, 4).T))
    contacts = []
    area_of = cache(partial(_wired_area, technology=technology))
    for shape, body, near in _candidates(shapes, tree, keep_clear_nm(technology)):
        harmless = _harmless_on(shape, technology)
        for index in near:
            part = wired[index]
            kind: PartKind = "filaments" if part.form.type.thermal else "devices"
            if kind in harmless:
                continue
            gap = shapely.shortest_line(body, part.moved(area_of(part.form)))
            if gap.length < _conductor_clearance_nm(shape, technology):
                contacts.append(Contact(ON_CONDUCTOR, shape.layer, kind, part.form.called, gap))
                break
    return _findings(contacts, technology)


def _wired_area(form: Form, technology: Technology) -> shapely.Geometry:
    """Returns the area that an electrically connected device covers on all its mask layers together.

    That may be much less than its bounding box.
    """
    conductors = [filled(as_part(shape)) for region in form.conductors.values() for shape in region.each()]
    others = form.drawn_on(technology.layers.fabricated()).geoms
    return shapely.GeometryCollection([form.body, *conductors, *others])


def foreign_on_wiring(
    shapes: Sequence[ForeignShape],
    metal: Metal,
    nets: Iterable[int | None],
    pad_boxes: Integers,
    technology: Technology,
) -> Iterator[Finding]:
    """Reports polygons that are no part of the circuit and lie on or near its pads or wires.

    Only the wires of `metal` that belong to `nets` are looked at. `pad_boxes` are in nm.
    """
    clearance_nm = keep_clear_nm(technology)
    contacts = []
    pads = shapely.STRtree(shapely.box(*pad_boxes.T))
    on_pads = set()
    for shape, body, near in _candidates(shapes, pads, clearance_nm):
        gap = shapely.shortest_line(body, pads.geometries[near[0]])
        if "pads" not in _harmless_on(shape, technology) and gap.length < _conductor_clearance_nm(
            shape, technology
        ):
            contacts.append(Contact(ON_CONDUCTOR, shape.layer, "pads", "a pad", gap))
            on_pads.add(shape)

    wanted = [net for net in nets if net is not None]
    wires = shapely.STRtree(metal.tiles[np.isin(metal.owners, wanted)])
    rest = [shape for shape in shapes if shape not in on_pads]
    surroundings = shapely.STRtree(shapely.box(*grown(pad_boxes, clearance_nm).T))
    for shape, body, near in _candidates(rest, wires, clearance_nm):
        if "wires" in _harmless_on(shape, technology):
            continue
        # What a pad tolerates may come as close to the pad's wire as it comes to the pad.
        if "pads" in _harmless_on(shape, technology):
            body = body.difference(shapely.union_all(surroundings.geometries[surroundings.query(body)]))
        distances = shapely.distance(body, wires.geometries[near])
        if not body.is_empty and distances.min() < _conductor_clearance_nm(shape, technology):
            gap = shapely.shortest_line(body, wires.geometries[near[distances.argmin()]])
            contacts.append(Contact(ON_CONDUCTOR, shape.layer, "wires", "a wire", gap))
    return _findings(contacts, technology)


def _at_optics(
    shapes: Sequence[ForeignShape], optics: PartIndex, technology: Technology
) -> Iterator[Contact]:
    """Yields a record of each stray polygon that would disturb the light in a waveguide or device.

    Such a polygon is within the clearance of a waveguide's core, or on the slab, cladding or trench that goes
    with it. The record has its layer, what it disturbs and the shortest line between the two.
    """
    layers = technology.layers
    clearance_nm = keep_clear_nm(technology)
    claddings = (technology.waveguide.cladding or {}).values()
    cladding_nm = max((nm(strip.offset_um + strip.width_um / 2) for strip in claddings), default=0)
    cladding_nm -= waveguide_width_nm(technology) // 2
    fabricated = layers.fabricated()
    surrounds = {form: form.drawn_on(fabricated) for form in {part.form for part in optics.parts}}
    overhangs = [
        np.abs(np.subtract(surround.bounds, form.box)).max()
        for form, surround in surrounds.items()
        if not surround.is_empty and not form.envelope
    ]
    # A cladding merges with its like, and lettering is etched only where the core's own layer is.
    spares_cladding = {layers.label, *(strip.layer for strip in claddings)}
    # Foreign cores and filaments have rules of their own, which say what they do to the light.
    shapes = [shape for shape in shapes if shape.layer not in (layers.silicon, layers.heater)]
    for shape, body, near in _candidates(
        shapes, optics.tree, int(max(clearance_nm, cladding_nm, *overhangs))
    ):
        harmless = _harmless_on(shape, technology)
        for index in near:
            part = optics.parts[index]
            kind: PartKind = "waveguides" if part.form.type.routed else "devices"
            if kind in harmless:
                continue
            gap = shapely.shortest_line(body, part.body)
            if part.form.straight:
                on_cladding = gap.length <= cladding_nm
            else:
                on_cladding = body.intersects(part.moved(surrounds[part.form]))
            if gap.length < clearance_nm or (on_cladding and shape.layer not in spares_cladding):
                yield Contact(ON_OPTICS, shape.layer, kind, part.form.called, gap)
                break


def _candidates(
    shapes: Sequence[ForeignShape], tree: shapely.STRtree, within_nm: int
) -> Iterator[tuple[ForeignShape, shapely.Geometry, Integers]]:
    """Yields each shape that is within `within_nm` of something in a spatial index.

    With the shape come its filled area and the indices of those things, nearest first. Boxes are compared
    first, so that the lettering of a whole die costs next to nothing.
    """
    boxes = grown(boxes_of([shape.polygon for shape in shapes]), within_nm)
    for index in np.unique(tree.query(shapely.box(*boxes.T))[0]).tolist():
        body = filled(shapes[index].polygon)
        near = tree.query(shapely.box(*boxes[index]))
        distances = shapely.distance(body, tree.geometries[near])
        if distances.min() <= within_nm:
            order = np.argsort(distances, kind="stable")
            yield shapes[index], body, near[order[distances[order] <= within_nm]]


def filled(polygon: DrawnPart) -> shapely.Geometry:
    """Returns all the area that any tool may fill of a polygon, even of one that crosses itself.

    A frame keeps its hole. A polygon with no area is returned as its edges.
    """
    points = np.array(polygon.form.outlines[0]) + np.array([polygon.x, polygon.y])
    if len(points) > 2 and (simple := shapely.Polygon(points)).is_valid:
        return simple
    edges = shapely.LineString([*points, points[0]])
    faces = shapely.polygonize(shapely.get_parts(shapely.node(edges))).geoms
    inside = [face for face in faces if _winding_number(points, face.representative_point())]
    return shapely.union_all(inside) if inside else edges


def _winding_number(corners: Integers, point: shapely.Point) -> int:
    """Counts how often a polygon's outline goes round a point, anticlockwise being positive."""
    spokes = (corners[:, 0] - point.x) + 1j * (corners[:, 1] - point.y)
    return round(np.angle(np.roll(spokes, -1) / spokes).sum() / (2 * np.pi))


def _harmless_on(shape: ForeignShape, technology: Technology) -> set[PartKind]:
    """Returns the kinds of circuit element (waveguides, wires, pads and so on) a stray polygon may lie on.

    They are those that the technology's layer table allows, and what every chip has: waveguide cores under
    wires, and oxide openings on pads.
    """
    layers = technology.layers
    harmless = layers.harmless_on(shape.layer) | shape.belongs_on
    if shape.layer == layers.silicon:
        harmless.add("wires")
    if shape.layer == layers.pad_opening:
        harmless.add("pads")
    return harmless


def _conductor_clearance_nm(shape: ForeignShape, technology: Technology) -> int:
    """Returns how far a stray polygon must keep from a wire, pad or filament, in nm.

    Waveguide cores and lettering lie deep beneath the conductors, and need only keep off them.
    """
    layers = technology.layers
    return 1 if shape.layer in (layers.silicon, layers.label) else keep_clear_nm(technology)


def _findings(contacts: Iterable[Contact], technology: Technology) -> Iterator[Finding]:
    """Yields a violation, with a remedy, for each stray polygon that `contacts` records as near the circuit.

    If a PDK's import guessed from its name that a layer is not fabricated, that layer gets one piece of
    advice instead.
    """
    guessed = guessed_unfabricated(technology)
    advised = set()
    for rule, layer, kind, called, gap in contacts:
        where = f"is {gap.length / 1000:.3f} µm from" if gap.length else "lies on"
        message = f"A polygon on {technology.layers.called(layer)} {where} {called}."
        if layer not in guessed:
            remedy = f"Remove it, or if it does no harm, give its layer 'harmless_on: [{kind}]'"
            yield fault(rule, f"{message} {remedy} in layers.table.", gap.bounds)
        elif layer not in advised:
            advised.add(layer)
            doubt = (
                f"The import took {layer_name(layer)} to reach no mask, by its name alone. If the foundry "
                "makes it, the chip is damaged here. Say which is true in layers.table."
            )
            yield replace(fault("guessed layer", f"{message} {doubt}", gap.bounds), advised=True)
