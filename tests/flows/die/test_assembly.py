import re

import pytest
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_flows.die.assembly import assemble
from apc_flows.layouts import write_layout
from apc_pdk.errors import BuildError, InputError
from apc_pdk.synthesis.schematic import Lead
from apc_pdk.technology import load_technology
from cores import changed, compact, heaters, mesh, random_core, straight_core
from die_checks import check_chip, check_nets, check_waveguides, region
from foundry_deck import needs_precheck, run_deck


@pytest.fixture
def library():
    return CellLibrary(load_technology("cornerstone_si220"), private=True)


def checked(library, core, die="auto"):
    chip = assemble(library, core, "chip", die)
    check_chip(library, core, chip)
    return chip


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36))
def test_random_cores_make_sound_chips(seed):
    technology = load_technology("reference_active" if seed % 3 == 1 else "cornerstone_si220")
    if seed % 3 == 2:
        technology = compact(technology)
    library, core = random_core(technology, seed)
    checked(library, core, ["fit", "auto", "full"][seed // 3 % 3] if technology.dies else "auto")


@pytest.mark.parametrize("die", ["half", "full", "fit"])
def test_one_input_with_no_output_and_no_bank(library, die):
    chip = checked(library, straight_core(library, 1, [], outputs=[]), die)
    assert chip.lead_out == Lead(0, 0)
    assert not any(pad.net for pad in chip.pads)


@pytest.mark.parametrize(("banks", "die"), [(2, "half"), (12, "full")])
def test_auto_takes_the_smallest_die(library, banks, die):
    assert checked(library, straight_core(library, 2, heaters(*[2] * banks))).die == die


def test_the_template_is_the_foundrys(library):
    chip = checked(library, straight_core(library, 14, heaters(*[6] * 9)), "full")
    assert chip.template
    assert {(pad.x_um, pad.y_um, pad.width_um, pad.height_um) for pad in chip.pads} == {
        (x, y, 150, 200) for x in range(-4615, 4386, 300) for y in (2300, -2300)
    }
    gratings = [inst.dtrans.disp for inst in chip.top.kdb_cell.each_inst() if inst.cell.name == "grating"]
    assert {(at.x, at.y) for at in gratings} == {
        (x, y) for x in (-4923, 4923) for y in range(-1875, 1876, 250)
    }
    assert chip.ports["loopback_west_top"][1] == -chip.ports["loopback_east_bottom"][1] == 1875


@pytest.mark.parametrize(
    ("lanes", "banks", "between_um"), [(15, [1], 0), (6, [6] * 10, 245), (2, [1, 1], 9300)], ids=str
)
def test_too_many_gratings_pads_or_micrometres_for_the_template(library, lanes, banks, between_um):
    chip = checked(library, straight_core(library, lanes, heaters(*banks), between_um=between_um), "full")
    assert not chip.template


def test_pads_lie_at_the_edges_of_a_foundry_die(library):
    chip = checked(library, straight_core(library, 2, heaters(2, 2)), "half")
    assert all(abs(pad.y_um) > 4900 / 2 - 250 for pad in chip.pads)


def test_a_16_by_16_mesh_takes_under_48_square_millimetres(library):
    chip = checked(library, mesh(library, 16), "fit")
    assert chip.width_um * chip.height_um <= 48e6


def test_a_12_by_12_mesh_fits_the_full_die(library):
    assert checked(library, mesh(library, 12)).die == "full"


def test_a_bank_of_64_heaters(library):
    checked(library, straight_core(library, 64, heaters(64, 3), inputs=[0], outputs=[63]), "fit")


@pytest.mark.parametrize(
    ("what", "lanes", "ports", "banks", "between_um"),
    [
        ("length", 2, None, [1, 1], 11_000),
        ("fibres", 40, None, [], 0),
        ("height", 80, [0], [1], 0),
        ("pads", 30, [0], [30] * 12, 0),
    ],
)
def test_what_ran_out_is_named(library, what, lanes, ports, banks, between_um):
    core = straight_core(library, lanes, heaters(*banks), ports, ports, between_um)
    cells = library.kcl.layout.cells()
    with pytest.raises(BuildError) as caught:
        assemble(library, core, "chip", "auto")
    ((said, needed, had),) = re.findall(
        r"out of (\w+):.*? (\d+) µm, and the die has (\d+)", caught.value.cause
    )
    assert said == what
    assert int(needed) > int(had) == (11470 if what in ("length", "pads") else 4900) - 40
    assert "die: fit" in caught.value.remedy
    assert library.kcl.layout.cells() == cells


def test_an_unknown_die(library):
    with pytest.raises(InputError, match="Did you mean 'full'"):
        assemble(library, straight_core(library, 1, []), "chip", "ful")


@pytest.mark.parametrize("name", ["out[0]", "loopback_west_top", "loopback_east_bottom"])
def test_two_gratings_never_share_a_name(library, name):
    core = straight_core(library, 1, [])
    core.inputs[name] = core.inputs.pop("in[0]")
    with pytest.raises(BuildError, match=re.escape(name)):
        assemble(library, core, "chip", "auto")


def test_openings_lie_within_their_pads():
    library = CellLibrary(compact(load_technology("cornerstone_si220")), private=True)
    chip = checked(library, straight_core(library, 2, heaters(2, 1)))
    openings = {str(polygon.bbox().to_dtype(0.001)) for polygon in region(library, chip.top, "pad_opening")}
    assert openings == {str(db.DBox(70, 85).moved(pad.x_um, pad.y_um)) for pad in chip.pads}


def test_the_resistance_is_that_of_the_metal_drawn(library):
    """A wire of one width has area / width² squares. The contacts and corners are within the tolerance."""
    technology = changed(library.technology, wiring={"width_um": 12, "ground_width_um": 12})
    library = CellLibrary(technology, private=True)
    chip = checked(library, straight_core(library, 1, heaters(1)), "half")
    wires_um2 = region(library, chip.top, "metal").merged().area() / 1e6 - 2 * 100 * 100
    assert chip.wire_ohm["h0.0"] == pytest.approx(0.15 * wires_um2 / 12**2, rel=0.02)


def test_the_same_core_gives_the_same_bytes(tmp_path):
    for name in "ab":
        library, core = random_core(load_technology("cornerstone_si220"), 5)
        assemble(library, core, "chip", "fit")
        write_layout(library.kcl.layout, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@needs_precheck
@pytest.mark.parametrize("size", [4, 12])
def test_the_foundrys_own_check_is_clean(library, tmp_path, size):
    assemble(library, mesh(library, size), "Cell0_test", "full")
    write_layout(library.kcl.layout, tmp_path / "chip.gds")
    assert run_deck(tmp_path / "chip.gds") == {}


def test_the_measurements_notice_a_short_and_a_crossed_lead(library):
    core = straight_core(library, 2, heaters(2, 2))
    chip = checked(library, core, "full")
    chip.top.kdb_cell.shapes(library.layer((41, 0))).insert(db.DBox(-5000, 1000, 5000, 1010))
    chip.top.kdb_cell.shapes(library.layer((3, 0))).insert(db.DBox(-3000, -100, -2999, 100))
    for check in (check_nets, check_waveguides):
        with pytest.raises(AssertionError):
            check(library, core, chip)


def test_the_measurements_notice_a_thin_ground(library):
    core = straight_core(library, 4, heaters(4, 4, 4))
    chip = checked(library, core)
    library.technology = changed(library.technology, wiring={"limit_ma_per_um": 2.8})
    with pytest.raises(AssertionError):
        check_nets(library, core, chip)
