"""What every build promises: the same bytes, few heaters, strong loops and a readable summary."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from apc_flows.build import build
from apc_flows.verify import verify
from apc_pdk import Design
from chips import assert_computes, chip, gate, loop

pytestmark = pytest.mark.usefixtures("unpainted")
REFERENCES = Path(__file__).parents[2] / "gds_out"
M = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]])


@pytest.mark.parametrize("name", ["hadamard", "cnot", "feedback"])
def test_reference_chip_is_current(name, built):
    """If this fails, run `apc build NAME` and commit gds_out/NAME."""
    kept, new = REFERENCES / name, built(name)
    assert {file.name for file in kept.iterdir()} == {file.name for file in new.iterdir()}
    for file in (f"{name}.gds", "pads.csv", "ports.csv", "technology.yaml"):
        assert (kept / file).read_bytes() == (new / file).read_bytes(), file
    result = verify(kept)
    assert result.passed
    assert json.loads((kept / "report.json").read_text())["metrics"] == pytest.approx(
        result.report["metrics"]
    )


@pytest.mark.slow
def test_the_same_bytes_in_any_process_after_any_other_build(built, tmp_path):
    script = "import sys, apc_flows.build as b\nfor name in sys.argv[1:]: b.build(name)"
    for seed, names in (("1", ["sequential"]), ("2", ["feedback_gain", "kerr", "sequential"])):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([sys.executable, "-c", script, *names], cwd=tmp_path, env=environment, check=True)
        for file in ("sequential.gds", "settings.csv"):
            own = (tmp_path / "gds_out/sequential" / file).read_bytes()
            assert own == (built("sequential") / file).read_bytes()


def test_a_design_written_in_python_builds(tmp_path):
    design = Design("mine").input("a").output("b").gate("g", "G", "a", "b", matrix=M)
    result = build(design, tmp_path)
    assert result.passed and result.folder == tmp_path / "mine" and result.built.gds.is_file()
    assert_computes(result.report, M)


@pytest.mark.parametrize(("types", "heaters"), [("H", 4), ("M", 8), ("HH", 6), ("HHH", 8), ("MH", 10)])
def test_gates_in_series_share_the_heaters_between_them(types, heaters, tmp_path):
    """A further U gate adds one heater inside its MZI, and one for the phase between the two gates."""
    nets = ["a", *(f"n{i}" for i in range(len(types) - 1)), "b"]
    gates = {
        f"g{i}": {"type": type, "in": nets[i], "out": nets[i + 1], "matrix": M if type == "M" else None}
        for i, type in enumerate(types)
    }
    assert chip(tmp_path, gates).report["metrics"]["heaters"] == heaters


@pytest.mark.parametrize(("first", "second"), [(1, 0.25), (0.5, 0.5), (0.1, 2.5)])
def test_a_loop_of_gain_one_quarter_needs_no_amplifier(first, second, tmp_path):
    m1, m2 = first * M / np.linalg.norm(M, 2), second * M.T / np.linalg.norm(M, 2)
    assert_computes(chip(tmp_path, loop(m1, m2)).report, np.linalg.solve(np.eye(2) - m1 @ m2, m1))


def test_the_scale_is_what_the_devices_lose(tmp_path):
    report = chip(tmp_path, gate("M", matrix=3 * M)).report
    lost_db = -20 * np.log10(report["scale"] * np.linalg.norm(3 * M, 2))
    # Six couplers of 0.33 dB, and the waveguides and bends of a few millimetres.
    assert 6 * 0.33 < lost_db < 6 * 0.33 + 2


def test_json_is_the_report_and_nothing_else(apc):
    code, out, _ = apc("build", "hadamard", "--json", "-o", "chips")
    assert code == 0 and json.loads(out) == json.loads(Path("chips/hadamard/report.json").read_text())


def test_a_misspelt_example_is_suggested(apc):
    code, _, err = apc("build", "fedback")
    assert code == 2 and "Did you mean 'feedback'?" in err


def test_a_chip_off_the_template_of_its_die_says_what_ran_out(tmp_path):
    fourier = np.fft.fft(np.eye(8)) / 8**0.5
    report = chip(tmp_path, gate("U", matrix=fourier), dimension=8, die="full", test_structures=True).report
    (note,) = (note for note in report["notes"] if "packaging template" in note)
    assert not report["template"] and note.endswith(
        f"it needs {report['metrics']['pads'] - 2} pads, and the template has 62."
    )


def test_a_refused_rebuild_says_that_the_folder_is_the_earlier_build(apc):
    assert apc("new", "d.yaml", "--from", "feedback")[0] == apc("build", "d.yaml")[0] == 0
    Path("d.yaml").write_text(Path("d.yaml").read_text().replace("0.05", "0.9"))
    code, _, err = apc("build", "d.yaml")
    assert code == 1 and "needs gain" in err and "gds_out/d is still the earlier build" in err
