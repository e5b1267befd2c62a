"""Draws a floorplan."""

from __future__ import annotations

from klayout import db

from apc_components.canvas import Canvas
from apc_components.core import Core
from apc_components.fishbone import Fishbone, fishbone
from apc_components.shapes import Point
from apc_flows.frame import labels, optics
from apc_flows.frame.chip import Chip
from apc_flows.frame.floorplan import Floorplan, Site, floorplan
from apc_flows.frame.pads import draw_row
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Device, Netlist
from apc_pdk.synthesis.schematic import NO_LEAD
from apc_pdk.technology import nm


def frame(canvas: Canvas, core: Core, name: str, die: str) -> Chip:
    """Puts a die round a core, in a new cell of the canvas.

    `die` is one of the technology's dies, `auto` for the smallest of them that fits, or `fit` for
    any size. Nothing is drawn if the design does not fit.
    """
    metal = fishbone(canvas.technology, core)
    return outlined(canvas, draw(canvas, core, metal, floorplan(canvas, core, metal, die), name))


def outlined(canvas: Canvas, chip: Chip) -> Chip:
    outline = db.Box(nm(chip.width_um), nm(chip.height_um))
    chip.top.shapes(canvas.layer(canvas.technology.layers.outline)).insert(outline)
    return chip


def draw(canvas: Canvas, core: Core, metal: Fishbone, plan: Floorplan, name: str, letter: str = "") -> Chip:
    """All but the outline, in a new cell whose origin is the die's centre. `letter` starts pads' names."""
    site, (x, y) = plan.site, plan.centre
    spots: dict[str, Point] = {}
    for array in site.arrays:
        for port, spot in optics.fibre_spots(canvas, array):
            if port in spots:
                raise BuildError(
                    f"Two gratings would both be named '{port}'.", "Rename an input or an output."
                )
            spots[port] = spot

    top = canvas.cell(name)
    canvas.place(top, core.cell, 0, 0)
    leads = {array.way: optics.draw_leads(canvas, top, array) for array in site.arrays}
    links = tuple(optics.draw_loopback(canvas, top, array) for array in site.arrays)
    wire_ohm = _draw_wires(canvas, top, metal, site)
    pads = [pad for row in site.rows for pad in draw_row(canvas, top, row, site.slots, letter)]
    for array in site.arrays:
        _label_ports(canvas, top, array)
    labels.write(canvas, top, name, site.title, align=-1)
    top.transform(db.Trans(-x, -y))

    left, bottom, right, upper = core.box
    return Chip(
        top=top,
        die=plan.die,
        template=bool(site.slots),
        width_um=plan.width / 1000,
        height_um=plan.height / 1000,
        core_box_um=((left - x) / 1000, (bottom - y) / 1000, (right - x) / 1000, (upper - y) / 1000),
        west=leads.get(-1, NO_LEAD),
        east=leads.get(1, NO_LEAD),
        ports={port: ((at[0] - x) / 1000, (at[1] - y) / 1000) for port, at in spots.items()},
        pads=tuple(pad.moved(-x, -y) for pad in pads),
        loopbacks=Netlist({end[0]: Device("grating") for link in links for end in (link.a, link.b)}, links),
        wire_ohm=wire_ohm,
    )


def _draw_wires(canvas: Canvas, cell: db.Cell, metal: Fishbone, site: Site) -> dict[str, float]:
    """Gives the resistance in series with each terminal."""
    shapes = cell.shapes(canvas.layer(canvas.technology.layers.metal))
    for box in metal.boxes:
        shapes.insert(db.Box(*box))
    sheet_ohm, gap = canvas.technology.wiring.sheet_ohm, nm(canvas.technology.wiring.gap_um)
    ohm: dict[str, float] = {}
    for row in site.rows:
        for i, wire in enumerate(row.exits):
            points, squares = row.wire(i, gap)
            shapes.insert(db.Polygon([db.Point(x, y) for x, y in points]))
            for terminal, more in wire.serves:
                ohm[terminal] = ohm.get(terminal, 0.0) + sheet_ohm * (squares + more)
    return ohm


def _label_ports(canvas: Canvas, cell: db.Cell, array: optics.Array) -> None:
    """Each name goes above its grating, if the next grating leaves room."""
    length, reach = optics.grating_size(canvas)
    above, height = array.loopback[0], labels.height_for(8, length)
    for port, (_, y) in array.rails.items():
        bottom = y + reach + labels.off_guides(canvas)
        room = db.Box(array.port_x, bottom, array.port_x + array.way * length, bottom + height)
        if room.top + labels.off_guides(canvas) + reach <= above:
            labels.write(canvas, cell, port, room, align=array.way)
        above = y
