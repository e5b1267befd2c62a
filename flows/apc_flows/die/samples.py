"""One of everything that a technology draws, to see whether it keeps its own rules."""

from klayout import db

from apc_components.devices import fixed_shapes
from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.layout_files import layout_bytes, opened
from apc_components.geometry.points import EAST
from apc_pdk.devices import DIRECTIONAL, Device
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM


def sample_layout(technology: Technology) -> db.Layout:
    """A top cell for each sample, with an outline round it."""
    library, wiring, pads = CellLibrary(technology, private=True), technology.wiring, technology.pads
    devices = [shape.device for shape in fixed_shapes(technology)]
    if pair := technology.directional_coupler:
        devices.append(Device(DIRECTIONAL.kind, SHORTEST_NM, nm(pair.min_gap_um)))
    samples = [library.new(device.type.section or device.kind) for device in devices]
    for sample, own in zip(samples, map(library.footprint, devices), strict=True):
        library.place(sample, own.component, db.Trans())
        # A foundry's cell need keep the rules only with waveguides at its ports.
        for port in own.ports.values() if own.shape.cell else ():
            Router(library, sample, port).straight(SHORTEST_NM)
    pairs = [library.new(name) for name in ("two_heaters", "waveguides", "wires", "pads")]
    heaters, waveguides, wires, row = pairs
    for i in range(2):
        library.place(
            heaters,
            library.footprint(technology.phase_shifter).component,
            db.Trans(0, technology.lane_y_nm(i)),
        )
        Router(library, waveguides, (0, i * nm(technology.waveguide.clearance_um), EAST)).straight(
            60 * SHORTEST_NM
        )
        wire = db.Box(60 * SHORTEST_NM, nm(wiring.width_um))
        library.add_metal(wires, wire.moved(0, i * nm(wiring.width_um + wiring.gap_um)))
        library.add_metal(row, db.Box(nm(pads.width_um), nm(pads.height_um)).moved(i * nm(pads.pitch_um), 0))
    for sample in (*samples, *pairs):
        outline = sample.kdb_cell.bbox()
        library.add(sample, technology.layers.outline, outline)
        if (frame := technology.frame) and frame.zone_layer:
            library.add(sample, frame.zone_layer, outline.enlarged(nm(frame.zone_um)))
    return opened(layout_bytes(library.kcl.layout))
