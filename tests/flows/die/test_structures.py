"""Test structures, measured on the netlist that is extracted from the GDS."""

import csv
import shutil

import numpy as np
import pytest
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_flows.build import build
from apc_flows.die.assembly import assemble
from apc_flows.die.spare_room import with_structures
from apc_flows.die.structures import structures
from apc_flows.drc import check_layout
from apc_flows.folder.built import read_folder
from apc_flows.layouts import read_layout, write_layout
from apc_flows.signoff.extraction import extract
from apc_flows.signoff.lvs import check_currents, compare
from apc_flows.verify import verify
from apc_pdk.devices import DEVICE_TYPES
from apc_pdk.simulation import compile_network
from apc_pdk.simulation.netlist import joined
from apc_pdk.technology import load_technology, shipped_technologies
from cores import changed, compact, heaters, straight_core


@pytest.fixture(scope="module")
def loss_db(built):
    """From one grating of a structure to the other, at some phases of the reference heater."""
    stored = read_folder(built("hadamard"))
    extraction = extract(read_layout(stored.gds), stored.technology)
    netlist = compare(extraction, stored.record.netlist, stored.ports, stored.pads).netlist

    def measure(name, phases=(0.0,)):
        network = compile_network(netlist, stored.technology, [f"test_{name}_in"], [f"test_{name}_out"])
        fields = [network.transfer(stored.settings[0] | {"test_mzi_heater": phase}) for phase in phases]
        return -20 * np.log10(abs(np.ravel(fields)))

    return measure


@pytest.fixture(scope="module")
def listed(built):
    with open(built("hadamard") / "structures.csv") as file:
        return {row["structure"].removeprefix("test_"): row for row in csv.DictReader(file)}


def test_the_list_gives_the_loss_of_each_structure(loss_db, listed):
    assert len(listed) == 8
    for name in listed.keys() - {"mzi"}:
        assert loss_db(name) == pytest.approx(float(listed[name]["loss_db"]), abs=1e-3)


@pytest.mark.parametrize(
    ("short", "long", "column", "each_db"),
    [
        ("spiral1", "spiral2", "", 3),
        ("mmi4", "mmi8", "couplers", 0.33),
        ("crossing8", "crossing16", "crossings", 0.12),
    ],
)
def test_a_pair_gives_back_the_foundrys_parameter(loss_db, listed, short, long, column, each_db):
    def more(key):
        return float(listed[long][key]) - float(listed[short][key])

    difference, length_cm = (loss_db(long) - loss_db(short))[0], more("straight_um") / 1e4
    assert more("bends") == 0
    measured = (difference - 3 * length_cm) / more(column) if column else difference / length_cm
    assert measured == pytest.approx(each_db, abs=1e-6)


def test_the_heater_sweeps_the_mzi_through_a_fringe(loss_db, listed):
    fringe = loss_db("mzi", np.linspace(0, 2 * np.pi, 200))
    assert fringe.min() == pytest.approx(float(listed["mzi"]["loss_db"]), abs=0.03) and fringe.max() > 30


def test_the_design_is_as_without_them(built, tmp_path):
    folder, bare = built("hadamard"), build("hadamard", tmp_path, test_structures=False)
    assert (folder / "settings.csv").read_bytes() == (bare.folder / "settings.csv").read_bytes()
    for name in ("pads.csv", "ports.csv"):
        assert (folder / name).read_text().startswith((bare.folder / name).read_text())
    assert [(pad.name, pad.net) for pad in read_folder(folder).pads[-2:]] == [
        ("T01", "GND"),
        ("T02", "test_mzi_heater"),
    ]
    assert verify(folder).report["metrics"]["heaters"] == bare.report["metrics"]["heaters"] == 4


def test_a_broken_structure_fails_the_chip(built, tmp_path):
    folder = shutil.copytree(built("hadamard"), tmp_path / "copy")
    layout = read_layout(folder / "hadamard.gds")
    next(own for own in layout.cell("test_spiral2").each_inst() if own.cell.name == "bend").delete()
    write_layout(layout, folder / "hadamard.gds")
    result = verify(folder)
    assert not result.passed and any("test_spiral2" in finding.message for finding in result.findings)


@pytest.mark.parametrize("name", shipped_technologies())
def test_each_pair_of_gratings_meets_a_fibre_array(name):
    """The two are the westmost silicon of their structure, and one is the other moved by whole pitches."""
    technology = load_technology(name)
    library = CellLibrary(technology, private=True)
    pitch, drawn = round(1000 * technology.grating.pitch_um), list(structures(library))
    assert len(drawn) == 8
    for structure in drawn:
        silicon = db.Region(
            structure.cell.kdb_cell.begin_shapes_rec(library.layer(technology.layers.silicon))
        )
        box = silicon.bbox()
        gratings = silicon & db.Region(db.Box(box.left, box.bottom, 0, box.top))
        middle = gratings.bbox().center().y
        upper = gratings & db.Region(db.Box(box.left, middle, 0, box.top))
        apart = gratings.bbox().height() - upper.bbox().height()
        assert apart > 0 and apart % pitch == 0, structure.name
        assert (gratings ^ (upper + upper.moved(0, -apart))).is_empty(), structure.name


def assembled(technology, core=lambda library: straight_core(library, 2, heaters(2, 2)), die="half"):
    library = CellLibrary(technology, private=True)
    bare = assemble(library, core(library), "chip", die)
    return library, with_structures(library, bare)


@pytest.mark.parametrize("other", ["compact", "wide"])
def test_they_follow_the_technology(other):
    usual = load_technology("cornerstone_si220")
    if other == "compact":
        technology = compact(usual).model_copy(update={"dies": usual.dies})
    else:
        wider = {"waveguide": {"radius_um": 70, "clearance_um": 15}, "heater": {"length_um": 60}}
        technology = changed(usual, lane_pitch_um=254, wiring={"contact_offset_um": 30}, **wider)
    library, chip = assembled(technology)
    assert len(chip.structures) == 8 and check_layout(library.kcl.layout, technology) == []
    chip.top.kdb_cell.clear()
    library.place(chip.top, library.kcl["test_structures"], db.Trans())
    extraction, pads = extract(library.kcl.layout, technology, chip.top.kdb_cell), chip.pads[-2:]
    ports = {port: at for port, at in chip.ports.items() if port.startswith("test_")}
    assert compare(extraction, joined(list(chip.structures.values())), ports, pads).findings == ()
    assert check_currents(extraction, pads) == []


@pytest.mark.parametrize(("size_um", "counts"), [((2200, 760), [0]), ((3000, 1600), range(1, 8))])
def test_only_those_that_fit_are_drawn(size_um, counts):
    usual = load_technology("cornerstone_si220")
    dies = {"half": changed(usual.dies["half"], width_um=size_um[0], height_um=size_um[1])}
    library, chip = assembled(usual.model_copy(update={"dies": dies}))
    assert len(chip.structures) in counts
    # The library keeps its devices, placed or not. Nothing else may be left outside the chip.
    layout = library.kcl.layout
    loose = {cell.name.split("_")[0] for cell in layout.top_cells()}
    assert loose - DEVICE_TYPES.keys() == {"chip"}
    drawn = {cell.name for cell in layout.each_cell() if cell.name.startswith("test_")}
    assert drawn - {"test_structures"} == set(chip.structures)
    assert len(chip.ports) == 8 + 2 * len(chip.structures)
    assert check_layout(layout, library.technology, top=chip.top.kdb_cell) == []
