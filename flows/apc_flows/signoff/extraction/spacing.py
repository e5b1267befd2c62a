"""Reports whatever touches or crowds a waveguide without being joined to it."""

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
    """Says how close two optical parts come to each other. Lengths are in nm."""

    touching: bool
    distance: float
    bounds: Bounds
    """This box holds all of each part that is too near the other, in coordinates local to the pair."""


class PartIndex:
    """Holds the devices, bends and straights that carry light, indexed by place."""

    def __init__(self, parts: Sequence[DrawnPart]) -> None:
        self.parts, self.boxes = parts, boxes_of(parts)
        self.straight = np.array([part.form.straight for part in parts], bool)
        self.tree = shapely.STRtree(shapely.box(*self.boxes.T))

    def near(self, boxes: Integers, margin_nm: int = 0) -> Iterator[tuple[Integers, Integers]]:
        """Finds the devices and waveguides in this spatial index that are within `margin_nm` of each box.

        It compares bounding boxes, and yields two parallel arrays of indices: into `boxes`, and into the
        devices and waveguides. The boxes are taken in batches, which bounds the memory.
        """
        for start in range(0, len(boxes), BATCH):
            box_index, part = self.tree.query(shapely.box(*grown(boxes[start : start + BATCH], margin_nm).T))
            yield box_index + start, part


def clipped(boxes: Integers, windows: Integers) -> Integers:
    """Clips each box to the window in the same row. Both are rows of left, bottom, right and top."""
    return np.clip(boxes, windows[:, [0, 1, 0, 1]], windows[:, [2, 3, 2, 3]])


def crowding(waveguides: Waveguides, optics: PartIndex, technology: Technology) -> Iterator[Finding]:
    """Yields a violation where two waveguides or devices touch, or are so near that light may couple.

    Waveguides may be close where they diverge from a shared joint or device. Pairs with the same shapes and
    relative position are measured only once.
    """
    parts = waveguides.parts
    boxes = optics.boxes
    clearance_nm = keep_clear_nm(technology)
    radius = nm(technology.waveguide.radius_um)
    parting_nm = radius + nm(technology.waveguide.clearance_um)
    approaches: dict[tuple[object, ...], Approach | None] = {}
    for first, second in optics.near(boxes, clearance_nm - 1):
        first, second = first[first < second], second[first < second]
        # A straight is cut to the other part's surroundings, so that its length does not set it apart.
        windows = [
            np.where(
                optics.straight[this, None],
                clipped(boxes[this], grown(boxes[other], 2 * clearance_nm)),
                boxes[this],
            )
            for this, other in ((first, second), (second, first))
        ]
        origins = windows[0][:, :2]
        relative = np.hstack(windows) - np.tile(origins, 4)
        for i, j, (x, y), relative_boxes in zip(
            *(column.tolist() for column in (first, second, origins, relative)), strict=True
        ):
            one, other = parts[i], parts[j]
            joints = [
                one.port(name) for name in one.form.ports if waveguides.mates.get((i, name), (-1,))[0] == j
            ]
            forms = [None if part.form.straight else part.form for part in (one, other)]
            key = (*forms, *relative_boxes, len(joints))
            if key not in approaches:
                bodies = [_body(one, relative_boxes[:4], x, y), _body(other, relative_boxes[4:], x, y)]
                faces = [(px - x, py - y, direction) for px, py, direction in joints]
                widest = max([waveguide_width_nm(technology), *one.form.widths.values()])
                boxed = one.form.black_box or other.form.black_box
                approaches[key] = _approach(bodies, faces, widest, boxed, technology)
            if (approach := approaches[key]) is None:
                continue
            left, bottom, right, top = approach.bounds
            bounds = left + x, bottom + y, right + x, top + y
            pair = f"{one.form.called.capitalize()} and {other.form.called}"
            if approach.touching:
                yield fault("silicon touches", f"{pair} touch or overlap, other than at a joint.", bounds)
            elif not any(
                max(px - bounds[0], py - bounds[1], bounds[2] - px, bounds[3] - py) <= parting_nm
                for px, py, _ in joints or _ports_leading_to(waveguides, i, j, radius)
            ):
                message = (
                    f"{pair} are {approach.distance / 1000:.3f} µm apart, and light may pass between them."
                )
                yield fault("silicon crowds", message, bounds)


def _body(part: DrawnPart, window: Sequence[int], x: int, y: int) -> shapely.Geometry:
    """Returns the area of a device or waveguide as a shapely geometry, with (x, y) as the origin.

    For a straight waveguide it returns just the box `window`: the stretch of interest, already in those
    coordinates.
    """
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
    """Measures how close two waveguides or devices come, or returns None if they keep their clearance.

    `bodies` are their two areas, which may touch along `joints`, the ports (`width` nm wide) at which they
    connect. `black_box` says that one is only an outline, which the other may come near. The result says
    whether they touch, their distance and where.
    """
    one, other = bodies
    clearance_nm = keep_clear_nm(technology)
    half = width // 2
    distance = one.distance(other)
    if distance >= clearance_nm:
        return None
    if distance == 0:
        common = one.intersection(other)
        if black_box and joints and common.area == 0:
            return None
        if common.area == 0:
            for x, y, direction in joints:
                dx, dy = (half, 0) if direction % 2 else (0, half)
                common = common.difference(shapely.LineString([(x - dx, y - dy), (x + dx, y + dy)]))
        if not common.is_empty:
            return Approach(True, 0, common.bounds)
    if black_box:
        # Its outline already keeps a clearance from its waveguides.
        return None
    close = [a.intersection(b.buffer(clearance_nm)) for a, b in ((one, other), (other, one))]
    zone = shapely.GeometryCollection([*close, shapely.shortest_line(one, other)])
    return Approach(False, distance, zone.bounds)


def _ports_leading_to(waveguides: Waveguides, start: int, goal: int, longest: int) -> Iterator[Port]:
    """Yields the ports of one device or waveguide from which a path of at most `longest` nm reaches another.

    `start` and `goal` are the indices of those two in `waveguides.parts`.
    """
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


def _close(parts: Sequence[DrawnPart], optics: PartIndex, distance_nm: int) -> Iterator[tuple[int, int]]:
    """Yields index pairs (i, j) where the boxes of `parts[i]` and `optics.parts[j]` are nearly touching.

    Both hold devices or waveguides of a layout. A pair counts if it is less than `distance_nm` apart.
    """
    for indices, part in optics.near(boxes_of(parts), distance_nm - 1):
        yield from zip(indices.tolist(), part.tolist(), strict=True)


def stray_heat(waveguides: Waveguides, optics: PartIndex, technology: Technology) -> Iterator[Finding]:
    """Reports heater filaments that are near a waveguide which is not their own, or touch each other.

    A filament may extend over the bend or termination that directly follows its own straight.
    """
    heaters = waveguides.heaters
    clearance_nm = keep_clear_nm(technology)
    for heater, index in _close(heaters, optics, clearance_nm):
        run = waveguides.under[heater]
        part = optics.parts[index]
        if run is None or index == run:
            continue
        if (part.form.type.turns or part.form.type.absorbs) and run in (
            waveguides.mates.get((index, name), (-1,))[0] for name in part.form.ports
        ):
            continue
        if (body := heaters[heater].body).distance(part.body) < clearance_nm:
            message = f"A filament lies on or right beside {part.form.called} that is not its own waveguide."
            yield fault("heater on guide", message, shapely.shortest_line(body, part.body).bounds)
    for i, j in _close(heaters, PartIndex(heaters), 1):
        if i < j and not (common := heaters[i].body.intersection(heaters[j].body)).is_empty:
            yield fault("short", "Two filaments touch.", common.bounds)
