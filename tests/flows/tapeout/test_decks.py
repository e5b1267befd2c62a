"""Decks in the styles in which foundries ship them, each run unedited."""

import json
import os
import shutil
from pathlib import Path
from xml.sax.saxutils import escape

import pytest

from apc_flows.layouts import write_layout
from apc_flows.signoff.drc.deck import MACRO
from apc_flows.tapeout.decks import run_deck
from apc_pdk.errors import BuildError, InputError
from foundry_deck import NO_KLAYOUT
from rule_layouts import box, drawn
from siepic_checks import package_folder

pytestmark = pytest.mark.skipif(not shutil.which("klayout"), reason=NO_KLAYOUT)
OUTLINE = (99, 0)
CHECK = 'input(3, 0).width(0.35).output("narrow")\ninput(41, 0).width(2.0).output("thin")\n'
STYLES = {
    "variables.drc": f'source($input)\nreport("a", $report)\n{CHECK}',
    "open_layout.lydrc": MACRO.format(description="a", script=escape(f'deep\nreport("a")\n{CHECK}')),
    "no_report_file.drc": f'source($input)\nreport("a")\n{CHECK}exit\n',
    "its own file.drc": f'cv = RBA::CellView.active\nsource(cv.filename)\nreport("a", "own.lyrdb")\n{CHECK}',
    "two_reports.drc": f'source("@1")\nreport("a")\n{CHECK}report("b")\ninput(3, 0).output("all")',
}


@pytest.fixture
def layout(tmp_path):
    """With one narrow waveguide, alone in its folder."""
    (tmp_path / "package").mkdir()
    write_layout(drawn([(3, box(0, 0, 9, 0.3))]), tmp_path / "package/chip.gds")
    return tmp_path / "package/chip.gds"


@pytest.mark.slow
@pytest.mark.parametrize("name", STYLES)
def test_a_deck_of_any_style_finds_the_fault_and_leaves_no_file(layout, tmp_path, name):
    (tmp_path / name).write_text(STYLES[name])
    with pytest.raises(BuildError, match="'narrow': 1"):
        run_deck(tmp_path / name, [layout], ["thin"], OUTLINE)
    assert list(layout.parent.iterdir()) == [layout]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ('report("a")\ninput(3, 0)', "reported on no rule"),
        ('report("a")\ninput(203, 0).outside(input(99)).output("out")', "read no layer on which the design"),
        (f'source("OTHER")\nreport("a")\n{CHECK}', "another layout"),
        ('report("a")\ninput(3, 0).space(0.2).output("gap")\nunfinished', "did not run.*unfinished"),
    ],
    ids=["no rule", "no shapes", "another layout", "stops halfway"],
)
def test_a_deck_that_has_not_checked_the_layout_is_refused(layout, tmp_path, script, cause):
    write_layout(drawn([(3, box(0, 0, 9, 1))]), tmp_path / "chip.gds")
    (tmp_path / "deck.drc").write_text(script.replace("OTHER", (tmp_path / "chip.gds").as_posix()))
    with pytest.raises(InputError, match=cause):
        run_deck(tmp_path / "deck.drc", [layout], [], OUTLINE)


@pytest.mark.slow
def test_accepted_markers_are_on_the_sheet(apc, small, undrawn):
    Path("deck.drc").write_text(f'report("a")\n{CHECK}input(99, 0).output("area")\n')
    options = "--deck", "deck.drc", "--accept-marker", "area", "--json"
    code, out, _ = apc("tapeout", small, "--institution", "Lab", "-o", "out", *options)
    sheet = json.loads(out)
    assert code == 0 and "The foundry's own deck" not in sheet["not_checked"]
    assert (sheet["deck"]["accepted"], sheet["deck"]["layers"]) == ({"area": 1}, ["3/0", "41/0", "99/0"])
    assert "You accepted 1 marker of the deck's rule 'area'." in sheet["attention"]


@pytest.mark.slow
def test_siepics_deck_has_nothing_to_check_on_another_process(layout):
    with pytest.raises(InputError, match="checked nothing"):
        run_deck(package_folder() / "drc/SiEPIC_EBeam_DRC.lydrc", [layout], [], OUTLINE)


@pytest.mark.skipif("APC_FOUNDRY_DECK" not in os.environ, reason="APC_FOUNDRY_DECK names no deck")
def test_cornerstones_deck_finds_the_fault(layout):
    with pytest.raises(BuildError, match=r"GDS3.*: 1"):
        run_deck(Path(os.environ["APC_FOUNDRY_DECK"]), [layout], [], OUTLINE)
