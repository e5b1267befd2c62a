"""Holds a layer as it is drawn: a few distinct polygons, each placed many times.

A *piece* is one placed copy of a polygon. Waveguides join into one polygon that spans the chip, so KLayout's
deep mode ends up checking them flat. Here a distance rule is instead tried once on each distinct
neighbourhood of a piece. Coordinates are in nm.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import klayout.db as kdb
import numpy as np
import shapely
from numpy.typing import NDArray

from apc_flows.signoff.drc.strips import surely_clean

Integers = NDArray[np.int64]
DistanceCheck = Callable[[kdb.Region], kdb.EdgePairs]

# Neighbours are looked up for so many pieces at a time, which bounds the memory of a dense layer.
BATCH = 512


@dataclass(frozen=True)
class Pieces:
    """Holds one layer's polygons, unmerged and in nm. A piece is one placed copy of a polygon."""

    polygons: list[kdb.Polygon]
    """These are the distinct polygons, each with the lower left corner of its box at the origin."""
    placed: Integers
    """Each row describes one piece: the index of its polygon, and its x and y in nm."""

    def __len__(self) -> int:
        return len(self.placed)

    @cached_property
    def boxes(self) -> Integers:
        """Returns the bounding boxes of this layer's polygons, as rows of left, bottom, right, top (nm)."""
        sizes = np.array(
            [(polygon.bbox().width(), polygon.bbox().height()) for polygon in self.polygons], np.int64
        )
        corners = self.placed[:, 1:]
        return np.hstack([corners, corners + sizes.reshape(-1, 2)[self.placed[:, 0]]])

    @cached_property
    def vertices(self) -> Integers:
        """Returns the number of vertices of each polygon on this layer, every placed copy counted."""
        return np.array([polygon.num_points() for polygon in self.polygons], np.int64)[self.placed[:, 0]]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        """Returns a spatial index of the bounding boxes of this layer's polygons."""
        return shapely.STRtree(shapely.box(*self.boxes.T))

    @cached_property
    def whole(self) -> kdb.Region:
        """Returns all the layer's placed polygons as one KLayout region."""
        return self.region(np.arange(len(self)))

    def region(self, chosen: Integers) -> kdb.Region:
        """Returns those of this layer's polygons whose indices are in `chosen`, as a KLayout region."""
        return kdb.Region([self.polygons[index].moved(x, y) for index, x, y in self.placed[chosen].tolist()])

    def near(self, boxes: Integers, margin_nm: int = 0) -> kdb.Region:
        """Returns a region with at least every polygon of this layer within `margin_nm` of any box."""
        is_near = np.zeros(len(self), bool)
        for start in range(0, len(boxes), BATCH):
            is_near[self._touching(grown(boxes[start : start + BATCH], margin_nm))[1]] = True
        return self.region(np.flatnonzero(is_near))

    def _touching(self, boxes: Integers) -> Integers:
        """Finds which of this layer's polygons have a bounding box that touches each of the given boxes.

        The result is an array of two rows, with an entry for each such pair: the index of the given box (in
        rising order) above the index of the polygon.
        """
        return self._tree.query(shapely.box(*boxes.T))

    def violations(self, check: DistanceCheck, distance: int) -> kdb.EdgePairs:
        """Returns the edge pairs that a width or space check marks anywhere on this layer.

        `check` must look no further than `distance`, in nm. Each edge of a violation lies on a placed
        polygon, and the other edge within `distance` of it. So the polygons whose neighbourhoods pass can be
        set aside, and the rest are checked together.
        """
        margin_nm = distance + 2
        suspects = self._suspects(check, margin_nm)
        if suspects is None:
            return kdb.EdgePairs() if surely_clean(check, [self], margin_nm) else check(self.whole)
        boxes = self.boxes[suspects]
        # Further out, pieces are missing, and the check sees edges that the layer does not have.
        trusted = kdb.Region([kdb.Polygon(kdb.Box(*box)) for box in boxes.tolist()])
        return check(self.near(boxes, margin_nm)).interacting(trusted)

    def _suspects(self, check: DistanceCheck, margin_nm: int) -> Integers | None:
        """Returns the indices of this layer's polygons that fail `check`, a KLayout width or space check.

        Polygons whose surroundings within `margin_nm` are identical are checked only once. The result is None
        if so little repeats that checking the whole layer would be quicker.
        """
        is_box = np.array([polygon.is_box() for polygon in self.polygons], bool)[self.placed[:, 0]]
        vertices_left = int(self.vertices.sum())
        neighbours_left = 200 * len(self)
        by_neighbourhood: dict[bytes, list[int]] = defaultdict(list)
        for start in range(0, len(self), BATCH):
            windows = grown(self.boxes[start : start + BATCH], margin_nm)
            centre, neighbour = self._touching(windows)
            # Boxes are cut to the window, so that a waveguide's length does not set its neighbours apart.
            clipped = np.clip(
                self.boxes[neighbour], windows[centre][:, [0, 1, 0, 1]], windows[centre][:, [2, 3, 2, 3]]
            )
            boxes = np.where(is_box[neighbour, None], clipped, self.boxes[neighbour])
            boxes -= self.boxes[start + centre][:, [0, 1, 0, 1]]
            rows = np.column_stack([np.where(is_box[neighbour], -1, self.placed[neighbour, 0]), boxes])
            # The piece itself comes first; the others follow in an order that depends on geometry alone.
            order = np.lexsort((*rows.T, neighbour != start + centre, centre))
            rows, vertices = rows[order], self.vertices[neighbour[order]]
            ends = np.searchsorted(centre[order], np.arange(len(windows) + 1)).tolist()
            for offset in range(len(windows)):
                span = slice(ends[offset], ends[offset + 1])
                group = by_neighbourhood[rows[span].tobytes()]
                if not group:
                    vertices_left -= int(vertices[span].sum())
                group.append(start + offset)
            neighbours_left -= len(rows)
            if vertices_left < 0 or neighbours_left < 0:
                return None
        failing = [group for key, group in by_neighbourhood.items() if self._fails(key, check)]
        return np.array([piece for group in failing for piece in group], np.int64)

    def _fails(self, neighbourhood: bytes, check: DistanceCheck) -> bool:
        """Returns True if a width or space `check` marks one polygon of this layer, among those round it.

        `neighbourhood` packs five integers for each shape, the one in question first: its index among the
        layer's distinct polygons (-1 for a plain box), and its bounding box in nm.
        """
        rows = np.frombuffer(neighbourhood, np.int64).reshape(-1, 5).tolist()
        region = kdb.Region()
        for index, *box in rows:
            region.insert(kdb.Box(*box) if index < 0 else self.polygons[index].moved(box[0], box[1]))
        pairs = check(region)
        return not pairs.is_empty() and not pairs.interacting(kdb.Region(kdb.Box(*rows[0][1:]))).is_empty()


def grown(boxes: Integers, margin_nm: int) -> Integers:
    """Returns boxes (rows of left, bottom, right and top) enlarged by `margin_nm` on every side."""
    return boxes + np.array([-margin_nm, -margin_nm, margin_nm, margin_nm])


def boxes_of(region: kdb.Region) -> Integers:
    """Returns the bounding box of each polygon of a region, as rows of left, bottom, right and top."""
    boxes = [polygon.bbox() for polygon in region.each()]
    return np.array([(box.left, box.bottom, box.right, box.top) for box in boxes], np.int64).reshape(-1, 4)
