"""Builds and technology files that hold a value which a release shipped wrongly."""

import json
import shutil
from pathlib import Path

import pytest

from apc_flows.build import build, share
from apc_flows.folder.outdated import OUTDATED
from apc_flows.tapeout import tapeout
from apc_flows.verify import verify
from apc_pdk import BuildError, from_dict, load_technology
from apc_pdk.technology import shipped_technologies, technology_yaml
from apc_pdk.technology.corrections import corrected, corrections
from chips import gate

pytestmark = pytest.mark.usefixtures("unpainted")
RELEASED = Path(__file__).parents[1] / "released"
SECOND = RELEASED / "12d3133/builds"
MINIMAL = gate("U", axis=[1, 0, 0], angle=1.0, architecture="zxz")
CROSS_LENGTH = "directional_coupler.cross_length_um"


def warnings(notes):
    return [note for note in notes if OUTDATED in note]


def users_copy(folder, *edits):
    """What `apc technology copy cornerstone_si220` gave in the second release."""
    text = (SECOND / "u_minimal/technology.yaml").read_text("utf-8")
    for old, new in (("name: cornerstone_si220", "name: ours"), *edits):
        assert old in text
        text = text.replace(old, new)
    (path := folder / "ours.yaml").write_text(text, "utf-8")
    return path


def described(technology, gates, name):
    keys = {"technology": str(technology), "name": name}
    return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates, **keys})


def wrong_paths(technology):
    return {path for correction in corrections(technology) for path in correction.paths}


@pytest.mark.parametrize("name", shipped_technologies())
def test_no_shipped_technology_has_a_wrong_value(name):
    assert corrections(load_technology(name)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("12d3133/builds/kerr_coupler", "would take 73.1% of the light across, not 100%"),
        ("12d3133/builds/kerr_ring", "bend_loss_exponent is now 1"),
        ("12d3133/builds/u_minimal", "cross_length_um is now 36.8, not 30"),
        ("05ed7e3/builds/own", "extends a shipped one"),
    ],
)
def test_a_build_with_a_wrong_coupler_opens_says_so_and_is_not_taped_out(apc, folder, words):
    folder = shutil.copytree(RELEASED / folder, "chip")
    for command in ("verify", "simulate --input psi=1,0", "program"):
        code, printed, _ = apc(*command.split(), folder, "--json")
        assert code == 0 and words in " ".join(warnings(json.loads(printed)["notes"])), command
    code, _, error = apc("tapeout", folder, "--institution", "Lab", "-o", "sent")
    assert code == 1 and words in error and "Build the design again" in error
    assert not Path("sent").exists()


@pytest.mark.slow
def test_a_yield_warns_too(apc):
    code, printed, _ = apc("yield", shutil.copytree(SECOND / "u_minimal", "chip"), "--samples", 2, "--json")
    assert code == 0 and warnings(json.loads(printed)["notes"])


def test_the_released_ring_is_no_longer_called_bistable():
    assert verify(SECOND / "kerr_ring").report["nonlinear"]["bistable_mw"] == {}


def test_a_build_whose_function_rests_on_none_is_only_told_of_the_stack():
    notes = verify(SECOND / "mode").report["notes"]
    assert not warnings(notes) and any("stack.box.thickness_um is now 2, not 3" in note for note in notes)
    assert any("72% of TE1" in note for note in notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["u_minimal", "kerr_coupler", "kerr_ring"])
def test_building_again_gives_a_chip_that_is_taped_out(tmp_path, name):
    result = build(SECOND / name / "design.yaml", tmp_path, test_structures=False)
    assert result.passed and not warnings(result.report["notes"])
    assert tapeout(result.folder, "Lab", tmp_path / "sent").folder.is_dir()


@pytest.mark.slow
def test_a_shared_die_on_a_users_old_copy_is_refused_until_the_copy_is_mended(apc, tmp_path):
    def shared(path):
        designs = [described(path, gate("H"), "plain"), described(path, MINIMAL, "minimal")]
        return share(designs, "both", tmp_path, test_structures=False)

    path = users_copy(tmp_path)
    assert f"{CROSS_LENGTH} is now 36.8" in apc("technology", "check", path)[1]
    result = shared(path)
    assert result.passed and [note.split(":")[0] for note in warnings(result.report["notes"])] == ["minimal"]
    with pytest.raises(BuildError, match=r"'minimal' was built with a value that was wrong") as refusal:
        tapeout(result.folder, "Lab", tmp_path / "sent")
    assert "in a copy, put them in first" in refusal.value.remedy

    result = shared(
        users_copy(
            tmp_path,
            ("value: 30.0, assumed: the foundry p", "value: 36.8, assumed: the foundry p"),
            ("value: 0.13,", "value: 0.124,"),
        )
    )
    assert tapeout(result.folder, "Lab", tmp_path / "sent").folder.is_dir()


def test_a_value_with_the_users_own_source_is_theirs(tmp_path):
    assert CROSS_LENGTH in wrong_paths(load_technology(users_copy(tmp_path)))
    measured = users_copy(
        tmp_path, ("assumed: the foundry publishes no directional coupler", "source: run 7")
    )
    assert CROSS_LENGTH not in wrong_paths(load_technology(measured))
    # This was nitride's value, and the reason is word for word the same.
    edited = users_copy(
        tmp_path, ("value: 30.0, assumed: the foundry p", "value: 40, assumed: the foundry p")
    )
    assert CROSS_LENGTH not in wrong_paths(load_technology(edited))


@pytest.mark.parametrize(
    ("name", "cross_um", "decay_um"), [("cornerstone_si220_oband", 50, 0.1), ("cornerstone_sin300", 40, 0.36)]
)
def test_the_other_processes_old_couplers_are_known_and_corrected(tmp_path, name, cross_um, decay_um):
    (path := tmp_path / "ours.yaml").write_text(
        f"extends: {name}\ndirectional_coupler:\n"
        f"  cross_length_um: {{value: {cross_um}, assumed: the foundry publishes no directional coupler}}\n"
        f"  decay_um: {{value: {decay_um}, assumed: the evanescent decay that the effective index gives}}\n"
    )
    path.write_text(technology_yaml(load_technology(path)), "utf-8")
    old = load_technology(path)
    assert [correction.decides_function for correction in corrections(old)] == [True]
    assert corrected(old).directional_coupler == load_technology(name).directional_coupler
