"""Findings for foreign shapes on or near a circuit.

No list of dangerous layers is ever complete, so every foreign shape is a fault unless the technology's
layer table says that it is harmless on that kind of part.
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
"""The rules for a foreign shape at a part that carries light, and at one that carries current."""


class Contact(NamedTuple):
    """A foreign shape that is too near a part of the circuit."""

    rule: str
    layer: Layer
    kind: PartKind
    called: str
    """The part, in words."""
    way: shapely.Geometry
    """The shortest line between the two."""


def foreign_on_devices(
    shapes: Sequence[ForeignShape], optics: PartIndex, devices: Sequence[DrawnPart], technology: Technology
) -> Iterator[Finding]:
    """Findings for foreign shapes at the waveguides and the devices, with their filaments and electrodes."""
    yield from _findings(_at_optics(shapes, optics, technology), technology)
    yield from foreign_on_filaments(shapes, devices, technology)


def foreign_on_filaments(
    shapes: Sequence[ForeignShape], devices: Sequence[DrawnPart], technology: Technology
) -> Iterator[Finding]:
    """Findings for foreign shapes at a drawn filament, or at any layer of a foundry's wired cell."""
    wired = [part for part in devices if part.form.overlay or part.form.envelope]
    boxes = [part.placed(part.form.envelope or part.form.box) for part in wired]
    tree = shapely.STRtree(shapely.box(*np.array(boxes, np.int64).reshape(-1, 4).T))
    contacts, area_of = [], cache(partial(_wired_area, technology=technology))
    for shape, body, near in _candidates(shapes, tree, keep_clear_nm(technology)):
        harmless = _harmless_on(shape, technology)
        for index in near:
            part = wired[index]
            kind: PartKind = "filaments" if part.form.type.thermal else "devices"
            if kind in harmless:
                continue
            way = shapely.shortest_line(body, part.moved(area_of(part.form)))
            if way.length < _conductor_reach(shape, technology):
                contacts.append(Contact(ON_CONDUCTOR, shape.layer, kind, part.form.called, way))
                break
    return _findings(contacts, technology)


def _wired_area(form: Form, technology: Technology) -> shapely.Geometry:
    """All that a wired device has on the masks. A foundry's cell may leave much of its box empty."""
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
    """Findings for foreign shapes at the pads, or at the wires that `nets` have in `metal`."""
    clear, contacts = keep_clear_nm(technology), []
    pads = shapely.STRtree(shapely.box(*pad_boxes.T))
    on_pads = set()
    for shape, body, near in _candidates(shapes, pads, clear):
        way = shapely.shortest_line(body, pads.geometries[near[0]])
        if "pads" not in _harmless_on(shape, technology) and way.length < _conductor_reach(shape, technology):
            contacts.append(Contact(ON_CONDUCTOR, shape.layer, "pads", "a pad", way))
            on_pads.add(shape)

    wanted = [net for net in nets if net is not None]
    wires = shapely.STRtree(metal.tiles[np.isin(metal.owners, wanted)])
    rest = [shape for shape in shapes if shape not in on_pads]
    surroundings = shapely.STRtree(shapely.box(*grown(pad_boxes, clear).T))
    for shape, body, near in _candidates(rest, wires, clear):
        if "wires" in _harmless_on(shape, technology):
            continue
        # What a pad tolerates may come as close to the pad's wire as it comes to the pad.
        if "pads" in _harmless_on(shape, technology):
            body = body.difference(shapely.union_all(surroundings.geometries[surroundings.query(body)]))
        distances = shapely.distance(body, wires.geometries[near])
        if not body.is_empty and distances.min() < _conductor_reach(shape, technology):
            way = shapely.shortest_line(body, wires.geometries[near[distances.argmin()]])
            contacts.append(Contact(ON_CONDUCTOR, shape.layer, "wires", "a wire", way))
    return _findings(contacts, technology)


def _at_optics(
    shapes: Sequence[ForeignShape], optics: PartIndex, technology: Technology
) -> Iterator[Contact]:
    """The shapes within the clearance of a core, or on the slab, cladding or trench that goes with it."""
    layers, clear = technology.layers, keep_clear_nm(technology)
    claddings = (technology.waveguide.cladding or {}).values()
    clad_to = max((nm(strip.offset_um + strip.width_um / 2) for strip in claddings), default=0)
    clad_to -= waveguide_width_nm(technology) // 2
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
    for shape, body, near in _candidates(shapes, optics.tree, int(max(clear, clad_to, *overhangs))):
        harmless = _harmless_on(shape, technology)
        for index in near:
            part = optics.parts[index]
            kind: PartKind = "waveguides" if part.form.type.routed else "devices"
            if kind in harmless:
                continue
            way = shapely.shortest_line(body, part.body)
            if part.form.straight:
                on_cladding = way.length <= clad_to
            else:
                on_cladding = body.intersects(part.moved(surrounds[part.form]))
            if way.length < clear or (on_cladding and shape.layer not in spares_cladding):
                yield Contact(ON_OPTICS, shape.layer, kind, part.form.called, way)
                break


def _candidates(
    shapes: Sequence[ForeignShape], tree: shapely.STRtree, reach: int
) -> Iterator[tuple[ForeignShape, shapely.Geometry, Integers]]:
    """Each shape that is within `reach` of something in the tree, its area, and those things, nearest first.

    Boxes are compared first, so that the lettering of a whole die costs next to nothing.
    """
    boxes = grown(boxes_of([shape.polygon for shape in shapes]), reach)
    for index in np.unique(tree.query(shapely.box(*boxes.T))[0]).tolist():
        body = filled(shapes[index].polygon)
        near = tree.query(shapely.box(*boxes[index]))
        distances = shapely.distance(body, tree.geometries[near])
        if distances.min() <= reach:
            order = np.argsort(distances, kind="stable")
            yield shapes[index], body, near[order[distances[order] <= reach]]


def filled(polygon: DrawnPart) -> shapely.Geometry:
    """All that any reader may fill of a polygon, even one that crosses itself. A frame keeps its hole."""
    points = np.array(polygon.form.outlines[0]) + np.array([polygon.x, polygon.y])
    if len(points) > 2 and (simple := shapely.Polygon(points)).is_valid:
        return simple
    edges = shapely.LineString([*points, points[0]])
    faces = shapely.polygonize(shapely.get_parts(shapely.node(edges))).geoms
    inside = [face for face in faces if _winding_number(points, face.representative_point())]
    return shapely.union_all(inside) if inside else edges


def _winding_number(corners: Integers, point: shapely.Point) -> int:
    """How often a polygon's outline goes round a point."""
    spokes = (corners[:, 0] - point.x) + 1j * (corners[:, 1] - point.y)
    return round(np.angle(np.roll(spokes, -1) / spokes).sum() / (2 * np.pi))


def _harmless_on(shape: ForeignShape, technology: Technology) -> set[PartKind]:
    """What the layer table allows, and what every chip has: cores under wires, and openings on pads."""
    layers = technology.layers
    harmless = layers.harmless_on(shape.layer) | shape.belongs_on
    if shape.layer == layers.silicon:
        harmless.add("wires")
    if shape.layer == layers.pad_opening:
        harmless.add("pads")
    return harmless


def _conductor_reach(shape: ForeignShape, technology: Technology) -> int:
    """The least distance from a conductor, in nm. Cores and lettering lie deep, and need only keep off it."""
    layers = technology.layers
    return 1 if shape.layer in (layers.silicon, layers.label) else keep_clear_nm(technology)


def _findings(contacts: Iterable[Contact], technology: Technology) -> Iterator[Finding]:
    """A fault for each contact, but only one piece of advice for a layer that may reach no mask."""
    guessed, advised = guessed_unfabricated(technology), set()
    for rule, layer, kind, called, way in contacts:
        where = f"is {way.length / 1000:.3f} µm from" if way.length else "lies on"
        message = f"A polygon on {technology.layers.called(layer)} {where} {called}."
        if layer not in guessed:
            remedy = f"Remove it, or if it does no harm, give its layer 'harmless_on: [{kind}]'"
            yield fault(rule, f"{message} {remedy} in layers.table.", way.bounds)
        elif layer not in advised:
            advised.add(layer)
            doubt = (
                f"The import took {layer_name(layer)} to reach no mask, by its name alone. If the foundry "
                "makes it, the chip is damaged here. Say which is true in layers.table."
            )
            yield replace(fault("guessed layer", f"{message} {doubt}", way.bounds), advised=True)
