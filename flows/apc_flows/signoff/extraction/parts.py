"""What extraction finds in a layout: devices, bends and straights, in integer nanometres."""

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
"""Left, bottom, right and top, in nanometres."""


@dataclass(frozen=True, eq=False)
class Form:
    """The shape of a device, bend or straight in one orientation, wherever it lies."""

    type: DeviceType
    outlines: tuple[Polygon, ...]
    """Its silicon and its filament; for a black box its outline."""
    ports: Mapping[str, Port]
    length_nm: int = 0
    gap_nm: int = 0
    contacts: tuple[Rectangle, ...] = ()
    black_box: bool = False
    overlay: bool = False
    """It has no silicon, and lies over a straight as a filament does."""
    conductors: Mapping[Layer, db.Region] = field(default_factory=dict)
    """The metal and vias of a foundry's wired cell, with the wires to its contacts."""
    envelope: Rectangle | None = None
    """Holds such a cell, up to its contacts. The layout must have just those conductors within it."""
    widths: Mapping[str, int] = field(default_factory=dict)
    """Of the ports that may be wider than the waveguide."""
    excess_nm: float = 0
    """By how much a bend is longer than the technology's own."""
    radius_nm: int = 0
    coupled_nm: int = 0
    other_layers: tuple[tuple[Layer, Polygon], ...] = ()
    """Its polygons besides those of its body and its conductors: slabs, etches, implants and marks."""
    polarity: int = 1
    """The sign of a Pockels shifter's phase for a positive voltage, or 0 across the crystal's axis."""

    @property
    def called(self) -> str:
        return self.type.called

    @property
    def straight(self) -> bool:
        return self.type.routed and not self.type.turns

    @cached_property
    def body(self) -> shapely.Geometry:
        return shapely.union_all([area(points) for points in self.outlines])

    def drawn_on(self, layers: Container[Layer]) -> shapely.Geometry:
        """The area that its `other_layers` cover, as far as they are among these layers."""
        chosen = (points for layer, points in self.other_layers if layer in layers and len(points) > 2)
        return shapely.GeometryCollection([area(points) for points in chosen])

    @cached_property
    def box(self) -> Rectangle:
        xs, ys = zip(*(point for points in self.outlines for point in points), strict=True)
        return min(xs), min(ys), max(xs), max(ys)


class DrawnPart(NamedTuple):
    """A device, bend or straight that was found in the layout: a form at a place."""

    form: Form
    x: int
    y: int

    def port(self, name: str) -> Port:
        x, y, direction = self.form.ports[name]
        return self.x + x, self.y + y, direction

    def placed(self, box: Rectangle) -> Rectangle:
        return box[0] + self.x, box[1] + self.y, box[2] + self.x, box[3] + self.y

    @property
    def box(self) -> Rectangle:
        return self.placed(self.form.box)

    @property
    def body(self) -> shapely.Geometry:
        return self.moved(self.form.body)

    def moved(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """A geometry in its form's coordinates, moved to where this part lies."""
        return shapely.transform(geometry, lambda points: points + np.array([self.x, self.y]))


class Span(NamedTuple):
    """The centre line of a straight."""

    axis: int
    """0 along x, and 1 along y."""
    line: int
    """The other coordinate."""
    start: int
    end: int


def area(points: Sequence[tuple[int, int]]) -> shapely.Geometry:
    """A polygon for shapely, repaired where GDS has joined a hole to its hull by a cut."""
    polygon = shapely.Polygon(points)
    return polygon if polygon.is_valid else shapely.make_valid(polygon).buffer(0)


def span_between(a: Port, b: Port) -> Span:
    axis = a[2] % 2
    return Span(axis, a[1 - axis], min(a[axis], b[axis]), max(a[axis], b[axis]))


@lru_cache(maxsize=4096)
def _parallel_form(axis: int, length: int, width: int, pitch: int, kind: DeviceType) -> Form:
    """One straight from the origin, or two that are `pitch` apart."""
    half = width // 2
    lines = {A0: pitch, A1: 0} if pitch else {A: 0}
    outlines, ports = [], {}
    for port, line in lines.items():
        corners = (0, line - half), (0, line + half), (length, line + half), (length, line - half)
        outlines.append(tuple((y, x) if axis else (x, y) for x, y in corners))
        ports[port] = (line, 0, SOUTH) if axis else (0, line, WEST)
        ports[opposite(port)] = (line, length, NORTH) if axis else (length, line, EAST)
    return Form(kind, tuple(outlines), ports, length, pitch and pitch - width)


def part_along(span: Span, width: int, pitch: int = 0, kind: DeviceType = STRAIGHT) -> DrawnPart:
    """A straight; or, given a pitch, a directional coupler whose second waveguide lies that far above it."""
    form = _parallel_form(span.axis, span.end - span.start, width, pitch, kind)
    return DrawnPart(form, span.line, span.start) if span.axis else DrawnPart(form, span.start, span.line)


def waveguide_width_nm(technology: Technology) -> int:
    return 2 * nm(technology.waveguide.width_um / 2)


def keep_clear_nm(technology: Technology) -> int:
    """The least distance from a waveguide's edge to anything that must not disturb its light."""
    return nm(technology.waveguide.clearance_um - technology.drc.slack_um) - waveguide_width_nm(technology)


def boxes_of(parts: Sequence[DrawnPart]) -> Integers:
    return np.array([part.box for part in parts], np.int64).reshape(-1, 4)


def box_um(bounds: Bounds) -> Box:
    left, bottom, right, top = (float(value) / 1000 for value in bounds)
    return left, bottom, right, top


def fault(rule: str, message: str, bounds: Bounds) -> Finding:
    return Finding("lvs", rule, message, box_um(bounds))
