"""Extracts one circuit from among other structures: whatever waveguides join to its listed ports."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from klayout import db

from apc_components.geometry.points import polygon, rectangle
from apc_flows.folder.maps import Point
from apc_flows.signoff.assembled.pad_search import find_pads
from apc_flows.signoff.assembled.routed import recognise_routed
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.extraction import Extraction, extract
from apc_flows.signoff.extraction.joints import join
from apc_flows.signoff.extraction.parts import DrawnPart, Form, fault, keep_clear_nm, span_between
from apc_flows.signoff.extraction.recognition import Recognised
from apc_flows.signoff.findings import Finding
from apc_pdk.devices.ports import A, opposite, side_of
from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology_sections.base import layer_name

WARM_CLEARANCES = 5
"""Another structure's heater filament must keep this many waveguide clearances from the circuit."""


@dataclass(frozen=True, kw_only=True)
class Isolated(Extraction):
    """Holds the extraction of one circuit among other structures. Only `metal` is the whole layout's."""

    optics: Sequence[DrawnPart]
    """These are all the circuit's devices, bends and straights that carry light."""
    loads: Sequence[DrawnPart]
    """These wired devices, loose filaments and black boxes are in the layout, but are not the circuit's."""


def extract_circuit(layout: db.Layout, technology: Technology, ports: Mapping[str, Point]) -> Isolated:
    """Extracts one circuit from a layout that holds other structures too.

    The circuit is all that waveguides join to `ports`, which gives a point (µm) on each of its fibre
    couplers. Anything else matters only where it touches, crowds or heats the circuit.
    """
    optics, loads = list[DrawnPart](), list[DrawnPart]()

    def read(drawn: Mapping[Layer, Pieces], technology: Technology) -> Recognised:
        """Recognises the whole layout's devices, notes which are the circuit's, and returns only those."""
        recognised = recognise_routed(drawn, technology)
        circuit_parts, overlays, others = _split(recognised, technology, ports)
        loose = [part for layer, part in recognised.unknown if layer != technology.layers.silicon]
        optics.extend(circuit_parts)
        loads.extend([*(part for part in others if part.form.contacts), *loose])
        return _circuit_only(recognised, circuit_parts, overlays, others, technology)

    whole = extract(layout, technology, read=read)
    findings = [*whole.findings, *_other_metal(whole, optics)] if whole.legible else whole.findings
    causes_first = sorted(findings, key=lambda finding: finding.rule != "unknown shape")
    whole = replace(whole, findings=tuple(causes_first), pad_boxes=find_pads(whole))
    return Isolated(**vars(whole), optics=optics, loads=loads)


def _split(
    recognised: Recognised, technology: Technology, ports: Mapping[str, Point]
) -> tuple[list[DrawnPart], list[DrawnPart], list[DrawnPart]]:
    """Sorts a layout's devices and waveguides into three lists: one circuit's, its heaters, and the rest.

    The circuit is all that waveguides join to the fibre couplers at `ports`, in µm.
    """
    joined = join(recognised.parts, recognised.straights, technology)
    points = shapely.multipoints(np.array(list(ports.values())).reshape(-1, 2) * 1000)
    queue = [
        index
        for index, part in enumerate(joined.parts)
        if part.form.type.fibre and part.body.convex_hull.intersects(points)
    ]
    reached = set(queue)
    for index in queue:
        for name in joined.parts[index].form.ports:
            if (mate := joined.mates.get((index, name))) and mate[0] not in reached:
                reached.add(mate[0])
                queue.append(mate[0])
    placed = [*enumerate(joined.parts), *zip(joined.under, joined.heaters, strict=True)]
    circuit_parts = [part for index, part in placed if index in reached]
    return (
        [part for part in circuit_parts if not part.form.overlay],
        [part for part in circuit_parts if part.form.overlay],
        [part for index, part in placed if index not in reached],
    )


def _circuit_only(
    recognised: Recognised,
    circuit_parts: list[DrawnPart],
    overlays: list[DrawnPart],
    others: list[DrawnPart],
    technology: Technology,
) -> Recognised:
    """Narrows the shapes recognised in a whole layout to one circuit's, and the violations that concern it.

    `circuit_parts` are its devices and waveguides, and `overlays` its heater filaments. Those of other
    structures, in `others`, are returned as stray polygons, which must keep off the circuit.
    """
    fixed = set(recognised.parts)
    circuit = _Bodies([*circuit_parts, *overlays])
    straights = [
        span_between(part.port(name), part.port(opposite(name)))
        for part in circuit_parts
        if part not in fixed
        for name in part.form.ports
        if side_of(name) == A
    ]
    findings = [
        finding
        for finding in recognised.findings
        if finding.rule != "unknown shape" and circuit.meets(np.array(finding.box_um) * 1000)
    ]
    findings += _disturbances(recognised, others, _Bodies(circuit_parts), technology)
    parts = [part for part in [*circuit_parts, *overlays] if part in fixed]
    marks = [*recognised.marks, *recognised.unknown, *_layers_of(others, technology)]
    # Other structures may well be merged. If the circuit was, no coupler to a fibre is left to start from.
    return Recognised(parts, straights, marks, findings, None if circuit_parts else recognised.illegible)


def _layers_of(others: list[DrawnPart], technology: Technology) -> Iterator[tuple[Layer, DrawnPart]]:
    """Yields the layer and polygon of each core, black box and etch in structures beside the checked circuit.

    `others` are those structures' devices and waveguides. Their cladding is left out, since it merges with
    the circuit's. So are their heater filaments, which may share the circuit's ground, and whose heat has a
    rule of its own.
    """
    layers = technology.layers
    left_out = {layers.heater, *(strip.layer for strip in (technology.waveguide.cladding or {}).values())}
    for part in (part for part in others if not part.form.overlay):
        # A black box counts as a core here, so that the circuit's wires may reach its contacts.
        polygons = [(layers.silicon, points) for points in part.form.outlines]
        polygons += [(layer, points) for layer, points in part.form.other_layers if layer not in left_out]
        for layer, points in polygons:
            yield layer, DrawnPart(Form(part.form.type, (points,), {}), part.x, part.y)


def _disturbances(
    recognised: Recognised, others: list[DrawnPart], circuit: _Bodies, technology: Technology
) -> Iterator[Finding]:
    """Yields a violation wherever a neighbouring structure heats, touches or crowds the checked circuit.

    `others` are the neighbours' devices and waveguides. Silicon and heater polygons that match no known
    device count too.
    """
    layers = technology.layers
    clearance_nm = keep_clear_nm(technology)
    # No more is asked than of the circuit's own filaments, which keep half a pitch from the next lane.
    heat_clearance_nm = nm(
        min(WARM_CLEARANCES * technology.waveguide.clearance_um, technology.lane_pitch_um / 2)
    )
    hot = [part for part in others if part.form.type.thermal]
    hot += [part for layer, part in recognised.unknown if layer == layers.heater]
    for part in hot:
        for near, apart_um, place in circuit.nearest(footprint(part), heat_clearance_nm):
            message = f"A filament that is not the circuit's is {apart_um:.3f} µm from {near}, and heats it."
            yield fault("heater on guide", f"{message} Keep it {heat_clearance_nm / 1000:g} µm away.", place)
    for part in others:
        if part.form.overlay:
            continue
        for near, apart_um, place in circuit.nearest(footprint(part), clearance_nm):
            what = f"{part.form.called.capitalize()} that is not joined to the circuit"
            if apart_um:
                yield fault("silicon crowds", f"{what} is {apart_um:.3f} µm from {near} of it.", place)
            else:
                yield fault("silicon touches", f"{what} touches {near} of it.", place)
    bend = f"the cell {technology.bend.cell.name}" if technology.bend else 'bend="bend_circular"'
    remedy = f"Move it away, or route with the cells of apc_components.get_pdk and {bend}."
    what = f"A polygon on {layer_name(layers.silicon)}"
    for part in (part for layer, part in recognised.unknown if layer == layers.silicon):
        for near, apart_um, place in circuit.nearest(footprint(part), clearance_nm):
            if apart_um:
                yield fault(
                    "silicon crowds", f"{what} is {apart_um:.3f} µm from {near} of the circuit.", place
                )
            else:
                message = f"{what} touches {near}, and is no straight, bend or whole device. {remedy}"
                yield fault("unknown shape", message, place)


def _other_metal(extraction: Extraction, optics: Sequence[DrawnPart]) -> Iterator[Finding]:
    """Yields a violation wherever unrelated metal lies on or right beside a circuit's optics.

    Metal is unrelated if it reaches no device of the circuit. `optics` are the circuit's devices and
    waveguides.
    """
    circuit_nets = {net for nets in extraction.contacts.values() for net in nets}
    circuit = _Bodies(optics)
    clearance_nm = keep_clear_nm(extraction.technology)
    for net, outline in enumerate(extraction.metal.nets):
        if net in circuit_nets:
            continue
        for near, _, place in circuit.nearest(db.Region(outline), clearance_nm):
            message = f"Metal that reaches no device of the circuit lies on or right beside {near} of it."
            yield fault("stray metal", message, place)


def footprint(part: DrawnPart) -> db.Region:
    """Returns the region (nm) that a device or waveguide takes up in the layout.

    That is its polygons or, for a foundry's cell with metal of its own, its whole box.
    """
    outlines = [rectangle(*part.form.envelope)] if part.form.envelope else part.form.outlines
    return db.Region(list(map(polygon, outlines))).moved(part.x, part.y)


class _Bodies:
    """Holds the areas of devices and waveguides, indexed by place."""

    def __init__(self, parts: Sequence[DrawnPart]) -> None:
        self.parts, self.tree = parts, shapely.STRtree([part.body for part in parts])

    def meets(self, box: np.ndarray) -> bool:
        """Returns True if a box touches any of the devices and waveguides in this spatial index.

        The box is left, bottom, right and top, in nm.
        """
        return bool(len(self.tree.query(shapely.box(*box), predicate="intersects")))

    def nearest(self, region: db.Region, within_nm: int) -> Iterator[tuple[str, float, Sequence[float]]]:
        """Finds a region's polygons that come within `within_nm` of a device or waveguide in this index.

        For each it yields the nearest one's kind in words, the distance in µm, and the box (nm) round the
        gap.
        """
        box = region.bbox().enlarged(within_nm)
        if box.empty() or not len(self.tree.query(shapely.box(box.left, box.bottom, box.right, box.top))):
            return
        for piece in region.merged(False, 0).each():
            rings = [piece.each_point_hull(), *map(piece.each_point_hole, range(piece.holes()))]
            hull, *holes = ([(point.x, point.y) for point in ring] for ring in rings)
            shape = shapely.Polygon(hull, holes)
            for index in self.tree.query_nearest(shape, max_distance=within_nm, all_matches=False):
                gap = shapely.shortest_line(shape, self.tree.geometries[index])
                if gap.length < within_nm:
                    yield self.parts[index].form.called, gap.length / 1000, gap.bounds
