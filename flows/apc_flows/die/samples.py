"""Draws one of everything that a technology has, to see whether it keeps its own design rules."""

from gdsfactory import Component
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
    """Draws a sample of each device of a technology, and pairs of heaters, waveguides, wires and pads.

    Each sample is a top cell with an outline round it, so that the design rules can be run on it.
    """
    library = CellLibrary(technology, private=True)
    for sample in (*_device_samples(library), *_pair_samples(library)):
        outline = sample.kdb_cell.bbox()
        library.add(sample, technology.layers.outline, outline)
        frame = technology.frame
        if frame and frame.zone_layer:
            library.add(sample, frame.zone_layer, outline.enlarged(nm(frame.zone_um)))
    return opened(layout_bytes(library.kcl.layout))


def _device_samples(library: CellLibrary) -> list[Component]:
    """Draws a cell for each device that has one size, and for a directional coupler at its least gap."""
    technology = library.technology
    devices = [shape.device for shape in fixed_shapes(technology)]
    if technology.directional_coupler:
        devices.append(Device(DIRECTIONAL.kind, SHORTEST_NM, nm(technology.directional_coupler.min_gap_um)))
    samples = [library.new(device.type.section or device.kind) for device in devices]
    for sample, device in zip(samples, devices, strict=True):
        footprint = library.footprint(device)
        library.place(sample, footprint.component, db.Trans())
        if footprint.shape.cell:  # A foundry's cell need keep the rules only with waveguides at its ports.
            for port in footprint.ports.values():
                Router(library, sample, port).straight(SHORTEST_NM)
    return samples


def _pair_samples(library: CellLibrary) -> list[Component]:
    """Draws two heaters, two waveguides, two wires and two pads, each pair as close as a build puts them."""
    technology = library.technology
    wiring, pads = technology.wiring, technology.pads
    samples = [library.new(name) for name in ("two_heaters", "waveguides", "wires", "pads")]
    heaters, waveguides, wires, pad_row = samples
    length = 60 * SHORTEST_NM
    for index in range(2):
        heater = library.footprint(technology.phase_shifter).component
        library.place(heaters, heater, db.Trans(0, technology.lane_y_nm(index)))
        Router(library, waveguides, (0, index * nm(technology.waveguide.clearance_um), EAST)).straight(length)
        wire = db.Box(length, nm(wiring.width_um))
        library.add_metal(wires, wire.moved(0, index * nm(wiring.width_um + wiring.gap_um)))
        pad = db.Box(nm(pads.width_um), nm(pads.height_um))
        library.add_metal(pad_row, pad.moved(index * nm(pads.pitch_um), 0))
    return samples
