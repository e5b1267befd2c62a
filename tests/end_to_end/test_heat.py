"""The rise of filaments at full drive, against closed forms, a grid solution and the layout's polygons."""

import math
from pathlib import Path

import numpy as np
import pytest
from klayout import db
from scipy import sparse
from scipy.sparse.linalg import spsolve

from apc_flows.build import build, share
from apc_flows.layouts import read_layout
from apc_flows.signoff.heat import NOT_CHECKED, filament_of, heater_heat, hottest_filament
from apc_flows.tapeout import tapeout
from apc_flows.verify import verify
from apc_pdk import BuildError, from_dict, load_technology
from apc_pdk.devices import HEATER, RING, TUNABLE
from apc_pdk.devices.conduction import Filament, Oxide
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import shipped_technologies
from chips import chip, gate

pytestmark = pytest.mark.usefixtures("unpainted")
RELEASED = Path(__file__).parents[1] / "released"
NITRIDE = "cornerstone_sin300"


def closed_form_k(power_mw, length_um, width_um, oxide_um):
    return 1000 * power_mw / length_um * math.log(16 * oxide_um / math.pi / width_um) / (1.4 * math.pi)


def described(technology, gates=None, **keys):
    keys = {"die": "fit", "technology": str(technology), **keys}
    return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates or gate("H"), **keys})


def extending(folder, base, text):
    (path := folder / "mine.yaml").write_text(f"extends: {base}\n{text}\n", "utf-8")
    return path


def filament_films(folder):
    layout = read_layout(next(folder.glob("*.gds")))
    return list(db.Region(layout.top_cell().begin_shapes_rec(layout.layer(39, 0))).each_merged())


def grid_rises(width_um, oxide_um, step_um=0.05):
    """For 1 W/m spread over a strip: the rise on its centre line, from the top of the oxide downward."""
    rows, columns = round(oxide_um / step_um), round((width_um / 2 + 5 * oxide_um) / step_um)

    def conductances(count, last):
        ends = np.r_[1, np.full(count - 2, 2.0), last]
        return sparse.diags([-1, ends, -1], [-1, 0, 1], (count, count))

    system = 1.4 * sparse.kronsum(conductances(columns, 1), conductances(rows, 3))
    heat = np.zeros((rows, columns))
    heat[0, : round(width_um / 2 / step_um)] = step_um / width_um
    return spsolve(system.tocsc(), heat.ravel()).reshape(rows, columns)


@pytest.mark.parametrize(("width_um", "oxide_um"), [(2, 5.3), (4, 3.2), (14, 5.3), (40, 3.2)])
def test_conduction_agrees_with_a_grid(width_um, oxide_um):
    """The grid's strip takes an even flux, so its mean is a little above that of one at one temperature."""
    rises, oxide = grid_rises(width_um, oxide_um), Oxide(oxide_um, 1.4)
    filament = Filament(1000, width_um)
    assert 1 < rises[0, : round(width_um / 0.1)].mean() / oxide.rise_k(filament, 1) < 1.07
    assert oxide.rise_below_k(filament, 1, 1.025) == pytest.approx(rises[20, 0], rel=0.005)


@pytest.mark.parametrize("width_um", [70, 100, 5000])
def test_a_wide_filament_tends_to_a_slab(width_um):
    slab = 3 / 1.4 / width_um
    assert Oxide(3, 1.4).rise_k(Filament(1000, width_um), 1) == pytest.approx(slab, rel=3 / width_um)


@pytest.mark.parametrize(
    ("name", "power_mw", "length_um", "width_um", "oxide_um"),
    [
        ("cornerstone_si220", 60, 200, 2, 3.22),
        ("cornerstone_si220_oband", 50, 200, 2, 3.22),
        (NITRIDE, 350, 700, 2, 5.3),
        ("siepic_ebeam", 60, 200, 4, 4.2),
    ],
)
def test_a_shipped_heater_has_the_closed_form(name, power_mw, length_um, width_um, oxide_um):
    heat = heater_heat(load_technology(name))
    assert heat.rise_k == pytest.approx(closed_form_k(power_mw, length_um, width_um, oxide_um), rel=0.03)
    assert heat.rise_k < heat.limit_k == 350


@pytest.mark.parametrize("name", shipped_technologies())
def test_every_ring_is_drawn_under_the_limit(name):
    technology = load_technology(name)
    assert not heater_heat(technology).too_hot
    for times in (1, 1.5, 3, 20) if RING.available(technology) else ():
        for coupling in (0.002, 0.05, 0.9):
            ring = RING.cut(technology, times * technology.waveguide.radius_um, coupling)
            assert RING.crossed(technology, ring) == pytest.approx(coupling, rel=1e-5)
            assert 0 < hottest_filament(technology, Netlist({"ring": ring}, ())).rise_k < 350


@pytest.mark.slow
def test_a_nitride_m_gate_passes_with_the_rise_that_its_polygons_give(tmp_path):
    result = chip(tmp_path, gate("M", matrix=[[1, 0.5j], [0.2, -0.7]]), technology=NITRIDE)
    # A leg of 16 µm stands at each end of a filament.
    (length_um,) = {film.bbox().width() / 1000 - 32 for film in filament_films(result.folder)}
    rise_k = result.report["metrics"]["filament_rise_k"]
    assert rise_k == pytest.approx(0.59 * 350e3 / length_um, rel=0.02) and rise_k < 350
    assert {"heater.max_rise_k", "stack.heater.bottom_um"} <= result.report["assumptions"].keys()
    assert tapeout(result.folder, "Lab", tmp_path / "sent").folder.is_dir()


@pytest.mark.slow
def test_the_smallest_silicon_ring_gets_longer_straights_and_fails_without_them(tmp_path):
    gates = gate("KERR_RING", radius_um=10, coupling=0.05, detuning=-0.1)
    result = build(described("cornerstone_si220", gates), tmp_path, test_structures=False)
    assert result.passed and 200 < result.report["metrics"]["filament_rise_k"] < 350
    assert any("straights are drawn long enough" in note for note in result.report["notes"])

    older = extending(tmp_path, "cornerstone_si220", "heater: {max_rise_k: null}")
    result = build(described(older, gates), tmp_path / "older", test_structures=False)
    (finding,) = (finding for finding in result.findings if not finding.advised)
    assert finding.rule == "heat" and "larger radius_um" in finding.message
    ring = next(device for device in result.built.netlist.devices.values() if device.radius_nm)
    length_um = (math.pi * ring.radius_nm + ring.coupled_nm) / 1000
    expected_k = closed_form_k(60, length_um, length_um / (5 * math.pi), 3.22)
    assert result.report["metrics"]["filament_rise_k"] == pytest.approx(expected_k, rel=0.02)


@pytest.mark.slow
def test_the_length_that_a_finding_asks_for_is_the_least_that_passes(apc, tmp_path):
    def built_with(length_um):
        path = extending(tmp_path, NITRIDE, f"heater: {{length_um: {{value: {length_um}, assumed: ours}}}}")
        return build(described(path), tmp_path, test_structures=False), apc("technology", "check", path)

    short, (code, printed, _) = built_with(593)
    (finding,) = short.findings
    assert (
        not short.passed and finding.rule == "heat" and "heater.length_um is at least 594" in finding.message
    )
    assert any(
        film.bbox().contains(*(round(1000 * x) for x in finding.centre_um))
        for film in filament_films(short.folder)
    )
    assert code == 1 and "too hot" in printed
    enough, (code, printed, _) = built_with(594)
    assert enough.passed and code == 0 and "rises 350 K" in printed


def test_the_released_nitride_build_opens_and_fails_for_its_heat(tmp_path):
    folder = RELEASED / "12d3133/builds/nitride"
    result = verify(folder)
    assert not result.passed and [finding.rule for finding in result.findings] == ["heat"]
    assert result.report["metrics"]["filament_rise_k"] == pytest.approx(
        closed_form_k(350, 200, 2, 5.3), rel=0.01
    )
    assert result.report["states"][0]["error"] < 1e-6
    with pytest.raises(BuildError, match=r"rises 1038 K.*the limit is 350 K"):
        tapeout(folder, "Lab", tmp_path / "sent")


@pytest.mark.parametrize("build_folder", ["05ed7e3/builds/own", "12d3133/builds/kerr_coupler"])
def test_an_older_silicon_build_is_judged_in_the_true_stack(build_folder):
    """The first has no stack, and the second has the one with too much oxide."""
    result = verify(RELEASED / build_folder)
    power_mw = 2 * result.built.technology.heater.pi_power_mw
    expected_k = closed_form_k(power_mw, 200, 2, 3.22)
    assert result.report["metrics"]["filament_rise_k"] == pytest.approx(expected_k, rel=0.02)


def test_a_file_cannot_escape_by_leaving_out_its_stack_and_its_limit(tmp_path):
    text = "stack: null\nheater: {max_rise_k: null, length_um: {value: 200, assumed: ours}}"
    assert heater_heat(load_technology(extending(tmp_path, NITRIDE, text))).too_hot


def test_filaments_that_cannot_be_judged_are_said_not_to_be(tmp_path):
    report = verify(RELEASED / "12d3133/builds/cryptic").report
    assert report["metrics"]["filament_rise_k"] is None
    assert any(note.startswith(NOT_CHECKED) for note in report["notes"])

    stackless = load_technology(extending(tmp_path, NITRIDE, "stack: null\nfoundry: Another"))
    heat = heater_heat(stackless)
    assert heat.rise_k is None and "how much oxide" in heat.unchecked[0]

    active = load_technology("reference_active")
    heat = hottest_filament(active, Netlist({"h": HEATER.device(active), "k": TUNABLE.device(active)}, ()))
    assert heat.rise_k > 100 and "black box" in heat.unchecked[0]


@pytest.mark.parametrize("passes", [1, 3])
def test_the_filament_of_a_foundrys_cell_is_measured_without_its_contacts(tmp_path, passes):
    """The file's own width and length, which give only the resistance, are far from the cell's."""
    points = [(x, 6 * row) for row in range(passes) for x in ((5, 95), (95, 5))[row % 2]]
    film = db.DPath([db.DPoint(*point) for point in points], 1.5)
    library = db.Layout()
    cell = library.create_cell("SHIFTER")
    cell.shapes(library.layer(3, 0)).insert(db.DBox(0, -0.225, 100, 0.225))
    cell.shapes(library.layer(39, 0)).insert(film)
    for x, y in (points[0], points[-1]):
        for layer in (39, 41):
            cell.shapes(library.layer(layer, 0)).insert(db.DBox(x - 4, y - 4, x + 4, y + 4))
    library.write(str(tmp_path / "library.gds"))
    text = (
        "heater:\n  length_um: {value: 100, source: the cell}\n  width_um: {value: 9, assumed: any}\n"
        "  cell: {name: SHIFTER, file: library.gds, port_um: [0, 0], facing: west}"
    )
    technology = load_technology(extending(tmp_path, "cornerstone_si220", text))
    length_um = film.length() - 8
    assert filament_of(technology, HEATER.device(technology)) == pytest.approx((length_um, 1.5), rel=0.04)
    heat = heater_heat(technology)
    assert heat.rise_k == pytest.approx(closed_form_k(60, length_um, 1.5, 3.22), rel=0.05)
    assert heat.too_hot == (passes == 1)


@pytest.mark.slow
def test_the_generic_pdks_heater_is_judged_in_its_own_stack(apc):
    """Its filament of 320 × 2.5 µm lies 1.1 µm above a buried oxide of 3 µm."""
    assert apc("technology", "import", "gdsfactory.gpdk", "-o", "generic.yaml")[0] == 0
    heat = heater_heat(load_technology("generic.yaml"))
    assert heat.rise_k == pytest.approx(closed_form_k(60, 320, 2.5, 4.1), rel=0.03)


@pytest.mark.slow
def test_a_shared_die_fails_once_for_its_hot_filaments(tmp_path):
    path = extending(tmp_path, "cornerstone_si220", "heater: {max_rise_k: {value: 100, assumed: ours}}")
    designs = [described(path, name=name, die="auto") for name in ("one", "two")]
    result = share(designs, "both", tmp_path, test_structures=False)
    assert not result.passed and [finding.rule for finding in result.findings] == ["heat"]
    assert result.report["metrics"]["filament_rise_k"] == pytest.approx(
        closed_form_k(60, 200, 2, 3.22), rel=0.02
    )
