from dataclasses import replace

import pytest
from klayout import db

from apc_components.devices import DEVICE_CELLS
from apc_components.devices.shape import Shape
from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST
from apc_flows.layouts import read_layout, write_layout
from apc_flows.signoff.extraction import extract
from apc_flows.signoff.lvs import compare
from apc_pdk.devices import COUPLER, GRATING, HEATER, TERMINATOR
from sketches import ACTIVE, blank, interferometer, near, rules

OFFSET, LENGTH = 1015, 82_500


def measured(extraction):
    return sorted((link.straight_nm, link.bends) for link in extraction.netlist.links)


def kinds(extraction):
    return sorted(device.kind for device in extraction.netlist.devices.values())


def waveguide(sketch, y=0, length=400_000, x=0):
    sketch.router(x, y, WEST).attach(TERMINATOR)
    sketch.router(x, y).straight(length).attach(TERMINATOR)
    return sketch


def test_lengths_and_places_come_from_the_coordinates():
    extraction = interferometer().extract()
    assert extraction.findings == ()
    # A jog of 28.985 µm has 8.985 µm between its bends.
    assert measured(extraction) == sorted(
        [
            (0, 0),
            (2000, 0),
            (58_985, 2),
            (58_985, 2),
            (8985 + 42_880, 2),
            (25_380 + 5000 + 80_000 + 33_985, 4),
        ]
        * 2
    )
    couplers = [extraction.netlist.devices[name] for name in extraction.netlist.named("coupler")]
    assert [(c.x_um, c.y_um, c.length_nm) for c in couplers] == [(41.25, 0, LENGTH), (341.25, 0, LENGTH)]


@pytest.mark.parametrize("code", range(8))
def test_any_orientation(code):
    sketch, trans = interferometer(), db.Trans(code % 4, code >= 4, 123_457, -7)
    sketch.layout.transform(trans)
    moved = {name: trans.to_dtype(0.001) * db.DPoint(*at) for name, at in sketch.ports.items()}
    sketch.ports = {name: (point.x, point.y) for name, point in moved.items()}
    assert sketch.compare().findings == ()


@pytest.mark.parametrize("suffix", [".gds", ".oas"])
@pytest.mark.parametrize("flat", [False, True])
def test_a_file_saved_again(tmp_path, suffix, flat):
    sketch = interferometer()
    if flat:
        sketch.top.flatten(True)
    sketch.layout.write(str(tmp_path / f"chip{suffix}"))
    extraction = extract(read_layout(tmp_path / f"chip{suffix}"), sketch.library.technology)
    assert compare(extraction, sketch.schematic, sketch.ports, ()).findings == ()


def test_other_vertices_of_the_same_polygon_and_other_cell_names(tmp_path):
    sketch = interferometer()
    for kind, other in (("coupler", "terminator"), ("terminator", "coupler")):
        cell = sketch.body(kind)
        (shape,) = cell.each_shape(sketch.library.layer((3, 0)))
        points = list(shape.polygon.each_point_hull())[::-1]
        shape.polygon = db.Polygon(points[2:] + points[:3], True)
        cell.name = other + "_"
    write_layout(sketch.layout, tmp_path / "chip.gds")
    extraction = extract(read_layout(tmp_path / "chip.gds"), sketch.library.technology)
    assert compare(extraction, sketch.schematic, sketch.ports, ()).findings == ()


@pytest.mark.parametrize("kind", ["coupler", "crossing", "bend", "terminator", "grating"])
def test_one_vertex_moved_by_a_nanometre(kind):
    sketch = interferometer()
    (shape,) = sketch.body(kind).each_shape(sketch.library.layer((3, 0)))
    points = list(shape.polygon.each_point_hull())
    points[2] += db.Vector(0, 1)
    shape.polygon = db.Polygon(points)
    assert "unknown shape" in rules(sketch.extract().findings)


def test_a_grating_needs_every_tooth():
    sketch = interferometer()
    next(sketch.body("grating").each_shape(sketch.library.layer((6, 0)))).delete()
    assert near(sketch.extract().findings, "unknown shape", *sketch.ports["out0"])


def test_a_device_of_many_polygons_keeps_the_rectangles_that_look_like_straights(monkeypatch):
    sketch = blank()
    stub, *bars = (
        ((x, -half), (x, half), (x + 1000, half), (x + 1000, -half))
        for x, half in [(0, 225), *((1500 * i, 900) for i in range(1, 54))]
    )
    grating = Shape(GRATING.device(sketch.library.technology), {(3, 0): (stub, *bars)}, {"a": (0, 0, WEST)})
    monkeypatch.setitem(DEVICE_CELLS, "grating", replace(DEVICE_CELLS["grating"], shape=lambda *_: grating))
    sketch.router(0, 0, SOUTH).attach(GRATING)
    sketch.router(0, 0, NORTH).straight(30_000).turn(1).attach(GRATING)
    extraction = sketch.extract()
    assert (extraction.findings, kinds(extraction), measured(extraction)) == (
        (),
        ["grating"] * 2,
        [(30_000, 1)],
    )
    list(sketch.body("grating").each_shape(sketch.library.layer((3, 0))))[20].delete()
    assert kinds(sketch.extract()) == []


@pytest.mark.parametrize(
    ("dx", "dy", "rule"), [(1, 0, "open end"), (0, 1, "open end"), (-1, 0, "silicon touches")]
)
def test_a_joint_must_be_exact(dx, dy, rule):
    sketch = blank()
    sketch.router(0, 0, WEST).attach(TERMINATOR)
    sketch.router(0, 0).straight(50_000)
    sketch.router(50_000 + dx, dy).straight(50_000).attach(TERMINATOR)
    extraction = sketch.extract()
    assert near(extraction.findings, rule, 50, 0)
    assert extraction.netlist.links == ()


def test_duplicates():
    sketch = waveguide(blank())
    sketch.router(0, 0).straight(400_000)
    sketch.router(0, 0, WEST).attach(TERMINATOR)
    assert [finding.rule for finding in sketch.extract().findings] == ["duplicate"] * 2


@pytest.mark.parametrize(("layer", "rule"), [("silicon", "unknown shape"), ("label", "mark on guide")])
@pytest.mark.parametrize(
    "corners", [[(0, -9), (0, 9)], [(0, -9), (0, 9), (0, 3)], [(0, -9), (9, 9), (9, -9), (0, 9)]]
)
def test_polygons_with_no_area_or_crossed_edges(layer, rule, corners):
    sketch = waveguide(blank())
    sketch.shapes(layer).insert(db.Polygon([db.Point(50_000 + 1000 * x, 1000 * y) for x, y in corners], True))
    assert near(sketch.extract().findings, rule, 50, 0, 10)


def test_a_ring_alone():
    sketch = blank()
    sketch.router(0, 0).turn(1).turn(1).turn(1).turn(1)
    assert [finding.rule for finding in sketch.extract().findings] == ["stray guide"]


def test_a_waveguide_across_another():
    sketch = waveguide(blank())
    sketch.router(70_000, -30_000, SOUTH).attach(TERMINATOR)
    sketch.router(70_000, -30_000, NORTH).straight(60_000).attach(TERMINATOR)
    (finding,) = sketch.extract().findings
    assert (finding.rule, finding.centre_um) == ("silicon touches", (70, 0))


@pytest.mark.parametrize(
    ("pitch", "found"),
    [(450, {"silicon touches"}), (750, {"silicon crowds"}), (5990, {"silicon crowds"}), (6000, set())],
)
def test_waveguides_side_by_side(pitch, found):
    sketch = waveguide(blank())
    sketch.router(100_000, pitch, WEST).turn(-1).attach(TERMINATOR)
    sketch.router(100_000, pitch).straight(50_000).turn(1).attach(TERMINATOR)
    assert rules(sketch.extract().findings) == found


def coupler_with_ends(sketch, x, y, ports, run=0):
    coupler = sketch.library.footprint(COUPLER)
    sketch.library.place(sketch.component, coupler.component, db.Trans(x, y))
    for name in ports:
        px, py, direction = coupler.ports[name]
        side = 1 if (py > 0) == (direction == EAST) else -1
        sketch.router(x + px, y + py, direction).straight(run).turn(side).attach(TERMINATOR)


@pytest.mark.parametrize(("shift", "first", "second"), [(0, [], []), (2 * OFFSET, ["b1"], ["a0"])])
def test_couplers_that_abut(shift, first, second):
    sketch = blank()
    coupler_with_ends(sketch, 0, 0, ["a0", "a1", *first])
    coupler_with_ends(sketch, LENGTH, shift, ["b0", "b1", *second])
    extraction = sketch.extract()
    assert extraction.findings == ()
    assert measured(extraction).count((0, 0)) == 2 - len(first)


@pytest.mark.parametrize(("run", "found"), [(2000, set()), (40_000, {"silicon crowds"})])
def test_waveguides_must_part_soon_after_a_coupler(run, found):
    sketch = blank()
    coupler_with_ends(sketch, 0, 0, ["a0", "a1", "b0", "b1"], run)
    assert rules(sketch.extract().findings) == found


def directional(gap, lengths=(12_345, 12_345), last_turn=-1):
    sketch = blank()
    sketch.router(0, 450 + gap, WEST).turn(-1).attach(TERMINATOR)
    sketch.router(0, 450 + gap).straight(lengths[0]).turn(1).attach(TERMINATOR)
    sketch.router(0, 0, WEST).turn(1).attach(TERMINATOR)
    router = sketch.router(0, 0).straight(1000).straight(lengths[1] - 1000)
    (router.turn(last_turn) if last_turn else router).attach(TERMINATOR)
    return sketch


@pytest.mark.parametrize("turns", [0, 1])
@pytest.mark.parametrize(("gap", "length"), [(250, 1000), (333, 5432), (400, 90_000)])
def test_a_directional_coupler_is_measured(gap, length, turns):
    sketch = directional(gap, (length, length))
    sketch.layout.transform(db.Trans(turns, False, 0, 0))
    extraction = sketch.extract()
    (name,) = extraction.netlist.named("directional")
    device = extraction.netlist.devices[name]
    assert (extraction.findings, device.length_nm, device.gap_nm) == ((), length, gap)
    assert measured(extraction) == [(0, 1)] * 4


@pytest.mark.parametrize(
    "arguments", [(249,), (3000,), (300, (12_345, 12_346)), (300, (12_345, 12_345), 0)], ids=str
)
def test_what_is_not_a_directional_coupler(arguments):
    extraction = directional(*arguments).extract()
    assert "directional" not in kinds(extraction)
    assert "silicon crowds" in rules(extraction.findings)


@pytest.mark.parametrize("layer", [(4, 0), (5, 0), (6, 0), (100, 0)])
@pytest.mark.parametrize(
    ("y", "found"), [(-500, {"mark on guide"}), (3000, {"mark on guide"}), (6000, set())]
)
def test_marks_beside_a_waveguide(layer, y, found):
    sketch = waveguide(blank())
    sketch.add(layer, 100_000, y, 101_000, y + 1000)
    assert rules(sketch.extract().findings) == found


def test_a_mark_that_covers_everything():
    sketch = waveguide(blank())
    sketch.add((4, 0), -(10**6), -(10**6), 10**6, 10**6)
    assert rules(sketch.extract().findings) == {"mark on guide"}


@pytest.mark.parametrize("pieces", [[700_000], [150_000, 100_000, 1000, 449_000]])
def test_heaters_take_their_length_out_of_the_waveguide(pieces):
    sketch = blank()
    sketch.router(0, 0, WEST).attach(TERMINATOR)
    router = sketch.router(0, 0)
    for length in pieces:
        router.straight(length)
    router.attach(TERMINATOR)
    sketch.place("first", "heater", 100_000, 0)
    sketch.place("second", "heater", 550_000, 0, turns=2)
    extraction = sketch.extract()
    assert (extraction.findings, measured(extraction)) == ((), [(50_000, 0), (100_000, 0), (150_000, 0)])


@pytest.mark.parametrize(("x", "y"), [(100_000, 1), (200_001, 0), (-1, 0), (100_000, 60_000)])
def test_a_heater_off_its_waveguide(x, y):
    sketch = waveguide(blank())
    sketch.place("heater", "heater", x, y)
    assert near(sketch.extract().findings, "heater off guide", x / 1000, y / 1000)


def test_a_filament_over_another_waveguide():
    sketch = waveguide(waveguide(blank()), y=8000)
    sketch.place("heater", "heater", 100_000, 0)
    assert near(sketch.extract().findings, "heater on guide", 94, 8, 210)


def test_filaments_that_touch():
    sketch = waveguide(blank(), length=700_000)
    sketch.place("first", "heater", 100_000, 0)
    sketch.place("second", "heater", 524_000, 0, turns=2)
    assert near(sketch.extract().findings, "short", 312, 0)


def black_boxes():
    sketch = blank(ACTIVE)
    sketch.place("tunable", "tunable", 0, 0)
    sketch.place("amplifier", "amplifier", 350_000, 0)
    sketch.place("diode", "photodiode", 350_000, -60_000)
    for digit, y in (("0", 0), ("1", -60_000)):
        sketch.end(
            ("tunable", f"a{digit}"),
            sketch.router(0, y, WEST).straight(20_000),
            f"in{digit}",
            "grating",
            True,
        )
        to = "diode" if y else "amplifier"
        sketch.link(("tunable", f"b{digit}"), sketch.router(300_000, y).straight(50_000), (to, "a"))
    sketch.end(("amplifier", "b"), sketch.router(750_000, 0).straight(20_000), "out", "grating")
    return sketch


@pytest.mark.parametrize("code", range(8))
def test_black_boxes_are_oriented_by_their_waveguides(code):
    sketch = black_boxes()
    sketch.layout.transform(db.Trans(code % 4, code >= 4, 0, 0))
    extraction = sketch.extract()
    assert (extraction.findings, measured(extraction)) == ((), [(20_000, 0)] * 3 + [(50_000, 0)] * 2)


def test_a_black_box_holds_no_silicon():
    sketch = waveguide(black_boxes(), x=50_000, y=-30_000, length=100_000)
    assert near(sketch.extract().findings, "silicon touches", 100, -30)


def test_a_second_top_cell_is_a_fault_unless_the_chip_is_named():
    sketch = interferometer()
    sketch.library.footprint(HEATER)
    layout, technology = sketch.layout, sketch.library.technology
    assert rules(extract(layout, technology).findings) == {"top cell"}
    assert extract(layout, technology, "top").findings == ()


def test_an_empty_layout_matches_no_design():
    sketch, wanted = blank(), interferometer()
    comparison = compare(sketch.extract(), wanted.schematic, wanted.ports, ())
    assert comparison.netlist is None
    assert rules(comparison.findings) == {"port", "missing device"}
