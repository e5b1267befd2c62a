"""Draws a die as a gdsfactory component: the circuit, with its gratings, wires, pads, labels and outline."""

import re
from dataclasses import replace

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.geometry.points import Point, polygon
from apc_components.routing.core import Core
from apc_components.routing.metal import MetalRouting, route_metal
from apc_components.routing.patterns import Sizes
from apc_flows.die import labels
from apc_flows.die.chip import Chip
from apc_flows.die.fibre_arrays import FibreArray, at_the_edge, grating_size
from apc_flows.die.fibre_leads import draw_leads, draw_loopbacks, fibre_spots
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
    """Draws a die with gratings, wires and pads round the drawn circuit `core`, and returns the chip.

    Its top component gets this `name`. `die` is one of the technology's dies, `auto` for the smallest of them
    that fits, or `fit` for any size. If the circuit does not fit, nothing is drawn and BuildError is raised.
    """
    technology = library.technology
    sizes = Sizes.of(technology)
    metal = route_metal(technology, core)
    plan = floorplan(sizes, core, metal, die)
    to_facets = plan.width // 2 + facet_reach_nm(technology.frame)
    arrays = []
    for array in plan.site.arrays:
        if array.facets or technology.grating.edge:
            array = at_the_edge(sizes, array, plan.centre[0] + array.direction * to_facets)
        arrays.append(array)
    plan = replace(plan, site=replace(plan.site, arrays=tuple(arrays)))
    return outlined(library, draw(library, core, metal, plan, name))


def outlined(library: CellLibrary, chip: Chip) -> Chip:
    """Draws a chip's outline, and the zone round it if the foundry's frame has one. Returns the same chip."""
    outline = db.Box(nm(chip.width_um), nm(chip.height_um))
    library.add(chip.top, library.technology.layers.outline, outline)
    frame = library.technology.frame
    if frame and frame.zone_layer:
        library.add(chip.top, frame.zone_layer, outline.enlarged(nm(frame.zone_um)))
    return chip


def draw(
    library: CellLibrary, core: Core, metal: MetalRouting, plan: Floorplan, name: str, letter: str = ""
) -> Chip:
    """Draws the circuit `core` with its gratings, wires, pads and labels, and returns the chip.

    They go where the floorplan `plan` says, in a new cell centred on the die. The outline is left out, since
    several designs may share it; `letter` then starts this design's pad names.
    """
    site = plan.site
    x, y = plan.centre
    spots: dict[str, Point] = {}
    for array in site.arrays:
        for port, spot in fibre_spots(library, array):
            if port in spots:
                cause = f"Two gratings would both be named '{port}'."
                raise BuildError(cause, "Rename an input or an output.")
            spots[port] = spot

    top = library.new(name)
    library.place(top, core.cell, db.Trans())
    leads = {array.direction: draw_leads(library, top, array) for array in site.arrays}
    links = tuple(link for array in site.arrays for link in draw_loopbacks(library, top, array))
    wire_ohm = _draw_wires(library, top, metal, site)
    pads = [pad for row in site.rows for pad in draw_row(library, top, row, site.template_xs, letter)]
    for array in site.arrays:
        _label_ports(library, top, array)
        _label_for_test(library, top, array, name)
    labels.write(library, top, name, site.title, align=-1)
    top.kdb_cell.transform(db.Trans(-x, -y))

    left, bottom, right, upper = core.box
    loopback_gratings = {grating: Device(GRATING.kind) for link in links for grating, _ in (link.a, link.b)}
    return Chip(
        top=top,
        die=plan.die,
        template=bool(site.template_xs),
        width_um=plan.width / 1000,
        height_um=plan.height / 1000,
        core_box_um=((left - x) / 1000, (bottom - y) / 1000, (right - x) / 1000, (upper - y) / 1000),
        lead_in=leads.get(-1, NO_LEAD),
        lead_out=leads.get(core.output_way, NO_LEAD),
        ports={port: ((spot[0] - x) / 1000, (spot[1] - y) / 1000) for port, spot in spots.items()},
        pads=tuple(pad.moved(-x, -y) for pad in pads),
        loopbacks=Netlist(loopback_gratings, links),
        wire_ohm=wire_ohm,
    )


def _draw_wires(library: CellLibrary, cell: Component, metal: MetalRouting, site: Site) -> dict[str, float]:
    """Draws the metal over a circuit and out to its pads, whose positions `site` gives.

    Returns, for each heater or other electrical device, the resistance in ohms of the metal in series with
    it.
    """
    library.add_metal(cell, *(db.Box(*box) for box in metal.boxes))
    wiring = library.technology.wiring
    ohm: dict[str, float] = {}
    for row in site.rows:
        for index, wire in enumerate(row.exits):
            points, squares_outside = row.wire(index, nm(wiring.gap_um))
            library.add_metal(cell, polygon(points))
            for device, squares_inside in wire.serves:
                ohm[device] = ohm.get(device, 0.0) + wiring.sheet_ohm * (squares_outside + squares_inside)
    return ohm


def _label_ports(library: CellLibrary, cell: Component, array: FibreArray) -> None:
    """Draws each port's name just north of its grating coupler, if the next grating leaves room."""
    length, half_width = grating_size(library.shape(GRATING))
    clear = labels.off_waveguides(library)
    length -= clear  # A loopback may pass close behind the gratings.
    if array.facets or library.technology.grating.edge:
        length -= facet_reach_nm(library.technology.frame)
    if length <= 0:
        return
    height = labels.height_for(8, length)
    loopback_upper, loopback_lower = array.loopbacks[0]
    neighbour_y = loopback_upper - array.inward if array.inward else loopback_lower
    for port, y in array.ends.items():
        bottom = y + half_width + clear
        room = db.Box(array.port_x, bottom, array.port_x + array.direction * length, bottom + height)
        if room.top + clear + half_width <= neighbour_y:
            labels.write(library, cell, port, room, align=array.direction)
        neighbour_y = y


def _label_for_test(library: CellLibrary, cell: Component, array: FibreArray, name: str) -> None:
    """Puts a GDS text on each grating that the foundry's automated test is to light."""
    test = library.technology.grating.automated_test
    if not (array.laser and test):
        return
    stem = test.label + re.sub(r"[^A-Za-z0-9]", "_", labels.plain(name, len(name)))
    _, laser_y = array.rails[array.laser]
    texts = {stem: laser_y}
    for number, (upper, _) in enumerate(array.loopbacks, 1):
        texts[f"{stem}_loopback{number}"] = upper
    for text, y in texts.items():
        library.add(cell, library.technology.layers.label, db.Text(text, array.port_x, y))
