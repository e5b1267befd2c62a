"""The devices, against CORNERSTONE's Standard Components sheet. Lengths are in nanometres."""

import gdsfactory as gf
import numpy as np
import pytest
from klayout import db

import apc_components as apc
from cell_layouts import drc, matrices, region, written

SILICON, TEETH, FILAMENT, METAL = (3, 0), (6, 0), (39, 0), (41, 0)


def ports(component):
    return {port.name: (round(port.x, 3), round(port.y, 3), port.orientation) for port in component.ports}


def cut(shapes, x):
    """The bottom and top of each shape on a line 2 nm wide."""
    pieces = (shapes & db.Region(db.Box(x - 1, -(10**6), x + 1, 10**6))).each()
    return sorted((piece.bbox().bottom, piece.bbox().top) for piece in pieces)


def test_mmi(tmp_path):
    layout = written(apc.mmi(), tmp_path)
    silicon = region(layout.top_cell(), SILICON)
    assert ports(apc.mmi()) == {
        "o1": (0, -1.015, 180),
        "o2": (0, 1.015, 180),
        "o3": (82.5, 1.015, 0),
        "o4": (82.5, -1.015, 0),
    }
    assert cut(silicon, 0) == cut(silicon, 82_500) == [(-1240, -790), (790, 1240)]
    assert cut(silicon, 19_999) == cut(silicon, 62_501) == [(-1765, -265), (265, 1765)]
    assert silicon.area() == 42_500 * 6000 + 4 * 20_000 * (450 + 1500) // 2


def test_crossing(tmp_path):
    layout = written(apc.crossing(), tmp_path)
    silicon = region(layout.top_cell(), SILICON)
    for step, half in enumerate([225, 219, 300, 600, 667, 685, 709, 800, 794, 924]):
        [(bottom, top)] = cut(silicon, 385 * step - 4620)
        assert top == -bottom == pytest.approx(half, abs=1)
    assert (silicon ^ silicon.transformed(db.Trans.R90)).is_empty()
    assert ports(apc.crossing()) == {
        "o1": (-4.62, 0, 180),
        "o2": (0, 4.62, 90),
        "o3": (4.62, 0, 0),
        "o4": (0, -4.62, 270),
    }


def test_grating(tmp_path):
    layout = written(apc.grating(), tmp_path)
    silicon, teeth = (region(layout.top_cell(), layer) for layer in (SILICON, TEETH))
    assert silicon.area() == 350_000 * (450 + 10_000) // 2 + 42_000 * 10_000
    assert silicon.bbox() == db.Box(0, -5000, 392_000, 5000)
    boxes = sorted(tooth.bbox() for tooth in teeth.each())
    assert boxes == [db.Box(0, -5500, 315, 5500).moved(350_342 + 630 * i, 0) for i in range(60)]


def test_heater(tmp_path):
    layout = written(apc.heater(), tmp_path)
    silicon, filament, metal = (region(layout.top_cell(), layer) for layer in (SILICON, FILAMENT, METAL))
    assert silicon.is_box() and silicon.bbox() == db.Box(0, -225, 244_000, 225)
    narrow = filament - filament.sized(-1001).sized(1001)
    assert narrow.is_box() and narrow.bbox() == db.Box(22_000, -1000, 222_000, 1000)
    contacts = [contact.bbox() for contact in (filament & metal).each()]
    assert len(contacts) == 2 and all(min(box.width(), box.height()) >= 10_000 for box in contacts)


@pytest.mark.parametrize("name", ["heater", "amplifier"])
def test_wired_devices_can_abut(name, tmp_path):
    chip, device = gf.Component(), getattr(apc, name)("reference_active")
    (chip << device).connect("o1", (chip << device)["o2"])
    layout = written(chip, tmp_path)
    assert region(layout.top_cell(), METAL).count() == 4 and drc(layout, "reference_active") == []


def test_pad():
    assert (apc.pad().xsize, apc.pad().ysize) == (100, 100)


@pytest.mark.parametrize(
    ("given", "radius", "width"), [({}, 10, 0.45), ({"radius": 25, "width": 0.5}, 25, 0.5)]
)
def test_bend(given, radius, width, tmp_path):
    bend = apc.bend(**given)
    layout = written(bend, tmp_path)
    assert ports(bend) == {"o1": (0, 0, 180), "o2": (radius, radius, 90)}
    assert bend.info["length"] == pytest.approx(np.pi / 2 * radius)
    assert region(layout.top_cell(), SILICON).area() / 1e6 == pytest.approx(
        width * np.pi / 2 * radius, rel=1e-3
    )


@pytest.mark.parametrize("technology", ["cornerstone_si220", "reference_active"])
@pytest.mark.parametrize("transmission", [0, 0.3j, -1])
def test_attenuator_passes_its_transmission(transmission, technology, tmp_path):
    component = apc.attenuator(transmission, technology)
    assert matrices(component, tmp_path).item() == pytest.approx(transmission, abs=1e-9)
    # Two MMIs of 0.33 dB, and under a millimetre of waveguide with its bends.
    assert 0.66 < -20 * np.log10(component.info["scale"]) < 1.2


def test_a_foundrys_own_cell_keeps_its_name(tmp_path):
    layout = written(apc.grating("siepic_ebeam"), tmp_path)
    assert layout.has_cell("ebeam_gc_te1550")
