"""The shipped technologies, and those that extend them, from a description to the foundry."""

import shutil
from dataclasses import replace
from pathlib import Path

import klayout.db as kdb
import numpy as np
import pytest

from apc_flows.build import build
from apc_flows.examples import find
from apc_flows.folder.built import read_die
from apc_flows.signoff.drc import check_layout
from apc_flows.signoff.drc.deck import deck_script
from apc_flows.tapeout.approval import approve, rulebooks
from apc_pdk.technology import load_technology, shipped_technologies
from chips import assert_computes, chip, gate
from foundry_deck import deck_markers
from netlists import haar
from rule_layouts import box, by_site, on_sites

NITRIDE = load_technology("cornerstone_sin300")
NITRIDE_DIE = kdb.DBox(-5735, -7725, 5735, 7725)
RELEASED = Path(__file__).parents[1] / "released" / "05ed7e3" / "builds"


def built_on(technology, folder):
    (folder / "chip.yaml").write_text(f"{find('cnot').read_text('utf-8')}technology: {technology}\n", "utf-8")
    result = build(folder / "chip.yaml", folder, test_structures=False)
    assert result.passed and not result.findings
    return result


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("name", shipped_technologies())
def test_a_mesh_keeps_its_wires_off_its_dummies_on_every_technology(name, size, tmp_path, unpainted):
    """How far a dummy MZI reaches into a bank depends on the bend radius and the coupler."""
    unitary = haar(size, np.random.default_rng(size))
    result = chip(tmp_path, gate("U", matrix=unitary), dimension=size, technology=name, die="fit")
    assert_computes(result.report, unitary)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cornerstone_sin300", "cornerstone_si220_oband"])
def test_a_chip_is_approved_under_its_own_process_alone(name, tmp_path):
    approved = approve(built_on(name, tmp_path).folder, None, str)
    assert [book.title for book in approved.rulebooks] == [f"{name} as shipped"]
    assert not [note for note in approved.report["notes"] if "WAVELENGTH" in note]


@pytest.mark.parametrize(
    ("text", "held_to"),
    [
        ("extends: cornerstone_si220", ["cornerstone_si220"]),
        ("extends: cornerstone_si220_oband", ["cornerstone_si220"]),
        ("extends: cornerstone_sin300", ["cornerstone_sin300"]),
        ("extends: cornerstone_sin300\nfoundry: CORNERSTONE SiN", []),
        ("extends: cornerstone_si220\nlayers: {silicon: 7/0}", ["cornerstone_si220", "cornerstone_sin300"]),
    ],
)
def test_an_own_technology_is_held_to_the_process_that_it_draws_on(text, held_to, tmp_path):
    (tmp_path / "mine.yaml").write_text(text)
    stored = replace(read_die(RELEASED / "own"), technology=load_technology(tmp_path / "mine.yaml"))
    assert [book.technology.name for book in rulebooks(stored)] == ["mine", *held_to]


@pytest.mark.slow
def test_a_wrong_wavelength_is_said_wherever_a_chip_is_judged(apc, tmp_path):
    text = "extends: cornerstone_si220\nwaveguide: {wavelength_nm: {value: 1310, source: our laser}}"
    (tmp_path / "mine.yaml").write_text(text)
    note = "WRONG WAVELENGTH: mine is set to 1310 nm, but its grating is for 1550 nm"
    result = built_on("mine.yaml", tmp_path)
    assert result.report["notes"][0].startswith(f"{note} and its coupler is for 1550 nm.")
    assert note in (result.folder / "report.html").read_text("utf-8").partition("</header>")[0]
    for command in (
        ("technology", "check", "mine.yaml"),
        ("tapeout", result.folder, "--institution", "Lab", "-o", "out"),
    ):
        code, printed, _ = apc(*command)
        assert code == 0 and note in printed


def test_a_released_folder_with_a_wrong_wavelength_still_verifies(apc, tmp_path):
    """Its settings are for 1550 nm. The same phases at 775 nm need half the index."""
    path = shutil.copytree(RELEASED / "own", tmp_path / "own") / "technology.yaml"
    neff, text = load_technology(path).waveguide.neff, path.read_text("utf-8")
    path.write_text(
        text.replace("value: 1550", "value: 775").replace(f"value: {neff},", f"value: {neff / 2},"), "utf-8"
    )
    code, printed, _ = apc("verify", "own")
    assert code == 0 and "its grating is for 1550 nm" in printed


def nitride_cases():
    """Each rule, with shapes at its published limit and just past it."""

    def bar(layer, width, length):
        return [(layer, box(0, 0, length, width))]

    def gap(layer, width, length):
        return [(layer, box(0, -20, length, 0)), (layer, box(0, width, length, width + 20))]

    limits = {
        203: (0.25, 0.25),
        204: (0.25, 0.25),
        39: (0.6, 10),
        41: (2, 10),
        22: (20, 20),
        100: (0.25, 0.25),
    }
    for layer, both in limits.items():
        length = 10 if layer > 200 else 30
        for kind, draw, least in zip(("width", "space"), (bar, gap), both, strict=True):
            yield f"{layer}/0 {kind}", draw(layer, least, length), draw(layer, least - 0.001, length)
    for kind, layer, draw in (("width", 203, bar), ("space", 204, gap)):
        yield f"{layer}/0 long {kind}", draw(layer, 0.35, 30), draw(layer, 0.349, 30)
        yield f"{layer}/0 long {kind}", draw(layer, 0.25, 20), draw(layer, 0.25, 20.02)


def nitride_die():
    """The layout, and the one rule that each failing site breaks."""
    cases = list(nitride_cases())
    layout = on_sites([shapes for _, *both in cases for shapes in both])
    outline = layout.top_cell().shapes(layout.layer(99, 0))
    outline.clear()
    outline.insert(NITRIDE_DIE)
    return layout, {2 * number + 1: {rule} for number, (rule, *_) in enumerate(cases)}


def test_nitride_rules_hold_on_each_side_of_their_limits():
    layout, expected = nitride_die()
    assert (
        by_site((f.rule, kdb.DBox(*f.box_um)) for f in check_layout(layout, NITRIDE) if not f.advised)
        == expected
    )


@pytest.mark.slow
def test_the_exported_nitride_deck_agrees(tmp_path):
    layout, expected = nitride_die()
    layout.write(str(tmp_path / "chip.gds"))
    (tmp_path / "rules.drc").write_text(deck_script(NITRIDE), encoding="utf-8")
    markers = deck_markers(tmp_path / "chip.gds", tmp_path / "rules.drc")
    assert by_site(marker for marker in markers if "advised" not in marker[0]) == expected
