"""The paper's constructs on extracted chips, against its closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import unitary_group

from apc_flows.build import build
from apc_flows.probing import Bench
from apc_flows.signoff.opening import open_chip
from apc_pdk import BuildError, InputError, from_dict
from apc_pdk.simulation import compile_network, propagate
from apc_pdk.synthesis import program, read_anbits
from chips import M1, M2, assert_computes, chip, gate, loop, matrix, stored_report

pytestmark = pytest.mark.usefixtures("unpainted")
PSI = np.array([0.6 - 0.2j, 0.3 + 0.7j])


def unitaries(n):
    haar = unitary_group.rvs(n, random_state=n) if n > 1 else np.array([[np.exp(2j)]])
    near = np.linalg.qr(np.eye(n) + 1e-9 * haar)[0]
    phases = np.diag(np.exp(1j * np.arange(1, n + 1)))
    return {"haar": haar, "identity": np.eye(n), "permutation": np.eye(n)[::-1], "near": near @ phases}


@pytest.mark.parametrize("kind", unitaries(2))
@pytest.mark.parametrize(("n", "mesh"), [(1, None), (3, "reck"), (4, "clements")])
def test_andit_unitary(n, mesh, kind, tmp_path):
    wanted = unitaries(n)[kind]
    result = chip(tmp_path, gate("U", matrix=wanted, architecture=mesh), dimension=n, die="fit")
    assert_computes(result.report, wanted)
    assert result.report["metrics"]["heaters"] == n**2


@pytest.mark.parametrize(
    "wanted",
    [
        np.zeros((3, 3)),
        np.outer([1, 2j, -1], [0.5, 1, 1j]),
        np.diag([3, 0.01j, 0]),
        np.diag([1, 2, 3]) + 1e-10,
        np.array([[-2.5j]]),
        np.array([[1e-6, 2e-6j], [0, 3e-6]]),
    ],
    ids=["zero", "rank one", "diagonal", "nearly diagonal", "scalar", "faint"],
)
def test_andit_matrix(wanted, tmp_path):
    result = chip(tmp_path, gate("M", matrix=wanted), dimension=len(wanted), die="fit")
    assert_computes(result.report, wanted)


@pytest.mark.parametrize("technology", ["cornerstone_si220", "reference_active"])
def test_minimal_u_gate(technology, tmp_path):
    wanted = unitaries(2)["haar"]
    description = {"inputs": ["a"], "outputs": ["b"], "technology": technology}
    result = build(from_dict(description | {"gates": gate("U", matrix=wanted, architecture="zxz")}), tmp_path)
    assert result.passed
    assert_computes(result.report, wanted)
    metrics, fixed = result.report["metrics"], technology == "cornerstone_si220"
    assert (metrics["couplers"], metrics["fixed_couplers"], metrics["tunable_couplers"]) == (
        0,
        fixed,
        not fixed,
    )
    assert any("fixed" in note and "assumed" in note for note in result.report["notes"]) == fixed


def test_optical_control_of_a_lossy_gate(tmp_path):
    result = chip(tmp_path, gate("M", matrix=M1, optical_controls=1), dimension=4)
    assert_computes(result.report, np.block([[np.eye(2), np.zeros((2, 2))], [np.zeros((2, 2)), M1]]))


def test_amplifiers_give_scale_one_and_drive_currents(built):
    folder = built("feedback_gain")
    strong = np.array([[0.6, 0.2], [0.1j, -0.7]])
    assert_computes(stored_report(folder), np.linalg.solve(np.eye(2) - M1 @ strong, M1))
    assert stored_report(folder)["scale"] == pytest.approx(1, abs=1e-9)
    gains = [row.columns for row in open_chip(folder).drives if "gain_db" in row.columns]
    assert gains and all(row["current_ma"] == pytest.approx(8 + row["gain_db"] / 2) for row in gains)
    assert any("No foundry" in note for note in stored_report(folder)["notes"])


def detected(chip_, anbit, laser):
    """The programme that prepares the anbit, and the power on each detector, with no help from `Bench`."""
    programme = program(chip_.schematic, chip_.circuit, chip_.technology, anbit)
    ports = chip_.schematic.output_ports
    network = compile_network(chip_.netlist, chip_.technology, ["laser"], ports)
    powers = np.abs(network.transfer(programme.settings[0])[:, 0] * laser) ** 2
    return programme, dict(zip(ports, powers, strict=True))


def test_differential_receiver_recovers_three_degrees_of_freedom(built):
    chip_ = open_chip(built("feedback_lab"))
    assert chip_.record.die == "full" and [p for p in chip_.ports if p.startswith("psi")] == []
    read = read_anbits(chip_.schematic, *detected(chip_, PSI, np.linalg.norm(PSI)))
    wanted = np.linalg.solve(np.eye(2) - M1 @ M2, M1 @ PSI)
    assert np.outer(read, read.conj()) == pytest.approx(np.outer(wanted, wanted.conj()), abs=1e-8)


@pytest.mark.parametrize("technology", ["cornerstone_si220", "reference_active"])
def test_coherent_receiver_recovers_four(technology, tmp_path):
    keys = {"source": "on_chip", "measure": "coherent", "technology": technology, "die": "fit"}
    result = chip(tmp_path, gate("G", matrix=M1), **keys)
    assert bool(result.report["metrics"]["photodiodes"]) == (technology == "reference_active")
    for anbit in (PSI, PSI * 2j, np.array([0, 1.0])):
        laser = np.linalg.norm(anbit)
        read = read_anbits(result.built.schematic, *detected(result.built, anbit, laser), laser)
        assert read == pytest.approx(M1 @ anbit, abs=1e-8)


def test_receiver_refuses_missing_powers_and_a_dark_source(built):
    chip_ = open_chip(built("feedback_lab"))
    programme, powers = detected(chip_, PSI, 1)
    powers.popitem()
    with pytest.raises(InputError, match="No power is given"):
        read_anbits(chip_.schematic, programme, powers)
    with pytest.raises(InputError, match="not all 0"):
        program(chip_.schematic, chip_.circuit, chip_.technology, [0, 0])


def test_kerr_phase_grows_with_power_as_gamma_times_effective_length(tmp_path):
    chip_ = chip(tmp_path, gate("SPM", length_um=20000)).built

    def through(watts):
        fields = {"a[0]": math.sqrt(watts), "a[1]": math.sqrt(watts / 4)}
        leaving = propagate(chip_.netlist, chip_.technology, chip_.settings[0], fields, ["b[0]", "b[1]"])
        return leaving / list(fields.values())

    # 250 rad/(W·m) and 3 dB/cm. The leads and the spirals' bends lose a little more.
    per_m = 300 * math.log(10) / 10
    bound = 250 * (1 - math.exp(-per_m * 0.02)) / per_m
    phases = np.angle(through(0.1))
    assert np.angle(through(1e-12)) == pytest.approx([0, 0], abs=1e-6)
    assert 0.85 * bound < phases[0] / 0.1 < bound
    assert phases[1] == pytest.approx(phases[0] / 4) and np.angle(through(0.3))[0] == pytest.approx(
        3 * phases[0]
    )


def test_kerr_gate_is_refused_in_a_loop():
    gates = loop(M1, M2) | {"m2": {"type": "SPM", "length_um": 1000, "in": "tap", "out": "back"}}
    with pytest.raises((InputError, BuildError), match="loop"):
        from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates})


def test_neural_layer(built):
    bench = Bench(open_chip(built("neural_layer")))
    weights = np.array([[0.5, -1, 0.2], [0.1, 0.3, 0.9], [-0.7, 0, 0.4]])
    inputs = np.array([9, -12j, 5])
    sums, kerr = weights @ inputs, bench.kerr_rad_per_mw["neuron1"]
    assert kerr * np.abs(sums).max() ** 2 > 0.2
    wanted = sums * np.exp(1j * kerr * np.abs(sums) ** 2)
    assert bench.respond(inputs, [0])[0].anbits == pytest.approx(wanted, rel=1e-6)


def test_nand_truth_table(built):
    table = {
        tuple(state["controls"].values()): np.abs(matrix(state["simulated"]) @ [0, 1]) / found["scale"]
        for found in [stored_report(built("nand"))]
        for state in found["states"]
    }
    assert len(table) == 4
    for (a, b), anbit in table.items():
        assert anbit == pytest.approx([a * b, 1 - a * b], abs=1e-6)
