"""Pockels shifters on an X-cut crystal, against each PDK's own models with signs from the electrodes."""

import json
import runpy
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from klayout import db

import apc_components
from apc_flows.assembled import verify_layout
from apc_flows.build import build, share
from apc_flows.lab import calibrate, settings
from apc_flows.signoff.opening import open_chip
from apc_pdk import InputError, from_dict
from apc_pdk.simulation import Solver
from chips import M1, chip, gate, no_pictures, table
from own_pdks import PI_VOLTS
from pockels_chips import FOUNDRIES, HADAMARD, error, predicted, signs_from_electrodes, technology_file
from released_files import RELEASES

LIMITS = {"niobate": 1e-6, "tantalate": 1e-6, "lnoi400": 0.004, "ltoi300": 0.0004}
"""The couplers of the last two split 50.2:49.8 and 49.98:50.02, and the nominal settings are for 50:50."""
REAL = [pytest.param(name, marks=pytest.mark.slow) for name in ("lnoi400", "ltoi300")]
U = np.array([[0.6, 0.8j], [0.8, -0.6j]])


@pytest.fixture(scope="module", autouse=True)
def _our_pdk_afterwards():
    yield
    apc_components.get_pdk().activate()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The folder of an H gate, by default folded so that its fibres are on one side."""

    @cache
    def folder(name, fibres="one_side"):
        home = tmp_path_factory.mktemp(name)
        with no_pictures(home):
            return chip(home, gate("H"), technology=technology_file(home, name), fibres=fibres).folder

    return folder


def design(technology, name="design", matrix=HADAMARD, **keys):
    gates = gate("U", matrix=matrix)
    return from_dict(
        {"name": name, "technology": technology, "inputs": ["a"], "outputs": ["b"], "gates": gates, **keys}
    )


def answer(apc, *arguments):
    code, out, err = apc(*arguments, "--json")
    assert code == 0, out + err
    return json.loads(out)


def volts_of(programme):
    (state,) = programme["states"]
    return {row["heater"]: row["voltage_v"] for row in state["settings"]}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["niobate", "tantalate", *REAL])
def test_a_folded_chip_is_right_by_its_pdks_models(made, name):
    folder = made(name)
    signs = signs_from_electrodes(open_chip(folder), FOUNDRIES[name])
    assert set(signs.values()) == {1, -1}
    # The models of `niobate` have no delay, so they do not give the phase that is common to all paths.
    assert error(predicted(folder, name), HADAMARD, any_phase=name == "niobate") < LIMITS[name]
    assert error(predicted(folder, name, signs=dict.fromkeys(signs, 1)), HADAMARD, any_phase=True) > 0.1


@pytest.mark.slow
def test_a_gate_of_several_rows_is_right(tmp_path):
    technology = technology_file(tmp_path, "tantalate")
    result = chip(tmp_path, gate("M", matrix=M1), technology=technology, die="3000x6000")
    assert result.report["metrics"]["rows"] > 2
    assert error(predicted(result.folder, "tantalate"), M1) < 1e-6


def test_the_report_gives_the_negative_voltages(made):
    report = json.loads((made("niobate") / "report.json").read_text())
    volts = {row["heater"]: float(row["voltage_v"]) for row in table(made("niobate") / "settings.csv")}
    (note,) = [note for note in report["notes"] if "negative voltages" in note]
    assert all((name in note) == (value < 0) for name, value in volts.items() if value)
    assert report["metrics"]["voltage_v"] == pytest.approx(max(map(abs, volts.values())))
    assert "electro_optic.crystal_axis" in report["assumptions"]


def test_another_design_is_programmed_with_the_right_signs(apc, made):
    Path("u.yaml").write_text(
        "inputs: [a]\noutputs: [b]\ngates: {g: {type: U, matrix: [[0.6, 0.8i], [0.8, -0.6i]], in: a, out: b}}"
    )
    programme = answer(apc, "program", made("tantalate"), "u.yaml")
    assert error(predicted(made("tantalate"), "tantalate", volts_of(programme)), U) < 1e-6


@pytest.mark.parametrize(("axis", "factors"), [("north", {-1}), ("south", {1}), ("normal", {1, -1})])
def test_the_axis_decides_the_signs(made, tmp_path, axis, factors):
    """Against the imported axis, which is south: a Z-cut crystal needs no negative voltage."""
    more = f"electro_optic: {{crystal_axis: {axis}}}"
    with no_pictures(tmp_path):
        other = chip(
            tmp_path, gate("H"), technology=technology_file(tmp_path, "niobate", more), fibres="one_side"
        )
    volts, usual = (
        [float(row["voltage_v"]) for row in table(folder / "settings.csv")]
        for folder in (other.folder, made("niobate"))
    )
    assert {round(new / old, 9) for new, old in zip(volts, usual, strict=True) if old} == factors
    assert (min(volts) >= 0) == (axis == "normal")


def test_a_build_across_the_axis_fails_at_every_shifter(tmp_path):
    technology = technology_file(tmp_path, "niobate", "electro_optic: {crystal_axis: east}")
    with no_pictures(tmp_path):
        result = build(design(technology), tmp_path, test_structures=False)
    across = [finding for finding in result.findings if finding.rule == "crystal axis"]
    assert not result.passed and len(across) == result.report["metrics"]["electro_optic_shifters"]


def test_an_axis_in_the_plane_needs_a_field_in_the_plane(tmp_path):
    """The outer ground is named as the signal, so the waveguide runs between two grounds."""
    technology = Path(technology_file(tmp_path, "niobate")).with_name("imported.yaml")
    text, old = technology.read_text("utf-8"), "signal_um: [0.005, -8.0]"
    assert old in text
    technology.write_text(text.replace(old, "signal_um: [0.005, -25.0]"), "utf-8")
    with pytest.raises(InputError, match="does not run between a signal electrode and ground"):
        build(design(str(technology)), tmp_path)


def test_a_voltage_of_the_wrong_sign_fails(apc, made, tmp_path):
    folder = Path(shutil.copytree(made("niobate"), tmp_path / "chip"))
    text = (folder / "settings.csv").read_text()
    (folder / "settings.csv").write_text(text.replace(",-", ",", 1))
    code, out, _ = apc("verify", folder, "--json")
    assert code == 1 and [finding["rule"] for finding in json.loads(out)["findings"]] == ["polarity"]


def test_a_shifter_whose_signal_electrode_is_grounded_fails(apc, made, tmp_path):
    """The first shifter's pad and the ground's exchange their names, which a heater would not mind."""
    folder = Path(shutil.copytree(made("niobate"), tmp_path / "chip"))
    text = (folder / "pads.csv").read_text().replace(",GND,", ",swap,").replace(",g.e1,", ",GND,")
    (folder / "pads.csv").write_text(text.replace(",swap,", ",g.e1,"))
    messages = [finding["message"] for finding in json.loads(apc("verify", folder, "--json")[1])["findings"]]
    assert any("'g.e1' has ground on its signal electrode" in message for message in messages)


def assembled(folder, home, placement):
    """The layout of a build, placed otherwise, proved as one that a user drew."""
    layout = db.Layout()
    layout.read(str(open_chip(folder).gds))
    layout.top_cell().transform(placement)
    layout.write(str(home / "mine.gds"))
    places = {
        row["port"]: placement * db.DPoint(float(row["x_um"]), float(row["y_um"]))
        for row in table(folder / "ports.csv")
    }
    rows = "".join(f"{port},{at.x},{at.y}\n" for port, at in places.items())
    (home / "mine.csv").write_text(f"port,x_um,y_um\n{rows}")
    with no_pictures(home):
        return verify_layout(home / "mine.gds", folder / "design.yaml", home / "mine.csv", home / "out")


@pytest.mark.parametrize(("placement", "sign"), [("R0", 1), ("R180", -1), ("M0", -1), ("M90", 1)])
def test_an_assembled_circuit_may_be_turned_or_mirrored(made, tmp_path, placement, sign):
    result = assembled(made("niobate", "two_sides"), tmp_path, getattr(db.DTrans, placement))
    assert result.passed, result.findings
    assert set(signs_from_electrodes(result.built, FOUNDRIES["niobate"]).values()) == {sign}
    assert error(predicted(result.folder, "niobate"), HADAMARD, any_phase=True) < 1e-6


@pytest.mark.parametrize("placement", ["R90", "M45"])
def test_an_assembled_circuit_across_the_axis_fails(made, tmp_path, placement):
    result = assembled(made("niobate", "two_sides"), tmp_path, getattr(db.DTrans, placement))
    assert {finding.rule for finding in result.findings if not finding.advised} == {"crystal axis"}


@pytest.mark.slow
def test_each_design_of_a_shared_die_is_right(tmp_path):
    technology = technology_file(tmp_path, "tantalate", fibre_coupler="gc")
    designs = [design(technology, "one", U, fibres="one_side"), design(technology, "two")]
    with no_pictures(tmp_path):
        result = share(designs, "both", tmp_path, die="6000x6000")
    assert result.passed and result.findings == ()
    folded, plain = (result.folder / "designs" / name for name in ("one", "two"))
    assert set(signs_from_electrodes(open_chip(folded), FOUNDRIES["tantalate"]).values()) == {1, -1}
    assert error(predicted(folded, "tantalate"), U) < 1e-6
    assert error(predicted(plain, "tantalate"), HADAMARD) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("model", ["nominal", "foundry"])
def test_the_sax_export_loads_and_takes_the_pads_voltages(apc, made, model):
    import sax

    folder = made("tantalate")
    assert apc("simulate", folder, "--sax", "export", "--model", model)[0] == 0
    exported = json.loads(Path("export/apc_netlist.json").read_text())
    circuit, _ = sax.circuit(exported["netlist"], runpy.run_path("export/apc_models.py")["MODELS"])

    def matrix(**changes):
        s = circuit(wl=1.55, **changes)
        rows = [[s[a, b] for a in exported["inputs"].values()] for b in exported["outputs"].values()]
        return np.array(rows) / exported["scale"]

    assert error(matrix(), HADAMARD) < 1e-6
    volts = {row["heater"]: 0.3 * number for number, row in enumerate(table(folder / "settings.csv"))}
    changes = {exported["devices"][name]: {"voltage_v": value} for name, value in volts.items()}
    assert error(matrix(**changes), predicted(folder, "tantalate", volts)) < 1e-6


def test_the_yield_is_that_of_a_chip_without_signs(apc, made, tmp_path):
    more = "electro_optic: {crystal_axis: normal}"
    with no_pictures(tmp_path):
        z_cut = chip(
            tmp_path, gate("H"), technology=technology_file(tmp_path, "niobate", more), fibres="one_side"
        )
    found, wanted = (
        answer(apc, "yield", folder, "--samples", 3, "--jobs", 1)["corrected"]
        for folder in (made("niobate"), z_cut.folder)
    )
    assert found["median_error"] == pytest.approx(wanted["median_error"]) and found["median_error"] < 0.02


@pytest.mark.slow
def test_a_chip_that_follows_its_electrodes_is_calibrated(made):
    """The bench is a chip whose signs come from its polygons, and whose shifters are 10% weak."""
    folder = made("tantalate")
    built = open_chip(folder)
    signs = signs_from_electrodes(built, FOUNDRIES["tantalate"])
    pads = {row["pad"]: row["heater"] for row in table(folder / "settings.csv")}
    solver = Solver(built.netlist, built.technology, ["a[0]", "a[1]"], ["b[0]", "b[1]"])

    def transfer(volts):
        # In this PDK, a positive voltage lowers the phase of a shifter that lies as its cell draws it.
        phases = {
            pads[pad]: -0.9 * signs[pads[pad]] * np.pi * value / PI_VOLTS for pad, value in volts.items()
        }
        return solver.transfer(phases | {"g.e1": phases["g.e1"] + 1.0})

    def measure(laser, volts):
        return abs(transfer(volts)[:, ["a[0]", "a[1]"].index(laser)]) ** 2

    calibration = calibrate(folder, measure, readings=folder.parent / "readings.csv", progress=str)
    found = settings(folder, design(built.circuit.technology, matrix=U), calibration)
    volts = {row["pad"]: row["voltage_v"] for row in found["states"][0]["settings"]}
    assert abs(transfer(volts)) / built.scale == pytest.approx(abs(U), abs=2e-3)


@pytest.mark.slow
def test_a_folded_chip_is_calibrated_from_a_plan(apc, made):
    folder = made("niobate")
    assert apc("calibrate", "plan", folder)[0] == 0
    for name, sign in signs_from_electrodes(open_chip(folder), FOUNDRIES["niobate"]).items():
        volts = [sign * float(row[f"{name}_v"]) for row in table("plan.csv")]
        assert min(volts) >= 0 and 1.9 * PI_VOLTS < max(volts) <= 2 * PI_VOLTS
    assert apc("calibrate", "virtual", folder, "plan.csv", "--seed", 1)[0] == 0
    answer(apc, "calibrate", "fit", folder, "virtual.csv")
    answer(apc, "program", folder, "u_gate", "--calibration", "calibration.json", "-o", "new.csv")

    def fidelity():
        return answer(apc, "calibrate", "try", folder, "new.csv", "u_gate", "--seed", 1)["states"][0][
            "fidelity"
        ]

    assert fidelity() > 0.999
    Path("new.csv").write_text(Path("new.csv").read_text().replace(",-", ","))
    assert fidelity() < 0.99


def test_the_released_build_fails_for_its_signs_and_can_be_put_right(apc, tmp_path):
    folder = Path(shutil.copytree(RELEASES / "12d3133/builds/niobate", tmp_path / "niobate"))
    signs = signs_from_electrodes(open_chip(folder), FOUNDRIES["niobate"])
    assert error(predicted(folder, "niobate"), HADAMARD, any_phase=True) > 0.5
    code, out, _ = apc("verify", folder, "--json")
    findings = [finding for finding in json.loads(out)["findings"] if not finding["advised"]]
    assert code == 1 and {finding["rule"] for finding in findings} == {"polarity"}
    assert {finding["message"].split("'")[1] for finding in findings} == {
        name for name in signs if signs[name] < 0
    }
    assert "wrong sign" in answer(apc, "program", folder, "-o", "right.csv")["notes"][0]
    shutil.copy("right.csv", folder / "settings.csv")
    assert any(
        "gives no electro_optic.crystal_axis" in note for note in answer(apc, "verify", folder)["notes"]
    )
    assert error(predicted(folder, "niobate"), HADAMARD, any_phase=True) < 1e-6


def test_the_released_technology_builds_with_the_right_signs(tmp_path):
    technology = str(RELEASES / "12d3133/inputs/niobate_pdk.yaml")
    with no_pictures(tmp_path):
        result = chip(tmp_path, gate("H"), technology=technology, fibres="one_side")
    assert error(predicted(result.folder, "niobate"), HADAMARD, any_phase=True) < 1e-6
    assert any("taken as X-cut" in note for note in result.report["notes"])
    assert "frame.facet_overhang_um" in result.report["assumptions"]
