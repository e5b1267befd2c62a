"""Whole builds, against matrices that were computed elsewhere."""

import json
import re
from pathlib import Path

import pytest

from apc_flows.examples import shipped
from chips import assert_computes, matrix, stored_report, table
from foundry_deck import needs_precheck, run_deck

CASES = Path(__file__).parents[1] / "cases"
DIES = {(5500, 4900), (11470, 4900)}


def assert_only_long_couplers_are_marked(report, name):
    """The advice to keep long waveguides apart cannot know that two are meant to couple.

    No short coupler meets the angle of `u_minimal` on the grid, so its coupler is over 50 µm long too.
    """
    advice = [("3/0 parallel space", True)] if name in ("kerr_coupler", "u_minimal") else []
    assert [(finding["rule"], finding["advised"]) for finding in report["findings"]] == advice


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted([*CASES.glob("core/*.yaml"), *CASES.glob("paper/*.yaml")]), ids=lambda path: path.stem
)
def test_case_builds(path, apc, request):
    if path.stem != "hadamard":  # The examples have the pictures of every kind of circuit.
        request.getfixturevalue("unpainted")
    code, out, _ = apc("build", path)
    assert code == 0 and f"{path.stem}: passed" in out
    folder = Path("gds_out", path.stem)
    report = stored_report(folder)
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    assert_computes(report, *(matrix(state["ideal"]) for state in expected))
    assert [state["controls"] for state in report["states"]] == [state["controls"] for state in expected]
    assert (report["checks"]["drc"], report["checks"]["lvs"]) == (0, 0)
    assert_only_long_couplers_are_marked(report, path.stem)
    assert (report["metrics"]["width_um"], report["metrics"]["height_um"]) in DIES
    if report["technology"] == "reference_active":
        assert report["scale"] == pytest.approx(1, abs=1e-9)

    pad_of = {row["net"]: row["pad"] for row in table(folder / "pads.csv")}
    settings = table(folder / "settings.csv")
    assert list(settings[0])[:5] == ["state", "heater", "pad", "phase_rad", "power_mw"]
    assert all(row["pad"] == pad_of[row["heater"]] for row in settings) and "GND" in pad_of
    assert {int(row["state"]) for row in settings} == set(range(len(expected)))
    ports = {row["port"] for row in table(folder / "ports.csv")}
    assert ports >= {*report["inputs"], *report["outputs"]}
    assert {file.name for file in folder.iterdir()} >= {"design.yaml", "layout.png", f"{path.stem}.gds"}


@needs_precheck
@pytest.mark.parametrize("path", sorted(CASES.glob("core/*.yaml")), ids=lambda path: path.stem)
def test_case_has_no_marker_from_the_foundry(path, apc):
    # The pre-check marks the outline of any die but the full one.
    Path(path.name).write_text(f"die: full\n{path.read_text()}")
    assert apc("build", path.name)[0] == 0
    assert run_deck(Path("gds_out", path.stem, f"{path.stem}.gds")) == {}


@pytest.mark.parametrize("path", sorted(CASES.glob("refused/*.yaml")), ids=lambda path: path.stem)
def test_case_is_refused(path, apc):
    code, out, err = apc("build", path)
    assert code == int(re.match(r"# apc build exits (\d)", path.read_text())[1])
    assert re.search(rf"{path.name}:\d+: ", err) and out == ""
    assert list(Path().rglob("*.gds")) == []
    if "loop" in path.stem:
        assert all(f"'{gate}'" in err for gate in ("add", "m1", "copy", "m2"))


def test_a_loop_that_lacks_gain_builds_once_it_is_weakened_as_told(apc, unpainted):
    text = (CASES / "refused/loop_needs_gain.yaml").read_text()
    err = apc("build", CASES / "refused/loop_needs_gain.yaml")[2]
    factor = 10 ** (float(re.search(r"([\d.]+) dB is missing", err)[1]) / 20)
    for margin, code in ((0.99, 1), (1.01, 0)):
        by = factor * margin
        weaker = f"[[0.6/{by}, 0.2/{by}], [0.1i/{by}, -0.7/{by}]]"
        Path("weaker.yaml").write_text(text.replace("[[0.6, 0.2], [0.1i, -0.7]]", weaker))
        assert apc("build", "weaker.yaml")[0] == code


@pytest.mark.parametrize("name", shipped())
def test_example_builds_on_a_foundry_die(name, built):
    report = stored_report(built(name))
    assert_only_long_couplers_are_marked(report, name)
    assert max(state["error"] for state in report["states"]) <= 1e-6
    assert (report["metrics"]["width_um"], report["metrics"]["height_um"]) in DIES
