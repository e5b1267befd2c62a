"""A die that `apc build` drew, given to `apc verify` as a layout of the user's own."""

import pytest
from klayout import db

from apc_flows.assembled import verify_layout
from apc_flows.verify import verify
from build_kinds import M_GATE, series
from chips import M1, chip, gate
from tampering import SILICON, Copy

pytestmark = pytest.mark.usefixtures("unpainted")
UNEVEN = {
    "copy": {"type": "FO", "in": "a", "out": ["x", "y"]},
    "weak": {"type": "M", "matrix": [[0.1]], "in": "x", "out": "w"},
    "add": {"type": "FI", "in": ["w", "y"], "out": "b"},
}
BUILDS = {
    "one side": (gate("H"), {"fibres": "one_side"}, 2),
    "three rows": (series(M_GATE, M_GATE, M_GATE), {"die": [3400, 4000]}, 3),
    "tunable fans": (UNEVEN, {"dimension": 1}, 1),
}


def as_a_layout(folder, design=None, out=None):
    (gds,) = folder.glob("*.gds")
    return verify_layout(gds, design or folder / "design.yaml", folder / "ports.csv", out)


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILDS)
def test_it_passes_with_the_builds_rows_and_scale(name, tmp_path):
    gates, keys, rows = BUILDS[name]
    built = chip(tmp_path, gates, **keys)
    result = as_a_layout(built.folder, out=tmp_path / "proved")
    assert result.findings == () and result.report["metrics"]["rows"] == rows
    assert result.report["scale"] == pytest.approx(built.report["scale"], rel=1e-9)
    assert verify(result.folder).passed


def test_a_break_in_a_folded_die_is_found_at_its_place(tmp_path):
    copy = Copy(chip(tmp_path, gate("H"), fibres="one_side").folder, tmp_path / "copy")
    place = copy.straights()[0].center()
    copy.cut(SILICON, db.Box(2000).moved(place.to_v()))
    copy.save()
    result = as_a_layout(copy.folder)
    marked = [db.DBox(*finding.box_um).enlarged(2) for finding in result.findings if not finding.advised]
    assert not result.passed and any(box.contains(place.to_dtype(0.001)) for box in marked)
    assert not any(finding.rule == "length" for finding in result.findings)


def test_a_folded_die_does_not_pass_for_another_circuit(tmp_path):
    folded = chip(tmp_path / "u", gate("H"), fibres="one_side").folder
    other = chip(tmp_path / "m", gate("M", matrix=M1), fibres="one_side").folder
    assert not as_a_layout(folded, other / "design.yaml").passed
