"""Layouts as other people draw them: gratings of any shape, paths, bare cells and long names."""

import json
import math
from pathlib import Path

import klayout.db as kdb
import pytest

from apc_flows.drc import check_layout
from apc_flows.layouts import write_layout
from apc_flows.signoff.drc.deck import deck_script
from apc_pdk.technology import load_technology, technology_yaml
from foundry_deck import deck_markers, run_deck
from rule_layouts import CASES, CAUTIONS, arc, box, by_site, drawn, on_sites, polygon

TECHNOLOGY = load_technology()
OVERHANG = "6/0 overhang 3/0"
SLAB, WAVEGUIDE = (3, box(-30, 0, 30, 10)), (3, box(0, -0.225, 100, 0.225))


def focusing(below, above, degrees=30, teeth=2):
    """Arcs across a fan. An arc's inner corners are the nearest to the fan's edges."""
    shapes = [(3, polygon(*arc_points(5, degrees)[::-1], *arc_points(50, degrees)))]
    for radius in (25 + 0.75 * n for n in range(teeth)):
        before, after = (math.degrees(math.asin(past / (radius - 0.175))) for past in (below, above))
        tooth = arc(radius, 0.35, degrees + before + after)
        shapes.append((6, tooth.transformed(kdb.DCplxTrans(1, -before, False, 0, 0))))
    return shapes


def arc_points(radius, degrees):
    angles = [math.radians(degrees) * step / 40 for step in range(41)]
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def sheared(below, above, degrees):
    """Its ends are parallel to the waveguide's edges."""
    shift = (10 + below + above) * math.tan(math.radians(degrees))
    return [SLAB, (6, polygon((0, -below), (shift, 10 + above), (shift + 1, 10 + above), (1, -below)))]


def stroke(below, above, degrees, rounded=False):
    """A bar 0.3 wide. The overhang is that of the nearer corner, or of the tip of a round end."""
    angle = math.radians(degrees)
    inset = 0.15 if rounded else -0.15 * math.sin(angle)
    low, high = -below + inset, 10 + above - inset
    points = [kdb.DPoint(0, low), kdb.DPoint((high - low) * math.tan(angle), high)]
    return [SLAB, (6, kdb.DPath(points, 0.3, *[0.15 * rounded] * 2, rounded).polygon())]


TEETH = [
    focusing,
    lambda *ends: focusing(*ends, degrees=120),
    *(lambda *ends, angle=angle: sheared(*ends, angle) for angle in (2, 25, 60)),
    *(lambda *ends, angle=angle: stroke(*ends, angle) for angle in (2, 25, 60)),
    *(lambda *ends, angle=angle: stroke(*ends, angle, rounded=True) for angle in (0, 25)),
]
# Rounding to the grid moves a slanted edge by up to 1 nm.
ENDS = {(1.2, 1.2): False, (0.205, 0.205): False, (0.197, 1): True, (1, 0.197): True, (1, -3): True}
GRATINGS = [
    *(
        (
            [
                (layer, shape.transformed(kdb.DCplxTrans(1, turn, False, 0, 0)))
                for layer, shape in teeth(*ends)
            ],
            bad,
        )
        for teeth in TEETH
        for ends, bad in ENDS.items()
        for turn in (0, 37)
    ),
    ([SLAB, (6, box(29.8, -1, 30.1, 11))], False),  # The last tooth covers the waveguide's end.
    ([SLAB, (6, box(29.8, -1, 31, 11))], False),
    ([SLAB, (6, box(0, -1, 0.4, 11)), (3, box(-30, 11.1, 30, 12))], False),  # It ends near other silicon.
    ([SLAB, (6, box(0, 10, 9, 10.2))], True),  # It lies along the edge.
]


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    path = tmp_path_factory.mktemp("deck") / "rules.drc"
    path.write_text(deck_script(TECHNOLOGY), encoding="utf-8")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("checker", ["apc", "exported deck"])
def test_teeth_of_any_shape_on_each_side_of_the_overhang_limit(checker, deck, tmp_path):
    layout = on_sites([shapes for shapes, _ in GRATINGS])
    if checker == "apc":
        markers = [(finding.rule, kdb.DBox(*finding.box_um)) for finding in check_layout(layout, TECHNOLOGY)]
    else:
        write_layout(layout, tmp_path / "chip.gds")
        markers = deck_markers(tmp_path / "chip.gds", deck)
    failing = {site for site, rules in by_site(markers).items() if OVERHANG in rules}
    assert failing == {site for site, (_, bad) in enumerate(GRATINGS) if bad}


def path(width, *ends, y=0):
    return kdb.DPath([kdb.DPoint(0, y), kdb.DPoint(100, y)], width, *ends)


@pytest.mark.parametrize(
    ("layout", "options", "violations", "advised"),
    [
        (drawn(focusing(1.2, 1.2, teeth=20)), [], {}, {}),
        (drawn(focusing(0.05, 0.05, teeth=20)), [], {OVERHANG: 20}, {}),
        (drawn([WAVEGUIDE], name="c" * 47), [], {}, {"cell name": 1}),
        (drawn([WAVEGUIDE], None), ["--any-outline"], {"99/0 outline": 1}, {}),
        (drawn([WAVEGUIDE], None), ["--no-outline"], {}, {}),
        (drawn([WAVEGUIDE, (41, box(0, 0, 9, 1))], box(0, 0, 5, 5)), ["--no-outline"], {"41/0 width": 1}, {}),
        (drawn([(3, path(0.451))]), [], {"3/0 grid": 1}, {}),
    ],
)
def test_the_command(apc, layout, options, violations, advised):
    write_layout(layout, "cell.gds")
    code, out, _ = apc("drc", "cell.gds", "--json", *options)
    report = json.loads(out)
    assert (code, report["violations"], report["advised"]) == (bool(violations), violations, advised)
    assert ("3/0 outside" in report["rules"]) == ("--no-outline" not in options)


def placed(shape, dbu=0.001, magnification=1):
    layout = drawn([(3, shape)], None, dbu, "part")
    part, top = layout.top_cell(), layout.create_cell("chip")
    top.insert(kdb.DCellInstArray(part, kdb.DCplxTrans(magnification, 90, False, 0, 0)))
    return layout


@pytest.mark.parametrize(
    ("shape", "dbu", "magnification", "off"),
    [
        (path(0.452, 0.001, 0.003), 0.001, 1, False),
        (path(0.452, 0.226, 0.226, True), 0.001, 1, False),
        (path(0.451, 0.225, 0.225, True), 0.001, 1, True),
        (path(0.45), 0.0001, 1, False),
        (path(0.451), 0.0001, 1, True),
        (path(0.4499), 0.0001, 1, True),
        (path(0.4501), 0.0001, 1, True),
        (path(0.45, 0, 0.0005), 0.0001, 1, True),
        (path(0.45, y=0.0005), 0.0005, 1, True),
        (path(0.349, y=0.0005), 0.0005, 1, False),
        (path(0.455), 0.005, 1, True),
        (path(0.45), 0.01, 1, False),
        (path(0.902), 0.001, 0.5, True),
        (path(0.9, 0.001, 0), 0.001, 0.5, True),
        (path(0.9), 0.001, 0.5, False),
    ],
)
def test_a_path_is_on_the_grid_if_its_edges_are(shape, dbu, magnification, off):
    findings = check_layout(placed(shape, dbu, magnification), TECHNOLOGY, no_outline=True)
    assert [finding.rule for finding in findings] == ["3/0 grid"] * off


@pytest.mark.slow
def test_the_exported_deck_finds_a_path_off_the_grid_in_a_bare_cell(deck, tmp_path):
    layout = placed(path(0.451))
    layout.cell("part").shapes(layout.layer(4, 0)).insert(path(0.452))
    write_layout(layout, tmp_path / "cell.gds")
    assert run_deck(tmp_path / "cell.gds", deck, no_outline=1) == {"3/0 grid": 1}


def advice(technology, **options):
    """For each of our cautions, whether the layout that breaks it gets only advice."""
    found = {rule: check_layout(CASES[rule][1], technology, **options) for rule in CAUTIONS}
    return {rule for rule, (finding,) in found.items() if finding.advised}


def test_our_cautions_are_advice_in_copies_too_and_required_of_a_build(tmp_path):
    (tmp_path / "copy.yaml").write_text(technology_yaml(TECHNOLOGY), encoding="utf-8")
    released = Path(__file__).parents[3] / "released/05ed7e3/builds/own/technology.yaml"
    for name in ("reference_active", tmp_path / "copy.yaml", released):
        assert advice(load_technology(name)) == CAUTIONS
    assert advice(TECHNOLOGY, strict=True) == set()


def test_what_a_user_assumes_or_cites_is_required(tmp_path):
    (tmp_path / "own.yaml").write_text(
        "format: 1\nextends: cornerstone_si220\n"
        "drc:\n"
        "  max_cell_name: {value: 32, source: our mask shop}\n"
        "  max_vertices: {value: 3000, assumed: what older GDS readers take}\n"
        "rules:\n"
        "  grating_without_silicon: {kind: {value: without, assumed: we never want it}}\n"
    )
    technology = load_technology(tmp_path / "own.yaml")
    assert advice(technology) == set()
    assert deck_script(technology).count("(advised)") == deck_script(TECHNOLOGY).count("(advised)") - 3
