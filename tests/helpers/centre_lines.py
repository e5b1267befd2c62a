"""Follows a pattern's moves through the plane. A point is x + iy in nanometres, and a heading is ±1 or ±i."""

import numpy as np
import shapely

from apc_components.devices import shape_of

QUARTER = np.linspace(0, np.pi / 2, 9)[1:]


def follow(at, heading, moves, radius):
    """The end, the heading there, and the centre line."""
    points = [at, at]
    for move in moves:
        if isinstance(move, int):
            assert move >= 0
            at += heading * move
        else:
            side = {"left": 1j, "right": -1j}[move]
            points += list(at + radius * heading * (np.sin(QUARTER) + side * (1 - np.cos(QUARTER))))[:-1]
            at, heading = at + radius * heading * (1 + side), heading * side
        points.append(at)
    return at, heading, shapely.LineString([(point.real, point.imag) for point in points])


def size(moves):
    """The nanometres of straight, and the bends."""
    straights = [move for move in moves if isinstance(move, int)]
    return np.array([sum(straights), len(moves) - len(straights)])


def west_end(route, lane, pitch):
    return complex(*route.at) - 1j * pitch * (lane + route.start)


def lay(pattern, technology, lane=0):
    """The end and the heading of each route that ends on a lane, by that lane; and every centre line.

    A device goes where the first route to it ends. Each of its ports must be met by one route, head on.
    """
    radius, pitch = round(1000 * technology.waveguide.radius_um), round(1000 * technology.lane_pitch_um)
    ports, met, ends, lines = {}, [], {}, []
    for route in pattern.routes:
        on_lane = isinstance(route.start, int)
        start = (west_end(route, lane, pitch), 1) if on_lane else ports[route.start]
        at, heading, line = follow(*start, route.moves, radius)
        lines.append(line)
        met += [end for end in (route.start, route.end) if not isinstance(end, int)]
        if isinstance(route.end, int):
            ends[lane + route.end] = at, heading
            continue
        if route.end not in ports:
            index, name = route.end
            own = shape_of(technology, pattern.devices[index]).ports
            origin, turn = complex(*own[name][:2]), -heading / 1j ** own[name][2]
            for port, (x, y, way) in own.items():
                ports[index, port] = at + turn * (complex(x, y) - origin), turn * 1j**way
        assert ports[route.end] == (at, -heading)
    assert sorted(met) == sorted(ports) and len({index for index, _ in ports}) == len(pattern.devices)
    return ends, lines


def passages(pattern):
    """The (nanometres of straight, bends) of each way from the west edge to the east, with its devices."""

    def along(route):
        if isinstance(route.end, int):
            return [size(route.moves)]
        index, port = route.end
        device = pattern.devices[index]
        nexts = [own for own in pattern.routes if not isinstance(own.start, int) and own.start[0] == index]
        if device.kind == "crossing":
            nexts = [own for own in nexts if own.start[1][1] == port[1]]
        return [size((*route.moves, device.length_nm)) + rest for own in nexts for rest in along(own)]

    return {
        tuple(total) for route in pattern.routes if isinstance(route.start, int) for total in along(route)
    }
