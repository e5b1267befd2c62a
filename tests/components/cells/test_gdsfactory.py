"""What gdsfactory offers for any PDK works for ours: netlists, SAX, its own components, and the stack."""

import gc
from collections import Counter

import gdsfactory as gf
import kfactory as kf
import numpy as np
import pytest
import sax
from klayout import db

import apc_components as apc
from apc_flows.build import build, chip
from apc_flows.examples import find
from apc_flows.layouts import read_layout
from apc_pdk import InputError, load_technology
from apc_pdk.technology import shipped_technologies
from cell_layouts import drc, region, written
from chips import FEEDBACK

pytestmark = pytest.mark.filterwarnings("ignore:Unconnected ports")
EYE, X, H = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[1, 1], [1, -1]]) / 2**0.5
M, U = np.array([[0.8, 0.3j], [-0.2, 0.5 + 0.4j]]), np.array([[0.6, 0.8j], [-0.8, 0.6j]])
A, B = np.array([[0.2, 0.05j], [-0.04, 0.12 + 0.06j]]), np.array([[0.05, 0.1], [0.03j, -0.06]])
ACTIVE = {"technology": "reference_active"}
GATES = {
    "u_gate": (lambda: apc.u_gate(U), [U]),
    "siepic": (lambda: apc.u_gate(U, technology="siepic_ebeam"), [U]),
    "fixed coupler": (lambda: apc.u_gate(U, architecture="zxz"), [U]),
    "tunable coupler and amplifiers": (lambda: apc.u_gate(U, architecture="zxz", **ACTIVE), [U]),
    "g_gate": (lambda: apc.g_gate(M), [M]),
    "m_gate": (apc.m_gate, [[[1, 2j], [0.5, 1j]]]),
    "mesh": (apc.mesh, [np.fft.ifft(np.eye(4)) * 2]),
    "controlled_gate": (lambda: apc.controlled_gate("U", U, controls=2), [EYE, EYE, EYE, U]),
    "all_optical_gate": (apc.all_optical_gate, [np.eye(4)[[0, 1, 3, 2]]]),
    "fan_in": (lambda: apc.fan_in(2, 1j), [np.kron([[2, 2], [1j, -1j]], EYE)]),
    "fan_out": (lambda: apc.fan_out(1, 0.5), [np.kron([[1], [0.5]], EYE)]),
    "spm": (lambda: apc.spm(3000), [EYE]),
    "source": (lambda: apc.source([0.6, 0.8j]), [[[0.6], [0.8j]]]),
    "attenuator": (lambda: apc.attenuator(0.3j), [[[0.3j]]]),
    "feedback": (apc.feedback, [FEEDBACK]),
    "sequential": (
        apc.sequential,
        [np.linalg.solve(np.block([[EYE, -A], [-B, EYE]]), np.block([[A, 0 * A], [0 * B, B]]))],
    ),
    "circuit": (lambda: apc.circuit(find("cnot")), [EYE, X]),
}


def matrix(s, info):
    return np.array([[complex(s[start, end]) for start in info["inputs"]] for end in info["outputs"]])


@pytest.mark.slow
@pytest.mark.parametrize("name", GATES)
def test_sax_gives_the_ideal_matrix_from_the_netlist_alone(name):
    cell, ideals = GATES[name][0](), GATES[name][1]
    assert len(cell.info["states"]) == len(ideals)
    for state, ideal in enumerate(ideals):
        found = matrix(apc.sax_circuit(cell, state)(wl=1.55), cell.info)
        assert np.linalg.norm(found / cell.info["scale"] - ideal) < 1e-6 * np.linalg.norm(ideal)


def test_a_receiver_reads_what_sax_sends_through_it():
    cell, psi = apc.receiver(), np.array([0.8, 0.36 + 0.48j])
    powers = abs(matrix(apc.sax_circuit(cell)(), cell.info) @ psi) ** 2
    assert np.allclose(apc.read_anbits(cell, dict(zip(cell.info["outputs"], powers, strict=True))), psi)


def test_sax_sees_an_edit_of_the_cell():
    edited = apc.u_gate().copy()
    next(own for own in edited.insts if own.cell.function_name == "mmi").delete()
    s = apc.sax_circuit(edited)(wl=np.array([1.55, 1.551]))
    assert all(
        abs(s.get((f"psi[{i}]", f"phi[{j}]"), np.zeros(2))).max() < 1e-9 for i in (0, 1) for j in (0, 1)
    )
    with pytest.raises(InputError, match="no state 1"):
        apc.sax_circuit(edited, 1)


def test_a_gates_netlist_has_its_devices_and_joins_every_optical_port():
    apc.get_pdk().activate()
    gate = apc.u_gate()
    netlist = gate.get_netlist()
    counts = Counter(own["component"] for own in netlist["instances"].values())
    assert counts.keys() == {"mmi", "heater", "straight", "bend"} and (counts["mmi"], counts["heater"]) == (
        2,
        4,
    )
    assert netlist["ports"].keys() == {"psi[0]", "psi[1]", "phi[0]", "phi[1]"}
    assert 2 * len(netlist["nets"]) + 4 == 2 * counts.total() + 2 * counts["mmi"]
    rebuilt = gf.read.from_yaml(netlist)
    assert all((rebuilt.get_region(layer) ^ gate.get_region(layer)).is_empty() for layer in ((3, 0), (39, 0)))


@pytest.mark.parametrize("technology", shipped_technologies())
def test_gdsfactorys_mzi_from_our_cells_in_sax(technology, tmp_path):
    (pdk := apc.get_pdk(technology)).activate()
    gf.clear_cache()
    ports = {
        f"port_e{i}_{end}": port for end in ("splitter", "combiner") for i, port in ((1, "o3"), (0, "o4"))
    }
    mzi = gf.components.mzi(
        splitter="mmi", delta_length=0, length_x=250, length_y=10, straight_x_top="heater", **ports
    )
    assert [rule for rule, _ in drc(written(mzi, tmp_path), technology)] == ["cell name"]
    netlist = mzi.get_netlist(recursive=False)
    netlist["ports"] = {name: own for name, own in netlist["ports"].items() if name.startswith("o")}
    circuit, _ = sax.circuit(netlist, pdk.models)
    for phase in (0.0, 1.0, np.pi):
        s = circuit(wl=1.55, sxt={"phase_rad": phase})
        bar, cross = abs(s["o1", "o4"]) ** 2, abs(s["o1", "o3"]) ** 2
        # In nitride, two MMIs and four bends lose 2.0 dB.
    least = 0.62 if technology == "cornerstone_sin300" else 0.75
    assert bar / (bar + cross) == pytest.approx(np.sin(phase / 2) ** 2, abs=1e-9) and least < bar + cross < 1


def test_a_heater_of_any_length_and_a_cross_section_on_any_device():
    apc.get_pdk().activate()
    heater = gf.get_component("heater", length=120, cross_section=gf.get_cross_section("strip"))
    assert heater["o2"].x - heater["o1"].x == heater.xsize == 120
    assert apc.heater(length=244) is apc.heater()
    for name in ("mmi", "crossing", "terminator", "grating", "directional_coupler"):
        assert gf.get_component(name, cross_section="strip").name == gf.get_component(name).name
    with pytest.raises(InputError, match=r"0\.45 µm wide, and no other"):
        apc.mmi(cross_section=gf.get_cross_section("strip", width=0.6))
    with pytest.raises(InputError, match="Give 54 to"):
        apc.heater(length=20)


def test_the_euler_bend_is_gdsfactorys():
    apc.get_pdk().activate()
    ours, theirs = (
        gf.get_component("bend_euler", radius=12),
        gf.components.bend_euler(radius=12, cross_section="strip"),
    )
    assert (ours.get_region((3, 0)) ^ theirs.get_region((3, 0))).sized(-2).is_empty()
    assert not (ours.get_region((3, 0)) ^ apc.bend(12).get_region((3, 0))).sized(-100).is_empty()
    assert ours.info["length"] == pytest.approx(theirs.info["length"], abs=2e-3)


def test_the_layer_stack_has_the_foundrys_thicknesses():
    (pdk := apc.get_pdk()).activate()
    both = gf.Component()
    (both << apc.grating()).connect("o1", (both << apc.heater())["o2"])
    spans = {
        name.rpartition("_")[0]: np.round(mesh.bounds[:, 2], 3).tolist()
        for name, mesh in both.to_3d().geometry.items()
    }
    assert spans == {
        "core": [0, 0.22],
        "grating_etch": [0, 0.15],
        "heater": [1.22, 1.37],
        "metal": [1.37, 1.59],
    }
    assert pdk.connectivity == [("HEATER", "METAL")] and pdk.klayout_technology.connectivity
    apc.get_pdk("siepic_ebeam").activate()
    assert len(apc.u_gate(technology="siepic_ebeam").to_3d().geometry) > 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cnot", "feedback_gain"])
def test_chip_has_the_polygons_that_build_writes(built, name, tmp_path):
    die = chip(name)
    ours, theirs = written(die, tmp_path), read_layout(built(name) / f"{name}.gds")
    for layer in load_technology("reference_active").layers.allowed():
        assert (region(ours.top_cell(), layer) ^ region(theirs.top_cell(), layer)).is_empty(), layer
    assert isinstance(die, gf.Component) and chip(name) is die
    found = {
        own["component"]
        for level in die.get_netlist(recursive=True).values()
        for own in level["instances"].values()
    }
    assert {"mmi", "heater", "grating"} <= {component.rstrip("0123456789") for component in found}


@pytest.mark.slow
@pytest.mark.parametrize("technology", ["cornerstone_si220", "siepic_ebeam"])
def test_an_edited_cell_spoils_no_later_one(technology, built, tmp_path, unpainted):
    apc.get_pdk(technology).activate()
    layers = load_technology(technology).layers

    def areas(cell):
        return [cell.get_region(layer).area() for layer in (layers.heater, layers.silicon)]

    before, reference = (
        areas(apc.u_gate(technology=technology)),
        (built("hadamard") / "hadamard.gds").read_bytes(),
    )
    edited = apc.u_gate(technology=technology).copy().remove_layers([layers.heater, layers.silicon])
    assert areas(edited) == [0, 0] and min(before) > 0
    assert (
        areas(apc.u_gate(technology=technology))
        == areas(later := apc.u_gate(U, technology=technology))
        == before
    )
    assert ("ebeam_bdc_te1550" in {gf.kcl[i].name for i in later.called_cells()}) == (
        technology == "siepic_ebeam"
    )
    assert (build("hadamard", tmp_path).folder / "hadamard.gds").read_bytes() == reference


def test_a_build_leaves_nothing_behind(tmp_path):
    def state():
        gc.collect()
        layouts = sum(type(own) is kf.KCLayout for own in gc.get_objects())
        return (
            gf.get_active_pdk(),
            gf.kcl.layout.cells(),
            str(gf.kcl.layer_infos()),
            db.Library.library_ids(),
            layouts,
        )

    gf.gpdk.PDK.activate()
    before = state()
    assert build("hadamard", tmp_path, test_structures=False).passed
    assert state() == before
