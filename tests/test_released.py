"""What a release wrote still opens, and what a program of its time called still works."""

import json
import math
import re
import zlib
from hashlib import sha256
from pathlib import Path

import pytest

import public_names
from apc_flows.folder.outdated import OUTDATED
from apc_pdk import load_technology
from chips import stored_report, table
from released_files import RELEASES, copy_release

COMMITS = FIRST, SECOND = "05ed7e3", "12d3133"
NAMES, RESULTS = (
    {commit: json.loads((RELEASES / commit / f"{name}.json").read_bytes()) for commit in COMMITS}
    for name in ("names", "results")
)
TOO_HOT = {(SECOND, "nitride")}
WRONG_COUPLERS = {(FIRST, "own"), (SECOND, "kerr_coupler"), (SECOND, "kerr_ring"), (SECOND, "u_minimal")}
"""Builds that a release passed wrongly. tests/end_to_end/test_outdated.py holds what is said of them now."""


def recorded(*parts):
    """Each release's commit, with each command or build for which these parts of its results have one."""
    return [(commit, key) for commit in COMMITS for part in parts for key in RESULTS[commit][part]]


@pytest.fixture
def commit():
    """The release that a test is about, unless the test names another."""
    return FIRST


@pytest.fixture
def released(apc, tmp_path, commit):
    """Runs a command on a copy of the release's files, and gives its JSON."""
    copy_release(commit, tmp_path)

    def run(command):
        code, out, error = apc(*command.split(), "--json")
        assert code == 0, out + error
        result = json.loads(out)
        if "notes" in result:  # No release gave these warnings.
            warned = re.compile(f"{OUTDATED}|free carriers outweigh")
            result["notes"] = [note for note in result["notes"] if not warned.search(note)]
        return result

    return run


def assert_holds(now, then, where=""):
    """All that the release gave is still given. Keys may have been added."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{index}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-6), where
    else:
        assert now == then, where


@pytest.mark.parametrize("name", ["u_gate", "ebeam"])
def test_a_folder_from_before_device_data_gets_the_shipped_ones(released, name):
    result = released(f"simulate builds/{name} --model foundry --wavelengths 1520:1550:2")
    far, near = result["states"][0]["errors"]
    assert "simulation" in result["device_data"]["coupler"] and far > 2 * near > 0.001


@pytest.mark.parametrize("commit", COMMITS)
def test_the_files_are_as_the_release_wrote_them(commit, tmp_path):
    copy_release(commit, tmp_path)
    listed = dict(line.split()[::-1] for line in (tmp_path / "SHA256SUMS").read_text().splitlines())
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "SHA256SUMS"]
    found = {path.relative_to(tmp_path).as_posix(): sha256(path.read_bytes()).hexdigest() for path in files}
    if "zlib-ng" in zlib.ZLIB_RUNTIME_VERSION:  # It packs the same cells into other bytes.
        for checksums in (found, listed):
            checksums.pop("builds/ebeam/technology.yaml", None)
    assert found == listed


@pytest.mark.parametrize(
    ("commit", "name"), [pair for pair in recorded("tapeout") if pair[1] != "niobate" and pair not in TOO_HOT]
)
def test_a_folder_verifies(released, commit, name):
    """`niobate` has voltages of the wrong sign: tests/end_to_end/test_crystal_axes.py has its outcome."""
    report, then = released(f"verify builds/{name}"), stored_report(RELEASES / commit / "builds" / name)
    assert report["passed"]
    stale = [note.partition(". `apc")[0] for note in report["notes"] if "out of date" in note]
    if then.get("nonlinear", {}).pop("bistable_mw", None):  # That range left out two-photon absorption.
        assert stale == ["report.json is out of date in nonlinear.bistable_mw.ring"]
    else:
        assert not stale
    assert_holds(report, {key: then[key] for key in then.keys() - {"notes", "assumptions", "designs"}})


@pytest.mark.parametrize(("commit", "command"), recorded("simulate", "other"))
def test_a_command_gives_the_same_result(released, commit, command):
    now = released(command)
    if "builds/niobate" in command:
        assert "wrong sign" in now["notes"].pop()
    assert_holds(now, (RESULTS[commit]["simulate"] | RESULTS[commit]["other"])[command])


@pytest.mark.parametrize(("commit", "command"), recorded("program"))
def test_a_folder_is_programmed_alike(released, commit, command):
    now, then = released(command), RESULTS[commit]["program"][command]
    assert now["scale"] == pytest.approx(then["scale"])
    for state, old_state in zip(now["states"], then["states"], strict=True):
        for row, old in zip(state["settings"], old_state["settings"], strict=True):
            assert (row["heater"], row["pad"]) == (old["heater"], old["pad"])
            assert math.remainder(row["phase_rad"] - old["phase_rad"], math.tau) == pytest.approx(0, abs=1e-3)
            if 0.01 < old["phase_rad"] < 6.27:  # Rounding decides between 0 and a whole turn.
                assert row["power_mw"] == pytest.approx(old["power_mw"], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("commit", "name"), recorded("tapeout"))
def test_a_folder_tapes_out_wherever_it_could(released, apc, commit, name):
    command = f"tapeout builds/{name} --institution Lab -o submission"
    if (then := RESULTS[commit]["tapeout"][name]) is None or (commit, name) in TOO_HOT | WRONG_COUPLERS:
        assert apc(*command.split())[0] == 1
        return
    assert released(command).keys() >= set(then["keys"])
    assert {path.name for path in Path("submission").iterdir()} >= set(then["files"])
    for file, columns in then["columns"].items():
        assert list(table(Path("submission", file))[0])[: len(columns)] == columns


def test_readings_fit_again(released):
    assert released("calibrate fit builds/u_gate lab/readings.csv -o again.json")["misfit"] < 0.012
    released("program builds/u_gate hadamard --calibration again.json -o again.csv")
    (state,) = released("calibrate try builds/u_gate again.csv hadamard --seed 4")["states"]
    assert state["fidelity"] > 0.9999


@pytest.mark.parametrize("commit", [SECOND])
def test_readings_by_voltage_fit_again(released):
    released("calibrate fit builds/cryptic lab/readings_by_voltage.csv -o again.json")
    released("program builds/cryptic u_gate --calibration again.json -o again.csv")
    (state,) = released("calibrate try builds/cryptic again.csv u_gate --seed 4 --drive voltage")["states"]
    assert state["fidelity"] > 0.9999


@pytest.mark.parametrize("commit", [SECOND])
def test_an_interrupted_calibration_resumes_from_its_journal(released):
    from apc_flows.lab import VirtualBench, calibrate, settings

    begun, bench = Path("lab/journal.csv").read_bytes(), VirtualBench("builds/assembled", seed=4)
    calibration = calibrate("builds/assembled", bench.measure, readings="lab/journal.csv", progress=str)
    assert Path("lab/journal.csv").read_bytes().startswith(begun)
    assert bench.fidelity(settings("builds/assembled", "u_gate", calibration), "u_gate") > 0.9999


@pytest.mark.parametrize("commit", [SECOND])
def test_an_assembled_layout_is_proved_again(released):
    assert released("verify inputs/mine.gds --design inputs/assembled.yaml --ports inputs/mine.csv")["passed"]


def test_a_plan_is_measured_again(released, apc):
    assert apc("calibrate", "virtual", "builds/u_gate", "lab/plan.csv", "-o", "new.csv")[0] == 0
    assert table("new.csv")[0].keys() == table("lab/readings.csv")[0].keys()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("commit", "name"),
    [
        *((FIRST, name) for name in ("active", "ebeam", "mixer", "own")),
        *((SECOND, name) for name in ("cryptic", "folded", "niobate", "nitride", "one_pole")),
    ],
)
def test_a_description_builds_the_same_matrix(released, name):
    report, then = released(f"build inputs/{name}.yaml -o new"), stored_report(Path("builds", name))
    assert_holds(report["states"], [{"ideal": state["ideal"]} for state in then["states"]])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ebeam", "own"])
def test_a_folders_own_description_and_technology_build_again(released, name):
    assert released(f"build builds/{name}/design.yaml -o new")["passed"]


def test_a_technology_file_keeps_what_it_changed():
    own = load_technology(RELEASES / FIRST / "inputs/our_lab.yaml")
    assert (own.waveguide.loss_db_per_cm, own.heater.pi_power_mw, own.coupler.loss_db) == (2.1, 24, 0.33)
    assert own.rules["metal_width"].min_um == 4 and "guide_space" not in own.rules


def assert_callable_alike(now, then):
    """Old parameters keep their place, kind and default, and new ones can be left out."""
    by_name = {own[0]: own for own in now}
    for place, old in enumerate(then):
        assert by_name[old[0]][: len(old)] == old
        assert old[1] != "POSITIONAL_OR_KEYWORD" or now[place][0] == old[0]
    added = [own for own in now if own[0] not in {old[0] for old in then}]
    assert all(len(own) == 3 or own[1].startswith("VAR_") for own in added)


@pytest.mark.parametrize(
    ("commit", "module"),
    sorted({(commit, name.rpartition(".")[0]) for commit in COMMITS for name in NAMES[commit]["python"]}),
)
def test_public_names_stay(commit, module):
    found = public_names.python_names([module])
    for name, then in NAMES[commit]["python"].items():
        if name.rpartition(".")[0] != module:
            continue
        if isinstance(then, list):
            assert_callable_alike(found[name], then)
            continue
        assert found[name].keys() >= then.keys(), name
        for member in filter(then.get, then):
            assert_callable_alike(found[name][member], then[member])


@pytest.mark.parametrize(
    "now",
    [
        [["b", "POSITIONAL_OR_KEYWORD", "1"], ["a", "POSITIONAL_OR_KEYWORD", "0"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "KEYWORD_ONLY", "0"]],
        [["a", "POSITIONAL_OR_KEYWORD", "0"], ["b", "KEYWORD_ONLY"]],
    ],
)
def test_a_changed_signature_is_noticed(now):
    with pytest.raises(AssertionError):
        assert_callable_alike(now, [["a", "POSITIONAL_OR_KEYWORD", "0"]])


@pytest.mark.parametrize("commit", COMMITS)
def test_commands_and_their_options_stay(commit):
    found = public_names.commands()
    for name, then in NAMES[commit]["commands"].items():
        now, count = found[name], len(then["arguments"])
        assert now["arguments"][:count] == then["arguments"], name
        assert {flag: now["options"].get(flag) for flag in then["options"]} == then["options"], name
        added = [own for flag, own in now["options"].items() if flag not in then["options"]]
        assert not any(own["required"] for own in [*added, *now["arguments"][count:]]), name


@pytest.mark.parametrize("commit", COMMITS)
def test_cells_keep_their_ports_and_info(commit):
    import apc_components

    for name, then in NAMES[commit]["cells"].items():
        cell = getattr(apc_components, name)()
        assert sorted(port.name for port in cell.ports) == then["ports"], name
        assert cell.info.model_dump().keys() >= set(then["info"]), name
    pdk = apc_components.get_pdk()
    found = {"cells": pdk.cells, "cross_sections": pdk.cross_sections, "layers": pdk.layers.__members__}
    assert all(found[part].keys() >= set(names) for part, names in NAMES[commit]["pdk"].items())
