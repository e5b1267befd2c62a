"""The polygons of each device, in nanometres. Drawing places them, and extraction looks for them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from apc_components.fitting import Fitted, fitted
from apc_components.fitting import Port as Port
from apc_pdk.technology import Layer, Technology, nm

Point = tuple[int, int]
Polygon = tuple[Point, ...]
Rectangle = tuple[int, int, int, int]
"""Left, bottom, right and top."""
EAST, NORTH, WEST, SOUTH = range(4)

BEND_STEPS = 48
"""A chord then strays from its arc by about 1 nm."""


@dataclass(frozen=True, eq=False)
class Shape:
    kind: str
    """A kind of device, or `bend`."""
    polygons: Mapping[Layer, tuple[Polygon, ...]]
    """Without the metal, which merges with the wires."""
    ports: Mapping[str, Port]
    length_nm: int = 0
    contacts: tuple[Rectangle, ...] = ()
    """The metal on a wired device: ground, then signal."""
    cell: Fitted | None = None
    """The foundry's cell, if these are its polygons."""


def library(technology: Technology) -> dict[str, Shape]:
    """Every device of fixed shape that the technology has, by kind.

    A heater has no silicon: its ports are the ends of its filament, over a straight guide.
    A directional coupler is two straights side by side, so it has no shape of its own.
    """
    makers = (_bend, _coupler, _crossing, _terminator, _grating, _heater)
    return {
        shape.kind: shape for shape in [*(make(technology) for make in makers), *_black_boxes(technology)]
    }


def fibre_aim_nm(technology: Technology, grating: Shape) -> int:
    """From a grating's port to the technology's spot, or else to the middle of its teeth."""
    if technology.grating.fibre_um:
        return nm(technology.grating.fibre_um)
    layers, polygons = technology.layers, grating.polygons
    teeth = polygons.get(layers.grating or layers.silicon, polygons[layers.silicon])
    xs = [x for points in teeth for x, _ in points]
    return (min(xs) + max(xs)) // 2


def _half_width(technology: Technology) -> int:
    return nm(technology.waveguide.width_um / 2)


def _rectangle(left: int, bottom: int, right: int, top: int) -> Polygon:
    return (left, bottom), (left, top), (right, top), (right, bottom)


def _about_x(upper: Sequence[Point]) -> Polygon:
    return (*upper, *((x, -y) for x, y in reversed(upper)))


def _foundrys(technology: Technology, kind: str, ports: Mapping[str, Port], length: int = 0) -> Shape:
    cell = fitted(technology, kind, ports)
    polygons = {
        layer: tuple(tuple((p.x, p.y) for p in polygon.each_point_hull()) for polygon in some)
        for layer, some in cell.polygons.items()
    }
    return Shape(kind, polygons, ports, length, cell=cell)


def quarter_ring(radius: int, half: int) -> Polygon:
    """Heading east from the origin, it turns left."""
    angles = [math.pi / 2 * step / BEND_STEPS for step in range(BEND_STEPS + 1)]

    def arc(r: int) -> list[Point]:
        return [(round(r * math.sin(a)), radius - round(r * math.cos(a))) for a in angles]

    return (*arc(radius - half), *reversed(arc(radius + half)))


def _bend(technology: Technology) -> Shape:
    radius = nm(technology.waveguide.radius_um)
    outline = quarter_ring(radius, _half_width(technology))
    ports = {"a": (0, 0, WEST), "b": (radius, radius, NORTH)}
    return Shape("bend", {technology.layers.silicon: (outline,)}, ports)


def _four_ports(length: int, offset: int) -> dict[str, Port]:
    return {
        "a0": (0, offset, WEST),
        "a1": (0, -offset, WEST),
        "b0": (length, offset, EAST),
        "b1": (length, -offset, EAST),
    }


def _coupler(technology: Technology) -> Shape:
    coupler, half = technology.coupler, _half_width(technology)
    length, offset = nm(coupler.length_um), nm(coupler.port_offset_um)
    if coupler.mmi is None:
        return _foundrys(technology, "coupler", _four_ports(length, offset), length)
    taper, mouth = nm(coupler.mmi.taper_length_um), nm(coupler.mmi.taper_width_um / 2)
    quarter = [
        (taper, offset - mouth),
        (0, offset - half),
        (0, offset + half),
        (taper, offset + mouth),
        (taper, nm(coupler.mmi.body_width_um / 2)),
    ]
    outline = _about_x([*quarter, *((length - x, y) for x, y in reversed(quarter))])
    return Shape("coupler", {technology.layers.silicon: (outline,)}, _four_ports(length, offset), length)


def _crossing(technology: Technology) -> Shape:
    """Centred on the origin."""
    crossing = technology.crossing
    reach = nm(crossing.length_um / 2)
    ports = {
        "a0": (-reach, 0, WEST),
        "b0": (reach, 0, EAST),
        "a1": (0, -reach, SOUTH),
        "b1": (0, reach, NORTH),
    }
    if crossing.step_um is None or crossing.half_widths_um is None:
        return _foundrys(technology, "crossing", ports, 2 * reach)
    side = [(reach - i * nm(crossing.step_um), nm(half)) for i, half in enumerate(crossing.half_widths_um)]
    corner = side[-1][1]
    quarter = [*side, (corner, corner), *((y, x) for x, y in reversed(side))]
    outline: list[Point] = []
    for _ in range(4):
        outline += quarter
        quarter = [(-y, x) for x, y in quarter]
    return Shape("crossing", {technology.layers.silicon: (tuple(outline),)}, ports, 2 * reach)


def _terminator(technology: Technology) -> Shape:
    horn, half = technology.terminator, _half_width(technology)
    if horn.length_um is None or horn.end_width_um is None or horn.facet_deg is None:
        return _foundrys(technology, "terminator", {"a": (0, 0, WEST)})
    length, end = nm(horn.length_um), nm(horn.end_width_um / 2)
    slant = round(2 * end * math.tan(math.radians(horn.facet_deg)))
    outline = ((0, -half), (0, half), (length, end), (length - slant, -end))
    return Shape("terminator", {technology.layers.silicon: (outline,)}, {"a": (0, 0, WEST)})


def _grating(technology: Technology) -> Shape:
    grating, layers, teeth = technology.grating, technology.layers, technology.grating.teeth
    if not (teeth and grating.length_um and grating.width_um and grating.taper_length_um):
        return _foundrys(technology, "grating", {"a": (0, 0, WEST)})
    wide = nm(grating.width_um / 2)
    outline = _about_x(
        [(0, _half_width(technology)), (nm(grating.taper_length_um), wide), (nm(grating.length_um), wide)]
    )
    starts = [nm(teeth.start_um) + i * nm(teeth.period_um) for i in range(teeth.count)]
    reach = nm(teeth.width_um / 2)
    etched = tuple(_rectangle(x, -reach, x + nm(teeth.length_um), reach) for x in starts)
    assert layers.grating is not None
    return Shape("grating", {layers.silicon: (outline,), layers.grating: etched}, {"a": (0, 0, WEST)})


def _contacts(technology: Technology, length: int) -> tuple[Rectangle, Rectangle]:
    """Above the guide, just outside each end of a device."""
    side = nm(technology.wiring.contact_um)
    bottom = nm(technology.wiring.contact_offset_um) - side // 2
    return (-side, bottom, 0, bottom + side), (length, bottom, length + side, bottom + side)


def _heater(technology: Technology) -> Shape:
    length, half = nm(technology.heater.length_um), nm(technology.heater.width_um / 2)
    contacts = _contacts(technology, length)
    left, right, top = contacts[0][0], contacts[1][2], contacts[0][3]
    outline = (
        *((left, -half), (left, top), (0, top), (0, half)),
        *((length, half), (length, top), (right, top), (right, -half)),
    )
    ports = {"a": (0, 0, WEST), "b": (length, 0, EAST)}
    return Shape("heater", {technology.layers.heater: (outline,)}, ports, length, contacts)


def _black_boxes(technology: Technology) -> list[Shape]:
    """Outlines that reach up to their contacts. The origin is on the upper lane."""
    layer, shapes = technology.layers.black_box, []
    pitch, below = nm(technology.lane_pitch_um), nm(technology.waveguide.clearance_um)
    for kind, part in (
        ("amplifier", technology.amplifier),
        ("tunable", technology.tunable_coupler),
        ("photodiode", technology.photodiode),
    ):
        if part is None or layer is None:
            continue
        length = nm(part.length_um)
        contacts = _contacts(technology, length)
        ports = {"a": (0, 0, WEST), "b": (length, 0, EAST)}
        if kind == "tunable":
            four = _four_ports(length, pitch // 2).items()
            ports = {name: (x, y - pitch // 2, direction) for name, (x, y, direction) in four}
        elif kind == "photodiode":
            del ports["b"]
        outline = _rectangle(0, min(y for _, y, _ in ports.values()) - below, length, contacts[0][3])
        shapes.append(
            Shape(kind, {layer: (outline,)}, ports, 0 if kind == "photodiode" else length, contacts)
        )
    return shapes
