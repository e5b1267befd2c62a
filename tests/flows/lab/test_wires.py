"""The resistance and the current limit of drawn metal."""

import klayout.db as kdb
import numpy as np
import pytest

from apc_flows.signoff.extraction.resistance import shared_squares


def metal(*boxes_um):
    region = kdb.Region([kdb.Polygon(kdb.Box(*(round(1000 * own) for own in box))) for box in boxes_um])
    return next(region.merged().each())


def test_two_contacts_share_the_squares_of_their_common_wire():
    wire = metal((0, 0, 1010, 10), (1000, 0, 1010, 510))
    pad, near, far = 1000 * np.array([(0, 0, 10, 10), (410, 0, 410, 10), (1000, 500, 1010, 510)])
    # A right-angled corner counts 0.56 squares.
    squares = shared_squares(wire, [near, far], [pad], 5000)
    assert squares == pytest.approx(np.array([[40, 40], [40, 99 + 0.56 + 49]]), rel=0.005)
