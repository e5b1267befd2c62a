"""`--model foundry`, against SAX circuits of the devices' own S-parameters and against closed forms."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import skrf

import foundry_files
import made_up_devices as made_up
from apc_flows.lab import spectrum
from apc_flows.lab.simulate.models import bench_with, chip_data
from apc_flows.signoff.opening import open_chip
from apc_pdk.errors import InputError
from chips import table
from made_up_devices import PORTS, SAMPLES_NM
from simulating import build_text, simulated

SWEEP, WAVELENGTHS = (
    ("--model", "foundry", "--wavelengths", "1510.3:1589.7:5"),
    np.linspace(1510.3, 1589.7, 5),
)
CROSSED = """
technology: measured.yaml
die: fit
inputs: [a]
outputs: [c, d]
gates:
  u: {type: U, matrix: [[0.6, 0.8i], [0.8, -0.6i]], in: a, out: b}
  f: {type: FO, in: b, out: [c, d]}
"""


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A chip with crossings, whose technology named files of bad devices. Those files are gone."""
    folder = tmp_path_factory.mktemp("measured")
    files = {
        "coupler": made_up.touchstone(folder / "mmi", SAMPLES_NM, made_up.coupler(SAMPLES_NM)),
        "crossing": made_up.lumerical(folder / "x", SAMPLES_NM, made_up.crossing(SAMPLES_NM)),
    }
    technology = made_up.technology_file(folder, **{kind: {"file": own.name} for kind, own in files.items()})
    built = build_text(folder, CROSSED)
    for file in (technology, *files.values()):
        file.unlink()
    return built


@pytest.fixture(scope="module")
def truth(measured):
    parts = {
        kind: {(PORTS[into], PORTS[out]): own for out, into, own in made_up.entries(device(WAVELENGTHS))}
        for kind, device in (("coupler", made_up.coupler), ("crossing", made_up.crossing))
    }
    chip = open_chip(measured)
    assert "crossing" in {own.kind for own in chip.netlist.devices.values()}
    return foundry_files.sax_spectrum(chip, 0, WAVELENGTHS, parts)


@foundry_files.needs_files
def test_hadamard_agrees_with_sax_on_the_foundrys_files(built):
    wavelengths = np.linspace(1510, 1590, 801)
    wanted = 20 * np.log10(abs(foundry_files.sax_spectrum(open_chip(built("hadamard")), 0, wavelengths)))
    (state,) = spectrum(built("hadamard"), wavelengths, "foundry")["states"]
    print(f"Within {(apart := abs(state['transmission_db'] - wanted)[wanted > -10].max()):.3f} dB")
    assert apart <= 0.15


@pytest.mark.slow
def test_json_csv_and_touchstone_agree_with_sax(apc, measured, truth):
    result = simulated(apc, measured, *SWEEP, "--touchstone", "chip", "--csv", "chip.csv", "--plot", "s.svg")
    assert result["model"] == "foundry" and result["device_data"]["coupler"] == "mmi.s4p"
    powers_db = np.array(result["states"][0]["transmission_db"])
    assert 10 ** (powers_db / 20) == pytest.approx(abs(truth), abs=1e-4)
    assert [float(row["a[0] to c[1] (dB)"]) for row in table("chip.csv")] == powers_db[:, 1, 0].tolist()
    network = skrf.Network("chip.s6p")
    assert network.s[::-1, 2:, :2] == pytest.approx(truth, abs=1e-4)
    assert network.is_reciprocal(1e-9) and abs(network.s[:, :2, :2]).max() > 0.03
    assert "Insertion loss" in Path("s.svg").read_text(encoding="utf-8")
    assert spectrum(measured, WAVELENGTHS, "foundry")["states"] == result["states"]
    assert apc("verify", measured)[0] == 0


@pytest.mark.slow
def test_the_sax_export_holds_the_data(apc, measured, truth):
    import sax

    simulated(apc, measured, "--model", "foundry", "--sax", "export")
    chip = json.loads(Path("export/apc_netlist.json").read_text())
    s = sax.circuit(chip["netlist"], runpy.run_path("export/apc_models.py")["MODELS"])[0](
        wl=WAVELENGTHS / 1000
    )
    found = np.array([[s[a, b] for a in chip["inputs"].values()] for b in chip["outputs"].values()])
    assert found.transpose(2, 0, 1) == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize("name", ["u_gate", "feedback"])
def test_the_fast_path_lacks_only_reflections_and_crosstalk(built, name):
    chip, wavelengths = open_chip(built(name)), np.array([1520, 1550, 1550.02])
    model = chip_data(chip)[0]
    full, fast, nominal = (
        bench_with(chip, own, onward=onward).solver.transfer(chip.settings[0], wavelengths) / chip.scale
        for own, onward in ((model, False), (model, True), (None, True))
    )
    assert 0 < abs(fast - full).max() < 0.004 and abs(nominal - full).max() > 0.1


def test_the_nominal_transmission_is_flat(built):
    result = spectrum(built("hadamard"), [1590, 1510])
    wanted = np.full((2, 2, 2), 20 * np.log10(result["scale"] / 2**0.5))
    assert result["states"][0]["transmission_db"] == pytest.approx(wanted, abs=1e-6)


def test_the_insertion_loss_is_that_of_the_devices_and_hides_no_fringe(built):
    """Light passes two MMIs of `hadamard`. In the foundry's file each loses 0.52 dB at 1520 nm, not 0.33."""
    result = spectrum(built("hadamard"), 1520, "foundry")
    wanted_db = -20 * np.log10(result["scale"]) + 2 * (0.524 - 0.33)
    assert result["states"][0]["insertion_loss_db"] == pytest.approx([wanted_db], abs=0.03)
    (state,) = spectrum(built("filter"), np.linspace(1520, 1521, 101), "foundry")["states"]
    assert np.ptp(state["insertion_loss_db"]) < 0.2 and np.ptp(np.max(state["transmission_db"], (1, 2))) > 10


def test_the_band_ends_where_the_error_reaches_the_limit(apc, built):
    folder = built("cnot")
    result = simulated(apc, folder, "--model", "foundry", "--wavelengths", "1500:1600:2", "--control", "c=1")
    low_nm = result["states"][0]["band"]["low_nm"]
    state = spectrum(folder, [low_nm - 0.1, *np.linspace(low_nm, 1600, 200)], "foundry")["states"][1]
    assert state["errors"][0] > 0.05 >= max(state["errors"][1:])
    # An MZI in its cross state leaks what its couplers' imbalance leaves, and that is nearly all the error.
    powers_db = np.array(state["transmission_db"][0])
    assert state["errors"][0] == pytest.approx(10 ** ((powers_db[0, 0] - powers_db[0, 1]) / 20), rel=0.01)
    page = (folder / "report.html").read_text(encoding="utf-8")
    channels = int((299_792_458 / low_nm - 299_792_458 / 1600) / 100) + 1
    assert f"{low_nm:.0f}" in page and f"to 1600.0 nm, which holds {channels} channels at 100 GHz" in page


def test_yield_varies_about_the_foundrys_devices(apc, built):
    """With no random error, each chip is the one that the sparse solver gives."""
    options = "--only", "device_data", "--samples", 2, "--jobs", 1, "--json"
    report = json.loads(apc("yield", built("u_gate"), "--model", "foundry", *options)[1])
    (error,) = spectrum(built("u_gate"), 1550, "foundry")["states"][0]["errors"]
    assert report["sources"] == ["device_data"] and error > 0.005
    assert report["uncalibrated"]["median_error"] == pytest.approx(error, rel=0.02)
    assert report["corrected"]["median_error"] < error
    assert apc("yield", built("u_gate"), *options)[0] == 2


def test_data_far_from_the_nominal_model_get_a_note(measured, built):
    def notes(folder):
        return " ".join(chip_data(open_chip(folder))[1])

    assert "the crossing's data lose 0.8 dB more" in notes(measured)
    assert "data lose" not in notes(built("feedback"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model foundry --wavelengths 1490:1550:3", "from 1500 to 1600 nm"),
        ("--model foundy --wavelengths 1550:1560:3", "foundry"),
        ("--model foundry --pulses nrz", "only the nominal model"),
        ("--csv out.csv --input psi=1,0", "needs --wavelengths"),
    ],
)
def test_what_the_model_cannot_give_is_refused(apc, built, options, message):
    code, _, error = apc("simulate", built("hadamard"), *options.split())
    assert code == 2 and message in error


@pytest.mark.parametrize("wavelengths", [[], [1.55], [np.nan], "red", [[1550]], None])
def test_python_refuses_what_are_not_wavelengths(built, wavelengths):
    with pytest.raises(InputError):
        spectrum(built("hadamard"), wavelengths)


def test_a_chip_without_data_has_no_foundry_model(tmp_path):
    (tmp_path / "wider.yaml").write_text(
        "extends: cornerstone_si220\ncoupler: {mmi: {body_width_um: {value: 6.2, assumed: a test}}}"
    )
    text = "technology: wider.yaml\ndie: fit\ninputs: [a]\noutputs: [b]\ngates: {h: {type: H, in: a, out: b}}"
    folder = build_text(tmp_path, text)
    assert "there is no foundry model of it" in (folder / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="wider has no S-parameters"):
        spectrum(folder, 1550, "foundry")
