import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from apc_flows.lab.calibration.fitted_chips import calibration_json
from apc_flows.lab.chips import hardware_of
from apc_flows.signoff.opening import open_chip
from apc_pdk.calibration.fitting import Fit
from apc_pdk.simulation import Solver
from apc_pdk.variation.chip_model import ChipModel
from chips import FEEDBACK, matrix
from simulating import build_text, simulated

PSI, GIVEN = np.array([0.6, 0.8j]), ("--input", "psi=0.6,0.8i")


def write_powers(powers, unit=1.0):
    Path("p.csv").write_text("port,power_mw\n" + "".join(f"{p},{mw * unit}\n" for p, mw in powers.items()))


def test_ideal_is_beside_simulated(apc, built):
    (state,) = simulated(apc, built("feedback"), *GIVEN)["states"]
    assert matrix(state["simulated"]["phi"]) == pytest.approx(FEEDBACK @ PSI, abs=1e-9)
    assert matrix(state["ideal"]["phi"]) == pytest.approx(FEEDBACK @ PSI, abs=1e-12)
    out = apc("simulate", built("cnot"), *GIVEN, "--control", "c=1")[1]
    assert "phi[0] 0.8i 0.8i phi[1] 0.6 0.6" in " ".join(out.split()) and "c=0" not in out


def test_controls_left_out_give_the_truth_table(apc, built):
    def table(*controls):
        states = simulated(apc, built("nand"), "--input", "one=0,1", *controls)["states"]
        return {(*s["controls"].values(),): round(abs(matrix(s["simulated"]["result"])[1])) for s in states}

    assert table() == {(0, 0): 1, (0, 1): 1, (1, 0): 1, (1, 1): 0}
    assert table("--control", "b=1") == {(0, 1): 1, (1, 1): 0}


def test_the_folders_settings_are_what_is_simulated(apc, built):
    shutil.copytree(built("hadamard"), "chip")
    header, first, *rest = Path("chip/settings.csv").read_text().splitlines()
    cells = first.split(",")
    cells[3] = str(float(cells[3]) + 0.3)
    Path("chip/settings.csv").write_text("\n".join([header, ",".join(cells), *rest]))
    assert simulated(apc, "chip", *GIVEN)["states"][0]["error"] > 0.05


def test_the_saved_settings_of_a_source_give_the_printed_powers(apc, built):
    (state,) = simulated(apc, built("feedback_lab"), *GIVEN, "--save-settings", "aimed.csv")["states"]
    shutil.copytree(built("feedback_lab"), "chip")
    shutil.copy("aimed.csv", "chip/settings.csv")
    chip, powers = open_chip("chip"), state["powers_mw"]
    fields = Solver(chip.netlist, chip.technology, ["laser"], [*powers]).transfer(chip.settings[0])
    assert np.abs(fields[:, 0]) ** 2 == pytest.approx([*powers.values()], rel=1e-6)
    assert all(0 <= phase <= 2 * np.pi for phase in chip.settings[0].values())
    assert {name: own["phase_rad"] for name, own in state["settings"].items()} == pytest.approx(
        chip.settings[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", ["fibre", "on_chip"])
def test_coherent_powers_in_fibres_give_the_anbit_with_its_phase(apc, source):
    gates = "gates: {s: {type: S, in: psi, out: phi}}"
    chip = build_text(".", f"source: {source}\nmeasure: coherent\ninputs: [psi]\noutputs: [phi]\n{gates}")
    sent = simulated(apc, chip, "--input", "psi=1.2i,1.6")
    launched = {port: 100 * power for port, power in sent["launched_mw"].items()}
    write_powers(sent["states"][0]["powers_mw"] | launched, 0.1)
    read = simulated(apc, chip, "--powers", "p.csv", "--grating-db", 10)
    assert matrix(read["measured"]["phi"]) == pytest.approx([1.2j, 1.6j], abs=1e-8)
    write_powers(sent["states"][0]["powers_mw"])
    assert f"No power is given for '{[*launched][-1]}'" in apc("simulate", chip, "--powers", "p.csv")[2]


def test_differential_powers_give_the_anbit_without_its_phase(apc, built):
    chip, wanted = built("feedback_lab"), FEEDBACK @ PSI
    write_powers(simulated(apc, chip, *GIVEN)["states"][0]["powers_mw"])
    read = matrix(simulated(apc, chip, "--powers", "p.csv")["measured"]["phi"])
    assert read == pytest.approx(wanted * abs(wanted[1]) / wanted[1], abs=1e-8)
    assert simulated(apc, chip, "--powers", "p.csv", *GIVEN)["error"] < 1e-8
    assert simulated(apc, chip, "--powers", "p.csv", "--input", "psi=0.6,-0.8i")["error"] > 0.3
    text = Path("p.csv").read_text()
    Path("p.csv").write_text(text.replace(",", ";").replace(";0.", ";0,"), encoding="utf-16")
    assert matrix(simulated(apc, chip, "--powers", "p.csv")["measured"]["phi"]) == pytest.approx(read)
    for damaged, phrase in [
        (text.replace("phi.p1,", "phi.p1,-"), "not dBm"),
        (text.replace("phi.p1", "phi.p0"), "twice"),
        (text.replace("phi.p1", "phi.P1"), "Did you mean 'phi.p1'"),
    ]:
        Path("p.csv").write_text(damaged)
        code, _, err = apc("simulate", chip, "--powers", "p.csv")
        assert code == 2 and phrase in err and "p.csv:7" in err


def test_a_calibration_gives_each_meter_its_gain(apc, built):
    chip = built("feedback_lab")
    powers = simulated(apc, chip, *GIVEN)["states"][0]["powers_mw"]
    made = replace(ChipModel.nominal(hardware_of(open_chip(chip))), port_db=-np.arange(3.0, 10))
    Path("c.json").write_text(calibration_json(Fit(made, 0.0, np.array([], int))))
    write_powers({port: mw * 10 ** (-(7 + n) / 10) for n, (port, mw) in enumerate(powers.items())})
    reading = chip, "--powers", "p.csv", "--input", "psi=1.2,1.6i"
    assert simulated(apc, *reading, "--calibration", "c.json")["error"] < 1e-8
    assert simulated(apc, *reading, "--grating-db", 15)["error"] > 0.05


def test_amplifiers_out_of_their_range_are_noted(apc, built):
    weak, strong = (simulated(apc, built("feedback_gain"), "--input", f"psi={a},0") for a in (0.001, 10))
    assert not weak["notes"] and "may saturate" in strong["notes"][0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["u_gate", "feedback"])
def test_a_simulation_imports_nothing_heavy(built, name):
    script = (
        "import sys, atexit; from apc_flows.cli import main\n"
        "heavy = {'klayout', 'matplotlib', 'scipy', 'gdsfactory', 'jinja2', 'jax'}\n"
        "atexit.register(lambda: print(heavy & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", script, "simulate", built(name), "--wavelengths", "1530:1570:11"]
    assert subprocess.run(command, capture_output=True, check=True).stdout.strip().endswith(b"set()")
