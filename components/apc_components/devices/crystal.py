"""This module finds which way a Pockels shifter's field points, and so the sign of its phase.

A field along the crystal's +Z lowers the index (Δn = −n³·r₃₃·E/2), so a field against it raises the phase.
"""

import re
from collections.abc import Iterator

from klayout import db

from apc_components.devices.shape import Shape
from apc_components.foundry_cells.port_checks import WAYS
from apc_components.geometry.nets import conductors, extract_nets
from apc_components.geometry.points import NORTH, SOUTH, moved_port, polygon, rectangle
from apc_pdk.errors import InputError
from apc_pdk.technology import Technology

CROSS_SECTIONS = 25
"""A phase shifter's electrodes are looked for in this many cross-sections along its length."""


def is_diode(cell_name: str) -> bool:
    """Tells whether a cell's name speaks of a pn or pin junction, whose phase has no crystal axis."""
    return bool(re.search(r"(^|_)p_?i?_?n($|_)", cell_name.lower()))


def opposite_way(way: int) -> int:
    """Returns the opposite of a compass direction, where east, north, west and south are 0 to 3."""
    return (way + 2) % 4


def lateral_field(technology: Technology, shape: Shape) -> int | None:
    """Returns the direction, NORTH or SOUTH, from a phase shifter's signal electrode to its ground.

    The result is None if the waveguide nowhere runs between the two, as under the electrode of a Z-cut
    crystal.
    """
    drawn = {
        layer: db.Region([polygon(points) for points in shape.polygons.get(layer, ())])
        for layer in conductors(technology)
    }
    for box in (*shape.wires, *shape.contacts):
        drawn[technology.layers.metal].insert(polygon(rectangle(*box)))
    nets = extract_nets(drawn, technology).on_layer
    on_signal = db.Box(*shape.contacts[1]).center()
    signal = next(net for piece, net in nets[technology.layers.metal] if piece.inside(on_signal))
    electrodes = {True: db.Region(), False: db.Region()}
    for pieces in nets.values():
        for piece, net in pieces:
            electrodes[net == signal].insert(piece)
    core = db.Region([polygon(points) for points in shape.polygons[technology.layers.silicon]])
    _, bottom, _, top = shape.box
    northward = 0.0
    for step in range(CROSS_SECTIONS):
        x = shape.device.length_nm * (2 * step + 1) // (2 * CROSS_SECTIONS)
        line = db.Region(db.Box(x, bottom, x + 1, top))
        metal = [
            (box, is_signal)
            for is_signal, region in electrodes.items()
            for box in _boxes_on_line(region, line)
        ]
        northward += sum(_field_per_volt(guide, metal) for guide in _boxes_on_line(core, line))
    if not northward:
        return None
    return NORTH if northward > 0 else SOUTH


def _boxes_on_line(region: db.Region, line: db.Region) -> Iterator[db.Box]:
    """Yields the bounding box of each piece of a region that a thin line across the device cuts."""
    return (piece.bbox() for piece in (region & line).each_merged())


def _field_per_volt(guide: db.Box, metal: list[tuple[db.Box, bool]]) -> float:
    """Returns the northward field at a waveguide in one cross-section, in V/nm for each volt applied.

    That is one over the gap between the electrodes, or 0 unless the waveguide lies between signal and ground.
    `metal` holds each electrode's box, and whether it is the signal.
    """
    above = [(box.bottom, is_signal) for box, is_signal in metal if box.bottom >= guide.top]
    below = [(box.top, is_signal) for box, is_signal in metal if box.top <= guide.bottom]
    if not above or not below or len(above) + len(below) < len(metal):
        return 0.0
    (upper_edge, signal_above), (lower_edge, signal_below) = min(above), max(below)
    if signal_above == signal_below:
        return 0.0
    return (1 if signal_below else -1) / (upper_edge - lower_edge)


def pockels_field(technology: Technology, shape: Shape) -> int | None:
    """Returns the direction, NORTH or SOUTH, of the field across an electro-optic shifter's waveguide.

    The result is None if the shifter's orientation does not matter, as for a diode or a vertical field.
    Raises InputError if the crystal's axis lies in the plane, but the electrodes make no field along it.
    """
    section = technology.electro_optic
    assert section is not None
    if section.crystal_axis is None:
        return None if is_diode(section.cell.name) else lateral_field(technology, shape)
    if section.crystal_axis not in WAYS:
        return None
    if (field := lateral_field(technology, shape)) is None:
        raise InputError(
            f"The crystal's axis points {section.crystal_axis}, but the waveguide of '{section.cell.name}' "
            "does not run between a signal electrode and ground, so no field lies along it.",
            "Check signal_um. If the field is vertical, set electro_optic.crystal_axis to normal.",
            section.cell.place("name"),
        )
    return field


def polarity(technology: Technology, shape: Shape, placement: db.Trans) -> int:
    """Returns the sign of a phase shifter's phase at a positive voltage, once moved by `placement`.

    Turning a Pockels shifter turns its field relative to the crystal's axis. The result is +1 or −1, or 0 for
    a field across that axis. If the technology gives no axis, the unturned device is taken to give +1.
    """
    if shape.field is None:
        return 1
    assert technology.electro_optic is not None
    named = technology.electro_optic.crystal_axis
    axis = opposite_way(shape.field) if named is None else WAYS.index(named)
    _, _, field = moved_port(placement, (0, 0, shape.field))
    return {opposite_way(axis): 1, axis: -1}.get(field, 0)
