"""siepic_ebeam, against SiEPIC's own cells, models and checks."""

import json
import re
import shutil
import sys
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path

import klayout.db as kdb
import numpy as np
import pytest

from apc_components.drawing.library import CellLibrary
from apc_flows.build import build
from apc_flows.drc import check_layout
from apc_flows.folder.maps import read_ports
from apc_flows.layouts import read_layout, write_layout
from apc_flows.verify import verify
from apc_pdk.description import load
from apc_pdk.errors import InputError
from apc_pdk.technology import load_technology
from chips import matrix, no_pictures
from rule_layouts import box, drawn
from siepic_checks import functional_markers, package_folder, physical_markers

CORE = Path(__file__).parents[1] / "cases/core"
EXPECTED = json.loads((CORE / "expected.json").read_text(encoding="utf-8"))
CHECKED = ("uneven_branches", "hadamard")
TECHNOLOGY = load_technology("siepic_ebeam")


@pytest.fixture(scope="module")
def chip(tmp_path_factory):
    out = tmp_path_factory.mktemp("siepic")

    @cache
    def made(name):
        """Only those that SiEPIC's own checks read have test structures and pictures."""
        design, whole = replace(load(CORE / f"{name}.yaml"), technology="siepic_ebeam"), name in CHECKED
        with nullcontext() if whole else no_pictures(out):
            return build(design, out, test_structures=whole)

    return made


def placed(layout, name):
    instances = layout.top_cell().begin_instances_rec()
    instances.targets = name
    return [found.trans() * found.inst_trans() for found in instances.each()]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.stem for path in CORE.glob("*.yaml")))
def test_a_core_case_builds_to_its_expected_matrix(chip, name):
    result = chip(name)
    assert result.passed and not result.findings
    for state, expected in zip(result.report["states"], EXPECTED[name], strict=True):
        ideal, simulated = matrix(expected["ideal"]), matrix(state["simulated"]) / result.report["scale"]
        assert np.linalg.norm(simulated - ideal) <= 1e-6 * np.linalg.norm(ideal)
    assert not {"SiEPIC", "siepic_ebeam_pdk"} & sys.modules.keys()


def test_siepics_functional_check_finds_nothing_unless_a_pin_is_missing(chip, tmp_path):
    layouts = [chip(name).built.gds for name in CHECKED]
    broken = read_layout(layouts[-1])
    broken.cell("bend").clear(broken.layer(1, 10))
    write_layout(broken, tmp_path / "broken.gds")
    *good, bad = functional_markers(*layouts, tmp_path / "broken.gds")
    assert good == [{}, {}] and list(bad) == ["Disconnected pin"]


def test_the_automated_test_rules_that_a_chip_breaks_are_those_in_the_docs(chip, tmp_path):
    gds = chip("hadamard").built.gds
    labelled = read_layout(gds)
    west = sorted((t.disp for t in placed(labelled, "ebeam_gc_te1550") if t.angle == 0), key=lambda at: at.y)
    assert len({at.x for at in west}) == 1 and np.diff([at.y for at in west]).tolist() == [127_000] * 3
    label = kdb.Text("opt_in_TE_1550_device_h", west[1].x, west[1].y)
    labelled.top_cell().shapes(labelled.layer(10, 0)).insert(label)
    write_layout(labelled, tmp_path / "labelled.gds")
    plain, marked = functional_markers(gds, tmp_path / "labelled.gds", automated_test=True)
    assert plain == {"Grating coupler orientation": 4, "opt_in label: missing": 3}
    assert marked["Fibre array configuration"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("source", ["fibre", "on_chip"])
def test_one_fibre_array_keeps_the_automated_test_rules(source, tmp_path, unpainted):
    design = replace(
        load(CORE / "hadamard.yaml"), technology="siepic_ebeam", fibres="one_side", source=source
    )
    result = build(design, tmp_path)
    assert result.passed and not result.findings
    assert functional_markers(result.built.gds, automated_test=True) == [{}]


@pytest.mark.slow
def test_siepics_deck_marks_only_what_was_added_and_ours_agrees(chip, tmp_path):
    """One run of the deck takes seconds, so the chip and a fault of each kind share a layout."""
    layout = read_layout(chip("hadamard").built.gds)
    top = layout.top_cell()
    die = top.dbbox()
    x, y = die.left + 5, die.bottom - 95
    top.shapes(layout.layer(99, 0)).insert(die.moved(0, -100))
    limits = {1: (0.06, 0.07), 11: (3, 3), 12: (5, 8), 13: (10, 10)}
    faults = [(11, box(0, 60, 10, 70)), (12, box(7.003, 60, 20, 70))]
    for layer, (width, gap) in limits.items():
        faults += [(layer, box(0, 0, width - 0.003, 20)), (layer, box(0, 35, 10, 45))]
        faults.append((layer, box(10 + gap - 0.003, 35, 30, 45)))
    for layer, shape in faults:
        shift = 0 if shape.bbox().bottom >= 60 else 40 * list(limits).index(layer)
        top.shapes(layout.layer(layer, 0)).insert(shape.moved(x + shift, y))
    write_layout(layout, tmp_path / "faults.gds")
    names = {"Si": 1, "M1": 11, "M2": 12, "MLOpen": 13}
    pairs = {
        f"{name}_{kind}": f"{layer}/0 {kind}" for name, layer in names.items() for kind in ("width", "space")
    }
    pairs["M2_M1_overlap"] = "11/0 contact 12/0"
    ours = [finding.rule for finding in check_layout(layout, TECHNOLOGY)]
    assert sorted(rule for rule in ours if "without" not in rule) == sorted(pairs.values())
    assert physical_markers(tmp_path / "faults.gds") == dict.fromkeys(pairs, 1)


@pytest.mark.parametrize(
    ("rule", "good", "bad"),
    [
        ("68/0 overlap 68/0", [(68, box(10, 0, 20, 10))], [(68, box(9.999, 0, 20, 10))]),
        ("13/0 without 12/0", [(13, box(0, 0, 10, 10)), (12, box(0, 0, 12, 12))], [(13, box(0, 0, 10, 10))]),
    ],
)
def test_the_rules_that_siepics_deck_lacks(rule, good, bad):
    for shapes, expected in ((good, []), (bad, [rule])):
        layout = drawn([(68, box(0, 0, 10, 10)), *shapes])
        for strict in (False, True):
            findings = check_layout(layout, TECHNOLOGY, strict=strict)
            assert [finding.rule for finding in findings] == expected
            assert all(finding.advised != strict for finding in findings)


@pytest.mark.slow
def test_siepics_cells_are_in_the_chip_as_they_are_in_the_package(chip):
    def content(cell):
        layout = cell.layout()
        return {
            (
                str(layout.get_info(layer)),
                found.cell().name,
                str(found.trans()),
                str(found.shape().polygon or found.shape()),
            )
            for layer in layout.layer_indexes()
            for found in cell.begin_shapes_rec(layer).each()
        }

    ours = read_layout(chip("uneven_branches").built.gds)
    for cell in TECHNOLOGY.cells().values():
        theirs = read_layout(package_folder() / cell.file)
        assert content(ours.cell(cell.name)) == content(theirs.cell(cell.name))


@pytest.mark.slow
def test_a_port_is_on_silicon_in_the_middle_of_siepics_fibre_target(chip):
    result = chip("hadamard")
    layout = read_layout(result.built.gds)
    silicon, targets = (kdb.Region(layout.top_cell().begin_shapes_rec(layout.layer(n, 0))) for n in (1, 81))
    for x, y in read_ports(result.folder / "ports.csv").values():
        point = kdb.DPoint(x, y).to_itype(0.001)
        assert any(polygon.inside(point) for polygon in silicon.each())
        assert min(target.bbox().center().distance(point) for target in targets.each()) < 300


def test_a_black_box_grating_needs_its_fibre_spot_and_then_builds(tmp_path):
    path = tmp_path / "boxed.yaml"
    text = (
        "extends: siepic_ebeam\ngrating:\n  cell: {name: GC_TE_1550_8degOxide_BB, package: siepic_ebeam_pdk,"
        " file: gds/EBeam/GCs_BB.gds, port_um: [0, 0], facing: east}\n"
    )
    circuit = replace(load(CORE / "hadamard.yaml"), technology=str(path))
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="fibre_um"):
        build(circuit, tmp_path)
    path.write_text(text + "  fibre_um: {value: 20.4, source: the cell}\n", encoding="utf-8")
    result = build(circuit, tmp_path)
    assert result.passed
    spots = [
        t * kdb.Point(-20_400, 0) for t in placed(read_layout(result.built.gds), "GC_TE_1550_8degOxide_BB")
    ]
    assert sorted(read_ports(result.folder / "ports.csv").values()) == sorted(
        (p.x / 1e3, p.y / 1e3) for p in spots
    )


@pytest.mark.slow
def test_two_couplers_that_abut_send_the_light_across_by_siepics_own_model(chip):
    path = package_folder() / "pymacros/opics_ebeam/data/bdc_TE_source/bdc_Thickness =220 width=500.sparam"
    model = {}
    for out, into, rows in re.findall(
        r"\('port (.)','TE',1,'port (.)'.*\)\s*\(.*\)([^(]*)", path.read_text()
    ):
        _, size, phase = min(
            np.array(rows.split(), float).reshape(-1, 3), key=lambda r: abs(r[0] - 193.414e12)
        )
        model[int(out), int(into)] = size * np.exp(1j * phase)
    assert abs(np.angle(model[3, 1] / model[4, 2], deg=True)) == pytest.approx(107, abs=0.5)
    pins = {1: (-35450, 2350), 2: (-35450, -2350), 3: (35300, 2350), 4: (35300, -2350)}
    layout = read_layout(chip("uneven_branches").built.gds)
    couplers = [
        {str(trans * kdb.Point(*at)): port for port, at in pins.items()}
        for trans in placed(layout, "ebeam_bdc_te1550")
    ]
    twins = [(a, b) for i, a in enumerate(couplers) for b in couplers[:i] if a.keys() & b.keys()]
    assert twins
    for a, b in twins:
        joints = a.keys() & b.keys()
        ends = [
            (a[p], b[q])
            for p in a.keys() - joints
            for q in b.keys() - joints
            if p.split(",")[1] != q.split(",")[1]
        ]
        for start, end in ends:
            assert abs(sum(model[a[at], start] * model[end, b[at]] for at in joints)) ** 2 > 0.97


def test_a_twin_that_is_not_turned_round_fails(chip, tmp_path):
    folder = shutil.copytree(chip("uneven_branches").folder, tmp_path / "chip")
    layout = read_layout(folder / "uneven_branches.gds")
    (twin,) = (cell for cell in layout.each_cell() if cell.name.startswith("dummy_mzi"))
    second = max(
        (inst for inst in twin.each_inst() if "bdc" in inst.cell.name or "coupler" in inst.cell.name),
        key=lambda inst: inst.bbox().left,
    )
    centre = second.bbox().center()
    second.transform(kdb.Trans(2, False, 2 * centre.x, 2 * centre.y))
    write_layout(layout, folder / "uneven_branches.gds")
    result = verify(folder)
    assert not result.passed and {finding.rule for finding in result.findings} == {"twin"}


@pytest.mark.slow
def test_a_die_of_the_users_gets_coupler_chains_with_every_second_one_turned(tmp_path):
    technology = tmp_path / "slot.yaml"
    sizes = "{width_um: {value: 3000, assumed: a test}, height_um: {value: 3000, assumed: a test}}"
    technology.write_text(f"format: 1\nextends: siepic_ebeam\ndies: {{slot: {sizes}}}\n")
    result = build(replace(load(CORE / "hadamard.yaml"), technology=str(technology)), tmp_path)
    assert result.passed and any("mmi" in port for port in read_ports(result.folder / "ports.csv"))


@pytest.mark.slow
def test_without_the_package_a_build_says_how_to_install_it_and_a_folder_still_verifies(
    chip, monkeypatch, tmp_path
):
    folder = shutil.copytree(chip("hadamard").folder, tmp_path / "hadamard")
    monkeypatch.setitem(sys.modules, "siepic_ebeam_pdk", None)
    with pytest.raises(InputError, match=r'not installed.\n.*pip install "\.\[siepic\]"'):
        CellLibrary(TECHNOLOGY, private=True)
    assert verify(folder).passed
