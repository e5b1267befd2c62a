"""Points, ports and polygons, in integer nanometres."""

import math
from collections.abc import Sequence

from klayout import db

Point = tuple[int, int]
Port = tuple[int, int, int]
"""x, y, and the direction out of the device."""
Polygon = tuple[Point, ...]
Rectangle = tuple[int, int, int, int]
"""Left, bottom, right and top."""

EAST, NORTH, WEST, SOUTH = range(4)
STEP = {EAST: (1, 0), NORTH: (0, 1), WEST: (-1, 0), SOUTH: (0, -1)}
BEND_STEPS = 48
"""The chords in a quarter circle. Each then strays from its arc by about 1 nm."""


def frame_of(port: Port) -> db.Trans:
    """The transformation that takes the origin, facing east, to a port."""
    return db.Trans(port[2], False, port[0], port[1])


def moved_port(trans: db.Trans, port: Port) -> Port:
    point = trans * db.Point(port[0], port[1])
    return point.x, point.y, (trans.angle + (-port[2] if trans.is_mirror() else port[2])) % 4


def facing(port: Port) -> Port:
    """The port that would join this one."""
    return port[0], port[1], (port[2] + 2) % 4


def corners(box: db.Box) -> Rectangle:
    return box.left, box.bottom, box.right, box.top


def polygon(points: Sequence[Point]) -> db.Polygon:
    return db.Polygon([db.Point(x, y) for x, y in points])


def rectangle(left: int, bottom: int, right: int, top: int) -> Polygon:
    return (left, bottom), (left, top), (right, top), (right, bottom)


def about_x(upper: Sequence[Point]) -> Polygon:
    """The polygon that is symmetric about the x axis, and has this upper half."""
    return (*upper, *((x, -y) for x, y in reversed(upper)))


def quarter_ring(radius: int, half: int) -> Polygon:
    """The outline of a 90° bend that heads east from the origin and turns left. `half` is half its width."""
    angles = [math.pi / 2 * step / BEND_STEPS for step in range(BEND_STEPS + 1)]

    def arc(r: int) -> list[Point]:
        return [(round(r * math.sin(a)), radius - round(r * math.cos(a))) for a in angles]

    return (*arc(radius - half), *reversed(arc(radius + half)))
