"""Whatever touches or crowds a waveguide without being joined to it."""

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from apc_components.geometry.points import Port
from apc_flows.signoff.drc.pieces import Integers, grown
from apc_flows.signoff.extraction.joints import End, Waveguides
from apc_flows.signoff.extraction.parts import (
    Bounds,
    DrawnPart,
    boxes_of,
    fault,
    keep_clear_nm,
    waveguide_width_nm,
)
from apc_flows.signoff.findings import Finding
from apc_pdk.technology import Technology, nm

BATCH = 4096


class Approach(NamedTuple):
    """How two parts lie, from the corner of the first one's window."""

    touching: bool
    distance: float
    bounds: Bounds
    """Holds all of each part that is too near the other."""


class PartIndex:
    """The parts that carry light, indexed by place."""

    def __init__(self, parts: Sequence[DrawnPart]) -> None:
        self.parts, self.boxes = parts, boxes_of(parts)
        self.straight = np.array([part.form.straight for part in parts], bool)
        self.tree = shapely.STRtree(shapely.box(*self.boxes.T))

    def near(self, boxes: Integers, reach: int = 0) -> Iterator[tuple[Integers, Integers]]:
        """In batches: the index of a box, and of a part whose own box is within `reach` of it."""
        for start in range(0, len(boxes), BATCH):
            own, part = self.tree.query(shapely.box(*grown(boxes[start : start + BATCH], reach).T))
            yield own + start, part


def clipped(boxes: Integers, windows: Integers) -> Integers:
    return np.clip(boxes, windows[:, [0, 1, 0, 1]], windows[:, [2, 3, 2, 3]])


def crowding(waveguides: Waveguides, optics: PartIndex, technology: Technology) -> Iterator[Finding]:
    """Findings for parts that touch or crowd, except where waveguides part from a joint or a device.

    The geometry of a pair is worked out once for each way in which such a pair lies.
    """
    parts, boxes, clear = waveguides.parts, optics.boxes, keep_clear_nm(technology)
    radius = nm(technology.waveguide.radius_um)
    reach = radius + nm(technology.waveguide.clearance_um)
    known: dict[tuple[object, ...], Approach | None] = {}
    for first, second in optics.near(boxes, clear - 1):
        first, second = first[first < second], second[first < second]
        # A straight is cut to the other part's surroundings, so that its length does not set it apart.
        windows = [
            np.where(
                optics.straight[own, None], clipped(boxes[own], grown(boxes[other], 2 * clear)), boxes[own]
            )
            for own, other in ((first, second), (second, first))
        ]
        origins = windows[0][:, :2]
        relative = np.hstack(windows) - np.tile(origins, 4)
        for i, j, (x, y), lie in zip(*(a.tolist() for a in (first, second, origins, relative)), strict=True):
            one, other = parts[i], parts[j]
            joints = [
                one.port(name) for name in one.form.ports if waveguides.mates.get((i, name), (-1,))[0] == j
            ]
            forms = [None if part.form.straight else part.form for part in (one, other)]
            key = (*forms, *lie, len(joints))
            if key not in known:
                bodies = [_body(one, lie[:4], x, y), _body(other, lie[4:], x, y)]
                faces = [(px - x, py - y, direction) for px, py, direction in joints]
                widest = max([waveguide_width_nm(technology), *one.form.widths.values()])
                boxed = one.form.black_box or other.form.black_box
                known[key] = _approach(bodies, faces, widest, boxed, technology)
            if (approach := known[key]) is None:
                continue
            left, bottom, right, top = approach.bounds
            bounds = left + x, bottom + y, right + x, top + y
            pair = f"{one.form.called.capitalize()} and {other.form.called}"
            if approach.touching:
                yield fault("silicon touches", f"{pair} touch or overlap, other than at a joint.", bounds)
            elif not any(
                max(px - bounds[0], py - bounds[1], bounds[2] - px, bounds[3] - py) <= reach
                for px, py, _ in joints or _ways(waveguides, i, j, radius)
            ):
                message = (
                    f"{pair} are {approach.distance / 1000:.3f} µm apart, and light may pass between them."
                )
                yield fault("silicon crowds", message, bounds)


def _body(part: DrawnPart, window: Sequence[int], x: int, y: int) -> shapely.Geometry:
    if part.form.straight:
        return shapely.box(*window)
    return DrawnPart(part.form, part.x - x, part.y - y).body


def _approach(
    bodies: Sequence[shapely.Geometry],
    joints: Sequence[Port],
    width: int,
    black_box: bool,
    technology: Technology,
) -> Approach | None:
    (one, other), clear, half = bodies, keep_clear_nm(technology), width // 2
    distance = one.distance(other)
    if distance >= clear:
        return None
    if distance == 0:
        common = one.intersection(other)
        if black_box and joints and common.area == 0:
            return None
        for x, y, direction in joints if common.area == 0 else ():
            dx, dy = (half, 0) if direction % 2 else (0, half)
            common = common.difference(shapely.LineString([(x - dx, y - dy), (x + dx, y + dy)]))
        if not common.is_empty:
            return Approach(True, 0, common.bounds)
    if black_box:
        # Its outline already keeps a clearance from its waveguides.
        return None
    close = [a.intersection(b.buffer(clear)) for a, b in ((one, other), (other, one))]
    zone = shapely.GeometryCollection([*close, shapely.shortest_line(one, other)])
    return Approach(False, distance, zone.bounds)


def _ways(waveguides: Waveguides, start: int, goal: int, longest: int) -> Iterator[Port]:
    """The ports of one part from which a way no longer than `longest` leads through others to the goal."""
    parts = waveguides.parts
    for first in parts[start].form.ports:
        queue: list[tuple[float, End]] = [(0, (start, first))]
        seen = set()
        while queue:
            length, end = heapq.heappop(queue)
            if end in seen or end not in waveguides.mates:
                continue
            seen.add(end)
            index, entry = waveguides.mates[end]
            if index == goal:
                yield parts[start].port(first)
                break
            ports = parts[index].form.ports
            for name, port in ports.items():
                further = length + math.dist(port[:2], ports[entry][:2])
                if name != entry and further <= longest:
                    heapq.heappush(queue, (further, (index, name)))


def _close(some: Sequence[DrawnPart], optics: PartIndex, reach: int) -> Iterator[tuple[int, int]]:
    """The index of one of `some`, and of a part whose box is nearer to its box than `reach`."""
    for own, part in optics.near(boxes_of(some), reach - 1):
        yield from zip(own.tolist(), part.tolist(), strict=True)


def stray_heat(waveguides: Waveguides, optics: PartIndex, technology: Technology) -> Iterator[Finding]:
    """Findings for filaments near a waveguide that is not their own. One may reach over the next bend."""
    heaters, clear = waveguides.heaters, keep_clear_nm(technology)
    for own, index in _close(heaters, optics, clear):
        run, part = waveguides.under[own], optics.parts[index]
        if run is None or index == run:
            continue
        if (part.form.type.turns or part.form.type.absorbs) and run in (
            waveguides.mates.get((index, name), (-1,))[0] for name in part.form.ports
        ):
            continue
        if (body := heaters[own].body).distance(part.body) < clear:
            message = f"A filament lies on or right beside {part.form.called} that is not its own waveguide."
            yield fault("heater on guide", message, shapely.shortest_line(body, part.body).bounds)
    for i, j in _close(heaters, PartIndex(heaters), 1):
        if i < j and not (common := heaters[i].body.intersection(heaters[j].body)).is_empty:
            yield fault("short", "Two filaments touch.", common.bounds)
