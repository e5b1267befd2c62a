"""The shapes of the mode converter, the polarisation splitter-rotator and their facets."""

import math
from dataclasses import replace
from typing import cast

from apc_components.devices.grating import grating_shape
from apc_components.devices.shape import DeviceCell, Shape, foundry_shape, half_width, with_cladding
from apc_components.geometry.points import BEND_STEPS, EAST, WEST, Port, about_x, rectangle
from apc_pdk.devices import FACETS, MODE_CONVERTER, SPLITTER_ROTATOR, Device
from apc_pdk.devices.converters import FacetType, ModeConverter, SplitterRotator
from apc_pdk.devices.ports import B0, B1, A
from apc_pdk.technology import Technology, nm


def _ports(device: Device, upper: int, pitch_um: float) -> dict[str, Port]:
    length = device.length_nm
    return {A: (0, 0, WEST), B0: (length, upper, EAST), B1: (length, upper - nm(pitch_um), EAST)}


def _mode_converter(technology: Technology, device: Device) -> Shape:
    """TE0 of the wide port `o1` leaves by `o2`, and TE1 by `o3`: an asymmetric directional coupler."""
    own: ModeConverter = MODE_CONVERTER.parameters(technology)
    length, half, wide = device.length_nm, half_width(technology), nm(own.bus_width_um / 2)
    bend, far, near = nm(own.bend_length_um), -nm(own.port_pitch_um), -(wide + nm(own.gap_um) + half)
    start = (length - nm(own.coupling_length_um)) // 2
    end = start + nm(own.coupling_length_um)

    def edge(side: int) -> list[tuple[int, int]]:
        """Of the rail, from west to east."""
        away = []
        for step in range(BEND_STEPS + 1):
            angle = math.pi * step / BEND_STEPS
            slope = math.atan((far - near) * math.pi / 2 / bend * math.sin(angle))
            x, y = bend * step / BEND_STEPS, near + (far - near) * (1 - math.cos(angle)) / 2
            away.append((round(x - side * half * math.sin(slope)), round(y + side * half * math.cos(slope))))
        return [*((start - x, y) for x, y in reversed(away)), *((end + x, y) for x, y in away)]

    # What does not cross ends in a horn with a slanted end, as in a terminator.
    horn = ((start - bend) // 4, far - 4 * half), ((start - bend) // 4 + 3 * half, far + 4 * half)
    rail = (*horn, *edge(1), (length, far + half), (length, far - half), *reversed(edge(-1)))
    bus = about_x([(0, wide), (end + bend, wide), (length, half)])
    ports = _ports(device, 0, own.port_pitch_um)
    return Shape(device, {technology.layers.silicon: (bus, rail)}, ports, widths={A: 2 * wide})


def _splitter_rotator(technology: Technology, device: Device) -> Shape:
    """TE at `o1` leaves by `o2`, and TM by `o3` as TE: a foundry's cell, or a black box."""
    own: SplitterRotator = SPLITTER_ROTATOR.parameters(technology)
    ports, layer = _ports(device, nm(own.te_offset_um), own.port_pitch_um), technology.layers.black_box
    if own.cell or not layer:
        return foundry_shape(technology, device, ports)
    ys, clear = [y for _, y, _ in ports.values()], nm(technology.waveguide.clearance_um)
    # Deeper under the TM port, so that extraction can tell the two rails apart.
    length, top, bottom = device.length_nm, max(ys) + clear, min(ys) - clear
    outline = (*rectangle(0, bottom, length, top)[:3], (length, bottom - clear // 2))
    return Shape(device, {layer: (outline,)}, ports)


def _facet(technology: Technology, device: Device) -> Shape:
    """A taper from a converter to the die's edge. It outreaches the gratings that stand beside it."""
    own = cast(FacetType, device.type).converter.parameters(technology)
    inner = nm(getattr(own, "bus_width_um", technology.waveguide.width_um) / 2)
    length = grating_shape(technology).box[2] + nm(technology.margin_um) * (not technology.grating.edge)
    outline = about_x([(0, inner), (length, nm(own.facet_width_um / 2))])
    return replace(with_cladding(technology, device, outline, {A: (0, 0, WEST)}), widths={A: 2 * inner})


CELLS = [
    DeviceCell(MODE_CONVERTER, "mode_converter", _mode_converter),
    DeviceCell(SPLITTER_ROTATOR, "splitter_rotator", _splitter_rotator),
    *(DeviceCell(own, own.kind, _facet) for own in FACETS.values()),
]
