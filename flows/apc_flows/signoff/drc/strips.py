"""Checks a large layer in vertical strips, which is quicker than checking it whole.

KLayout sweeps upward past every edge beside the one that it works on, so its time grows with a layer's width
as well as with its size. In strips of equal content, it grows with the size alone.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Protocol

import klayout.db as kdb
import numpy as np

PER_STRIP = 1000
"""This many polygons start in each strip."""
MOST_REPEATS = 4
"""Where the average polygon lies in more strips than this, strips save nothing."""


class Indexed(Protocol):
    """This is the interface of a layer whose polygons can be looked up by place."""

    @property
    def boxes(self) -> Any:
        """Returns the bounding boxes of this layer's polygons, as rows of left, bottom, right, top (nm)."""

    def near(self, boxes: Any, margin_nm: int, /) -> kdb.Region:
        """Returns a region with at least every polygon of this layer within `margin_nm` of any box."""


def surely_clean(
    check: Callable[..., kdb.EdgePairs | kdb.Region], layers: Sequence[Indexed], margin_nm: int
) -> bool:
    """Checks large layers in vertical strips, for speed, and returns True if `check` marks nothing.

    `check` takes a region for each layer. A strip includes every polygon within `margin_nm` of it, so it
    shows each fault that lies in it. False does not prove a fault: it says only that the layers must be
    checked whole.
    """
    boxes = np.concatenate([layer.boxes for layer in layers])
    if len(boxes) < 2 * PER_STRIP:
        return False
    borders = np.unique([*np.sort(boxes[:, 0])[::PER_STRIP], boxes[:, 2].max() + 1])
    spans = (
        np.searchsorted(borders, boxes[:, 2] + margin_nm)
        - np.searchsorted(borders, boxes[:, 0] - margin_nm)
        + 1
    )
    if spans.mean() > MOST_REPEATS:
        return False
    bottom, top = int(boxes[:, 1].min()), int(boxes[:, 3].max())
    for left, right in pairwise(borders.tolist()):
        window = np.array([[left, bottom, right, top]])
        marks = check(*(layer.near(window, margin_nm) for layer in layers))
        strip = kdb.Region(kdb.Box(left, bottom, right, top))
        if not marks.is_empty() and not marks.interacting(strip).is_empty():
            return False
    return True
