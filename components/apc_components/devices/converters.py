"""This module draws the mode converter, the polarisation splitter-rotator and their edge facets."""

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
    """Returns the ports of a mode or polarisation converter: one on the west, and two on the east.

    The upper east port is at y = `upper` nm, and the other lies `pitch_um` below it.
    """
    length = device.length_nm
    return {A: (0, 0, WEST), B0: (length, upper, EAST), B1: (length, upper - nm(pitch_um), EAST)}


def _mode_converter(technology: Technology, device: Device) -> Shape:
    """Draws a mode converter, which is an asymmetric directional coupler.

    The TE0 mode of the wide port `o1` leaves by `o2`, and the TE1 mode by `o3`.
    """
    converter: ModeConverter = MODE_CONVERTER.parameters(technology)
    length = device.length_nm
    half = half_width(technology)
    bus_half = nm(converter.bus_width_um / 2)
    bend = nm(converter.bend_length_um)
    port_y = -nm(converter.port_pitch_um)
    coupled_y = -(bus_half + nm(converter.gap_um) + half)
    start = (length - nm(converter.coupling_length_um)) // 2
    end = start + nm(converter.coupling_length_um)

    def edge(side: int) -> list[tuple[int, int]]:
        """Returns the narrow waveguide's upper edge (`side` 1) or lower edge (−1), from west to east."""
        away = []
        for step in range(BEND_STEPS + 1):
            angle = math.pi * step / BEND_STEPS
            slope = math.atan((port_y - coupled_y) * math.pi / 2 / bend * math.sin(angle))
            x, y = bend * step / BEND_STEPS, coupled_y + (port_y - coupled_y) * (1 - math.cos(angle)) / 2
            away.append((round(x - side * half * math.sin(slope)), round(y + side * half * math.cos(slope))))
        return [*((start - x, y) for x, y in reversed(away)), *((end + x, y) for x, y in away)]

    # What does not cross ends in a horn with a slanted end, as in a terminator.
    horn = ((start - bend) // 4, port_y - 4 * half), ((start - bend) // 4 + 3 * half, port_y + 4 * half)
    rail = (*horn, *edge(1), (length, port_y + half), (length, port_y - half), *reversed(edge(-1)))
    bus = about_x([(0, bus_half), (end + bend, bus_half), (length, half)])
    ports = _ports(device, 0, converter.port_pitch_um)
    return Shape(device, {technology.layers.silicon: (bus, rail)}, ports, widths={A: 2 * bus_half})


def _splitter_rotator(technology: Technology, device: Device) -> Shape:
    """Draws a polarisation splitter-rotator, as a foundry's cell or a black box.

    TE light at `o1` leaves by `o2`, and TM light leaves by `o3` as TE.
    """
    splitter: SplitterRotator = SPLITTER_ROTATOR.parameters(technology)
    ports = _ports(device, nm(splitter.te_offset_um), splitter.port_pitch_um)
    layer = technology.layers.black_box
    if splitter.cell or not layer:
        return foundry_shape(technology, device, ports)
    ys = [y for _, y, _ in ports.values()]
    clearance = nm(technology.waveguide.clearance_um)
    # Deeper under the TM port, so that extraction can tell the two rails apart.
    length, top, bottom = device.length_nm, max(ys) + clearance, min(ys) - clearance
    outline = (*rectangle(0, bottom, length, top)[:3], (length, bottom - clearance // 2))
    return Shape(device, {layer: (outline,)}, ports)


def _facet(technology: Technology, device: Device) -> Shape:
    """Draws the taper from a mode or polarisation converter to the die's edge.

    It is longer than the grating couplers that stand beside it.
    """
    converter = cast(FacetType, device.type).converter.parameters(technology)
    inner = nm(getattr(converter, "bus_width_um", technology.waveguide.width_um) / 2)
    length = grating_shape(technology).box[2]
    if not technology.grating.edge:
        length += nm(technology.margin_um)
    outline = about_x([(0, inner), (length, nm(converter.facet_width_um / 2))])
    return replace(with_cladding(technology, device, outline, {A: (0, 0, WEST)}), widths={A: 2 * inner})


CELLS = [
    DeviceCell(MODE_CONVERTER, "mode_converter", _mode_converter),
    DeviceCell(SPLITTER_ROTATOR, "splitter_rotator", _splitter_rotator),
    *(DeviceCell(facet, facet.kind, _facet) for facet in FACETS.values()),
]
