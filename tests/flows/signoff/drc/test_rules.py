import klayout.db as kdb
import pytest

from apc_flows.drc import check_layout
from apc_flows.signoff.drc.checker import rule_names
from apc_pdk.errors import InputError
from apc_pdk.technology import load_technology
from apc_pdk.technology_sections.process import Rule
from rule_layouts import (
    ADVISED,
    CASES,
    FULL_DIE,
    ON_THE_WHOLE_DIE,
    arc,
    box,
    broken_by,
    drawn,
    polygon,
    shapes_of,
    teeth,
    tooth,
    waveguides,
)

TECHNOLOGY = load_technology()


def broken(layout, technology=TECHNOLOGY, **options):
    layout = layout if isinstance(layout, kdb.Layout) else drawn(layout)
    return {finding.rule for finding in check_layout(layout, technology, **options)}


@pytest.mark.parametrize("rule", CASES)
def test_a_rule_passes_at_its_limit_and_fails_past_it(rule):
    good, bad = CASES[rule]
    assert check_layout(good, TECHNOLOGY) == []
    findings = check_layout(bad, TECHNOLOGY)
    assert {finding.rule for finding in findings} == broken_by(rule)
    assert {finding.advised for finding in findings} == {rule in ADVISED}


def test_every_rule_has_its_layouts():
    on_every_layer = ("outside", "grid", "vertices", "no area")
    assert {name for name in rule_names(TECHNOLOGY) if not name.endswith(on_every_layer)} <= set(CASES)


def test_a_finding_gives_the_place_the_value_and_the_limit():
    (finding,) = check_layout(drawn([(41, box(100, 200, 130, 201.5))]), TECHNOLOGY)
    assert str(finding) == "41/0 width at (115.000, 200.750) µm: 1.5 µm wide; the least is 2 µm"


def test_a_narrow_curve_is_one_finding():
    assert [finding.rule for finding in check_layout(drawn([(4, arc(10, 0.15))]), TECHNOLOGY)] == [
        "4/0 width"
    ]


def test_a_gap_between_fine_curves_is_one_finding():
    (finding,) = check_layout(drawn([(41, arc(r, 3, points=150)) for r in (10, 16)]), TECHNOLOGY)
    assert (finding.rule, finding.message[:4]) == ("41/0 space", "2.99")


def test_a_notch_is_a_space():
    assert broken([(41, box(0, 0, 25, 10)), (41, box(0, 0, 10, 40)), (41, box(15, 0, 25, 40))]) == {
        "41/0 space"
    }


@pytest.mark.parametrize(("step", "rules"), [(7.0, {"41/0 space"}), (7.1, set())])
def test_distance_is_euclidean(step, rules):
    assert broken([(41, box(-9, -9, 0, 0)), (41, box(step, step, 20, 20))]) == rules


def rhombus(rise):
    return polygon((0, 0), (10, rise), (30, rise), (20, 0))


@pytest.mark.parametrize(("rise", "rules"), [(9, {"4/0 width"}), (11, set())])
def test_only_a_tip_under_45_degrees_is_narrow(rise, rules):
    assert broken([(4, rhombus(rise))]) == rules


def test_wide_pieces_can_meet_in_a_narrow_neck():
    assert broken([(41, box(0, 0, 20, 6)), (41, box(20, 5, 40, 11))]) == {"41/0 width"}


def test_shapes_that_touch_at_a_corner_fail():
    assert broken([(41, box(0, 0, 20, 20)), (41, box(20, 20, 40, 40))])


def test_a_long_gap_is_measured_along_its_curve():
    def grating(degrees):
        return [(6, arc(30, 0.4, degrees)), (6, arc(30.7, 0.4, degrees))]

    assert "6/0 long space" in broken(grating(45))
    assert "6/0 long space" not in broken(grating(30))
    assert (broken(teeth(0.35, 30)), broken(teeth(0.349, 30))) == (set(), {"6/0 long space"})


@pytest.mark.parametrize(("below", "above"), [(1, 0.1), (1, 0), (1, -3), (-2, -2), (0, 0)])
def test_a_tooth_overhangs_at_both_ends(below, above):
    assert broken(tooth(below, above)) == {"6/0 overhang 3/0"}


def test_a_parallel_run_counts_however_it_is_cut():
    cut = [(3, box(x, y, x + 0.5, y + 0.45)) for x in [step / 2 for step in range(120)] for y in (0, 3)]
    assert broken(cut) == {"3/0 parallel space"}
    assert broken(waveguides(2, 50)) == set()
    assert broken([*waveguides(2, 200), (3, box(0, 0, 200, 2.9))]) == set()


def test_couplers_that_abut_are_no_parallel_run():
    shapes = [(3, box(x + 20, -3, x + 62.5, 3)) for x in (0, 82.5)]
    for y in (-1.015, 1.015):
        for port, body in ((0, 20), (82.5, 62.5), (82.5, 102.5), (165, 145)):
            shapes.append(
                (3, polygon((port, y - 0.225), (port, y + 0.225), (body, y + 0.75), (body, y - 0.75)))
            )
    bend = arc(10, 0.45).transformed(kdb.DTrans(3, False, 165, 11.015))
    assert broken([*shapes, (3, bend), (3, bend.transformed(kdb.DTrans.M0))]) == set()


def test_the_outline():
    half, small = kdb.DBox(-2750, -2450, 2750, 2450), kdb.DBox(0, 0, 100, 100)
    assert broken(drawn([], half)) == set()
    assert broken(drawn([], kdb.DBox(0, 0, 4900, 11470))) == {"99/0 outline"}
    assert broken(drawn([], small), any_outline=True) == set()
    assert broken(drawn([(41, box(90, 0, 110, 9))], small), any_outline=True) == {"41/0 outside"}
    for outlines in ([], [small, small.moved(200, 0)], [small, small.moved(50, 50)]):
        assert broken(drawn([(99, shape) for shape in outlines], None), any_outline=True) == {"99/0 outline"}


def test_a_black_box_is_known_to_reference_active_alone():
    shapes = [(998, box(0, 0, 9, 9))]
    assert broken(shapes) == {"998/0 unknown layer"}
    assert broken(shapes, load_technology("reference_active")) == set()


def test_texts_and_empty_layers():
    layout = drawn([(100, kdb.DText("note", 9000, 0)), (3, kdb.DText("note", 0, 0))])
    layout.layer(8, 0)
    assert broken(layout) == set()
    assert broken([(67, kdb.DText("note", 0, 0))]) == {"67/0 unknown layer"}


def test_paths_are_checked():
    def wire(width):
        return [(41, kdb.DPath([kdb.DPoint(0, 0), kdb.DPoint(50, 0), kdb.DPoint(50, 50)], width))]

    assert (broken(wire(2)), broken(wire(1.9))) == (set(), {"41/0 width"})


def test_every_top_cell_is_checked_unless_one_is_named():
    layout = drawn([])
    second = layout.create_cell("second")
    second.shapes(layout.layer(99, 0)).insert(FULL_DIE)
    second.shapes(layout.layer(41, 0)).insert(box(0, 0, 30, 1))
    (finding,) = check_layout(layout, TECHNOLOGY)
    assert finding.rule == "41/0 width" and "'second'" in finding.message
    assert broken(layout, top="chip") == set()
    assert broken(layout, top=second) == {"41/0 width"}
    with pytest.raises(InputError, match="Did you mean 'second'"):
        broken(layout, top="secnd")


@pytest.mark.parametrize("shape", [box(0, 0, 1, 1), kdb.DText("a", 0, 0)])
def test_an_array_too_large_to_check_is_refused(shape):
    layout = drawn([])
    top, dot = layout.top_cell(), layout.create_cell("dot")
    dot.shapes(layout.layer(3, 0)).insert(shape)
    top.insert(kdb.CellInstArray(dot, kdb.Trans(), kdb.Vector(2000, 0), kdb.Vector(0, 2000), 30000, 30000))
    with pytest.raises(InputError, match="900,000,000 shapes"):
        broken(layout)


def test_rules_that_another_foundry_needs():
    layers = TECHNOLOGY.layers.model_copy(update={"unfabricated": ((68, 0),)})
    rules = {
        "devices": Rule(kind="overlap", layer=(68, 0), other=(68, 0)),
        "tips": Rule(kind="width", layer=(4, 0), min_um=0.2, angle_deg=80),
    }
    technology = TECHNOLOGY.model_copy(update={"layers": layers, "rules": rules})
    assert broken([(68, box(0, 0, 9, 9)), (68, box(9, 0, 20, 9))], technology) == set()
    assert broken([(68, box(0, 0, 9, 9)), (68, box(8, 0, 20, 9))], technology) == {"68/0 overlap 68/0"}
    assert broken([(4, rhombus(11))], technology) == {"4/0 width"}


def test_a_crack_narrower_than_the_grid_is_a_space():
    root = (-1.838, -2.404)
    lower = polygon((-1.414, -2.828), root, (12.445, 11.879), (12.869, 11.455))
    upper = polygon(root, (-2.263, -1.979), (15.414, 15.698), (15.839, 15.274))
    assert broken([(4, lower), (4, upper)]) == {"4/0 space"}


def test_without_dies_an_outline_may_have_any_size():
    assert broken(drawn([], kdb.DBox(0, 0, 9, 9)), TECHNOLOGY.model_copy(update={"dies": {}})) == set()


@pytest.mark.parametrize(
    "rule", [rule for rule in CASES if rule not in (*ON_THE_WHOLE_DIE, "7/0 unknown layer")]
)
def test_a_fault_is_found_in_every_turned_and_mirrored_instance(rule):
    for shapes, is_bad in zip(map(shapes_of, CASES[rule]), (False, True), strict=True):
        layout = drawn(shapes, outline=None)
        once = [f for f in check_layout(layout, TECHNOLOGY) if f.rule == rule]
        cell, top = layout.top_cell(), layout.create_cell("top")
        top.shapes(layout.layer(99, 0)).insert(FULL_DIE)
        for turn in range(8):
            trans = kdb.DTrans(turn % 4, turn > 3, 500 * turn, 0)
            top.insert(kdb.DCellInstArray(cell, trans, kdb.DVector(0, 500), kdb.DVector(), 3, 1))
        found = [finding.rule for finding in check_layout(layout, TECHNOLOGY)]
        assert found.count(rule) == 24 * len(once) and bool(found) == is_bad


@pytest.mark.parametrize("gap_nm", [1, 2, 3])
def test_the_narrowest_gaps_are_reported(gap_nm):
    findings = check_layout(drawn(waveguides(gap_nm / 1000, 10)), TECHNOLOGY)
    (finding,) = (finding for finding in findings if finding.rule == "3/0 space")
    assert finding.message.startswith(f"{gap_nm / 1000} µm apart")
