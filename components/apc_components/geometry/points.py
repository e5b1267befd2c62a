"""This module defines points, ports and polygons, in integer nanometres."""

import math
from collections.abc import Sequence

from klayout import db

Point = tuple[int, int]
Port = tuple[int, int, int]
"""A port is its x and y in nm, and the direction out of the device: EAST, NORTH, WEST or SOUTH."""
Polygon = tuple[Point, ...]
Rectangle = tuple[int, int, int, int]
"""A rectangle is its left, bottom, right and top, in nm."""

EAST, NORTH, WEST, SOUTH = range(4)
STEP = {EAST: (1, 0), NORTH: (0, 1), WEST: (-1, 0), SOUTH: (0, -1)}
BEND_STEPS = 48
"""A quarter circle is drawn as this many chords. Each then strays from its arc by about 1 nm."""


def frame_of(port: Port) -> db.Trans:
    """Returns the transformation that takes the origin, facing east, to a port's position and direction."""
    return db.Trans(port[2], False, port[0], port[1])


def moved_port(trans: db.Trans, port: Port) -> Port:
    """Returns a port's position and direction after a shift, rotation or mirroring."""
    point = trans * db.Point(port[0], port[1])
    return point.x, point.y, (trans.angle + (-port[2] if trans.is_mirror() else port[2])) % 4


def facing(port: Port) -> Port:
    """Returns the port that would join this one: at the same point, with the opposite direction."""
    return port[0], port[1], (port[2] + 2) % 4


def corners(box: db.Box) -> Rectangle:
    """Returns a KLayout box as its left, bottom, right and top."""
    return box.left, box.bottom, box.right, box.top


def polygon(points: Sequence[Point]) -> db.Polygon:
    """Returns the KLayout polygon with these vertices, in nm."""
    return db.Polygon([db.Point(x, y) for x, y in points])


def rectangle(left: int, bottom: int, right: int, top: int) -> Polygon:
    """Returns the four vertices of a rectangle, clockwise from the lower left."""
    return (left, bottom), (left, top), (right, top), (right, bottom)


def about_x(upper: Sequence[Point]) -> Polygon:
    """Returns the polygon that is symmetric about the x axis, and has these points as its upper half."""
    return (*upper, *((x, -y) for x, y in reversed(upper)))


def quarter_ring(radius: int, half: int) -> Polygon:
    """Returns the outline of a circular 90° bend that heads east from the origin and turns left.

    `radius` is that of its centre line and `half` is half its width, both in nm.
    """
    angles = [math.pi / 2 * step / BEND_STEPS for step in range(BEND_STEPS + 1)]

    def arc(arc_radius: int) -> list[Point]:
        return [
            (round(arc_radius * math.sin(angle)), radius - round(arc_radius * math.cos(angle)))
            for angle in angles
        ]

    return (*arc(radius - half), *reversed(arc(radius + half)))
