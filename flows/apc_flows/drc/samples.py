"""One of everything that a technology draws, to see whether it keeps its own rules."""

from __future__ import annotations

import klayout.db as kdb

from apc_components.canvas import Canvas, Pen
from apc_pdk.technology import Technology, nm
from apc_pdk.technology.sections import SHORTEST_NM


def sample_layout(technology: Technology) -> kdb.Layout:
    """A top cell for each sample, with an outline round it."""
    canvas = Canvas(technology)
    wiring, pads, pitch = technology.wiring, technology.pads, nm(technology.lane_pitch_um)
    metal = canvas.layer(technology.layers.metal)
    for kind, shape in canvas.shapes.items():
        device = canvas.device(kind)
        # A foundry's cell need keep the rules only with guides at its ports.
        for x, y, direction in shape.ports.values() if shape.cell else ():
            Pen(canvas, device, x, y, direction).straight(SHORTEST_NM)
    heaters, guides, wires, row = map(canvas.cell, ("two_heaters", "guides", "wires", "pads"))
    for i in range(2):
        canvas.place(heaters, canvas.device("heater"), 0, i * pitch)
        Pen(canvas, guides, 0, i * nm(technology.waveguide.clearance_um)).straight(SHORTEST_NM).straight(
            pitch
        )
        wire = kdb.Box(0, 0, pitch, nm(wiring.width_um))
        wires.shapes(metal).insert(wire.moved(0, i * nm(wiring.width_um + wiring.gap_um)))
        row.shapes(metal).insert(
            kdb.Box(nm(pads.width_um), nm(pads.height_um)).moved(i * nm(pads.pitch_um), 0)
        )
    if pair := technology.directional_coupler:
        coupled = canvas.cell("directional_coupler")
        for y in (0, nm(technology.waveguide.width_um + pair.min_gap_um)):
            Pen(canvas, coupled, 0, y).straight(SHORTEST_NM)
    for cell in canvas.layout.top_cells():
        cell.shapes(canvas.layer(technology.layers.outline)).insert(cell.bbox())
    return canvas.layout
