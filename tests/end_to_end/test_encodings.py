"""Anbits in modes, polarisations, carriers and time bins, from the description to the checked polygons."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from klayout import db
from scipy.stats import unitary_group

import apc_components
from apc_flows.build import build
from apc_flows.probing import Bench
from apc_flows.verify import open_chip
from apc_pdk import from_dict
from apc_pdk.simulation import Solver
from apc_pdk.simulation.delays import routes
from apc_pdk.synthesis import converters
from apc_pdk.technology import shipped_technologies
from chips import assert_computes, chip, gate, no_pictures, table
from foundry_deck import needs_precheck, run_deck
from tampering import SILICON, Copy, failures

U = unitary_group.rvs(2, random_state=15)
SILICON_220, ACTIVE = "cornerstone_si220", "reference_active"
LIGHT_NM_GHZ = 299_792_458


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    @cache
    def made(encoding, technology=SILICON_220, die="fit"):
        keys = {"encoding": encoding, "technology": technology, "die": die}
        with no_pictures(folder := tmp_path_factory.mktemp(encoding)):
            return chip(folder, gate("U", matrix=U), **keys)

    return made


@pytest.mark.parametrize(
    ("encoding", "technology"),
    [
        *((encoding, ACTIVE) for encoding in ("mode", "polarisation", "frequency")),
        ("mode", SILICON_220),
        *(("time", technology) for technology in shipped_technologies()),
    ],
)
def test_a_random_gate_in_each_encoding(encoded, encoding, technology):
    result = encoded(encoding, technology)
    assert_computes(result.report, U)
    ports = [row["port"] for row in table(result.folder / "ports.csv")]
    assert [port for port in ports if "loopback" not in port] == ["a", "b"]
    for own in result.report["converters"]:
        assert own["encoding"] == encoding and own["loss_db"] > 0 < own["bandwidth_nm"]
        assert own["assumed"] in result.report["notes"]
        assert own["crosstalk_db"] is None if encoding == "time" else own["crosstalk_db"] < 0


@needs_precheck
@pytest.mark.parametrize("encoding", ["time", "mode"])
def test_the_foundry_marks_nothing(encoded, encoding):
    assert run_deck(encoded(encoding, die="full").built.gds) == {}


def steady(built, wavelengths_nm):
    """From the solver of one carrier, which knows nothing of bins."""
    ports = built.schematic.input_ports, built.schematic.output_ports
    return Solver(built.netlist, built.technology, *ports).transfer(built.settings[0], wavelengths_nm)


def taps(built, bin_ps):
    """The response to one pulse, bin by bin from the first that is lit, as the transform of a spectrum."""
    offsets_ghz = np.arange(8) / 8 * 1000 / bin_ps
    spectrum = steady(built, 1 / (1 / 1550 + offsets_ghz / LIGHT_NM_GHZ))[..., 0] / built.scale
    waveguide, direct = built.technology.waveguide, Bench(built).network
    latency_ps = routes(direct).shortest_um.min() * waveguide.ng / 299.792458
    return np.fft.fft(spectrum * np.exp(-2j * np.pi * offsets_ghz * latency_ps / 1000)[:, None], axis=0) / 8


def test_time_bins_hold_the_gate_and_side_bins_the_rest(encoded):
    result = encoded("time", SILICON_220)
    response, anbit = taps(result.built, 100)[:, 0], np.array([0.6, 0.8j])
    bins = np.convolve(response, anbit)
    assert bins[[1, 3]] == pytest.approx(U @ anbit, abs=1e-4)
    assert abs(bins[[0, 2, 4]]).min() > 0.05 and abs(bins[5:]).max() < 1e-4
    assert [own["bin_ps"] for own in result.report["converters"]] == [100, 200]


def test_time_bins_become_two_waveguides(built):
    response, anbit = taps(open_chip(built("time")), 50), np.array([0.6, 0.8j])
    middle = [np.convolve(rail, anbit)[1] for rail in response.T]
    assert middle == pytest.approx(np.array([[1, 1], [1, -1]]) @ anbit / 2**0.5, abs=1e-4)


@pytest.mark.usefixtures("unpainted")
def test_a_passive_chip_gives_each_carrier_its_own_factor(tmp_path):
    factors = [0.5j, -0.8 + 0.1j]
    built = chip(tmp_path, gate("G", matrix=np.diag(factors)), encoding="frequency", die="fit").built
    found = steady(built, [1550, 1 / (1 / 1550 + 400 / LIGHT_NM_GHZ)])
    assert found.ravel() / built.scale == pytest.approx(factors, abs=1e-5)


@pytest.mark.parametrize(("encoding", "technology"), [("mode", SILICON_220), ("time", SILICON_220)])
def test_the_loss_of_the_converters_is_what_the_scale_lacks(encoded, encoding, technology):
    """The rest is the gate's two couplers, and under 3 mm of waveguide with its bends."""
    result = encoded(encoding, technology)
    own = result.built.technology
    rest_db = result.report["metrics"]["insertion_loss_db"] - 2 * own.coupler.loss_db
    rest_db -= sum(each["loss_db"] for each in result.report["converters"])
    assert 0 < rest_db < 0.3 * own.waveguide.loss_db_per_cm + 0.3


def narrow_the_gap(copy):
    cell = next(own for own in copy.layout.each_cell() if own.name.startswith("mode_converter"))
    rail = min(cell.shapes(copy.layout.layer(*SILICON)).each(), key=lambda shape: shape.bbox().bottom)
    rail.polygon = rail.polygon.sized(10)


def notch_the_bus(copy):
    x, y = (round(1000 * float(copy.rows("ports.csv")[1][key])) for key in ("x_um", "y_um"))
    copy.cut(SILICON, db.Box(x + 440_000, y + 440, x + 441_000, y + 480))


def widen_the_die(copy):
    """The facets then lie within it."""
    [outline] = copy.shapes((99, 0)).each()
    outline.box = outline.bbox().enlarged(10_000, 0)


@pytest.mark.parametrize("damage", [narrow_the_gap, notch_the_bus, widen_the_die])
def test_a_damaged_converter_fails(apc, encoded, tmp_path, damage):
    damage(copy := Copy(encoded("mode", SILICON_220).folder, tmp_path / "chip"))
    copy.save()
    rules = {finding["rule"] for finding in failures(copy.verify(apc)) if finding["check"] == "lvs"}
    assert rules == {"facet"} if damage is widen_the_die else rules - {"facet"}


def test_a_spiral_that_is_a_micrometre_too_long_fails(apc, encoded, tmp_path):
    """Its outermost turn moves up by half of that."""
    copy = Copy(encoded("time", SILICON_220).folder, tmp_path / "chip")
    cell = next(own for own in copy.layout.each_cell() if own.name == "delay")
    cell.flatten(False)
    shapes = list(cell.shapes(copy.layout.layer(*SILICON)).each())
    top = cell.bbox().top
    turn = [shape for shape in shapes if shape.bbox().top == top]
    base = min(shape.bbox().bottom for shape in turn)
    for shape in [shape for shape in shapes if shape.bbox().top == base and shape.polygon.is_box()]:
        if any(shape.bbox().touches(own.bbox()) for own in turn) and shape.bbox().width() == 450:
            shape.box = shape.bbox() + shape.bbox().moved(0, 500)
    for shape in turn:
        shape.transform(db.Trans(0, 500))
    copy.save()
    found = failures(copy.verify(apc))
    assert any(own["rule"] == "skew" and "1.00" in own["message"] for own in found), found


@pytest.mark.usefixtures("unpainted")
def test_a_compiler_that_draws_a_wrong_delay_fails(apc, monkeypatch, tmp_path):
    """The schematic and the settings then agree with the layout, and only the description does not."""
    right = converters.delay_um
    monkeypatch.setattr(converters, "delay_um", lambda *arguments: right(*arguments) + 1)
    keys = {"inputs": ["a"], "outputs": ["b"], "encoding": {"a": "time"}, "die": "fit"}
    result = build(from_dict({"gates": gate("H"), **keys}), tmp_path)
    assert {"skew", "error"} <= {finding.rule for finding in result.findings}
    assert apc("verify", result.folder)[0] == 1


@pytest.mark.parametrize("keys", ["encoding: mode", "encoding: time\nbin_ps: 50"])
def test_no_setting_changes_an_encoding(apc, encoded, keys):
    text = "inputs: [a]\noutputs: [b]\ngates: {g: {type: H, in: a, out: b}}\n"
    Path("new.yaml").write_text(text + keys)
    code, _, err = apc("program", encoded("time", SILICON_220).folder, "new.yaml")
    assert code == 1 and "no setting changes those" in err


def test_a_cell_ends_in_the_wide_port_of_its_converter():
    cell = apc_components.converter("mode", "space")
    assert (cell.info["inputs"], cell.info["outputs"]) == (["psi"], ["phi[0]", "phi[1]"])
    assert (cell["psi"].width, cell["phi[0]"].width) == (0.934, 0.45)
    assert cell["psi"].x == cell.xmin
