import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import skrf

from apc_flows.signoff.opening import open_chip
from apc_pdk.simulation import Solver
from chips import FEEDBACK, M1
from simulating import SCALAR_LOOP, build_text, simulated

WAVELENGTHS = np.array([1549.99, 1550, 1550.01])


def solved(folder, state=0):
    chip = open_chip(folder)
    ports = chip.schematic.input_ports, chip.schematic.output_ports
    return Solver(chip.netlist, chip.technology, *ports).transfer(chip.settings[state], WAVELENGTHS)


def test_scikit_rf_reads_the_matrix_in_both_directions(apc, built):
    result = simulated(apc, built("feedback"), "--wavelengths", "1549.99:1550.01:3", "--touchstone", "chip")
    network = skrf.Network("chip.s4p")
    assert result["files"] == ["chip.s4p"] and network.port_names == ["psi[0]", "psi[1]", "phi[0]", "phi[1]"]
    assert network.f == pytest.approx(299_792_458e9 / WAVELENGTHS[::-1], rel=1e-13)
    assert network.s[1, 2:, :2] / result["scale"] == pytest.approx(FEEDBACK, abs=1e-9)
    assert network.s[::-1, 2:, :2] == pytest.approx(solved(built("feedback")), abs=1e-10)
    assert network.is_reciprocal(1e-9) and not network.s[:, :2, :2].any()


def test_touchstone_holds_two_ports_many_ports_and_the_chosen_state(apc, built):
    loop = build_text(".", 'name: "a\\u00b5 # Hz"\n' + SCALAR_LOOP)
    for folder, state, more in [
        (loop, 0, []),
        (built("feedback_lab"), 0, []),
        (built("cnot"), 1, ["--control", "c=1"]),
    ]:
        result = simulated(apc, folder, "--wavelengths", "1549.99:1550.01:3", "--touchstone", "chip", *more)
        wanted, matrices = solved(folder, state), skrf.Network(result["files"][0]).s[::-1]
        inputs = wanted.shape[2]
        assert matrices[:, inputs:, :inputs] == pytest.approx(wanted, abs=1e-10)


@pytest.mark.slow
def test_sax_runs_an_exported_loop_with_amplifiers(apc, built):
    import sax

    assert apc("simulate", built("feedback_gain"), "--sax", "export")[0] == 0
    chip = json.loads(Path("export/apc_netlist.json").read_text())
    circuit, _ = sax.circuit(chip["netlist"], runpy.run_path("export/apc_models.py")["MODELS"])
    result = circuit(wl=WAVELENGTHS / 1000)
    matrices = np.array([[result[a, b] for a in chip["inputs"].values()] for b in chip["outputs"].values()])
    assert np.abs(matrices.transpose(2, 0, 1) - solved(built("feedback_gain"))).max() < 1e-9
    ideal = np.linalg.solve(np.eye(2) - M1 @ [[0.6, 0.2], [0.1j, -0.7]], M1)
    assert matrices[..., 1] / chip["scale"] == pytest.approx(ideal, abs=1e-8)


def test_exported_names_stay_apart_and_couplers_keep_their_angles(apc):
    gate = "{type: U, matrix: [[0.6, 0.8i], [0.8i, 0.6]], architecture: zxz, in: [a b, a.b], out: ['1', µ]}"
    folder = build_text(".", f"dimension: 1\ninputs: [a b, a.b]\noutputs: ['1', µ]\ngates: {{wl: {gate}}}")
    simulated(apc, folder, "--sax", ".")
    chip = json.loads(Path("apc_netlist.json").read_text())
    instances, ports = chip["netlist"]["instances"], chip["netlist"]["ports"]
    assert len(ports) == 4 and all(name.isidentifier() for name in [*instances, *ports])
    (angle,) = [own["settings"]["angle"] for own in instances.values() if own["component"] == "directional"]
    assert abs(np.sin(angle)) == pytest.approx(0.8, abs=1e-6)
