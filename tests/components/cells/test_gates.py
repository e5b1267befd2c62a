"""Gate cells as gdsfactory writes them, against matrices written out here and against built chips."""

import json

import numpy as np
import pytest
from klayout import db
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

import apc_components as apc
from apc_flows.examples import find
from apc_flows.layouts import read_layout
from apc_pdk import BuildError, Design, InputError, load, load_technology
from cell_layouts import drc, extracted, matrices, region, written

ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
U, U5 = (unitary_group.rvs(size, random_state=size) for size in (2, 5))
A, B = np.array([[0.2, 0.05j], [-0.04, 0.1 + 0.06j]]), np.array([[0.05, 0.1], [0.03j, -0.06]])
ROTATION = np.exp(1j * np.pi / 5) * expm(-0.5j * np.radians(70) * (X + 2 * Y + 2 * Z) / 3)
CROSSED = np.linalg.solve(np.block([[ONE, -A], [-B, ONE]]), block_diag(A, B))
ACTIVE, EBEAM = {"technology": "reference_active"}, {"technology": "siepic_ebeam"}

GATES = {
    "hadamard": ("u_gate", {}, [(X + Z) / 2**0.5]),
    "zyz": ("u_gate", {"axis": [1, 2, 2], "angle": "70deg", "phase": "pi/5"}, [ROTATION]),
    "zxz": ("u_gate", {"matrix": U, "architecture": "zxz"}, [U]),
    "zxz_tunable": ("u_gate", {"matrix": U, "architecture": "zxz", **ACTIVE}, [U]),
    "svd": ("g_gate", {"matrix": 9 * A}, [9 * A]),
    "svd_amplified": ("g_gate", {"matrix": 9 * A, **ACTIVE}, [9 * A]),
    "svd_ebeam": ("g_gate", {"matrix": A, **EBEAM}, [A]),
    "mostow": ("g_gate", {"matrix": A, "architecture": "mostow"}, [A]),
    "pauli": ("m_gate", {"matrix": A, "architecture": "pauli"}, [A]),
    "singular": ("m_gate", {"matrix": "[1 2i; 0.5 1i]"}, [[[1, 2j], [0.5, 1j]]]),
    "clements": ("mesh", {"matrix": U5}, [U5]),
    "reck": ("mesh", {"matrix": U5, "architecture": "reck"}, [U5]),
    "fourier": ("mesh", {}, [np.fft.ifft(np.eye(4), norm="ortho")]),
    "fan_in": ("fan_in", {"n": 2j, "m": 0.5}, [np.kron([[2j, 2j], [0.5, -0.5]], ONE)]),
    "fan_out": ("fan_out", {"n": 3, "dimension": 3}, [np.kron([[3], [1]], np.eye(3))]),
    "cnot": ("controlled_gate", {}, [ONE, X]),
    "toffoli": ("controlled_gate", {"controls": 2}, [ONE, ONE, ONE, X]),
    "controlled_rx": ("controlled_gate", {"type": "RX", "angle": 1}, [ONE, expm(-0.5j * X)]),
    "controlled_m": ("controlled_gate", {"matrix": A}, [ONE, A]),
    "cnot_optical": ("all_optical_gate", {}, [block_diag(ONE, X)]),
    "two_optical": (
        "all_optical_gate",
        {"type": "U", "matrix": U, "controls": 2},
        [block_diag(np.eye(6), U)],
    ),
    "feedback": ("feedback", {"m1": A, "m2": B}, [np.linalg.solve(ONE - A @ B, A)]),
    "sequential": ("sequential", {"m1": A, "m2": B}, [CROSSED]),
    "source": ("source", {"anbits": [3, 4j, "-12"]}, [np.array([[3], [4j], [-12]]) / 13]),
}


@pytest.mark.parametrize(("function", "parameters", "ideal"), GATES.values(), ids=GATES)
def test_written_cell_computes_its_matrix(function, parameters, ideal, tmp_path):
    component = getattr(apc, function)(**parameters)
    np.testing.assert_allclose(matrices(component, tmp_path), ideal, atol=1e-7)
    broken = [rule for rule, _ in drc(written(component, tmp_path), component.info["technology"])]
    assert broken == []


def test_architectures_are_the_hardware_that_they_name(tmp_path):
    def count(case, kind):
        function, parameters, _ = GATES[case]
        return len(extracted(getattr(apc, function)(**parameters), tmp_path).found.netlist.named(kind))

    assert [count("zyz", "coupler"), count("zxz", "directional"), count("zxz_tunable", "tunable")] == [
        2,
        1,
        1,
    ]
    assert [count("svd", "coupler"), count("mostow", "coupler")] == [2 * (2 + 2), 2 * (3 + 4)]
    assert apc.mesh(U5, "reck").xsize > apc.mesh(U5).xsize
    assert "assumed model" in apc.u_gate(architecture="zxz").info["notes"][0]


@pytest.mark.parametrize("measure", ["differential", "coherent"])
def test_receiver_gives_back_the_anbit(measure, tmp_path):
    component, anbit, oscillator = apc.receiver(measure), np.array([0.3j, 0.7 - 0.2j]), 0.9
    info, fields = component.info, dict(zip(["psi[0]", "psi[1]", "lo"], [*anbit, oscillator], strict=True))
    transfer = extracted(component, tmp_path).matrix(info["states"][0], info["inputs"], info["outputs"])
    powers = np.abs(transfer @ [fields[port] for port in info["inputs"]]) ** 2
    read = apc.read_anbits(component, dict(zip(info["outputs"], powers, strict=True)), oscillator)
    unseen = np.exp(-1j * np.angle(anbit[1])) if measure == "differential" else 1
    np.testing.assert_allclose(read, anbit * unseen, atol=1e-9)


def test_spm_states_its_kerr_phase_and_is_the_identity_at_low_power(tmp_path):
    component, alpha = apc.spm(length_um=8000), 300 * np.log(10) / 10
    # γ = 250 rad/(W·m), over the effective length of 8 mm at 3 dB/cm. The spiral's bends lose a little more.
    straight = 250 * -np.expm1(-alpha * 8e-3) / alpha
    assert 0.9 * straight < component.info["kerr_rad_per_w"]["kerr"] < straight
    np.testing.assert_allclose(matrices(component, tmp_path), [ONE], atol=1e-7)


def test_drives_follow_from_the_phases():
    [state] = apc.u_gate(U).info["states"]
    for name, phase in state["phase_rad"].items():
        assert state["power_mw"][name] == pytest.approx(30 * phase / np.pi)
        assert state["current_ma"][name] ** 2 == pytest.approx(state["power_mw"][name])  # 1 kΩ
    states = apc.controlled_gate(controls=2).info["states"]
    assert [state["controls"] for state in states] == [{"c1": a, "c2": b} for a in (0, 1) for b in (0, 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "make"),
    [
        ("u_gate", lambda: apc.u_gate(axis=[1, 2, 2], angle="70deg", phase="pi/5")),
        ("g_gate", apc.g_gate),
        ("fan_in", apc.fan_in),
        ("m_gate", apc.m_gate),
        ("feedback_gain", lambda: apc.circuit(find("feedback_gain"))),
    ],
)
def test_cell_has_the_polygons_of_the_built_chip(example, make, built, tmp_path):
    folder = built(example)
    chip, own = read_layout(folder / f"{example}.gds"), written(make(), tmp_path)
    layers = load_technology(make().info["technology"]).layers
    [core] = [instance for instance in chip.top_cell().each_inst() if instance.cell.name == "core"]
    back = core.trans.inverted()
    # The chip's wires run on to its pads, and its waveguides to its gratings.
    wires = region(chip.top_cell(), layers.metal).transformed(back) & db.Region(own.top_cell().bbox())
    assert not wires.is_empty() and (wires ^ region(own.top_cell(), layers.metal)).is_empty()
    for layer in filter(None, (layers.silicon, layers.heater, layers.black_box)):
        theirs = [one.transformed(back) for one in polygons(chip, layer) if one.bbox().inside(core.bbox())]
        assert theirs and sorted(theirs) == sorted(polygons(own, layer))


def polygons(layout, layer):
    return list(db.Region(layout.top_cell().begin_shapes_rec(layout.layer(*layer))).each())


def test_circuit_takes_a_description_in_any_form(tmp_path):
    description = {"inputs": ["a"], "outputs": ["b"], "gates": {"g": {"type": "Y", "in": "a", "out": "b"}}}
    (path := tmp_path / "y.json").write_text(json.dumps(description))
    design = Design().input("a").output("b").gate("g", "Y", "a", "b")
    for form in (description, path, str(path), design, load(path)):
        np.testing.assert_allclose(matrices(apc.circuit(form), tmp_path), [Y], atol=1e-9)
    assert apc.circuit(description | ACTIVE).info["scale"] == pytest.approx(1)
    assert apc.circuit(description, **ACTIVE).info["technology"] == "reference_active"
    prepared = apc.circuit(description | {"source": "on_chip"}, anbits=[0.6, 0.8j])
    np.testing.assert_allclose(matrices(prepared, tmp_path).ravel(), Y @ [0.6, 0.8j], atol=1e-9)


ENDLESS = []
ENDLESS.append(ENDLESS)


@pytest.mark.parametrize(
    ("function", "parameters", "words"),
    [
        ("u_gate", {"matrix": A}, "unitary"),
        ("u_gate", {"matrix": U, "angle": 1}, "either 'matrix'"),
        ("u_gate", {"architecture": "zzz"}, "Did you mean"),
        ("u_gate", {"matirx": U}, "Did you mean 'matrix'"),
        ("u_gate", {"technology": "cornerstone"}, "cornerstone_si220"),
        ("u_gate", {"technology": 3}, "not a technology"),
        ("g_gate", {"matrix": [[1, 1], [1, 1]]}, "singular"),
        ("g_gate", {"matrix": [[1, 2]]}, "square"),
        ("m_gate", {"matrix": [[np.nan]]}, "nan"),
        ("m_gate", {"matrix": "missing.npy"}, "missing.npy"),
        ("m_gate", {"matrix": object()}, "type object"),
        ("m_gate", {"matrix": ENDLESS}, "contain itself"),
        ("m_gate", {"matrix": None}, "matrix"),
        ("controlled_gate", {"controls": 10**9}, "from 1 to 8"),
        ("controlled_gate", {"controls": 1.5}, "whole number"),
        ("controlled_gate", {"type": "H", "matrix": U}, "matrix"),
        ("all_optical_gate", {"controls": 0}, "whole number"),
        ("fan_in", {"n": 0}, "0 is not allowed"),
        ("fan_out", {"dimension": 0}, "dimension"),
        ("spm", {"length_um": -1}, "above 0"),
        ("source", {"anbits": [0, 0]}, "not all 0"),
        ("source", {"anbits": 1}, "list of amplitudes"),
        ("receiver", {"measure": "fibre"}, "differential, coherent"),
        ("feedback", {"m2": np.eye(3)}, "rails"),
        ("circuit", {}, "design"),
        ("circuit", {"design": 7}, "not a description"),
        ("circuit", {"design": find("hadamard"), "anbits": [1, 0]}, "no source"),
        ("attenuator", {"transmission": 1.1}, "needs gain"),
        ("amplifier", {"technology": "cornerstone_si220"}, "has no amplifier"),
        ("straight", {"length": -1}, "length"),
        ("straight", {"width": 0.451}, "off the grid"),
        ("straight", {"cross_section": "strp"}, "Did you mean 'strip'"),
        ("bend", {"radius": 5}, "Give 10 to"),
        ("get_pdk", {"technology": "none"}, "not shipped"),
        ("read_anbits", {"component": None, "powers": {}}, "not the cell of a circuit"),
    ],
)
def test_bad_parameter_is_refused_at_the_callers_line(function, parameters, words):
    with pytest.raises(InputError, match=words) as caught:
        getattr(apc, function)(**parameters)
    assert __file__ in str(caught.value) and "apc_components" not in str(caught.value)


@pytest.mark.parametrize("power", [np.nan, "dark", None, 1j])
def test_a_reading_that_is_no_power_is_refused(power):
    powers = dict.fromkeys(apc.receiver().info["outputs"], 0.1)
    for bad in (power, powers | {"phi.p1": power}):
        with pytest.raises(InputError):
            apc.read_anbits(apc.receiver(), bad)


def test_a_loop_that_needs_gain_is_a_build_error():
    with pytest.raises(BuildError, match="needs gain") as caught:
        apc.feedback(m2=0.6 * ONE)
    assert caught.value.place.file == __file__
