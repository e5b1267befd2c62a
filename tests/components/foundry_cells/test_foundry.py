"""Devices that are a foundry's own cells."""

import base64
import gzip
import shutil
import sys

import klayout.db as kdb
import pytest

import foundry_cells
from apc_components.devices import fixed_shapes
from apc_components.drawing.library import CellLibrary
from apc_components.foundry_cells.cell_files import self_contained
from apc_flows.build import build
from apc_flows.layouts import read_layout, write_layout
from apc_flows.verify import verify
from apc_pdk.devices import COUPLER, DEVICE_TYPES
from apc_pdk.errors import InputError
from apc_pdk.technology import load_technology, technology_yaml
from foundry_cells import TECHNOLOGY
from rule_layouts import box

DESIGN = """\
name: GC
technology: ours.yaml
die: fit
inputs: [a, b]
outputs: [c, d]
gates:
  mix: {type: FI, in: [a, b], out: [c, e]}
  m: {type: M, matrix: [[0.8, 0.3i], [-0.2, 0.5]], in: e, out: d}
"""


def by_kind(technology):
    return {shape.device.kind: shape for shape in fixed_shapes(technology)}


def shapes(folder, layout=None, text=TECHNOLOGY):
    return by_kind(load_technology(foundry_cells.write(folder, layout, text)))


def drawn(cell, layer=3):
    return kdb.Region(cell.begin_shapes_rec(cell.layout().layer(layer, 0)))


def outlines(found):
    return {
        kind: {layer: sorted(polygons) for layer, polygons in shape.polygons.items()}
        for kind, shape in found.items()
    }


@pytest.fixture(scope="module")
def chip(tmp_path_factory):
    """Its library is gone by the time that it is used."""
    root = tmp_path_factory.mktemp("foundry")
    foundry_cells.write(root / "source")
    (root / "source/design.yaml").write_text(DESIGN, encoding="utf-8")
    result = build(root / "source/design.yaml", root / "out")
    assert result.passed, result.findings
    shutil.rmtree(root / "source")
    return result.folder


def test_a_chip_holds_the_foundrys_cells_unchanged_under_their_names(chip):
    ours, theirs = read_layout(chip / "GC.gds"), foundry_cells.library()
    for name in ("MMI22", "CROSS", "terminator", "GC", "TAPER"):
        for layer in (3, 6):
            assert (drawn(ours.cell(name), layer) ^ drawn(theirs.cell(name), layer)).is_empty()
    assert [cell.name for cell in ours.each_cell() if "TAPER" in cell.name] == ["TAPER"]
    assert not ours.has_cell("CONFIDENTIAL")


def test_the_folder_verifies_and_builds_again_without_the_library(chip, tmp_path):
    assert verify(chip).passed
    again = build(chip / "design.yaml", tmp_path)
    assert (again.folder / "GC.gds").read_bytes() == (chip / "GC.gds").read_bytes()


def test_the_snapshot_holds_no_path_and_no_other_cell(chip):
    assert "cells.gds" not in (chip / "technology.yaml").read_text(encoding="utf-8")
    held = [gzip.decompress(cell.gds) for cell in load_technology(chip / "technology.yaml").cells().values()]
    assert len(held) == 4 and b"MMI22" in held[0]
    assert not any(b"CONFIDENTIAL" in data for data in held)


@pytest.mark.parametrize(("name", "layer"), [("MMI22", 3), ("TAPER", 3), ("CROSS", 3), ("GC", 6)])
def test_a_foundry_cell_that_was_changed_in_the_chip_fails(chip, tmp_path, name, layer):
    folder = shutil.copytree(chip, tmp_path / "GC")
    layout = read_layout(folder / "GC.gds")
    shape = next(layout.cell(name).shapes(layout.layer(layer, 0)).each())
    shape.polygon = shape.polygon.sized(3, 0, 2)
    write_layout(layout, folder / "GC.gds")
    assert "unknown shape" in {finding.rule for finding in verify(folder).findings}


def test_a_cell_is_turned_and_moved_to_the_devices_ports(tmp_path):
    library = CellLibrary(load_technology(foundry_cells.write(tmp_path)), private=True)
    boxes = {
        kind: drawn(library.footprint(DEVICE_TYPES[kind]).component.kdb_cell).bbox()
        for kind in ("coupler", "crossing", "terminator", "grating")
    }
    assert boxes == {
        "coupler": kdb.Box(0, -3000, 60_000, 3000),
        "crossing": kdb.Box(-4000, -4000, 4000, 4000),
        "terminator": kdb.Box(0, -1000, 8000, 1000),
        "grating": kdb.Box(0, -5000, 45_000, 5000),
    }


@pytest.mark.parametrize("port", ["[11.5, 20]\n    facing: South", "[11.5, 80]\n    facing: north"])
def test_any_port_of_a_coupler_may_be_given(tmp_path, port):
    other = shapes(tmp_path, text=TECHNOLOGY.replace("[8.5, 20]\n    facing: south", port))
    assert outlines(other) == outlines(shapes(tmp_path))


@pytest.mark.parametrize("dbu", [0.0001, 0.005])
def test_another_database_unit_gives_the_same_devices(tmp_path, dbu):
    assert outlines(shapes(tmp_path, foundry_cells.library(dbu))) == outlines(shapes(tmp_path))


def test_an_oasis_library_gives_the_same_devices(tmp_path):
    expected = outlines(shapes(tmp_path))
    write_layout(foundry_cells.library(), tmp_path / "lib/two  spaces.oas.gz")
    text = TECHNOLOGY.replace("lib/cells.gds", "lib\\two  spaces.oas.gz")
    assert outlines(shapes(tmp_path, text=text)) == expected


def added(name, layer, shape, dbu=0.001):
    layout = foundry_cells.library(dbu)
    layout.cell(name).shapes(layout.layer(layer, 0)).insert(shape)
    return layout


def arrayed():
    layout = foundry_cells.library()
    steps = kdb.Vector(1, 0), kdb.Vector(0, 1)
    layout.cell("MMI22").insert(kdb.CellInstArray(layout.cell("TAPER"), kdb.Trans(), *steps, 30_000, 30_000))
    return layout


TYPED = {
    ("lib/cells.gds\n", "lib/cell.gds\n"): (7, r"lib/cell.gds cannot be read: No such file"),
    ("lib/cells.gds\n", "lib\n"): (7, "cannot be read"),
    ("lib/cells.gds\n", "ours.yaml\n"): (7, "neither GDS nor OASIS"),
    ("    file: lib/cells.gds\n", ""): (5, "needs one of 'file' and 'gds'"),
    ("file: lib/cells.gds\n", "gds: not base64!\n"): (7, "not a layout in base64"),
    ("file: lib/cells.gds\n", "gds: AAAA\n"): (7, "cut short or damaged"),
    ("facing: south\n", "facing: south\n    package: no_such_pdk\n"): (
        10,
        "no_such_pdk, which is not installed",
    ),
    ("facing: south\n", "facing: south\n    package: our.pdk\n"): (10, "top-level package"),
    ("name: MMI22", "name: mmi22"): (6, r"has no cell 'mmi22'.\nDid you mean 'MMI22'"),
    ("[8.5, 20]", "[8.5, 20.001]"): (
        8,
        r"port at \[8.5, 20.001\] facing south.*end at: .*\[8.5, 20\] facing south",
    ),
    ("[8.5, 20]", "[8.5, 19.999]"): (8, r"port at \[8.5, 19.999\]"),
    ("[8.5, 20]", "[8.501, 20]"): (8, r"port at \[8.501, 20\]"),
    ("[8.5, 20]", "8.5"): (8, "needs an x and a y"),
    ("[8.5, 20]", "[8.5e9, 20]"): (8, "Give it in µm"),
    ("facing: south", "facing: north"): (8, r"port at \[8.5, 20\] facing north"),
    ("facing: south", "facing: down"): (9, "not a choice"),
    ("value: 60", "value: 59.999"): (8, r"port at \[(8|11).5, 79.999\] facing north(.|\n)*coupler.length_um"),
    ("value: 1.5", "value: 1.4"): (8, r"port at \[(5.7|11.3), 20\] facing south"),
    ("value: 8,", "value: 9,"): (12, "The crossing needs a port at"),
    ("name: terminator", "name: CONFIDENTIAL"): (14, "It has no such end at all"),
    ("terminator:\n", "terminator:\n  length_um: {value: 8, assumed: x}\n"): (14, "would have no effect"),
    ("grating:\n", "grating:\n  pitch_um: {value: 11, assumed: x}\n"): (17, "grating.pitch_um to be 11.001"),
    ("grating:\n", "grating:\n  fibre_um: {value: 46, assumed: x}\n"): (17, "past the end of 'GC' at 45"),
}


@pytest.mark.parametrize("change", TYPED)
def test_a_mistake_in_the_technology_is_named_at_its_line(tmp_path, change):
    line, words = TYPED[change]
    with pytest.raises(InputError, match=words) as caught:
        shapes(tmp_path, text=TECHNOLOGY.replace(*change))
    assert str(caught.value.place) == f"{tmp_path / 'ours.yaml'}:{line}" and caught.value.remedy


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        (added("TAPER", 7, box(0, 0, 1, 1)), "layer 7/0, which the technology lacks"),
        (added("MMI22", 41, box(0, 0, 1, 1)), "layer 41/0, the metal layer"),
        (added("MMI22", 3, box(8, 10, 9, 11)), r"port at \[8.5, 20\]"),
        (added("MMI22", 3, box(8, 40, 9, 41.0005), 0.0005), r"unit of 0.0005 µm.* at \(8, 41.0005\)"),
        (arrayed(), "limit of 20,000 shapes"),
    ],
)
def test_a_cell_that_cannot_be_used_is_refused(tmp_path, layout, words):
    with pytest.raises(InputError, match=words) as caught:
        shapes(tmp_path, layout)
    assert caught.value.place.line in (6, 7, 8)


def test_a_text_in_another_encoding_is_kept(tmp_path):
    technology = load_technology(foundry_cells.write(tmp_path, added("MMI22", 100, kdb.Text("60 um", 0, 0))))
    path = tmp_path / "lib/cells.gds"
    path.write_bytes(path.read_bytes().replace(b"60 um", b"60 \xb5m"))
    library = CellLibrary(technology, private=True)
    library.footprint(COUPLER)
    write_layout(library.kcl.layout, tmp_path / "out.gds")
    assert b"60 \xb5m" in (tmp_path / "out.gds").read_bytes()


def test_a_library_that_changes_is_read_again(tmp_path):
    before = shapes(tmp_path)["coupler"].polygons[3, 0]
    after = shapes(tmp_path, added("MMI22", 3, box(6, 40, 7, 50)))["coupler"].polygons[3, 0]
    assert len(after) == len(before) + 1


def test_a_damaged_snapshot_is_refused(tmp_path):
    technology = self_contained(load_technology(foundry_cells.write(tmp_path)))
    text, packed = technology_yaml(technology), technology.coupler.cell.gds
    (tmp_path / "kept.yaml").write_text(text, encoding="utf-8")
    assert load_technology(tmp_path / "kept.yaml") == technology
    second = base64.encodebytes(packed).decode().splitlines()[1]
    with pytest.raises(InputError, match=r"coupler\.cell\.gds is cut short or damaged"):
        shapes(tmp_path, text=text.replace(second, second[::-1]))


def test_a_package_is_read_without_running_it(tmp_path, monkeypatch):
    expected = outlines(shapes(tmp_path))
    (tmp_path / "lib/__init__.py").write_text("raise SystemExit", encoding="utf-8")
    shutil.copytree(tmp_path / "lib", tmp_path / "site/our_pdk")
    monkeypatch.syspath_prepend(tmp_path / "site")
    text = TECHNOLOGY.replace("file: lib/cells.gds\n", "file: cells.gds\n    package: our_pdk\n")
    assert outlines(shapes(tmp_path, text=text)) == expected and "our_pdk" not in sys.modules


def test_a_cell_is_found_from_the_file_that_names_it_and_is_replaced_whole(tmp_path):
    foundry_cells.write(tmp_path / "base")
    path = tmp_path / "mine.yaml"
    path.write_text("extends: base/ours.yaml\n", encoding="utf-8")
    technology = load_technology(path)
    assert by_kind(technology)["coupler"].cell and "terminator.facet_deg" not in technology.assumptions
    for change, words in (("{name: GC}", "'port_um' is missing"), ("null", "'length_um' is missing")):
        path.write_text(f"extends: base/ours.yaml\ngrating:\n  cell: {change}\n", encoding="utf-8")
        with pytest.raises(InputError, match=words) as caught:
            load_technology(path)
        assert caught.value.place.file == str(path)
