"""Defines what extraction finds in a layout: devices, bends and straights, in integer nanometres."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from klayout import db

from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST, Polygon, Port, Rectangle
from apc_flows.signoff.drc.pieces import Integers
from apc_flows.signoff.findings import Box, Finding
from apc_pdk.devices import STRAIGHT, DeviceType
from apc_pdk.devices.ports import A0, A1, A, opposite
from apc_pdk.technology import Layer, Technology, nm

Bounds = Sequence[float]
"""Bounds are a box's left, bottom, right and top, in nanometres."""


@dataclass(frozen=True, eq=False)
class Form:
    """Describes the shape of a device, bend or straight in one orientation, wherever it lies, in nm."""

    type: DeviceType
    outlines: tuple[Polygon, ...]
    """These are the polygons of its silicon and its heater filament, or the outline of a black box."""
    ports: Mapping[str, Port]
    length_nm: int = 0
    gap_nm: int = 0
    contacts: tuple[Rectangle, ...] = ()
    """Wires must cover these boxes to connect to the device."""
    black_box: bool = False
    overlay: bool = False
    """This is True for a device that has no silicon and lies over a straight, as a heater's filament does."""
    conductors: Mapping[Layer, db.Region] = field(default_factory=dict)
    """These are the metal and vias of a foundry's wired cell, with the wires to its contacts."""
    envelope: Rectangle | None = None
    """This box holds a foundry's wired cell up to its contacts. Only the cell's conductors may lie in it."""
    widths: Mapping[str, int] = field(default_factory=dict)
    """These are the widths (nm) of the ports that may be wider than the waveguide."""
    excess_nm: float = 0
    """A bend is this much longer than the technology's standard bend."""
    radius_nm: int = 0
    coupled_nm: int = 0
    other_layers: tuple[tuple[Layer, Polygon], ...] = ()
    """These are the polygons besides the body and the conductors: slabs, etches, implants and marks."""
    polarity: int = 1
    """This is the sign of a Pockels shifter's phase for a positive voltage, or 0 across the crystal's
    axis.
    """

    @property
    def called(self) -> str:
        """Returns the words by which messages name this shape's kind of device, with their article."""
        return self.type.called

    @property
    def straight(self) -> bool:
        """Returns True if this is the shape of a plain straight waveguide."""
        return self.type.routed and not self.type.turns

    @cached_property
    def body(self) -> shapely.Geometry:
        """Returns the union of this device shape's outlines, which other devices must keep off."""
        return shapely.union_all([area(points) for points in self.outlines])

    def drawn_on(self, layers: Container[Layer]) -> shapely.Geometry:
        """Returns the area that the device's slabs, etches, implants and marks cover on the given layers."""
        chosen = (points for layer, points in self.other_layers if layer in layers and len(points) > 2)
        return shapely.GeometryCollection([area(points) for points in chosen])

    @cached_property
    def box(self) -> Rectangle:
        """Returns the bounding box of the device's outlines, as left, bottom, right and top in nm."""
        xs, ys = zip(*(point for points in self.outlines for point in points), strict=True)
        return min(xs), min(ys), max(xs), max(ys)


class DrawnPart(NamedTuple):
    """Describes a device, bend or straight that was found in a layout: its shape, placed at (x, y) in nm."""

    form: Form
    x: int
    y: int

    def port(self, name: str) -> Port:
        """Returns the x and y (nm) of one port of this placed device or waveguide, and the way it faces.

        The direction is in quarter turns anticlockwise from east.
        """
        x, y, direction = self.form.ports[name]
        return self.x + x, self.y + y, direction

    def placed(self, box: Rectangle) -> Rectangle:
        """Moves a box from this placed device's own coordinates to those of the layout."""
        return box[0] + self.x, box[1] + self.y, box[2] + self.x, box[3] + self.y

    @property
    def box(self) -> Rectangle:
        """Returns this placed device's or waveguide's bounding box: left, bottom, right and top in nm."""
        return self.placed(self.form.box)

    @property
    def body(self) -> shapely.Geometry:
        """Returns the area of the layout that this device's or waveguide's silicon and heater cover."""
        return self.moved(self.form.body)

    def moved(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """Moves a shapely geometry from this placed device's own coordinates to those of the layout."""
        return shapely.transform(geometry, lambda points: points + np.array([self.x, self.y]))


class Span(NamedTuple):
    """Describes the centre line of a straight waveguide, from `start` to `end` along one axis, in nm."""

    axis: int
    """The axis is 0 for a waveguide along x, and 1 for one along y."""
    line: int
    """This is the coordinate that stays constant: y for a waveguide along x, and x for one along y."""
    start: int
    end: int


def area(points: Sequence[tuple[int, int]]) -> shapely.Geometry:
    """Converts vertices to a shapely polygon, repaired where GDS has joined a hole to its hull by a cut."""
    polygon = shapely.Polygon(points)
    return polygon if polygon.is_valid else shapely.make_valid(polygon).buffer(0)


def span_between(first: Port, second: Port) -> Span:
    """Returns the centre line of the straight waveguide between two ports that lie in line."""
    axis = first[2] % 2
    return Span(axis, first[1 - axis], min(first[axis], second[axis]), max(first[axis], second[axis]))


@lru_cache(maxsize=4096)
def _parallel_form(axis: int, length: int, width: int, pitch: int, kind: DeviceType) -> Form:
    """Returns the shape of a straight waveguide from the origin or, given a `pitch`, of two side by side.

    They run along x if `axis` is 0, and along y if it is 1. Lengths are in nm.
    """
    half = width // 2
    lines = {A0: pitch, A1: 0} if pitch else {A: 0}
    outlines, ports = [], {}
    for port, line in lines.items():
        corners = (0, line - half), (0, line + half), (length, line + half), (length, line - half)
        outlines.append(tuple((y, x) if axis else (x, y) for x, y in corners))
        ports[port] = (line, 0, SOUTH) if axis else (0, line, WEST)
        ports[opposite(port)] = (line, length, NORTH) if axis else (length, line, EAST)
    return Form(kind, tuple(outlines), ports, length, pitch - width if pitch else 0)


def part_along(span: Span, width: int, pitch: int = 0, kind: DeviceType = STRAIGHT) -> DrawnPart:
    """Returns the straight waveguide of this `width` (nm) that has `span` as its centre line.

    Given a `pitch` (nm), it returns a directional coupler whose second waveguide lies that far above or to
    the right.
    """
    form = _parallel_form(span.axis, span.end - span.start, width, pitch, kind)
    return DrawnPart(form, span.line, span.start) if span.axis else DrawnPart(form, span.start, span.line)


def waveguide_width_nm(technology: Technology) -> int:
    """Returns the waveguide's drawn width: an even number of nm, so that both edges are on the grid."""
    return 2 * nm(technology.waveguide.width_um / 2)


def keep_clear_nm(technology: Technology) -> int:
    """Returns the least distance (nm) from a waveguide's edge to anything that could disturb its light."""
    return nm(technology.waveguide.clearance_um - technology.drc.slack_um) - waveguide_width_nm(technology)


def boxes_of(parts: Sequence[DrawnPart]) -> Integers:
    """Returns each part's bounding box, as a row of left, bottom, right and top in nm."""
    return np.array([part.box for part in parts], np.int64).reshape(-1, 4)


def box_um(bounds: Bounds) -> Box:
    """Converts a box's left, bottom, right and top from nm to µm."""
    left, bottom, right, top = (float(value) / 1000 for value in bounds)
    return left, bottom, right, top


def fault(rule: str, message: str, bounds: Bounds) -> Finding:
    """Returns a layout-versus-schematic violation of `rule`, marked at the box `bounds`, given in nm."""
    return Finding("lvs", rule, message, box_um(bounds))
