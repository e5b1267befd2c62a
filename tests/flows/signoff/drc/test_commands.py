"""`apc drc` and `apc technology`, as a user runs them."""

import json
from pathlib import Path
from xml.etree import ElementTree

import klayout.db as kdb
import klayout.lay as lay
import klayout.rdb as rdb
import pytest

from apc_flows.cli import main
from apc_flows.layouts import write_layout
from apc_pdk.technology import load_technology, shipped_technologies
from rule_layouts import FULL_DIE, box, contact, drawn

THIN = [(41, box(100, 0, 130, 1.5)), (41, box(100, 50, 130, 51.5))]
WAIVER = "format: 1\nwaivers:\n  fuse: {rule: 41/0 width, box_um: [99, -1, 131, 3], reason: a <fuse>}\n"


@pytest.fixture
def apc(tmp_path, monkeypatch, capfd):
    """Runs a command beside chip.gds, which has two thin wires and a small contact."""
    monkeypatch.chdir(tmp_path)
    write_layout(drawn([*THIN, *contact(5)]), "chip.gds")

    def run(line, waivers=None):
        if waivers is not None:
            Path("w.yaml").write_text(waivers, encoding="utf-8")
        with pytest.raises(SystemExit) as stopped:
            main(line.split() + ["--waivers", "w.yaml"] * (waivers is not None))
        out, err = capfd.readouterr()
        return stopped.value.code, json.loads(out) if "--json" in line and out else out + err

    return run


def test_required_rules_fail_and_advice_does_not(apc):
    code, result = apc("drc chip.gds --technology cornerstone_si220 --json")
    assert (code, result["passed"]) == (1, False)
    assert (result["violations"], result["advised"]) == ({"41/0 width": 2}, {"39/0 contact 41/0": 1})
    write_layout(drawn(contact(5)), "chip.oas.gz")
    code, result = apc("drc chip.oas.gz --json")
    assert (code, result["violations"], result["advised"]) == (0, {}, {"39/0 contact 41/0": 1})


def test_the_terminal_gives_places_and_counts(apc):
    write_layout(drawn([(41, box(0, y, 30, y + 1)) for y in range(0, 140, 20)], name="a\x1b[2Jb"), "chip.gds")
    _, text = apc("drc chip.gds")
    assert "41/0 width: 7\n    [-0.001, -0.001, 30.001, 1.001]: 1 µm wide; the least is 2 µm" in text
    assert "and 2 more" in text and "FAILED" in text and "7 violations" in text and "\x1b" not in text


def test_a_waiver_covers_its_rule_at_its_place_only(apc):
    code, result = apc("drc chip.gds --json", WAIVER)
    assert (code, result["violations"], result["waived"]) == (1, {"41/0 width": 1}, {"41/0 width": 1})
    (waived,) = [finding for finding in result["findings"] if finding["status"] == "waived"]
    assert waived["waiver"]["reason"] == "a <fuse>" and waived["box_um"][3] < 3
    assert apc("drc chip.gds", WAIVER.replace("3], r", "60], r"))[0] == 0
    for old, new in (("131", "129"), ("41/0 width", "41/0 space"), ("reason", "top: other, reason")):
        code, text = apc("drc chip.gds", WAIVER.replace(old, new))
        assert code == 1 and "2 violations" in text and "w.yaml:3: Waiver 'fuse' covers nothing" in text


def test_the_printed_box_waives_its_finding(apc):
    write_layout(drawn([(7, box(-5000.001, 0.007, 4321.123, 1))]), "chip.gds")
    place = apc("drc chip.gds")[1].splitlines()[2].split(":")[0]
    waivers = f"format: 1\nwaivers: {{logo: {{rule: 7/0 Unknown Layer, box_um: {place}, reason: agreed}}}}"
    assert apc("drc chip.gds", waivers)[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "", "Add 'format: 1'"),
        ("format: 1", "format: 2\nexpiry: x", "upgrade apc-pdk"),
        ("  fuse:", "  -", "each needs a name"),
        (
            "41/0 width",
            "41/0 widht",
            "w.yaml:3: The technology has no rule '41/0 widht'.\nDid you mean '41/0 width'",
        ),
        (", reason: a <fuse>", "", "w.yaml:3: 'reason' is missing"),
        ("a <fuse>", "' '", "found nothing"),
        ("box_um: [99, -1, 131, 3], ", "", "'box_um' is missing"),
        ("[99, -1, 131, 3]", "[99,5, -1, 131, 3]", "four numbers"),
        ("[99, -1, 131, 3]", "[131, -1, 99, 3]", "out of order"),
        ("131", "inf", "not finite"),
    ],
)
def test_a_faulty_waiver_is_refused(apc, old, new, message):
    code, text = apc("drc chip.gds", WAIVER.replace(old, new))
    assert code == 2 and message in text


def test_no_waivers_yet(apc):
    assert apc("drc chip.gds --json", "format: 1\nwaivers:\n")[1]["violations"] == {"41/0 width": 2}


def test_junit_has_a_case_for_each_rule(apc):
    _, result = apc("drc chip.gds --json --junit out/drc.xml", WAIVER)
    (suite,) = ElementTree.parse("out/drc.xml").getroot()
    assert [case.get("name") for case in suite] == result["rules"]
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == [str(len(suite)), "1", "1"]
    marked = {case.get("name"): case[0] for case in suite if len(case)}
    assert {name: node.tag for name, node in marked.items()} == {
        "41/0 width": "failure",
        "39/0 contact 41/0": "skipped",
    }
    assert "51.501" in marked["41/0 width"].text and "a <fuse>" in marked["41/0 width"].text


def test_a_layout_that_cannot_be_read_leaves_no_earlier_pass_in_junit(apc):
    write_layout(drawn(contact(5)), "chip.gds")
    assert apc("drc chip.gds --junit drc.xml")[0] == 0
    Path("chip.gds").write_bytes(Path("chip.gds").read_bytes()[:-30])
    assert apc("drc chip.gds --junit drc.xml")[0] == 2
    (suite,) = ElementTree.parse("drc.xml").getroot()
    assert suite.get("failures") == "1" and "cut short" in suite.find("testcase[@name='layout']/failure").text


def test_markers_keep_status_and_top_cell(apc):
    layout = drawn([*THIN, *contact(5)])
    second = layout.create_cell("<second>")
    second.shapes(layout.layer(99, 0)).insert(FULL_DIE)
    second.shapes(layout.layer(41, 0)).insert(THIN[0][1])
    write_layout(layout, "chip.gds")
    assert apc("drc chip.gds --markers m.lyrdb", WAIVER.replace("reason", "top: chip, reason"))[0] == 1
    database, found = rdb.ReportDatabase(), set()
    database.load("m.lyrdb")
    for item in database.each_item():
        category, place = database.category_by_id(item.category_id()), next(item.each_value()).box()
        found.add((database.cell_by_id(item.cell_id()).name(), category.parent().name(), round(place.top)))
    assert found == {
        ("chip", "drc", 52),
        ("chip", "drc (waived)", 2),
        ("chip", "drc (advised)", 20),
        ("<second>", "drc", 2),
    }
    assert apc("drc chip.gds --top <second> --json")[1]["violations"] == {"41/0 width": 1}


def test_any_outline(apc):
    write_layout(drawn([], kdb.DBox(0, 0, 9, 9), dbu=0.005), "chip.gds")
    assert (apc("drc chip.gds")[0], apc("drc chip.gds --any-outline")[0]) == (1, 0)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("drc cut.gds --json", "cut short"),
        ("drc absent.gds", "cannot be read"),
        ("drc chip.gds --top chips", "Did you mean 'chip'"),
        ("drc chip.gds --technology cornerstone", "Did you mean 'cornerstone_si220'"),
        ("drc chip.gds --waivers chip.gds", "looks binary"),
        ("drc chip.gds --markers ./chip.gds", "already reads or writes"),
        ("drc chip.gds --markers a --junit a", "already reads or writes"),
        ("drc chip.gds --markers .", "cannot be written"),
        ("drc chip.gds --junit chip.gds/a.xml", "cannot be written"),
        ("technology copy cornerstone_si220 chip.gds", "exists already"),
        ("technology deck cornerstone_si220 chip.gds", "End the name in .drc"),
        ("technology layers chip.gds chip.gds", "looks binary"),
    ],
)
def test_bad_input_exits_with_2_and_loses_nothing(apc, line, message):
    before = Path("chip.gds").read_bytes()
    Path("cut.gds").write_bytes(before[:-30])
    code, text = apc(line)
    assert code == 2 and message in text
    assert Path("chip.gds").read_bytes() == before


@pytest.mark.parametrize("name", shipped_technologies())
def test_a_shipped_technology_is_listed_copied_and_keeps_its_own_rules(apc, name):
    assert name in apc("technology")[1] and apc("technology") == apc("technology list")
    assert apc(f"technology copy {name} mine.yaml")[0] == 0
    assert load_technology("mine.yaml") == load_technology(name).model_copy(update={"name": "mine"})
    code, text = apc("technology check mine.yaml")
    assert code == 0 and "0 violations, 0 advised" in text and "heater.sheet_ohm" in text


def test_an_edited_copy_changes_the_verdict(apc):
    apc("technology copy cornerstone_si220 mine.yaml")
    text = Path("mine.yaml").read_text(encoding="utf-8")
    Path("mine.yaml").write_text(
        text.replace("min_um: {value: 2.0,", "min_um: {value: 1.5,"), encoding="utf-8"
    )
    assert apc("drc chip.gds --technology mine.yaml")[0] == 0
    Path("mine.yaml").write_text(text.replace("metal: [41, 0]", "metal: [42, 1]"), encoding="utf-8")
    assert apc("drc chip.gds --technology mine.yaml --json")[1]["violations"] == {"41/0 unknown layer": 1}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("heater: {width_um: {value: 0.5, assumed: x}}", "in two_heaters: 0.5 µm wide"),
        ("wiring: {gap_um: {value: 9, assumed: x}}", "in wires: 9 µm apart"),
        ("grating: {teeth: {width_um: {value: 10.2, assumed: x}}}", "in grating: overhangs"),
        ("directional_coupler: {min_gap_um: {value: 0.1, assumed: x}}", "in directional_coupler: 0.1 µm"),
    ],
)
def test_a_device_that_breaks_its_technologys_rules_is_named(apc, change, words):
    Path("mine.yaml").write_text(f"extends: cornerstone_si220\n{change}")
    code, text = apc("technology check mine.yaml")
    assert code == 1 and words in text


def test_klayout_shows_the_layers_by_name_and_a_stray_one_too(apc):
    write_layout(drawn([(7, box(0, 0, 9, 9))]), "chip.gds")
    assert apc("technology layers cornerstone_si220 a.lyp")[0] == 0
    view = lay.LayoutView()
    view.load_layout("chip.gds")
    view.load_layer_props("a.lyp")
    names = {(layer.source_layer, layer.source_datatype): layer.name for layer in view.each_layer()}
    assert names.keys() == {*load_technology().layers.allowed(), (7, 0)} and names[41, 0] == "metal 41/0"
    assert names[47, 2] == "laser_trench 47/2" and names[68, 0] == "DevRec 68/0 (never fabricated)"


def test_a_deck_is_a_script_or_a_macro_by_its_name(apc):
    assert (
        apc("technology deck cornerstone_si220 a.drc")[0]
        == apc("technology deck cornerstone_si220 a.lydrc")[0]
        == 0
    )
    assert ElementTree.parse("a.lydrc").findtext("text") == Path("a.drc").read_text(encoding="utf-8")
