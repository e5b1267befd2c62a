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
"""How many waveguide clearances another structure's filament must keep from the circuit."""


@dataclass(frozen=True, kw_only=True)
class Isolated(Extraction):
    """The extraction of one circuit among other structures. Only `metal` is the whole layout's."""

    optics: Sequence[DrawnPart]
    """All of the circuit that carries light."""
    loads: Sequence[DrawnPart]
    """The wired devices, loose filaments and black boxes that are not the circuit's."""


def extract_circuit(layout: db.Layout, technology: Technology, ports: Mapping[str, Point]) -> Isolated:
    """Extracts the circuit at `ports`. Anything else matters only where it touches, crowds or heats it."""
    optics, loads = list[DrawnPart](), list[DrawnPart]()

    def read(drawn: Mapping[Layer, Pieces], technology: Technology) -> Recognised:
        found = recognise_routed(drawn, technology)
        own, overlays, others = _split(found, technology, ports)
        loose = [part for layer, part in found.unknown if layer != technology.layers.silicon]
        optics.extend(own)
        loads.extend([*(part for part in others if part.form.contacts), *loose])
        return _kept(found, own, overlays, others, technology)

    whole = extract(layout, technology, read=read)
    findings = [*whole.findings, *_other_metal(whole, optics)] if whole.legible else whole.findings
    causes_first = sorted(findings, key=lambda finding: finding.rule != "unknown shape")
    whole = replace(whole, findings=tuple(causes_first), pad_boxes=find_pads(whole))
    return Isolated(**vars(whole), optics=optics, loads=loads)


def _split(
    found: Recognised, technology: Technology, ports: Mapping[str, Point]
) -> tuple[list[DrawnPart], list[DrawnPart], list[DrawnPart]]:
    """The circuit's waveguides and devices, the filaments that lie on them, and all other parts."""
    joined = join(found.parts, found.straights, technology)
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
    own = [part for index, part in placed if index in reached]
    return (
        [part for part in own if not part.form.overlay],
        [part for part in own if part.form.overlay],
        [part for index, part in placed if index not in reached],
    )


def _kept(
    found: Recognised,
    own: list[DrawnPart],
    overlays: list[DrawnPart],
    others: list[DrawnPart],
    technology: Technology,
) -> Recognised:
    """What extraction goes on with: the circuit's parts, and the findings that concern them."""
    fixed, circuit = set(found.parts), _Bodies([*own, *overlays])
    straights = [
        span_between(part.port(name), part.port(opposite(name)))
        for part in own
        if part not in fixed
        for name in part.form.ports
        if side_of(name) == A
    ]
    findings = [
        finding
        for finding in found.findings
        if finding.rule != "unknown shape" and circuit.meets(np.array(finding.box_um) * 1000)
    ]
    findings += _disturbances(found, others, _Bodies(own), technology)
    parts = [part for part in [*own, *overlays] if part in fixed]
    marks = [*found.marks, *found.unknown, *_layers_of(others, technology)]
    # Other structures may well be merged. If the circuit was, no coupler to a fibre is left to start from.
    return Recognised(parts, straights, marks, findings, None if own else found.illegible)


def _layers_of(others: list[DrawnPart], technology: Technology) -> Iterator[tuple[Layer, DrawnPart]]:
    """The cores, black boxes and etches of the recognised parts that are not the circuit's, each by itself.

    Their cladding is left out, since it merges with the circuit's. So are their filaments, which may share
    the circuit's ground, and whose heat has a rule of its own.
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
    found: Recognised, others: list[DrawnPart], circuit: _Bodies, technology: Technology
) -> Iterator[Finding]:
    layers, clear = technology.layers, keep_clear_nm(technology)
    # No more is asked than of the circuit's own filaments, which keep half a pitch from the next lane.
    warm = nm(min(WARM_CLEARANCES * technology.waveguide.clearance_um, technology.lane_pitch_um / 2))
    hot = [part for part in others if part.form.type.thermal]
    hot += [part for layer, part in found.unknown if layer == layers.heater]
    for part in hot:
        for near, apart, place in circuit.nearest(footprint(part), warm):
            message = f"A filament that is not the circuit's is {apart:.3f} µm from {near}, and heats it."
            yield fault("heater on guide", f"{message} Keep it {warm / 1000:g} µm away.", place)
    for part in others:
        for near, apart, place in () if part.form.overlay else circuit.nearest(footprint(part), clear):
            what = f"{part.form.called.capitalize()} that is not joined to the circuit"
            if apart:
                yield fault("silicon crowds", f"{what} is {apart:.3f} µm from {near} of it.", place)
            else:
                yield fault("silicon touches", f"{what} touches {near} of it.", place)
    bend = f"the cell {technology.bend.cell.name}" if technology.bend else 'bend="bend_circular"'
    remedy = f"Move it away, or route with the cells of apc_components.get_pdk and {bend}."
    what = f"A polygon on {layer_name(layers.silicon)}"
    for part in (part for layer, part in found.unknown if layer == layers.silicon):
        for near, apart, place in circuit.nearest(footprint(part), clear):
            if apart:
                yield fault("silicon crowds", f"{what} is {apart:.3f} µm from {near} of the circuit.", place)
            else:
                message = f"{what} touches {near}, and is no straight, bend or whole device. {remedy}"
                yield fault("unknown shape", message, place)


def _other_metal(extraction: Extraction, optics: Sequence[DrawnPart]) -> Iterator[Finding]:
    own = {net for nets in extraction.contacts.values() for net in nets}
    circuit, clear = _Bodies(optics), keep_clear_nm(extraction.technology)
    for net, outline in enumerate(extraction.metal.nets):
        for near, _, place in () if net in own else circuit.nearest(db.Region(outline), clear):
            message = f"Metal that reaches no device of the circuit lies on or right beside {near} of it."
            yield fault("stray metal", message, place)


def footprint(part: DrawnPart) -> db.Region:
    """Its polygons, or all the room of a foundry's wired cell."""
    outlines = [rectangle(*part.form.envelope)] if part.form.envelope else part.form.outlines
    return db.Region(list(map(polygon, outlines))).moved(part.x, part.y)


class _Bodies:
    """Parts, indexed by place."""

    def __init__(self, parts: Sequence[DrawnPart]) -> None:
        self.parts, self.tree = parts, shapely.STRtree([part.body for part in parts])

    def meets(self, box: np.ndarray) -> bool:
        return bool(len(self.tree.query(shapely.box(*box), predicate="intersects")))

    def nearest(self, region: db.Region, reach: int) -> Iterator[tuple[str, float, Sequence[float]]]:
        """For each polygon that is within `reach`: what it is nearest to, how far in µm, and where."""
        box = region.bbox().enlarged(reach)
        if box.empty() or not len(self.tree.query(shapely.box(box.left, box.bottom, box.right, box.top))):
            return
        for own in region.merged(False, 0).each():
            rings = [own.each_point_hull(), *map(own.each_point_hole, range(own.holes()))]
            hull, *holes = ([(point.x, point.y) for point in ring] for ring in rings)
            shape = shapely.Polygon(hull, holes)
            for index in self.tree.query_nearest(shape, max_distance=reach, all_matches=False):
                way = shapely.shortest_line(shape, self.tree.geometries[index])
                if way.length < reach:
                    yield self.parts[index].form.called, way.length / 1000, way.bounds
