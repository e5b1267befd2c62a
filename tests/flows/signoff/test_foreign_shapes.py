"""A fabricated shape on or near a circuit fails it, unless the technology says that it is harmless there."""

from functools import cache

import gdsfactory as gf
import pytest
from klayout import db

import apc_components
import misleading_pdk
from apc_components.importing.importer import import_pdk
from apc_flows.assembled import verify_layout
from apc_flows.build import share
from apc_flows.signoff.extraction import extract
from apc_flows.verify import open_chip, verify
from apc_pdk.technology import load_technology, technology_yaml
from chips import chip, gate, no_pictures
from seeded_shapes import Seed, in_batches, overlooked, parts_of, seeds_far_from, seeds_on, with_seeds
from tampering import Copy

GENERIC = {name: (layer.layer, layer.datatype) for name, layer in gf.gpdk.LAYER.__members__.items()}
MARK_NAMES = (
    "PORT PORTE PORTH SHOW_PORTS DEVREC MONITOR SOURCE TE TM DRC_MARKER LABEL_INSTANCE LABEL_SETTINGS"
)
MARKS = {GENERIC[name] for name in (*MARK_NAMES.split(), "WAFER")}
FABRICATED = sorted(set(GENERIC.values()) - MARKS - {GENERIC["FLOORPLAN"]})
CORE, FILAMENT, ROUTING, TRENCH = (GENERIC[name] for name in ("WG", "HEATER", "M3", "DEEPTRENCH"))
ALL_READ = {CORE, FILAMENT, ROUTING, *(GENERIC[name] for name in ("M1", "M2", "M3_ABSTRACT"))}
"""A built chip has no polygon on these layers that is not the circuit's, however far away."""


@pytest.fixture(scope="module", autouse=True)
def _our_pdk_afterwards():
    yield
    apc_components.get_pdk().activate()


@pytest.fixture(scope="module")
def generic():
    return import_pdk("gdsfactory.gpdk", "generic", {}).technology


@pytest.fixture(scope="module")
def made(generic, tmp_path_factory):
    """Builds an H gate on the generic PDK, with these keys added to its description."""
    home = tmp_path_factory.mktemp("generic")
    (home / "generic.yaml").write_text(technology_yaml(generic), "utf-8")

    @cache
    def folder(**keys):
        with no_pictures(out := tmp_path_factory.mktemp("chip")):
            return chip(out, gate("H"), technology=str(home / "generic.yaml"), **keys).folder

    return folder


def as_built(copy):
    return verify(copy.folder)


def as_assembled(copy):
    return verify_layout(copy.gds, copy.folder / "design.yaml", copy.folder / "ports.csv")


def passing(copy, seeds, check):
    """The shapes that leave the chip passing. Many share a layout; one with no finding is tried alone."""
    passed = []
    for batch in in_batches(seeds, {CORE, FILAMENT, ROUTING}):
        with_seeds(copy, batch)
        for seed in overlooked(batch, check(copy).findings):
            with_seeds(copy, [seed])
            if check(copy).passed:
                passed.append(seed)
    return passed


def damaging(seeds, copy):
    """Without those that only add to a wire or a pad in its own metal, or add nothing to their layer."""
    drawn = {layer: copy.region(layer).merged() for layer in {seed.layer for seed in seeds}}
    return [
        seed
        for seed in seeds
        if not (db.Region(seed.polygon) - drawn[seed.layer]).is_empty()
        if seed.layer != ROUTING or seed.part not in ("wire", "pad")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("check", "rounds"), [(as_built, 2), (as_assembled, 1)])
def test_no_seeded_shape_on_the_circuit_passes(made, tmp_path, check, rounds):
    copy = Copy(made(), tmp_path / "chip")
    parts = parts_of(copy, loopbacks=check is as_built)
    assert parts.keys() >= {"waveguide", "bend", "coupler", "grating", "heater", "filament", "wire", "pad"}
    seeds = damaging(seeds_on(parts, FABRICATED, rounds, seed=1), copy)
    assert len(seeds) > 230 * rounds and {seed.layer for seed in seeds} == set(FABRICATED)
    # The wires of an assembled die may cross another structure's cores, as they cross their own.
    allowed = {(CORE, "wire")} if check is as_assembled else set()
    assert {(seed.layer, seed.part) for seed in passing(copy, seeds, check)} <= allowed


@pytest.mark.slow
@pytest.mark.parametrize("check", [as_built, as_assembled])
def test_far_shapes_pass_and_so_do_marks_on_the_circuit(made, tmp_path, check):
    copy = Copy(made(), tmp_path / "chip")
    layers = [layer for layer in FABRICATED if check is as_assembled or layer not in ALL_READ]
    marks = seeds_on(parts_of(copy), sorted(MARKS), 1, seed=2)
    die = copy.top.bbox()
    frame = (db.Region(die) - db.Region(die.enlarged(-2000)))[0]
    with_seeds(copy, [*seeds_far_from(copy, layers, seed=3), *marks, Seed(GENERIC["DICING"], "edge", frame)])
    assert check(copy).findings == ()


@pytest.mark.slow
def test_no_seeded_shape_on_a_folded_circuit_passes(made, tmp_path):
    copy = Copy(made(fibres="one_side", die="1500x3000"), tmp_path / "chip")
    assert as_built(copy).report["metrics"]["rows"] > 1
    layers = [GENERIC[name] for name in ("VIAC", "DEEPTRENCH", "DICING", "NPP", "TEXT", "VIA2", "M3")]
    assert passing(copy, damaging(seeds_on(parts_of(copy), layers, 1, seed=4), copy), as_built) == []


@pytest.mark.slow
def test_no_seeded_shape_on_a_shared_die_passes(tmp_path, unpainted):
    folder = share(["hadamard", "u_minimal"], "both", tmp_path, die="full", test_structures=False).folder
    (folder / "chip.json").write_text('{"core_box_um": [0, 0, 0, 0]}')
    copy = Copy(folder, tmp_path / "chip")
    (copy.folder / "chip.json").unlink()
    seeds = seeds_on(parts_of(copy), [(4, 0), (100, 0), (47, 2), (43, 2)], 2, seed=5)
    assert passing(copy, seeds, as_built) == []


def longest_wire(copy):
    """A stretch of a signal wire that runs north or south, with nothing else near it."""
    others = copy.region(CORE, FILAMENT).sized(20_000)
    bare = parts_of(copy)["wire"] - others
    boxes = [tile.bbox() for polygon in bare.each() for tile in polygon.decompose_trapezoids()]
    return max((box for box in boxes if box.width() == 10_000), key=db.Box.height)


def square(layer, centre, side=2000):
    return Seed(layer, "", db.Polygon(db.Box(side).moved(centre.to_v())))


def faults(result):
    return [(finding.rule, finding.message.split(".")[0]) for finding in result.findings]


@pytest.mark.slow
def test_a_finding_names_the_layer_and_the_part(made, tmp_path):
    copy = Copy(made(), tmp_path / "chip")
    wire, pad = longest_wire(copy), next(iter(copy.pads().values()))
    bare = parts_of(copy)["waveguide"] - copy.region(ROUTING).sized(10_000)
    guide = max((shape.bbox() for shape in bare.each() if shape.is_box()), key=db.Box.width)
    plug = square(GENERIC["VIAC"], guide.center(), 700)
    with_seeds(copy, [plug, square(TRENCH, wire.center(), 14_000), square(GENERIC["DICING"], pad, 30_000)])
    assert sorted(faults(as_built(copy))) == [
        ("foreign shape", "A polygon on 100/0 (DICING) lies on a pad"),
        ("foreign shape", "A polygon on 4/0 (DEEPTRENCH) lies on a wire"),
        ("mark on guide", "A polygon on 40/0 (VIAC) lies on a straight"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("gap_nm", "passed"), [(4498, False), (4499, True)])
def test_near_is_within_the_clearance(made, tmp_path, gap_nm, passed):
    """The clearance is 5 µm, less the waveguide's width and the rules' slack."""
    copy = Copy(made(), tmp_path / "chip")
    wire = longest_wire(copy)
    with_seeds(copy, [square(TRENCH, db.Point(wire.right + gap_nm + 250, wire.center().y), 500)])
    assert as_built(copy).passed == passed


def rebuilt(technology_text, tmp_path):
    (tmp_path / "mine.yaml").write_text(technology_text, "utf-8")
    with no_pictures(tmp_path):
        folder = chip(tmp_path, gate("H"), technology=str(tmp_path / "mine.yaml")).folder
    return Copy(folder, tmp_path / "copy")


@pytest.mark.slow
def test_the_table_allows_a_layer_on_some_parts_only(made, tmp_path):
    table = "{PADOPEN: {harmless_on: [pads]}, NO_TILE_SI: {fabricated: false}}"
    copy = rebuilt(f"extends: {made() / 'technology.yaml'}\nlayers: {{table: {table}}}", tmp_path)
    openings = [square(GENERIC["PADOPEN"], centre, 100_000) for centre in copy.pads().values()]
    with_seeds(copy, [*openings, Seed(GENERIC["NO_TILE_SI"], "all", db.Polygon(copy.top.bbox()))])
    assert as_built(copy).findings == as_assembled(copy).findings == ()
    with_seeds(copy, [square(GENERIC["PADOPEN"], longest_wire(copy).center())])
    assert faults(as_built(copy)) == [("foreign shape", "A polygon on 46/0 (PADOPEN) lies on a wire")]


@pytest.mark.slow
def test_an_import_without_a_table_tells_of_its_guess(generic, tmp_path):
    """Such a file may call a fabricated layer unfabricated. Here it is one that the grating has too."""
    etch = GENERIC["SHALLOW_ETCH"]
    lists = {
        "table": None,
        "unfabricated": (*generic.layers.unfabricated, etch),
        "etched": tuple(layer for layer in generic.layers.etched if layer != etch),
    }
    old = generic.model_copy(update={"layers": generic.layers.model_copy(update=lists)})
    copy = rebuilt(technology_yaml(old), tmp_path)
    assert not copy.region(etch).is_empty()
    for part in ("waveguide", "wire"):
        seeds = seeds_on({part: parts_of(copy)[part]}, [etch], 1, seed=6)
        with_seeds(copy, seeds)
        result = as_built(copy)
        assert result.passed and {finding.rule for finding in result.findings} == {"guessed layer"}
        assert "2/6 to reach no mask" in result.findings[0].message
        assert db.DBox(*result.findings[0].box_um).touches(seeds[0].polygon.bbox().to_dtype(0.001))
    assert open_chip(copy.folder).netlist.devices


def test_an_import_takes_a_doubtful_layer_to_be_fabricated():
    layers = import_pdk("misleading_pdk:misleading", "misleading", {}).technology.layers
    assert layers.never_fabricated() == {layers.outline, *misleading_pdk.MARKS.values()}
    assert layers.fabricated() >= set(misleading_pdk.MASKS.values()) and not layers.metals


@pytest.mark.slow
def test_a_patch_of_a_metal_that_needs_no_via_is_foreign(tmp_path):
    """It joins the net, so it is no stray metal. A piece that bridges a gap in the wire is wiring."""
    keys = "layers: {metals: [42/0]}\nconnections: {thick: {lower: metal, upper: 42/0}}"
    copy = rebuilt(f"extends: cornerstone_si220\n{keys}", tmp_path)
    with_seeds(copy, [square((42, 0), next(iter(copy.pads().values())))])
    assert faults(as_built(copy)) == [("foreign shape", "A polygon on 42/0 lies on a pad")]
    bare = parts_of(copy)["wire"] - copy.region((3, 0), (39, 0)).sized(20_000)
    boxes = [tile.bbox() for polygon in bare.each() for tile in polygon.decompose_trapezoids()]
    centre = max((box for box in boxes if box.width() == 6000), key=db.Box.height).center()
    copy.cut((41, 0), db.Box(6000, 12_000).moved(centre.to_v()))
    with_seeds(copy, [Seed((42, 0), "wire", db.Polygon(db.Box(6000, 24_000).moved(centre.to_v())))])
    assert as_built(copy).findings == ()


def test_a_shape_on_a_waveguides_slab_fails_beyond_the_clearance(tmp_path):
    slab = "{layer: 5/0, width_um: {value: 16, assumed: wider than two clearances}}"
    (tmp_path / "rib.yaml").write_text(
        f"extends: cornerstone_si220\nwaveguide: {{cladding: {{slab: {slab}}}}}"
    )
    technology = load_technology(tmp_path / "rib.yaml")
    for layer, bottom_um, found in (((47, 2), 7.9, True), ((47, 2), 8.1, False), ((5, 0), 7.9, False)):
        layout = db.Layout()
        top = layout.create_cell("top")
        top.shapes(layout.layer(3, 0)).insert(db.DBox(100, 0.45))
        top.shapes(layout.layer(5, 0)).insert(db.DBox(100, 16))
        top.shapes(layout.layer(*layer)).insert(db.DBox(0, bottom_um, 1, 10))
        assert (
            "mark on guide" in {finding.rule for finding in extract(layout, technology).findings}
        ) == found
