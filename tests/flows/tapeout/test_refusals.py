"""What must not reach a foundry, and what must not be lost."""

import json
from pathlib import Path

import pytest
from klayout import db

from apc_flows.layouts import write_layout
from apc_flows.tapeout import masks, tapeout

pytestmark = pytest.mark.usefixtures("undrawn")
METAL, LABEL = (41, 0), (100, 0)
THIN = db.DBox(2000, -2000, 2030, -1999.8)
"""A label 0.2 µm wide in an empty corner. The least is 0.25."""
LOOSE = "rules:\n  label_width: {min_um: {value: 0.1, assumed: a wish}}"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture
def refused(apc, tmp_path):
    """Gives the error of a tape-out that fails, having seen that it changed no file."""

    def run(folder, *options, code=1, out="out"):
        before = contents(tmp_path)
        status, printed, error = apc("tapeout", folder, "--institution", "Lab", "-o", out, *options)
        assert (status, printed) == (code, "") and contents(tmp_path) == before
        return error

    return run


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def draw(folder, layer, box):
    (gds,), layout = folder.glob("*.gds"), db.Layout()
    layout.read(str(gds))
    layout.top_cell().shapes(layout.layer(*layer)).insert(box)
    layout.write(str(gds))


def waive(*rules):
    entries = {
        f"w{i}": {"rule": r, "box_um": [-9e3, -9e3, 9e3, 9e3], "reason": "agreed"}
        for i, r in enumerate(rules)
    }
    Path("waivers.json").write_text(json.dumps({"format": 1, "waivers": entries}))
    return "--waivers", "waivers.json"


def test_a_long_cell_name_fails_a_build_and_is_advice_to_a_tapeout(chip, apc, tmp_path):
    (gds,), layout = chip.folder.glob("*.gds"), db.Layout()
    layout.read(str(gds))
    layout.cell(next(layout.top_cell().each_child_cell())).name = "c" * 47
    write_layout(layout, gds)
    code, out, _ = apc("verify", chip.folder, "--json")
    assert code == 1 and json.loads(out)["checks"]["drc"] == 1
    advised = tapeout(chip.folder, "Lab", tmp_path / "out").signoff["advised"]
    assert [finding["rule"] for finding in advised] == ["cell name"]


def test_a_layout_that_changed_since_its_good_report_is_refused(chip, refused):
    draw(chip.folder, LABEL, THIN)
    assert "100/0 width at (2015.000, -1999.900)" in refused(chip.folder)


def test_a_description_that_changed_is_refused(chip, refused):
    edit(
        chip.folder / "design.yaml",
        "[0.7071067811865476, 0.7071067811865476]",
        "[-0.7071067811865476, -0.7071067811865476]",
    )
    assert "function error" in refused(chip.folder)


def test_a_die_cut_to_fit_is_refused_whatever_is_waived(plain, refused):
    error = refused(plain(keys="die: fit"), *waive("99/0 outline"))
    assert "not on a die of CORNERSTONE" in error and "'die: half' (5500 × 4900 µm)" in error


def test_a_die_that_the_foundry_does_not_sell_is_refused(plain, refused):
    smaller = "extends: cornerstone_si220\ndies:\n  half: {height_um: {value: 3000, assumed: a wish}}"
    assert "5500 × 3000 µm" in refused(plain(technology=smaller), *waive("99/0 outline"))


@pytest.mark.parametrize(
    ("keys", "technology", "cause"),
    [
        ("technology: reference_active", None, "No foundry makes reference_active"),
        ("", "extends: reference_active", "No foundry makes mine"),
        ("", "extends: reference_active\nfoundry: Acme", "mine has the black boxes of reference_active"),
    ],
)
def test_reference_active_is_refused_under_any_name(plain, refused, keys, technology, cause):
    assert cause in refused(plain(keys=keys, technology=technology))


def test_a_black_box_of_the_users_own_is_refused(plain, refused):
    technology = "extends: cornerstone_si220\nlayers: {black_box: [998, 0]}\n"
    technology += "tunable_coupler: {length_um: {value: 280, assumed: mine}}"
    assert "black boxes, which have no masks: u." in refused(plain("u_minimal", technology=technology))


@pytest.mark.parametrize(
    "disguises",
    [
        [],
        [("design.yaml", "cornerstone_si220", "technology.yaml")],
        [
            ("design.yaml", "cornerstone_si220", "technology.yaml"),
            ("technology.yaml", "name: corner", "name: my"),
        ],
    ],
)
def test_a_loosened_copy_of_the_rules_does_not_pass(chip, refused, disguises):
    rule = "label_width:\n    kind: width\n    layer: label\n    min_um: {value: "
    for file, old, new in [("technology.yaml", f"{rule}0.25", f"{rule}0.1"), *disguises]:
        edit(chip.folder / file, old, new)
    draw(chip.folder, LABEL, THIN)
    assert "the least is 0.25 µm" in refused(chip.folder)


def test_the_top_cell_is_named_by_the_shipped_technology(chip, tmp_path):
    edit(chip.folder / "technology.yaml", "Cell0_", "Other_")
    sheet = tapeout(chip.folder, "Lab", tmp_path / "out").signoff
    assert sheet["top_cell"] == "Cell0_Lab" and "not as shipped today" in sheet["attention"][0]


def test_another_foundry_has_its_own_rules(plain, tmp_path):
    folder = plain(technology=f"extends: cornerstone_si220\nfoundry: Acme\nsubmission: null\n{LOOSE}")
    draw(folder, LABEL, THIN)
    sheet = tapeout(folder, "Lab", tmp_path / "out").signoff
    assert (sheet["foundry"], sheet["top_cell"]) == ("Acme", "Lab") and "your own" in sheet["attention"][0]


def test_waivers_are_on_the_sheet_and_foreign_layers_are_left_out(chip, apc):
    draw(chip.folder, LABEL, THIN)
    draw(chip.folder, (200, 0), THIN)
    options = waive("100/0 width", "200/0 unknown layer", "41/0 width")
    code, printed, _ = apc("tapeout", chip.folder, "--institution", "Lab", "-o", "out", *options, "--json")
    sheet = json.loads(printed)
    assert code == 0 and [len(waiver["findings"]) for waiver in sheet["waivers"]] == [1, 1, 0]
    assert "no violation but the 2 waived" in sheet["checks"][0]["result"]
    page = Path("out/signoff.html").read_text(encoding="utf-8")
    assert "agreed" in page and "covers nothing" in page and "Layer 200/0 is not" in page
    for name in list(sheet["files"])[:2]:
        layout = db.Layout()
        layout.read(f"out/{name}")
        assert layout.find_layer(200, 0) is None and layout.find_layer(*LABEL) is not None


def test_a_waiver_does_not_lift_lvs(chip, refused):
    draw(chip.folder, METAL, THIN)
    error = refused(chip.folder, *waive("41/0 width"))
    assert "lvs stray metal" in error and "41/0 width" not in error


def shift(layout):
    layout.cell("heater_body").transform(db.Trans(1, 0))


def annotate(layout):
    layout.top_cell().shapes(layout.layer(200, 0)).insert(db.Text("note", 0, 0))


def add(layout):
    layout.top_cell().shapes(layout.layer(200, 0)).insert(THIN)


@pytest.mark.parametrize(
    ("suffix", "damage", "cause"),
    [
        (".gds", shift, "layer 39/0 differs at"),
        (".oas", add, "layer 200/0 differs at (2000.000, -2000.000)"),
        (".oas", lambda layout: layout.clear_layer(layout.layer(*LABEL)), "layer 100/0 differs at"),
        (".gds", lambda layout: layout.create_cell("extra"), "top cells are"),
        (".gds", annotate, "Read back, it breaks"),
    ],
)
def test_a_file_that_was_written_wrongly_is_caught(small, refused, monkeypatch, suffix, damage, cause):
    def write(layout, path):
        copy = layout.dup()
        if path.suffix == suffix:
            damage(copy)
        write_layout(copy, path)

    monkeypatch.setattr(masks, "write_layout", write)
    error = refused(small)
    assert cause in error and suffix in error


@pytest.mark.parametrize("out", ["theirs", "theirs/signoff.json", "chip", "."])
def test_a_folder_that_is_not_a_package_is_left_alone(chip, refused, out):
    Path("theirs").mkdir()
    Path("theirs/signoff.json").write_text('{"format": 1, "files": ["signoff.json"]}')
    assert "Give -o a new or empty folder" in refused(chip.folder, code=2, out=out)


@pytest.mark.slow
def test_a_package_is_replaced_whole_and_the_users_files_stay(chip, apc, refused, monkeypatch):
    Path("real").mkdir()
    Path("out").symlink_to("real")
    assert apc("tapeout", chip.folder, "--institution", "Old", "-o", "out")[0] == 0
    Path("out/order.pdf").write_text("mine")
    Path("out/Cell0_Lab_chip.gds").write_text("mine")
    assert "apc did not write this one" in refused(chip.folder, code=2)

    def full(*arguments):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("apc_flows.tapeout.sheet.write", full)
        assert "No space left" in refused(chip.folder, code=2)

    code, printed, _ = apc("tapeout", chip.folder, "--institution", "New", "-o", "out")
    assert code == 0 and "out/Cell0_New_chip.gds" in printed and Path("out").is_symlink()
    assert sorted(path.name for path in Path("real").glob("*.gds")) == [
        "Cell0_Lab_chip.gds",
        "Cell0_New_chip.gds",
    ]
    assert Path("real/order.pdf").read_text() == "mine"
    draw(chip.folder, LABEL, THIN)
    assert "The package in out is from an earlier run." in refused(chip.folder)


def test_a_deck_that_cannot_run_is_an_error(small, refused, monkeypatch):
    assert "no such file" in refused(small, "--deck", "deck.drc", code=2)
    assert "--deck" in refused(small, "--accept-marker", "rule", code=2)
    Path("deck.drc").touch()
    monkeypatch.setenv("PATH", "")
    assert "not on the PATH" in refused(small, "--deck", "deck.drc", code=2)


def test_every_command_says_that_the_last_build_failed(apc):
    rule = "rules: {metal_width: {min_um: {value: 12, assumed: a wish}}}"
    Path("tight.yaml").write_text(f"format: 1\nextends: cornerstone_si220\n{rule}\n")
    assert apc("new", "d.yaml")[0] == apc("build", "d.yaml", "--no-test-structures")[0] == 0
    Path("d.yaml").write_text(Path("d.yaml").read_text() + "technology: tight.yaml\n")
    code, out, _ = apc("build", "d.yaml", "--no-test-structures")
    assert code == 1 and "gds_out/d is still the earlier build" in out
    code, _, err = apc("tapeout", "gds_out/d", "--institution", "L", "-o", "s")
    assert code == 1 and "last build of this design failed" in err and not Path("s").exists()
    for command in (["program"], ["calibrate", "plan"]):
        assert "failed its checks" in apc(*command, "gds_out/d.failed")[2]
