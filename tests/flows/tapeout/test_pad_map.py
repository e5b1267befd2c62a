import pytest
import shapely
from klayout import db

from apc_flows.signoff.lvs.ratings import _tightest


@pytest.mark.parametrize(
    ("trunk_um", "branch_um", "expected"), [(30, 5, (2.5, 5)), (8, 5, (1.6, 8)), (70, 40, (14, 70))]
)
def test_the_tightest_neck_is_the_most_loaded_and_not_the_narrowest(trunk_um, branch_um, expected):
    """A trunk feeds two contacts, which need 2 µm through the branch and 3 µm through a wide arm."""
    pad, near, far = (-100, -400, 100, -200), (-500, 0, -400, 100), (400, 0, 500, 100)
    wires = [(0, -200, trunk_um, 0), (-400, 0, 100, 100), (100, 0, 400, branch_um)]
    pad, near, far, *wires = (tuple(1000 * um for um in box) for box in (pad, near, far, *wires))
    (metal,) = db.Region([db.Polygon(db.Box(*box)) for box in (pad, near, far, *wires)]).each_merged()
    found = _tightest(metal, [(near, 3000), (far, 2000)], [shapely.box(*pad)], 32_000)
    assert found == pytest.approx(expected)
