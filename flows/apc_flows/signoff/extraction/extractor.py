"""Extraction from end to end. It reads polygons alone: no cell name, label or property."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from klayout import db

from apc_components.devices import shape_of
from apc_components.geometry.layout_files import cell_name, in_nanometres
from apc_components.geometry.nets import Nets, conductors, extract_nets
from apc_components.geometry.points import STEP, Rectangle, corners
from apc_flows.signoff.drc.checker import top_cells
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.drc.unfolding import pieces_by_layer
from apc_flows.signoff.extraction.foreign_checks import foreign_on_devices
from apc_flows.signoff.extraction.foreign_shapes import ForeignShape, foreign_shapes
from apc_flows.signoff.extraction.joints import Waveguides, find_links, join, unturned_dummies
from apc_flows.signoff.extraction.metal_checks import (
    Contacts,
    Metal,
    contacts,
    inside_cells,
    metal_on_optics,
    outside_cells,
)
from apc_flows.signoff.extraction.parts import DrawnPart, fault
from apc_flows.signoff.extraction.recognition import Recognised, recognise
from apc_flows.signoff.extraction.spacing import PartIndex, crowding, stray_heat
from apc_flows.signoff.findings import Finding
from apc_pdk.devices import Device
from apc_pdk.devices.ports import A
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Layer, Technology
from apc_pdk.technology_sections.frame import facet_reach_nm


@dataclass(frozen=True)
class Extraction:
    """What a layout's polygons hold: its netlist, its metal, and the faults that need no schematic."""

    technology: Technology
    netlist: Netlist
    """Devices are named by kind and numbered from west to east. A waveguide that breaks off is no link."""
    parts: Mapping[str, DrawnPart]
    """The geometry of each device."""
    metal: Metal
    openings: Metal
    """The openings in the oxide over the pads, if the technology has a layer for them."""
    contacts: Mapping[str, Contacts]
    """For each wired device, its nets among those of the metal."""
    findings: tuple[Finding, ...]
    """What is wrong whatever the layout was meant to be."""
    stack: Nets
    """The same nets on every metal, with their vias."""
    legible: bool = True
    """False if the silicon is no longer in separate devices. The one finding then says so."""
    pad_boxes: tuple[Rectangle, ...] = ()
    """The pads of an assembled layout, which may have any size."""
    waveguides: Waveguides | None = None
    """The pieces from which the links were traced."""
    foreign: Sequence[ForeignShape] = ()
    """The shapes that are no part of the circuit. LVS checks that they keep off its wires and pads."""


def extract(
    layout: db.Layout,
    technology: Technology,
    top: str | db.Cell | None = None,
    read: Callable[[Mapping[Layer, Pieces], Technology], Recognised] = recognise,
) -> Extraction:
    """The devices, waveguides and nets under the top cell.

    Without `top`, the largest top cell is the chip, and any other that holds polygons is a fault.
    """
    layout = in_nanometres(layout)
    cell, *others = sorted(top_cells(layout, top), key=lambda cell: -cell.bbox().area())
    findings = [_second_top(other) for other in others if pieces_by_layer(other)]

    drawn = pieces_by_layer(cell)
    found = read(drawn, technology)
    waveguides = join(found.parts, found.straights, technology)
    devices = [part for part in [*waveguides.parts, *waveguides.heaters] if not part.form.type.routed]
    devices.sort(key=lambda part: (part.box, part.form.type.kind))
    names = {part: f"{part.form.type.kind} {number}" for number, part in enumerate(devices, 1)}
    links, rings = find_links(waveguides, names)

    optics = PartIndex(waveguides.parts)
    joined = extract_nets(
        {layer: drawn[layer].whole for layer in conductors(technology) if layer in drawn}, technology
    )
    metal = Metal(joined.on_layer.get(technology.layers.metal, ()), joined.outlines)
    wired = [part for part in devices if part.form.contacts]
    plain = not technology.layers.metals and not any(part.form.envelope for part in wired)
    openings = technology.layers.pad_opening and drawn.get(technology.layers.pad_opening)
    nets, bad_contacts = contacts(metal, wired)
    foreign = foreign_shapes(drawn, found.marks, found.parts, technology)
    findings += [
        *found.findings,
        *waveguides.findings,
        *rings,
        *unturned_dummies(waveguides),
        *crowding(waveguides, optics, technology),
        *foreign_on_devices(foreign, optics, devices, technology),
        *stray_heat(waveguides, optics, technology),
        *bad_contacts,
        *inside_cells(drawn, wired),
        *(
            finding
            for own in ([metal] if plain else outside_cells(joined, wired))
            for finding in metal_on_optics(own, optics, nets, technology)
        ),
        *_facets_inside(devices, drawn, technology),
    ]
    if found.illegible:
        findings = [found.illegible]
    return Extraction(
        technology,
        Netlist({name: _device(part) for part, name in names.items()}, tuple(links)),
        {name: part for part, name in names.items()},
        metal,
        Metal(openings.whole if openings else db.Region()),
        {names[part]: own for part, own in nets.items()},
        tuple(sorted(set(findings), key=lambda finding: (finding.rule, finding.box_um, finding.message))),
        joined,
        not found.illegible,
        waveguides=waveguides,
        foreign=foreign,
    )


def _facets_inside(
    devices: list[DrawnPart], drawn: Mapping[Layer, Pieces], technology: Technology
) -> Iterator[Finding]:
    """Findings for edge couplers whose facet is not at the die's edge, so that no fibre could reach it."""
    if technology.layers.outline not in drawn:
        return
    edges = corners(drawn[technology.layers.outline].whole.bbox().enlarged(facet_reach_nm(technology.frame)))
    for part in devices:
        if (own := part.form.type).fibre and (technology.grating.edge or own.modes):
            (x, y, way), length = part.port(A), shape_of(technology, own.device(technology)).box[2]
            if (apart := abs((x, y)[way % 2] - sum(STEP[way]) * length - edges[way])) > 0:
                yield fault(
                    "facet",
                    f"This edge coupler's facet is {apart / 1000:g} µm from the die's edge.",
                    part.box,
                )


def _second_top(cell: db.Cell) -> Finding:
    box = cell.bbox()
    message = f"'{cell_name(cell)}' is a second top cell, so the file does not say which one is the chip."
    return fault("top cell", message, (box.left, box.bottom, box.right, box.top))


def _device(part: DrawnPart) -> Device:
    """A part as a netlist's device, centred midway between its ports or, with one port, in its box."""
    form, box = part.form, part.box
    points = [part.port(name)[:2] for name in form.ports] if len(form.ports) > 1 else [box[:2], box[2:]]
    x, y = (sum(values) / len(points) / 1000 for values in zip(*points, strict=True))
    return Device(
        form.type.kind, form.length_nm, form.gap_nm, x, y, form.radius_nm, form.coupled_nm, form.polarity
    )
