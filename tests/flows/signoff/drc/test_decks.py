"""Our verdicts beside those of the foundry's pre-check and of the deck that we export."""

import re
from functools import cache

import klayout.db as kdb
import pytest

from apc_flows.drc import check_layout
from apc_flows.layouts import write_layout
from apc_flows.signoff.drc.deck import deck_macro, deck_script
from apc_pdk.technology import load_technology
from apc_pdk.technology_sections.process import Rule
from foundry_deck import deck_markers, run_deck
from rule_layouts import (
    ADVISED,
    CASES,
    FULL_DIE,
    ON_THE_WHOLE_DIE,
    box,
    broken_by,
    by_site,
    drawn,
    near_the_limits,
    on_sites,
    shapes_of,
)

TECHNOLOGY = load_technology()
LOCAL = [rule for rule in CASES if rule not in ON_THE_WHOLE_DIE]
RANDOM = range(2 * len(LOCAL), 2 * len(LOCAL) + 400)
# docs/drc.md records these.
MISSED_BY_THE_FOUNDRY = {*ADVISED, "7/0 unknown layer", "151/1 overlap 39/0", "151/1 overlap 41/0"}


@cache
def die():
    """Site 2n keeps rule n and site 2n + 1 breaks it. Random layouts follow."""
    cases = [shapes_of(layout) for rule in LOCAL for layout in CASES[rule]]
    return on_sites([*cases, *map(near_the_limits, range(len(RANDOM)))])


def labelled(rule, advised):
    return f"{rule} (advised)" if advised else rule


def saved(layout, folder):
    write_layout(layout, folder / "chip.gds")
    return folder / "chip.gds"


def whole_die(bad):
    """Every rule about the die as a whole, kept or broken at once."""
    shapes = [shape for rule in ("3/0 outside", "3/0 vertices") for shape in shapes_of(CASES[rule][bad])]
    shapes += [(3, shape.moved(0, -50)) for _, shape in shapes_of(CASES["3/0 grid"][bad])]
    return drawn(shapes, FULL_DIE.enlarged(0, 0.001 * bad), dbu=0.0001, name="c" * (32 + bad))


@cache
def findings():
    return check_layout(die(), TECHNOLOGY)


def rules_by_site(chosen):
    return by_site((labelled(f.rule, f.advised), kdb.DBox(*f.box_um)) for f in chosen)


@pytest.fixture(scope="module")
def foundry(tmp_path_factory):
    """The layers that it marks at each site."""
    markers = deck_markers(saved(die(), tmp_path_factory.mktemp("foundry")))
    return by_site((re.search(r"GDS(\d+)", rule)[1], place) for rule, place in markers)


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    path = tmp_path_factory.mktemp("deck") / "rules.drc"
    path.write_text(deck_script(TECHNOLOGY), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def exported(deck):
    return by_site(deck_markers(saved(die(), deck.parent), deck))


@pytest.mark.parametrize("rule", LOCAL)
def test_the_foundry_agrees_on_each_side_of_a_limit(foundry, rule):
    site = 2 * LOCAL.index(rule)
    assert foundry[site] == set()
    assert foundry[site + 1] == (set() if rule in MISSED_BY_THE_FOUNDRY else {rule.split("/")[0]})


def test_we_fail_every_random_layout_that_the_foundry_marks(foundry):
    ours = rules_by_site(f for f in findings() if not f.advised)
    for site in RANDOM:
        assert foundry[site] <= {rule.split("/")[0] for rule in ours[site]}, site
    assert sum(bool(foundry[site]) for site in RANDOM) > 200
    assert sum(not ours[site] for site in RANDOM) > 80


def test_of_the_whole_die_the_foundry_checks_area_and_grid(tmp_path):
    assert run_deck(saved(whole_die(False), tmp_path)) == {}
    marked = run_deck(saved(whole_die(True), tmp_path))
    assert sorted(re.search("area|grid|$", rule)[0] for rule in marked) == ["area", "grid"]


@pytest.mark.parametrize("rule", LOCAL)
def test_the_exported_deck_agrees_on_each_side_of_a_limit(exported, rule):
    site = 2 * LOCAL.index(rule)
    assert exported[site] == set()
    assert exported[site + 1] == {labelled(name, name in ADVISED) for name in broken_by(rule)}


def test_the_exported_deck_agrees_on_random_layouts(exported):
    """KLayout 0.28 passes slanted shapes that touch at a point, so there the deck may find less."""
    every = rules_by_site(findings())
    apart = rules_by_site(f for f in findings() if not f.message.startswith("0 µm"))
    for site in RANDOM:
        assert apart[site] <= exported[site] <= every[site], site


@pytest.mark.slow
@pytest.mark.parametrize("bad", [False, True])
def test_the_exported_deck_checks_the_whole_die(deck, tmp_path, bad):
    expected = set(ON_THE_WHOLE_DIE) if bad else set()
    assert {finding.rule for finding in check_layout(whole_die(bad), TECHNOLOGY)} == expected
    assert set(run_deck(saved(whole_die(bad), tmp_path), deck)) == {
        labelled(r, r in ADVISED) for r in expected
    }


@pytest.mark.slow
def test_an_exported_macro_with_other_rules_a_hierarchy_and_a_coarse_unit(tmp_path):
    rules = {
        "wide": Rule(kind="width", layer="metal", min_um=2.013),
        "apart": Rule(kind="space", layer="metal", min_um=12),
        "once": Rule(kind="overlap", layer=(4, 0), other=(4, 0)),
    }
    technology = TECHNOLOGY.model_copy(update={"name": "a <b> & 'c' #{d} 硅", "rules": rules})
    (tmp_path / "rules.lydrc").write_text(deck_macro(technology), encoding="utf-8")
    layout = drawn([(4, box(0, 0, 9, 9)), (4, box(8, 0, 20, 9))], box(-90, -90, 90, 90), dbu=0.01)
    top, wire = layout.top_cell(), layout.create_cell("wire")
    wire.shapes(layout.layer(41, 0)).insert(box(0, 0, 30, 2.01))
    top.insert(kdb.DCellInstArray(wire, kdb.DTrans(1, True, 0, 0), kdb.DVector(13, 0), kdb.DVector(), 2, 1))
    layout.create_cell("other").shapes(layout.layer(7, 0)).insert(box(0, 0, 1, 1))
    marked = run_deck(saved(layout, tmp_path), tmp_path / "rules.lydrc", top="chip", any_outline=1)
    found = {finding.rule for finding in check_layout(layout, technology, top="chip", any_outline=True)}
    assert set(marked) == found == {"41/0 width", "41/0 space", "4/0 overlap 4/0"}
