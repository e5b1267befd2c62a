"""Extracts a layout's netlist from its polygons alone, reading no cell name, label or property."""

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
    """Holds what a layout's polygons contain: its netlist, its metal, and faults that need no schematic."""

    technology: Technology
    netlist: Netlist
    """Its devices are named by kind and numbered from west to east. A broken waveguide gives no link."""
    parts: Mapping[str, DrawnPart]
    """This gives the shape and place of each device of the netlist, by name."""
    metal: Metal
    """This is the main wiring layer, divided into nets."""
    openings: Metal
    """These are the openings in the oxide over the pads, if the technology has a layer for them."""
    contacts: Mapping[str, Contacts]
    """For each wired device, this gives the index of the net of metal on each of its contacts."""
    findings: tuple[Finding, ...]
    """These faults are wrong whatever circuit the layout was meant to be."""
    stack: Nets
    """This has the nets on every metal layer, with their vias, numbered as in `metal`."""
    legible: bool = True
    """This is False if the silicon was merged or cut up, so that no device can be told.

    One finding says so.
    """
    pad_boxes: tuple[Rectangle, ...] = ()
    """These are the pads (nm) of a layout that a user assembled, which may have any size."""
    waveguides: Waveguides | None = None
    """These are the straights, bends and devices through which the netlist's links were traced."""
    foreign: Sequence[ForeignShape] = ()
    """These shapes are no part of the circuit. LVS checks that they keep off its wires and pads."""


def extract(
    layout: db.Layout,
    technology: Technology,
    top: str | db.Cell | None = None,
    read: Callable[[Mapping[Layer, Pieces], Technology], Recognised] = recognise,
) -> Extraction:
    """Extracts the devices, waveguides and nets of metal from the polygons under a layout's top cell.

    Without `top`, the largest top cell is the chip, and any other that holds polygons is a fault. `read` is
    the function that recognises devices among the polygons.
    """
    layout = in_nanometres(layout)
    cell, *others = sorted(top_cells(layout, top), key=lambda cell: -cell.bbox().area())
    findings = [_second_top(other) for other in others if pieces_by_layer(other)]

    drawn = pieces_by_layer(cell)
    recognised = read(drawn, technology)
    waveguides = join(recognised.parts, recognised.straights, technology)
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
    only_plain_wiring = not technology.layers.metals and not any(part.form.envelope for part in wired)
    openings = technology.layers.pad_opening and drawn.get(technology.layers.pad_opening)
    nets, bad_contacts = contacts(metal, wired)
    foreign = foreign_shapes(drawn, recognised.marks, recognised.parts, technology)
    findings += [
        *recognised.findings,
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
            for metal_layer in ([metal] if only_plain_wiring else outside_cells(joined, wired))
            for finding in metal_on_optics(metal_layer, optics, nets, technology)
        ),
        *_facets_inside(devices, drawn, technology),
    ]
    if recognised.illegible:
        findings = [recognised.illegible]
    return Extraction(
        technology,
        Netlist({name: _device(part) for part, name in names.items()}, tuple(links)),
        {name: part for part, name in names.items()},
        metal,
        Metal(openings.whole if openings else db.Region()),
        {names[part]: contact_nets for part, contact_nets in nets.items()},
        tuple(sorted(set(findings), key=lambda finding: (finding.rule, finding.box_um, finding.message))),
        joined,
        not recognised.illegible,
        waveguides=waveguides,
        foreign=foreign,
    )


def _facets_inside(
    devices: list[DrawnPart], drawn: Mapping[Layer, Pieces], technology: Technology
) -> Iterator[Finding]:
    """Reports each edge coupler whose facet is not at the die's edge, so that no fibre could reach it."""
    if technology.layers.outline not in drawn:
        return
    edges = corners(drawn[technology.layers.outline].whole.bbox().enlarged(facet_reach_nm(technology.frame)))
    for part in devices:
        device_type = part.form.type
        if device_type.fibre and (technology.grating.edge or device_type.modes):
            x, y, direction = part.port(A)
            length = shape_of(technology, device_type.device(technology)).box[2]
            port_nm = y if direction % 2 else x
            facet_nm = port_nm - sum(STEP[direction]) * length
            apart_nm = abs(facet_nm - edges[direction])
            if apart_nm > 0:
                yield fault(
                    "facet",
                    f"This edge coupler's facet is {apart_nm / 1000:g} µm from the die's edge.",
                    part.box,
                )


def _second_top(cell: db.Cell) -> Finding:
    """Returns the violation for an extra top cell with polygons, which makes it unclear which is the chip."""
    box = cell.bbox()
    message = f"'{cell_name(cell)}' is a second top cell, so the file does not say which one is the chip."
    return fault("top cell", message, (box.left, box.bottom, box.right, box.top))


def _device(part: DrawnPart) -> Device:
    """Converts a device that was recognised in a layout's polygons to its entry in a netlist.

    The device's position, in µm, is midway between its ports or, if it has one port, the centre of its box.
    """
    form, box = part.form, part.box
    points = [part.port(name)[:2] for name in form.ports] if len(form.ports) > 1 else [box[:2], box[2:]]
    x, y = (sum(values) / len(points) / 1000 for values in zip(*points, strict=True))
    return Device(
        form.type.kind, form.length_nm, form.gap_nm, x, y, form.radius_nm, form.coupled_nm, form.polarity
    )
