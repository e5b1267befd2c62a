"""Recognises which of a layout's polygons are which devices, by their shape alone."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise, product

import numpy as np

from apc_components.devices import fixed_shapes, shape_of, sized_shapes
from apc_components.geometry.nets import conductors
from apc_components.geometry.points import Polygon, facing, rectangle
from apc_components.geometry.points import corners as box_corners
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.extraction.device_patterns import (
    Unclaimed,
    claim_copies,
    count_polygons,
    device_patterns,
)
from apc_flows.signoff.extraction.parts import DrawnPart, Form, Span, fault, part_along, waveguide_width_nm
from apc_flows.signoff.findings import Finding
from apc_pdk.devices import BEND, DeviceType
from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology_sections.base import layer_name

_UNKNOWN = DeviceType()
"""A polygon that belongs to no device is given this type."""


@dataclass(frozen=True)
class Recognised:
    """Holds the devices and straight waveguides that were recognised in a layout, and what was left over."""

    parts: list[DrawnPart]
    """These are the devices and bends, which are recognised by their whole shape."""
    straights: list[Span]
    marks: list[tuple[Layer, DrawnPart]]
    """These polygons belong to no device, and lie on the label layer or a fabricated one that is no
    conductor.
    """
    findings: list[Finding]
    illegible: Finding | None
    """If the silicon was merged or cut up, this finding says so, and is the cause of all the others."""
    unknown: list[tuple[Layer, DrawnPart]] = field(default_factory=list)
    """These polygons, on the silicon, heater or black-box layer, are each reported as an `unknown shape`."""


def recognise(drawn: Mapping[Layer, Pieces], technology: Technology) -> Recognised:
    """Identifies every device, bend and straight waveguide in a layout by the shape of its polygons.

    `drawn` holds each layer's polygons. The result also has the polygons that match nothing, with a violation
    for each one on the silicon, heater or black-box layer.
    """
    layers = technology.layers
    shapes = fixed_shapes(technology)
    strict = {layers.silicon, layers.heater, layers.black_box}
    read = strict | {layers.label} | (layers.fabricated() - set(conductors(technology)))
    unclaimed = count_polygons({layer: pieces for layer, pieces in drawn.items() if layer in read})
    shapes += sized_shapes(
        technology,
        {corners: places for (layer, corners), places in unclaimed.items() if layer == layers.silicon},
    )

    # A large device may hold the polygon of a small one, or a rectangle as wide as a waveguide.
    patterns = [
        entry for shape in shapes for entry in device_patterns(shape, technology, read, unclaimed).items()
    ]
    patterns.sort(key=lambda entry: -len(entry[0]))
    candidates: list[tuple[DrawnPart, ...]] = []
    findings = []
    for pattern, forms in patterns:
        for (x, y), count in claim_copies(pattern, unclaimed):
            candidates.append(tuple(DrawnPart(form, x + dx, y + dy) for form, (dx, dy) in forms))
            if count > 1:
                findings.append(_duplicate(candidates[-1][0], count))

    width = waveguide_width_nm(technology)
    marks, unknown, straights = [], [], []
    for span, count in _straights(
        unclaimed, layers.silicon, width, [part for choices in candidates for part in choices]
    ):
        straights.append(span)
        if count > 1:
            findings.append(_duplicate(part_along(span, width), count))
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
    parts = _oriented([_by_metal(choices, metal, technology) for choices in candidates], straights, width)
    findings += [_across_the_axis(part) for part in parts if not part.form.polarity]
    silicon = [part for layer, part in unknown if layer == layers.silicon]
    return Recognised(parts, straights, marks, findings, _illegible(silicon, parts, technology), unknown)


def _illegible(unknown: list[DrawnPart], known: list[DrawnPart], technology: Technology) -> Finding | None:
    """Returns a finding if the silicon was merged or fractured, so that its devices cannot be told apart.

    `unknown` are the silicon polygons that match no device, and `known` the devices that were recognised. A
    merged polygon is known by holding the edges of a whole bend, and being well larger than one.
    """
    remedy = "Check the layout as it was built, or save it again with its polygons as they were drawn."
    bend = max(shape_of(technology, BEND.device(technology)).polygons[technology.layers.silicon], key=len)
    arc = _slanted_edges(bend)
    past_a_bend_nm = 1.1 * max(map(max, bend))
    merged = [part for part in unknown if max(part.form.box) > past_a_bend_nm]
    if merged := [part for part in merged if arc <= _slanted_edges(part.form.outlines[0])]:
        cause = "The silicon was merged, so its devices and waveguides are no longer polygons of their own."
        return fault("merged silicon", f"{cause} {remedy}", merged[0].box)
    # Wired devices are known by their other layers.
    if len(unknown) > 1 and all(part.form.contacts for part in known):
        cause = "No device is as the technology draws it, so the silicon was fractured, resized or snapped."
        return fault("merged silicon", f"{cause} {remedy}", unknown[0].box)
    return None


def _slanted_edges(corners: Polygon) -> set[frozenset[int]]:
    """Returns the set of {|dx|, |dy|} of a polygon's slanted edges, which no quarter turn changes."""
    extents = ((abs(x - u), abs(y - v)) for (x, y), (u, v) in pairwise(corners + corners[:1]))
    return {frozenset(extent) for extent in extents if min(extent) > 1}


def _across_the_axis(part: DrawnPart) -> Finding:
    """Returns the violation for a Pockels phase shifter whose electric field is across the crystal's axis.

    In that orientation a voltage does next to nothing.
    """
    message = (
        f"The field of {part.form.called} lies across the crystal's axis, where a voltage does next to "
        "nothing. Turn it by 90°, or correct electro_optic.crystal_axis."
    )
    return fault("crystal axis", message, part.box)


def _duplicate(part: DrawnPart, count: int) -> Finding:
    """Returns the violation for a device or waveguide that is drawn `count` times in one place."""
    return fault("duplicate", f"This {part.form.type.kind} is drawn {count} times in one place.", part.box)


def _unclad(straights: list[Span], unclaimed: Unclaimed, technology: Technology) -> Iterator[Finding]:
    """Reports each straight waveguide that lacks a cladding strip which the technology requires.

    The strips that are present are taken out of `unclaimed`, the polygons that are not yet accounted for.
    """
    for name, strip in (technology.waveguide.cladding or {}).items():
        for span, offset in product(straights, strip.offsets_nm):
            beside = span._replace(line=span.line + offset)
            # A PDK's own straight may carry its cladding as far past its ends as to its sides.
            for extension in (0, (nm(strip.width_um) - waveguide_width_nm(technology)) // 2):
                longer = beside._replace(start=span.start - extension, end=span.end + extension)
                left, bottom, right, top = part_along(longer, nm(strip.width_um)).box
                places = unclaimed.get((strip.layer, rectangle(0, 0, right - left, top - bottom)), Counter())
                if places[left, bottom] > 0:
                    places[left, bottom] -= 1
                    break
            else:
                box = part_along(beside, nm(strip.width_um)).box
                yield fault("cladding", f"This straight lacks its {name} on {layer_name(strip.layer)}.", box)


def _straights(
    unclaimed: Unclaimed, silicon: Layer, width: int, devices: list[DrawnPart]
) -> list[tuple[Span, int]]:
    """Finds a layout's straight waveguides: the silicon rectangles `width` nm wide that are in no device.

    Each is removed from `unclaimed`, the polygons not yet matched, and returned as its centre line with the
    number of its copies. A square does not show which way it runs, so it counts only where it continues
    another straight or one of the `devices`.
    """
    straights, squares = [], []
    for (layer, points), places in unclaimed.items():
        right, top = points[2]
        if layer == silicon and points == rectangle(0, 0, right, top) and width in (right, top):
            for (x, y), count in (+places).items():
                spans = []
                if top == width:
                    spans.append(Span(0, y + width // 2, x, x + right))
                if right == width:
                    spans.append(Span(1, x + width // 2, y, y + top))
                if len(spans) == 1:
                    straights.append((spans[0], count))
                    places[x, y] = 0
                else:
                    squares.append((spans, places, (x, y)))
    others = [*devices, *(part_along(span, width) for span, _ in straights)] if squares else []
    ends = {facing(part.port(name)) for part in others for name in part.form.ports}
    for spans, places, corner in squares:
        for span in spans:
            square = part_along(span, width)
            if places[corner] and not ends.isdisjoint(map(square.port, square.form.ports)):
                straights.append((span, places.pop(corner)))
    return straights


def _by_metal(
    choices: tuple[DrawnPart, ...], metal: Pieces | None, technology: Technology
) -> tuple[DrawnPart, ...]:
    """Chooses a phase shifter's orientation by its electrodes, since its silicon may be symmetric.

    `choices` are the orientations that match the silicon. The one that the drawn `metal` covers best is kept.
    """
    if len(choices) == 1 or not choices[0].form.conductors or metal is None:
        return choices

    def uncovered(part: DrawnPart) -> int:
        """Returns the area (nm²) of a device's electrodes on which the layout has no metal."""
        electrodes = part.form.conductors[technology.layers.metal].moved(part.x, part.y)
        return (electrodes - metal.near(np.array([box_corners(electrodes.bbox())]), 0)).area()

    return (min(choices, key=uncovered),)


def _oriented(candidates: list[tuple[DrawnPart, ...]], straights: list[Span], width: int) -> list[DrawnPart]:
    """Chooses the orientation of each symmetric device, such as a black box, by its neighbours' ports.

    `candidates` has, for each device, the orientations that match its polygons. The one whose ports meet the
    most others wins.
    """
    if all(len(choices) == 1 for choices in candidates):
        return [choices[0] for choices in candidates]
    parts = [
        *(part for choices in candidates for part in choices),
        *(part_along(span, width) for span in straights),
    ]
    certain = [choices[0] for choices in candidates if len(choices) == 1] + parts[
        len(parts) - len(straights) :
    ]
    possible, known = (
        {part.port(name) for part in group for name in part.form.ports} for group in (parts, certain)
    )

    def joins(part: DrawnPart) -> tuple[int, int]:
        """Counts the ports of a device, in one candidate orientation, that meet a neighbour's port.

        The first count is for neighbours whose orientation is certain, and the second for any candidate.
        """
        mates = [facing(part.port(name)) for name in part.form.ports]
        return sum(mate in known for mate in mates), sum(mate in possible for mate in mates)

    return [max(choices, key=joins) if len(choices) > 1 else choices[0] for choices in candidates]
