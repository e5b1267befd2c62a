"""A PDK's chip frame, the place of facets, and the room that fibres need."""

import json
import shutil
import subprocess
from functools import cache

import pytest
from klayout import db, rdb

import apc_components
from apc_components.importing.importer import import_pdk
from apc_flows.signoff.drc import check_layout
from apc_flows.signoff.drc.deck import deck_script
from apc_pdk import InputError
from apc_pdk.technology import load_technology
from assembling import Die, routed
from chips import chip, gate, no_pictures
from own_pdks import CORE, M2, OUTLINE, SLAB, ZONE
from pockels_chips import imported, technology_file

FRAMES = {"tantalate": (OUTLINE, ZONE, CORE), "ltoi300": ((6, 0), (6, 1), (3, 10))}
"""The layers of the outline, of the exclusion zone and of an edge coupler's tip."""


@pytest.fixture(scope="module", autouse=True)
def _our_pdk_afterwards():
    yield
    apc_components.get_pdk().activate()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    @cache
    def result(name):
        home = tmp_path_factory.mktemp(name)
        with no_pictures(home):
            return chip(home, gate("H"), technology=technology_file(home, name))

    return result


def opened(result):
    layout = db.Layout()
    layout.read(str(result.built.gds))
    return layout


def region(layout, layer):
    return db.Region(layout.top_cell().begin_shapes_rec(layout.layer(*layer))).merged()


@pytest.mark.parametrize("name", ["tantalate", pytest.param("ltoi300", marks=pytest.mark.slow)])
def test_tips_stand_5_um_beyond_the_exclusion_zone(made, name):
    layout = opened(made(name))
    outline, zone, tips = (region(layout, layer) for layer in FRAMES[name])
    assert zone.is_box() and zone.bbox() == outline.bbox().enlarged(50_000)
    ends = [piece.bbox() for piece in (tips - zone).each_merged()]
    assert len(ends) == made(name).report["metrics"]["gratings"] and {end.width() for end in ends} == {5000}
    assert "frame.facet_overhang_um" in made(name).report["assumptions"]


@pytest.mark.parametrize("name", ["lnoi400", "ltoi300"])
@pytest.mark.slow
def test_the_dies_are_those_of_the_foundrys_frame(name):
    sizes = {(die.width_um, die.height_um) for die in imported(name).technology.dies.values()}
    sides = 4950, 10_000, 20_100
    assert sizes == {(width, height) for width in sides for height in sides} - {(4950, 4950)}


def test_a_frame_that_takes_only_some_sizes_gives_the_dies(made):
    technology = imported("tantalate").technology
    assert len(technology.dies) == 8 and "1500x1500" not in technology.dies
    assert made("tantalate").report["die"] in technology.dies


def test_without_a_frame_the_facets_place_is_an_assumption(made):
    layout = opened(made("niobate"))
    assert region(layout, CORE).bbox().left == region(layout, OUTLINE).bbox().left
    assert "end on the outline" in made("niobate").report["assumptions"]["frame.facet_overhang_um"]


def test_the_frame_can_be_named_or_left_out():
    technology = imported("tantalate", frame="none").technology
    assert not technology.dies and technology.frame.zone_layer is None
    with pytest.raises(InputError, match="'mmi2x2' cannot be the frame: it has no box"):
        import_pdk("own_pdks:tantalate", "pdk", {"frame": "mmi2x2"})


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("frame: {zone_um: {value: 200, assumed: wide}}", "its tip must lie 205 µm outside"),
        ("frame: {zone_layer: [302, 0]}", "must reach no mask"),
    ],
)
def test_a_frame_that_cannot_be_drawn_is_refused(tmp_path, more, words):
    with pytest.raises(InputError, match=words):
        chip(tmp_path, gate("H"), technology=technology_file(tmp_path, "tantalate", more))


def damaged(layout, damage):
    top, edge = layout.top_cell(), region(layout, OUTLINE).bbox()
    boxes = {
        "short tip": (CORE, db.Box(edge.right - 1000, edge.top - 9000, edge.right + 30_000, edge.top - 8000)),
        "long tip": (SLAB, db.Box(edge.right - 1000, edge.top - 9000, edge.right + 56_000, edge.top - 8000)),
        "metal": (M2, db.Box(edge.right - 9000, edge.top - 19_000, edge.right + 55_000, edge.top - 9000)),
    }
    if damage in boxes:
        top.shapes(layout.layer(*boxes[damage][0])).insert(boxes[damage][1])
    elif damage:
        top.shapes(layout.layer(*ZONE)).clear()
        if damage == "narrow zone":
            top.shapes(layout.layer(*ZONE)).insert(edge.enlarged(40_000))
    return layout


DAMAGES = {
    "": set(),
    "short tip": {"301/0 outside"},
    "long tip": {"302/0 outside"},
    "metal": {"323/0 outside"},
    "no zone": {"399/0 outline"},
    "narrow zone": {"399/0 outline"},
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_only_edge_couplers_cross_the_zone(made, damage):
    layout = damaged(opened(made("tantalate")), damage)
    findings = check_layout(layout, made("tantalate").built.technology)
    assert {finding.rule for finding in findings} == DAMAGES[damage]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("klayout"), reason="needs klayout")
@pytest.mark.parametrize("damage", DAMAGES)
def test_the_exported_deck_judges_the_frame_alike(made, tmp_path, damage):
    damaged(opened(made("tantalate")), damage).write(str(tmp_path / "chip.gds"))
    (tmp_path / "deck.drc").write_text(deck_script(made("tantalate").built.technology))
    command = "klayout -b -r deck.drc -rd input=chip.gds -rd report=found.lyrdb"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    found = rdb.ReportDatabase()
    found.load(str(tmp_path / "found.lyrdb"))
    assert {rule.name() for rule in found.each_category() if rule.num_items()} == DAMAGES[damage]


def test_facets_that_end_on_the_outline_of_a_framed_die_fail(apc, made, tmp_path):
    folder = shutil.copytree(made("tantalate").folder, tmp_path / "chip")
    layout = opened(made("tantalate"))
    for layer in (OUTLINE, ZONE):
        (box,) = layout.top_cell().shapes(layout.layer(*layer)).each()
        box.box = box.bbox().enlarged(55_000, 0)
    layout.write(str(folder / made("tantalate").built.gds.name))
    findings = json.loads(apc("verify", folder, "--json")[1])["findings"]
    facets = [finding["message"] for finding in findings if finding["rule"] == "facet"]
    assert len(facets) == made("tantalate").report["metrics"]["gratings"] and all(
        "55 µm" in message for message in facets
    )


@pytest.mark.parametrize(
    ("pitch_um", "fibre", "warned"),
    [(124, "", True), (125, "", False), (90, ", fibre_diameter_um: {value: 80, assumed: thin}", False)],
)
def test_fibre_couplers_closer_than_a_fibre_get_a_warning(tmp_path, pitch_um, fibre, warned):
    more = f"grating: {{pitch_um: {{value: {pitch_um}, assumed: close}}{fibre}}}"
    technology = technology_file(tmp_path, "niobate", more)
    assert load_technology(technology).grating.pitch_um == pitch_um
    with no_pictures(tmp_path):
        readiness = chip(tmp_path, gate("H"), technology=technology).report["readiness"]
    (package,) = [line for line in readiness if line["topic"] == "package"]
    assert (f"are {pitch_um} µm apart, and a fibre is" in package["text"]) == warned
    assert package["status"] == ("warning" if warned else "ok")


def test_an_assembled_layouts_close_gratings_get_the_warning(tmp_path):
    ends = {f"{net}[{rail}]": (0, -35) for net in ("psi", "phi") for rail in (0, 1)}
    report = Die.of(routed(ends=ends)[0], tmp_path).verify(tmp_path).report
    (package,) = [line for line in report["readiness"] if line["topic"] == "package"]
    assert (
        report["passed"]
        and package["status"] == "warning"
        and "and a fibre is 125 µm wide" in package["text"]
    )
