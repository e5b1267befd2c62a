"""What extraction finds in a layout: devices, bends and straights, in integer nanometres."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from apc_components.shapes import EAST, NORTH, SOUTH, WEST, Polygon, Port, Rectangle
from apc_flows.drc.pieces import Integers
from apc_flows.findings import Box, Finding
from apc_pdk.technology import Technology, nm

Bounds = Sequence[float]
"""Left, bottom, right and top, in nanometres."""


@dataclass(frozen=True, eq=False)
class Form:
    """A shape in one orientation. Parts that share a form differ only in where they lie."""

    kind: str
    """A kind of device, `bend` or `straight`."""
    outlines: tuple[Polygon, ...]
    """Its silicon; for a heater its filament, and for a black box its outline."""
    ports: Mapping[str, Port]
    length_nm: int = 0
    gap_nm: int = 0
    contacts: tuple[Rectangle, ...] = ()
    black_box: bool = False

    @property
    def called(self) -> str:
        """In a sentence."""
        if self.kind == "amplifier":
            return "an amplifier"
        return f"a {self.kind} coupler" if self.kind in ("directional", "tunable") else f"a {self.kind}"

    @cached_property
    def body(self) -> shapely.Geometry:
        return shapely.union_all([area(points) for points in self.outlines])

    @cached_property
    def box(self) -> Rectangle:
        xs, ys = zip(*(point for points in self.outlines for point in points), strict=True)
        return min(xs), min(ys), max(xs), max(ys)


class Part(NamedTuple):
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
        return shapely.transform(self.form.body, lambda points: points + np.array([self.x, self.y]))


class Span(NamedTuple):
    """The centre line of a straight."""

    axis: int
    """0 along x, and 1 along y."""
    line: int
    """The other coordinate."""
    start: int
    end: int


def area(points: Sequence[tuple[int, int]]) -> shapely.Geometry:
    """GDS joins a hole to its hull by a cut, which shapely does not take as it is."""
    polygon = shapely.Polygon(points)
    return polygon if polygon.is_valid else shapely.make_valid(polygon).buffer(0)


def facing(port: Port) -> Port:
    """The port that would join this one."""
    return port[0], port[1], (port[2] + 2) % 4


def span_between(a: Port, b: Port) -> Span:
    axis = a[2] % 2
    return Span(axis, a[1 - axis], min(a[axis], b[axis]), max(a[axis], b[axis]))


@lru_cache(maxsize=4096)
def _parallel_form(axis: int, length: int, width: int, pitch: int) -> Form:
    """One straight from the origin, or two that are `pitch` apart."""
    half = width // 2
    lines = {"0": pitch, "1": 0} if pitch else {"": 0}
    outlines, ports = [], {}
    for digit, line in lines.items():
        corners = (0, line - half), (0, line + half), (length, line + half), (length, line - half)
        outlines.append(tuple((y, x) if axis else (x, y) for x, y in corners))
        ports[f"a{digit}"] = (line, 0, SOUTH) if axis else (0, line, WEST)
        ports[f"b{digit}"] = (line, length, NORTH) if axis else (length, line, EAST)
    kind, gap = ("directional", pitch - width) if pitch else ("straight", 0)
    return Form(kind, tuple(outlines), ports, length, gap)


def part_along(span: Span, width: int, pitch: int = 0) -> Part:
    """A straight; or, given a pitch, a directional coupler whose second guide lies that far above it."""
    form = _parallel_form(span.axis, span.end - span.start, width, pitch)
    return Part(form, span.line, span.start) if span.axis else Part(form, span.start, span.line)


def guide_width_nm(technology: Technology) -> int:
    return 2 * nm(technology.waveguide.width_um / 2)


def keep_clear_nm(technology: Technology) -> int:
    """From the edge of a guide to anything that must not disturb its light."""
    return nm(technology.waveguide.clearance_um - technology.drc.slack_um) - guide_width_nm(technology)


def boxes_of(parts: Sequence[Part]) -> Integers:
    return np.array([part.box for part in parts], np.int64).reshape(-1, 4)


def box_um(bounds: Bounds) -> Box:
    left, bottom, right, top = (float(value) / 1000 for value in bounds)
    return left, bottom, right, top


def fault(rule: str, message: str, bounds: Bounds) -> Finding:
    return Finding("lvs", rule, message, box_um(bounds))
