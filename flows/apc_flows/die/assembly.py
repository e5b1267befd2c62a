"""Draws a die as a gdsfactory component: the circuit, with its gratings, wires, pads, labels and outline."""

import re
from dataclasses import replace

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.geometry.points import Point, polygon
from apc_components.routing.core import Core
from apc_components.routing.metal import MetalRouting, route_metal
from apc_flows.die import fibre_arrays, labels
from apc_flows.die.chip import Chip
from apc_flows.die.floorplan import Floorplan, floorplan
from apc_flows.die.pads import draw_row
from apc_flows.die.sites import Site
from apc_pdk.devices import GRATING, Device
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.synthesis.schematic import NO_LEAD
from apc_pdk.technology import nm
from apc_pdk.technology_sections.frame import facet_reach_nm


def assemble(library: CellLibrary, core: Core, name: str, die: str) -> Chip:
    """Puts a die round a core, in a new component.

    `die` is one of the technology's dies, `auto` for the smallest of them that fits, or `fit` for
    any size. Nothing is drawn if the design does not fit.
    """
    metal = route_metal(library.technology, core)
    plan = floorplan(library, core, metal, die)
    to_facets = plan.width // 2 + facet_reach_nm(library.technology.frame)
    arrays = (
        fibre_arrays.at_the_edge(library, own, plan.centre[0] + own.way * to_facets)
        if own.facets or library.technology.grating.edge
        else own
        for own in plan.site.arrays
    )
    plan = replace(plan, site=replace(plan.site, arrays=tuple(arrays)))
    return outlined(library, draw(library, core, metal, plan, name))


def outlined(library: CellLibrary, chip: Chip) -> Chip:
    outline = db.Box(nm(chip.width_um), nm(chip.height_um))
    library.add(chip.top, library.technology.layers.outline, outline)
    if (frame := library.technology.frame) and frame.zone_layer:
        library.add(chip.top, frame.zone_layer, outline.enlarged(nm(frame.zone_um)))
    return chip


def draw(
    library: CellLibrary, core: Core, metal: MetalRouting, plan: Floorplan, name: str, letter: str = ""
) -> Chip:
    """All but the outline, in a new cell whose origin is the die's centre. `letter` starts pads' names."""
    site, (x, y) = plan.site, plan.centre
    spots: dict[str, Point] = {}
    for array in site.arrays:
        for port, spot in fibre_arrays.fibre_spots(library, array):
            if port in spots:
                cause = f"Two gratings would both be named '{port}'."
                raise BuildError(cause, "Rename an input or an output.")
            spots[port] = spot

    top = library.new(name)
    library.place(top, core.cell, db.Trans())
    leads = {array.way: fibre_arrays.draw_leads(library, top, array) for array in site.arrays}
    links = tuple(link for array in site.arrays for link in fibre_arrays.draw_loopbacks(library, top, array))
    wire_ohm = _draw_wires(library, top, metal, site)
    pads = [pad for row in site.rows for pad in draw_row(library, top, row, site.slots, letter)]
    for array in site.arrays:
        _label_ports(library, top, array)
        _label_for_test(library, top, array, name)
    labels.write(library, top, name, site.title, align=-1)
    top.kdb_cell.transform(db.Trans(-x, -y))

    left, bottom, right, upper = core.box
    return Chip(
        top=top,
        die=plan.die,
        template=bool(site.slots),
        width_um=plan.width / 1000,
        height_um=plan.height / 1000,
        core_box_um=((left - x) / 1000, (bottom - y) / 1000, (right - x) / 1000, (upper - y) / 1000),
        lead_in=leads.get(-1, NO_LEAD),
        lead_out=leads.get(core.output_way, NO_LEAD),
        ports={port: ((at[0] - x) / 1000, (at[1] - y) / 1000) for port, at in spots.items()},
        pads=tuple(pad.moved(-x, -y) for pad in pads),
        loopbacks=Netlist(
            {end[0]: Device(GRATING.kind) for link in links for end in (link.a, link.b)}, links
        ),
        wire_ohm=wire_ohm,
    )


def _draw_wires(library: CellLibrary, cell: Component, metal: MetalRouting, site: Site) -> dict[str, float]:
    """Gives the resistance in series with each terminal."""
    library.add_metal(cell, *(db.Box(*box) for box in metal.boxes))
    sheet_ohm, gap = library.technology.wiring.sheet_ohm, nm(library.technology.wiring.gap_um)
    ohm: dict[str, float] = {}
    for row in site.rows:
        for i, wire in enumerate(row.exits):
            points, squares = row.wire(i, gap)
            library.add_metal(cell, polygon(points))
            for terminal, more in wire.serves:
                ohm[terminal] = ohm.get(terminal, 0.0) + sheet_ohm * (squares + more)
    return ohm


def _label_ports(library: CellLibrary, cell: Component, array: fibre_arrays.Array) -> None:
    """Each name goes above its grating, if the next grating leaves room."""
    length, reach = fibre_arrays.grating_size(library)
    # A loopback may pass close behind the gratings.
    length -= labels.off_waveguides(library)
    if array.facets or library.technology.grating.edge:
        length -= facet_reach_nm(library.technology.frame)
    if length <= 0:
        return
    above, height = array.loopbacks[0][not array.inward] - array.inward, labels.height_for(8, length)
    for port, y in array.ends.items():
        bottom = y + reach + labels.off_waveguides(library)
        room = db.Box(array.port_x, bottom, array.port_x + array.way * length, bottom + height)
        if room.top + labels.off_waveguides(library) + reach <= above:
            labels.write(library, cell, port, room, align=array.way)
        above = y


def _label_for_test(library: CellLibrary, cell: Component, array: fibre_arrays.Array, name: str) -> None:
    """Puts a text on each grating that the foundry's automated test is to light."""
    if not (array.laser and (test := library.technology.grating.automated_test)):
        return
    start = test.label + re.sub(r"[^A-Za-z0-9]", "_", labels.plain(name, len(name)))
    lit = {f"{start}_loopback{number}": own[0] for number, own in enumerate(array.loopbacks, 1)}
    for text, y in {start: array.rails[array.laser][1], **lit}.items():
        library.add(cell, library.technology.layers.label, db.Text(text, array.port_x, y))
