"""`mzi: tolerant`: the nominal chip is exact, and one with uneven couplers can be made so."""

import json
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import unitary_group

from apc_pdk import from_dict, to_yaml
from apc_pdk.calibration.fitting import fit_readings
from apc_pdk.calibration.readings import plan_readings
from apc_pdk.calibration.virtual import virtual_chip
from apc_pdk.correction.corrected_settings import corrected_drives
from apc_pdk.synthesis import program
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.hardware import compile_hardware
from chips import assert_computes, chip, gate
from compiled import compiled, gaussian
from descriptions import assert_refused, loaded, one_gate
from netlists import fidelity
from random_circuits import RandomCircuit

CNOT = {"gates": gate("CNOT", control="c"), "controls": ["c"]}
NOT = np.array([[0, 1], [1, 0]])


def design(gates, mzi="tolerant", **keys):
    return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates, "mzi": mzi, **keys})


@pytest.mark.slow
def test_a_cnot_is_corrected_to_0_003_and_its_report_gives_the_cost(tmp_path, apc):
    result = chip(tmp_path, mzi="tolerant", **CNOT)
    report = result.report
    assert_computes(report, np.eye(2), NOT)
    assert (report["metrics"]["couplers"], report["metrics"]["heaters"]) == (3, 5)
    own, other = report["mzi"]["with"], report["mzi"]["without"]
    assert (own["phase_shifters"], other["phase_shifters"]) == (5, 4)
    assert own["loss_db"] - other["loss_db"] > 0.33 and own["length_um"] > other["length_um"]
    assert any("from 4 to 5 phase shifters" in note for note in report["notes"])
    code, out, _ = apc("yield", result.folder, "--samples", 24, "--jobs", 1, "--json")
    assert code == 0 and json.loads(out)["corrected"]["median_error"] <= 0.003


def leakage(mzi, shares):
    """The most power on a path that a CNOT should leave dark, when its couplers cross these shares."""
    own = compiled(design(mzi=mzi, **CNOT))
    schematic = own.schematic
    hardware = compile_hardware(
        schematic.netlist, own.technology, schematic.input_ports, schematic.output_ports
    )
    nominal = hardware.network.values(program(schematic, own.circuit, own.technology).settings)
    exact = ChipModel.nominal(hardware)
    errors = exact.angle_rad.copy()
    errors[hardware.couplers] = np.arcsin(np.sqrt(shares)) - math.pi / 4
    made = replace(exact, angle_rad=errors)
    matrices = made.transfer(made.values(corrected_drives(made, nominal))).reshape(2, 2, 2)
    powers = abs(matrices) ** 2 / (abs(matrices) ** 2).sum(axis=1, keepdims=True)
    return max(powers[0, 0, 1], powers[1, 0, 0])


def test_it_goes_dark_with_couplers_of_40_to_60_where_a_standard_one_cannot():
    assert leakage("standard", [0.4, 0.4]) == pytest.approx((1 - 2 * 0.4) ** 2, rel=0.01)
    assert max(leakage("tolerant", shares) for shares in product((0.4, 0.6), repeat=3)) < 1e-8


@pytest.mark.slow
def test_a_calibrated_mesh_makes_its_matrix():
    matrix = unitary_group.rvs(4, random_state=1)
    own = compiled(design(gate("U", matrix=matrix)))
    schematic = own.schematic
    hardware = compile_hardware(
        schematic.netlist, own.technology, schematic.input_ports, schematic.output_ports, tolerant=True
    )
    made = virtual_chip(hardware, 4)
    fit = fit_readings(hardware, made.readings(plan_readings(hardware)), starts=3)
    nominal = hardware.network.values(program(schematic, own.circuit, own.technology).settings)
    drives = corrected_drives(fit.chip_model, nominal)
    assert fidelity(made.model.transfer(made.model.values(drives))[0], matrix) > 0.999


@pytest.mark.parametrize(
    ("type", "matrix"), [("U", unitary_group.rvs(3, random_state=1)), ("M", gaussian(2, 4)), ("U", np.eye(4))]
)
def test_meshes_with_dummies_are_exact(type, matrix):
    assert compiled(design(gate(type, matrix=matrix))).matrices()[0] == pytest.approx(matrix, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_random_netlists_keep_their_matrices(seed):
    circuit = RandomCircuit(seed, size=4, rich=True)
    keys = {"mzi": "tolerant", "source": "fibre", "measure": "fibre"}
    assert np.allclose(
        compiled(from_dict(circuit.description | keys)).matrices(), [*circuit.ideals()], atol=1e-8
    )


def test_the_key_is_saved_and_checked(tmp_path):
    assert loaded(tmp_path, to_yaml(design(**CNOT))).mzi == "tolerant"
    assert_refused(lambda: loaded(tmp_path, one_gate("type: H", "mzi: tolerent")), 5, "tolerant")
