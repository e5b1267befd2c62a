"""Each shipped technology knows its foundry's layers, and which of them are never fabricated."""

import re
from importlib.util import find_spec
from pathlib import Path

import klayout.db as kdb
import pytest

from apc_flows.drc import check_layout
from apc_flows.layouts import write_layout
from apc_flows.signoff.drc.deck import deck_script
from apc_pdk import InputError
from apc_pdk.technology import load_technology, technology_yaml
from foundry_deck import deck_markers

SLOT, HALF_DIE = kdb.DBox(0, 0, 440, 470), kdb.DBox(-2750, -2450, 2750, 2450)
STRIP, GUIDE = ((1, 0), kdb.DBox(10, 99.75, 200, 100.25)), ((3, 0), kdb.DBox(0, 0, 100, 0.45))
CORNERSTONE_220 = "3/0 4/0 5/0 6/0 39/0 41/0 43/2 47/2 60/0 100/0", "99/0 140/1 143/1 144/1 147/1 150/1 151/1"
TABLES = {
    "cornerstone_si220": CORNERSTONE_220,
    "cornerstone_si220_oband": CORNERSTONE_220,
    "cornerstone_sin300": ("22/0 39/0 41/0 100/0 203/0 204/0", "99/0 140/1 147/1 150/1 68/0 1/10"),
    "siepic_ebeam": ("1/0 2/0 4/0 11/0 12/0 13/0 20/0 201/0", "1/10 1/99 10/0 68/0 99/0 200/0 998/0"),
}
"""Layers that the foundries' documents call fabricated, and ones that they call information only."""


def layers_in(text):
    return {(int(layer), int(datatype)) for layer, datatype in re.findall(r"(\d+)/(\d+)", text)}


def path(width, *points):
    return kdb.DPath([kdb.DPoint(*point) for point in points], width)


def drawn(outline, *shapes):
    layout = kdb.Layout()
    top = layout.create_cell("top")
    for layer, shape in [((99, 0), outline), *shapes]:
        top.shapes(layout.layer(*layer)).insert(shape)
    return layout


def found(layout, name):
    findings = check_layout(layout, load_technology(name))
    return [
        (finding.rule + (" (advised)" if finding.advised else ""), finding.box_um) for finding in findings
    ]


@pytest.mark.parametrize("name", TABLES)
def test_a_technology_knows_which_layers_are_fabricated(name):
    layers, (masks, marks) = load_technology(name).layers, map(layers_in, TABLES[name])
    assert masks <= layers.fabricated() and marks <= layers.never_fabricated()


def test_siepics_table_is_whole():
    if not (package := find_spec("siepic_ebeam_pdk")):
        pytest.skip("siepic_ebeam_pdk is not installed")
    properties = Path(package.submodule_search_locations[0], "EBeam.lyp").read_text("utf-8")
    listed = layers_in(" ".join(re.findall(r"<source>([^<]*)@", properties)))
    assert len(listed) > 25 and set(load_technology("siepic_ebeam").layers.allowed()) == listed


BOW_TIE = kdb.DPolygon([kdb.DPoint(*point) for point in ((0, 0), (90, 90), (90, 0), (0, 90))])
LAYOUTS = {
    "a guiding shape": ("siepic_ebeam", drawn(SLOT, STRIP, ((1, 99), path(0.5, (10, 100), (200, 100)))), []),
    "a marker outside": (
        "siepic_ebeam",
        drawn(SLOT, STRIP, ((68, 0), kdb.DBox(-5, 95, 200, 105))),
        [("68/0 outside (advised)", (-5, 95, 0, 105))],
    ),
    "a mask outside": (
        "siepic_ebeam",
        drawn(SLOT, ((20, 0), kdb.DBox(-5, 95, 200, 105))),
        [("20/0 outside", (-5, 95, 0, 105))],
    ),
    "a pin off the grid, and a guiding line": (
        "siepic_ebeam",
        drawn(SLOT, ((1, 10), path(0.001, (9, 9), (10, 9))), ((1, 99), path(0, (9, 9), (99, 9)))),
        ["1/10 grid (advised)"],
    ),
    "narrow nitride": (
        "siepic_ebeam",
        drawn(SLOT, *(((4, 0), kdb.DBox(9, y, 19, y + 0.117)) for y in (9, 9.234))),
        ["4/0 space", "4/0 width", "4/0 width"],
    ),
    "a trench beside a wire": (
        "siepic_ebeam",
        drawn(SLOT, ((12, 0), kdb.DBox(0, 0, 10, 99)), ((201, 0), kdb.DBox(29.997, 0, 99, 99))),
        ["201/0 separation 12/0"],
    ),
    "a trench and nitride at their limits": (
        "siepic_ebeam",
        drawn(
            SLOT,
            ((12, 0), kdb.DBox(0, 0, 10, 99)),
            ((201, 0), kdb.DBox(29.998, 0, 99, 99)),
            *(((4, 0), kdb.DBox(200, y, 210, y + 0.118)) for y in (9, 9.236)),
        ),
        [],
    ),
    "a wire in a trench": (
        "siepic_ebeam",
        drawn(SLOT, ((12, 0), kdb.DBox(100, 100, 110, 110)), ((201, 0), kdb.DBox(0, 0, 300, 300))),
        ["201/0 separation 12/0"],
    ),
    "a photodiode's markers": (
        "cornerstone_si220",
        drawn(HALF_DIE, GUIDE, ((140, 1), kdb.DBox(500, 500, 850, 850)), ((147, 1), kdb.DBox(9, 9, 59, 59))),
        [],
    ),
    "a path of no width": (
        "cornerstone_si220",
        drawn(HALF_DIE, GUIDE, ((41, 0), path(0, (0, 50), (100, 50)))),
        [("41/0 no area (advised)", (0, 50, 100, 50))],
    ),
    "a slanted line and a point, but no bow tie": (
        "cornerstone_si220",
        drawn(HALF_DIE, *(((47, 2), shape) for shape in (path(0, (0, 0), (7, 9)), kdb.DBox(0), BOW_TIE))),
        [("47/2 no area (advised)", (0, 0, 0, 0)), ("47/2 no area (advised)", (0, 0, 7, 9))],
    ),
}


@pytest.mark.parametrize("case", LAYOUTS)
def test_a_layout_gets_these_findings(case):
    name, layout, expected = LAYOUTS[case]
    placed = any(isinstance(entry, tuple) for entry in expected)
    assert [entry if placed else entry[0] for entry in found(layout, name)] == expected


@pytest.mark.slow
@pytest.mark.parametrize("case", LAYOUTS)
def test_the_exported_deck_agrees(case, tmp_path):
    name, layout, _ = LAYOUTS[case]
    (tmp_path / "rules.drc").write_text(deck_script(load_technology(name)), "utf-8")
    write_layout(layout, tmp_path / "chip.gds")
    marked = deck_markers(tmp_path / "chip.gds", tmp_path / "rules.drc")
    assert {rule for rule, _ in marked} == {rule for rule, _ in found(layout, name)}


def test_overlapping_outlines_fail_a_build_and_no_other_layout():
    layout = drawn(SLOT, *(((68, 0), kdb.DBox(x, 0, x + 9, 9)) for x in (0, 5)))
    for strict in (False, True):
        (finding,) = check_layout(layout, load_technology("siepic_ebeam"), strict=strict)
        assert (finding.rule, finding.advised) == ("68/0 overlap 68/0", not strict)


def extended(text, folder):
    (folder / "mine.yaml").write_text(f"extends: cornerstone_si220\n{text}", "utf-8")
    return load_technology(folder / "mine.yaml")


def test_a_file_that_gives_a_layer_of_the_inherited_table_a_use_keeps_it(tmp_path):
    rule = "{kind: width, layer: 60/0, min_um: {value: 0.1, source: us}}"
    text = f"layers: {{heater: 66/0, etched: [4/0, 5/0, 60/0, 68/0]}}\nrules: {{fine: {rule}}}"
    technology = extended(text, tmp_path)
    assert {(66, 0), (68, 0)} <= technology.layers.fabricated() and "fine" in technology.rules


def test_a_table_is_written_and_read_back(tmp_path):
    technology = extended("layers: {table: {solder: {layer: 70/0, harmless_on: pads}}}", tmp_path)
    (tmp_path / "mine.yaml").write_text(technology_yaml(technology), "utf-8")
    assert load_technology(tmp_path / "mine.yaml") == technology
    assert technology.layers.harmless_on((70, 0)) == {"pads"} and (70, 0) in technology.layers.fabricated()


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{layer: 47/2}", "both as 'laser_trench' and as 'mine'"),
        ("{layer: 70/0, harmless_on: [pad]}", "pads"),
        ("{fabricated: false}", "'layer' is missing from layers.table.mine"),
    ],
)
def test_a_wrong_entry_is_refused_at_its_line(entry, words, tmp_path):
    with pytest.raises(InputError, match=words) as refused:
        extended(f"layers: {{table: {{mine: {entry}}}}}", tmp_path)
    assert refused.value.place.line == 2
