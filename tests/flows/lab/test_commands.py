import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from apc_flows.examples import shipped
from apc_flows.lab.calibration.plans import read_plan
from apc_flows.lab.chips import hardware_of, with_design
from apc_flows.lab.programming import calibrated_settings, nominal_settings
from apc_flows.lab.yields import yield_report
from apc_flows.signoff.opening import open_chip
from apc_pdk import load
from apc_pdk.calibration.observability import unobservable_phases
from apc_pdk.correction.comparison import chip_error
from apc_pdk.devices import HEATER
from apc_pdk.errors import BuildError
from apc_pdk.simulation import Solver, propagate
from apc_pdk.synthesis import program, read_anbits
from apc_pdk.variation.chip_model import ChipModel

RAILS = ["psi[0]", "psi[1]"], ["phi[0]", "phi[1]"]


def answer(apc, *arguments):
    code, out, err = apc(*arguments, "--json")
    assert code == 0, err
    return json.loads(out)


def calibrate(apc, folder, seed=0):
    assert apc("calibrate", "plan", folder)[0] == 0
    assert apc("calibrate", "virtual", folder, "plan.csv", "--seed", seed)[0] == 0
    return answer(apc, "calibrate", "fit", folder, "virtual.csv")


def phases(state):
    """From the power alone, at the technology's 30 mW for π."""
    return {row["heater"]: float(row["power_mw"]) * np.pi / 30 for row in state}


@pytest.mark.parametrize("name", shipped())
def test_every_example_has_a_yield_settings_and_a_plan_or_a_reason(apc, built, name):
    if load(shipped()[name]).encodings:
        assert answer(apc, "program", built(name), name)["error"] < 1e-6
        for command in (["yield"], ["calibrate", "plan"]):
            code, _, err = apc(*command, built(name))
            assert code == 1 and "no model of the converter" in err
        return
    found = answer(apc, "yield", built(name), "--samples", 1, "--only", "phase", "--jobs", 1)
    assert found["corrected"]["median_error"] < 1e-6 < found["uncalibrated"]["median_error"]
    assert answer(apc, "program", built(name), name)["error"] < 1e-6
    code, _, err = apc("calibrate", "plan", built(name))
    assert (code, "source: on_chip" in err) == ((1, True) if name == "combinational" else (0, False))


def test_yield_names_its_stages_and_their_largest_contributors(apc, built):
    found = answer(
        apc, "yield", built("u_gate"), "--samples", 8, "--seed", 3, "--jobs", 1, "--threshold", 0.01
    )
    stages = [found[stage] for stage in ("uncalibrated", "uncorrected", "corrected")]
    assert [stage["share_under_threshold"] for stage in stages] == [0, 0, 1]
    assert [stage["contributors"][0]["source"] for stage in stages[1:]] == ["thermal_crosstalk", "loss"]
    assert all(
        stage["percentiles"]["5"] < stage["median_error"] < stage["percentiles"]["95"] for stage in stages
    )


def test_a_new_matrix_comes_in_mw_ma_and_v(apc, built):
    folder = built("u_gate")
    scale = answer(apc, "program", folder, "toffoli", "-o", "new.csv")["scale"]
    chip, rows = open_chip(folder), list(csv.DictReader(Path("new.csv").read_text().splitlines()))
    for state, matrix in (("0", np.eye(2)), ("3", [[0, 1], [1, 0]])):
        settings = phases(row for row in rows if row["state"] == state)
        assert np.allclose(Solver(chip.netlist, chip.technology, *RAILS).transfer(settings) / scale, matrix)
    # The filament is 100 squares of 10 Ω, and its wires add a little.
    power_mw, current_ma, voltage_v = (
        max(float(row[key]) for row in rows) for key in ("power_mw", "current_ma", "voltage_v")
    )
    assert power_mw == pytest.approx(current_ma**2) and current_ma < voltage_v < 1.3 * current_ma


def test_an_on_chip_source_prepares_the_input(apc, built):
    folder = built("feedback_lab")
    (state,) = answer(apc, "program", folder, "--input", "psi=3,4i")["states"]
    chip = open_chip(folder)
    ports = chip.schematic.output_ports
    fields = Solver(chip.netlist, chip.technology, ["laser"], ports).transfer(phases(state["settings"]))[:, 0]
    programme = program(chip.schematic, chip.circuit, chip.technology)
    read = read_anbits(chip.schematic, programme, dict(zip(ports, abs(fields) ** 2, strict=True)))
    m1, m2 = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]]), np.array([[0.05, 0.07], [0.03j, -0.06]])
    ideal = np.linalg.solve(np.eye(2) - m1 @ m2, m1 @ [0.6, 0.8j])
    assert np.allclose(np.outer(read, read.conj()), np.outer(ideal, ideal.conj()))


def test_a_kerr_design_may_name_its_gates_afresh(apc, built):
    text = shipped()["kerr"].read_text().replace("kerr: ", "other:").replace("type: H", "type: RX, angle: 1")
    Path("other.yaml").write_text(text)
    assert answer(apc, "program", built("kerr"), "other.yaml")["error"] < 1e-6


def test_a_made_chip_has_the_kerr_effect_and_is_judged_with_it(apc, built):
    chip = open_chip(built("kerr"))
    hardware = hardware_of(chip)
    perfect, values = ChipModel.nominal(hardware), hardware.network.values(chip.settings)
    fields = {"psi[0]": [0.7, 0], "psi[1]": [0, 0.7]}
    wanted = propagate(chip.netlist, chip.technology, chip.settings[0], fields, RAILS[1], two_photon=True)
    assert np.allclose(perfect.transfer_at(values, 0.49)[0] * 0.7, wanted)
    assert not np.allclose(perfect.transfer(values)[0] * 0.7, wanted, atol=0.01)
    # Without its two Hadamard gates the chip is the same in weak light.
    text = shipped()["kerr"].read_text().replace("type: H", "type: I")
    Path("plain.yaml").write_text(text)
    plain = hardware.network.values(with_design(chip, load("plain.yaml")).settings)
    assert np.allclose(perfect.transfer(plain), perfect.transfer(values))
    assert chip_error(perfect, plain, values)[0] > 0.5


@pytest.mark.parametrize(
    ("chip", "arguments", "code", "reason"),
    [
        ("u_gate", ["program", "m_gate"], 1, "no attenuators, and the matrix is not unitary"),
        ("u_gate", ["program", "fourier4"], 1, "inputs have [4] rails"),
        ("u_minimal", ["program", "hadamard"], 1, "is a fixed coupler"),
        ("feedback", ["program", "feedback_gain"], 1, "needs gain"),
        ("feedback", ["yield", "kerr"], 1, "does not lead where the chip's does"),
        ("u_gate", ["program", "--input", "psi=1,0"], 2, "takes its inputs from fibres"),
        ("u_gate", ["program", "--tolerance", "nan"], 2, "The tolerance is nan"),
        ("u_gate", ["program", "--calibration", "none.json"], 2, "does not exist"),
        ("u_gate", ["yield", "--only", "coupler"], 2, "Did you mean 'couplers'"),
        ("u_gate", ["yield", "--backend", "ray"], 2, "not a back end"),
    ],
)
def test_a_refusal_gives_its_reason(apc, built, chip, arguments, code, reason):
    found, out, err = apc(arguments[0], built(chip), *arguments[1:])
    assert (found, out, reason in err) == (code, "", True), err


def test_settings_that_fail_on_the_extracted_netlist_are_not_given_out(built):
    chip = open_chip(built("u_gate"))
    links = [
        replace(link, straight_nm=link.straight_nm + 3 * (link.a[0] == "psi[0]" or link.b[0] == "psi[0]"))
        for link in chip.netlist.links
    ]
    other = with_design(
        replace(chip, netlist=replace(chip.netlist, links=tuple(links))), load(shipped()["hadamard"])
    )
    for use in (nominal_settings, lambda chip: yield_report(chip, 1, jobs=1)):
        with pytest.raises(BuildError, match="fail on the extracted chip"):
            use(other)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"angle_rad": np.array([0.1, 0.1])}, r"error of 0\.\d+, above 0.05"),
        ({"efficiency": np.full(4, 0.1)}, "would need"),
    ],
)
def test_a_calibrated_chip_that_cannot_do_the_matrix_is_refused(built, fault, reason):
    chip = open_chip(built("cnot"))
    with pytest.raises(BuildError, match=reason):
        calibrated_settings(chip, replace(ChipModel.nominal(hardware_of(chip)), **fault), None, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "inputs"),
    [("cnot", []), ("kerr", []), ("feedback_gain", []), ("feedback_lab", ["--input", "psi=0.6,0.8i"])],
)
def test_calibrated_settings_work_on_their_own_chip_alone(apc, built, name, inputs):
    folder, calibration = built(name), ["--calibration", "calibration.json", *inputs]
    found = calibrate(apc, folder, 1)
    assert found["misfit"] < 0.015 and len(found["unobservable"]) == (0 if inputs else 3)
    assert answer(apc, "program", folder, *calibration, "-o", "new.csv")["calibrated"]

    def least(settings, seed):
        states = answer(apc, "calibrate", "try", folder, settings, *calibration, "--seed", seed)["states"]
        return min(state["fidelity"] for state in states)

    assert least("new.csv", 1) > (0.999 if inputs else 0.995)
    assert max(min(least("new.csv", 2), least("new.csv", 3)), least(folder / "settings.csv", 1)) < 0.97


def test_readings_in_dbm_give_the_same_chip(apc, built):
    folder = built("u_gate")
    linear = calibrate(apc, folder)["misfit"]
    rows = list(csv.reader(Path("virtual.csv").read_text().splitlines()))
    for row in rows[1:]:
        row[-3:-1] = [str(10 * np.log10(float(cell))) for cell in row[-3:-1]]
    Path("dbm.csv").write_text("\n".join(map(",".join, rows)))
    hardware = hardware_of(open_chip(folder))
    mw, dbm = (
        read_plan(Path(name), hardware, "file of readings", decibels=name == "dbm.csv")[0].powers
        for name in ("virtual.csv", "dbm.csv")
    )
    assert dbm == pytest.approx(mw, rel=1e-12, abs=0)
    assert "with --dbm" in apc("calibrate", "fit", folder, "dbm.csv")[2]
    # The fit stops once a round gains under 1%, so the last bit of a reading moves its end by up to that.
    found = answer(apc, "calibrate", "fit", folder, "dbm.csv", "--dbm")
    assert found["misfit"] == pytest.approx(linear, rel=0.01)


def test_no_output_replaces_readings_or_the_builds_files(apc, built):
    folder = Path(shutil.copytree(built("u_gate"), "chip"))
    calibrate(apc, folder)
    calibrate(apc, folder)
    measured = Path("virtual.csv").read_text().replace(",virtual", ",").replace(",", ";").encode("utf-16")
    Path("plan.csv").write_bytes(measured)
    for arguments in (
        ["calibrate", "plan", folder],
        ["calibrate", "virtual", folder, "virtual.csv", "-o", "plan.csv"],
        ["calibrate", "fit", folder, "virtual.csv", "-o", "plan.csv"],
        ["program", folder, "-o", "plan.csv"],
    ):
        assert "This file holds readings" in apc(*arguments)[2]
    assert Path("plan.csv").read_bytes() == measured
    assert apc("program", folder, "hadamard", "-o", folder / "settings.csv")[0] == 2
    assert (folder / "settings.csv").read_bytes() == (built("u_gate") / "settings.csv").read_bytes()


def test_a_source_and_a_coherent_receiver_show_every_phase(apc):
    Path("d.yaml").write_text("source: on_chip\nmeasure: coherent\n" + shipped()["u_gate"].read_text())
    assert apc("build", "d.yaml")[0] == 0
    assert unobservable_phases(hardware_of(open_chip("gds_out/d")).network).shifts == []


@pytest.mark.parametrize("command", ["program", "yield", "calibrate plan"])
@pytest.mark.parametrize(
    "edit", [("source: fibre", "source: on_chip"), ("measure: fibre", "measure: coherent")]
)
def test_a_description_edited_since_the_build_to_other_hardware_is_refused(apc, built, command, edit):
    design = Path(shutil.copytree(built("u_gate"), "chip")) / "design.yaml"
    design.write_text(design.read_text().replace(*edit))
    code, out, err = apc(*command.split(), "chip")
    assert (code, out) == (1, "") and "design.yaml: Since the build" in err


@pytest.mark.parametrize("offset", [-1e-8, 1e-8])
def test_a_source_set_to_the_end_of_its_range_stays_within_a_turn(built, offset):
    """The folder's phases may be a little off those that this machine computes, and still verify."""
    chip = open_chip(built("feedback_lab"))
    settings = chip.settings[0] | {"source.h1": chip.settings[0]["source.h1"] + offset}
    rows = [
        replace(
            row,
            columns=HEATER.drive(chip.technology, settings[row.device], chip.record.wire_ohm[row.device]),
        )
        for row in chip.drives
    ]
    for row in nominal_settings(replace(chip, drives=rows), np.array([0, 1], complex)).rows:
        assert 0 <= row.columns["phase_rad"] <= 2 * np.pi and 0 <= row.columns["power_mw"] <= 60
