"""The figures of docs/yield.md and docs/calibration.md, on netlists from GDS. `pytest -s` prints them."""

import numpy as np
import pytest

from apc_flows.build import build
from apc_flows.folder.settings import by_state
from apc_flows.lab.chips import with_design
from apc_flows.lab.programming import calibrated_settings
from apc_flows.lab.survey import surveyed
from apc_flows.lab.yields import yield_report
from apc_flows.signoff.opening import open_chip
from apc_pdk.calibration.fitting import fit_readings
from apc_pdk.calibration.readings import plan_readings
from apc_pdk.calibration.virtual import virtual_chip
from apc_pdk.description import from_dict
from chips import loop
from netlists import fidelity, haar


def gate(kind, matrix):
    gates = {"g": {"type": kind, "matrix": matrix, "in": "x", "out": "y"}}
    return from_dict(
        {"die": "fit", "dimension": len(matrix), "inputs": ["x"], "outputs": ["y"], "gates": gates}
    )


@pytest.fixture(scope="module")
def mesh(tmp_path_factory):
    return open_chip(
        build(gate("U", haar(8, np.random.default_rng(0))), tmp_path_factory.mktemp("mesh")).folder
    )


@pytest.mark.slow
def test_coupler_errors_cost_haar_meshes_0_074_and_correction_removes_them(mesh):
    medians = []
    for seed in range(20):
        chip = with_design(mesh, gate("U", haar(8, np.random.default_rng(seed))))
        report = yield_report(chip, 5, seed, sources=["couplers"], jobs=1)
        medians.append([report[stage]["median_error"] for stage in ("uncorrected", "corrected")])
    uncorrected, corrected = np.mean(medians, axis=0)
    print(f"8×8, couplers alone: {uncorrected:.3g} uncorrected, {corrected:.2g} corrected")
    assert uncorrected == pytest.approx(0.074, rel=0.1)
    assert corrected <= 0.005


def test_correction_cuts_the_whole_models_error_fivefold(mesh):
    report = yield_report(mesh, 20, jobs=1)
    uncorrected, corrected = (report[stage]["median_error"] for stage in ("uncorrected", "corrected"))
    print(f"8×8, every source: {uncorrected:.3g} uncorrected, {corrected:.2g} corrected")
    assert uncorrected >= 5 * corrected
    assert report["uncorrected"]["contributors"][0]["source"] == "thermal_crosstalk"
    assert report["corrected"]["contributors"][0]["source"] == "loss"


def unseen(name, random):
    """A design for the example's hardware, and its matrix."""
    if name in ("u_gate", "fourier4"):
        matrix = haar(2 if name == "u_gate" else 4, random)
        return gate("U", matrix), matrix
    matrix = haar(2, random) @ np.diag([1, random.uniform(0.2, 1)]) @ haar(2, random)
    if name == "m_gate":
        return gate("M", matrix), matrix
    back = 0.12 * haar(2, random)
    circuit = from_dict({"inputs": ["a"], "outputs": ["b"], "gates": loop(matrix, back)})
    return circuit, np.linalg.solve(np.eye(2) - matrix @ back, matrix)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["u_gate", "m_gate", "fourier4", "feedback"])
def test_noisy_readings_calibrate_a_chip_for_matrices_that_they_did_not_see(built, name):
    chip, random = open_chip(built(name)), np.random.default_rng(0)
    hardware, leaking = surveyed(chip), surveyed(chip, leaks=True)
    after, before = [], []
    for seed in range(5):
        hidden = virtual_chip(leaking, seed)
        fit = fit_readings(hardware, hidden.readings(plan_readings(hardware)))
        for _ in range(4):
            circuit, matrix = unseen(name, random)
            other = with_design(chip, circuit)
            rows = calibrated_settings(other, fit.chip_model, None, 0.05).rows
            for found, states in ((after, by_state(rows, chip.netlist, 1)), (before, other.settings)):
                values = leaking.network.values(states)
                made, _ = next(hidden.compared(hidden.heats(values, False), values))
                found.append(fidelity(made[0], matrix))
    print(f"{name}: {np.median(before):.3f} before; {np.median(after):.5f}, least {min(after):.5f}, after")
    assert min(after) >= 0.999
    assert np.mean(before) < 0.95
