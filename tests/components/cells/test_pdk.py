"""The cells in a user's own gdsfactory script."""

import subprocess
import sys
import textwrap

import gdsfactory as gf
import numpy as np
import pytest

import apc_components as apc
from apc_pdk import InputError
from apc_pdk.technology import shipped_technologies
from cell_layouts import Extracted, drc, extracted, matrices, written


def script(text, folder):
    run = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(text)], cwd=folder, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("technology", shipped_technologies())
def test_routers_wire_a_gate_into_a_chip_that_computes_it(technology, tmp_path):
    apc.get_pdk(technology).activate()
    matrix, chip = np.array([[0.6, 0.8j], [-0.8, 0.6j]]), gf.Component()
    gate = chip << gf.get_component("u_gate", matrix=matrix)
    for name in ("psi[0]", "psi[1]", "phi[0]", "phi[1]"):
        port, way = gate[name], 1 if name.startswith("phi") else -1
        grating = (chip << gf.get_component("grating")).rotate(90 - 90 * way)
        grating.move((port.x + 200 * way, port.y + (50 if "0" in name else -50)))
        gf.routing.route_single(
            chip, port, grating["o1"], cross_section="strip", bend="bend", start_straight_length=20
        )
        chip.add_port(name, port=grating["o1"])
    for side, facing, way in ((90, "e4", 1), (270, "e2", -1)):
        wires = gate.ports.filter(port_type="electrical", orientation=side)
        pads = [
            (chip << gf.get_component("pad")).move((wire.x + 100 * i, 600 * way))
            for i, wire in enumerate(wires)
        ]
        for wire, pad in zip(wires, pads, strict=True):
            chip.add_port(wire.name, port=pad[facing])
        ends = [pad[facing] for pad in pads]
        gf.routing.route_bundle_electrical(
            chip,
            wires,
            ends,
            cross_section="metal",
            separation=10,
            start_straight_length=20,
            auto_taper=False,
        )

    assert drc(written(chip, tmp_path), technology) == []
    info = gate.cell.info
    found = Extracted(chip, chip.ports, technology, tmp_path).matrix(
        info["states"][0], info["inputs"], info["outputs"]
    )
    # The four leads are alike, so they add one loss and one phase.
    common = found[0, 0] / matrix[0, 0] / info["scale"]
    # In nitride, the routes' eight bends alone pass only 0.905.
    assert (0.89 if technology == "cornerstone_sin300" else 0.95) < abs(common) < 1
    np.testing.assert_allclose(found, common * info["scale"] * matrix, atol=1e-9)


def test_gates_that_abut_compute_their_product(tmp_path):
    apc.get_pdk().activate()
    a, b, chip = np.array([[1, 2j], [0.5, -1]]), np.array([[0.6, 0.8j], [-0.8, 0.6j]]), gf.Component()
    first, second = chip << apc.m_gate(a), chip << apc.u_gate(b)
    second.connect("psi[0]", first["phi[0]"])
    state = {"phase_rad": {}}
    for tag, gate, net in (("a", first, "psi"), ("b", second, "phi")):
        chip.add_ports([port for port in gate.ports if port.name.startswith(f"{net}[")])
        chip.add_ports(gate.ports.filter(port_type="electrical"), suffix=tag)
        state["phase_rad"] |= {name + tag: v for name, v in gate.cell.info["states"][0]["phase_rad"].items()}
    chip.info["technology"] = "cornerstone_si220"
    found = extracted(chip, tmp_path).matrix(state, ["psi[0]", "psi[1]"], ["phi[0]", "phi[1]"])
    np.testing.assert_allclose(found, first.cell.info["scale"] * second.cell.info["scale"] * b @ a, atol=1e-9)
    assert drc(written(chip, tmp_path), "cornerstone_si220") == []


def test_route_bundle_joins_two_gates(tmp_path):
    apc.get_pdk().activate()
    chip = gf.Component()
    first, second = chip << apc.u_gate(), (chip << apc.m_gate()).move((1500, 300))
    ends = [[gate[f"{net}[{rail}]"] for rail in (0, 1)] for gate, net in ((first, "phi"), (second, "psi"))]
    routes = gf.routing.route_bundle(chip, *ends, cross_section="strip", separation=6, raise_on_error=True)
    assert [route.n_bend90 for route in routes] == [2, 2]
    assert drc(written(chip, tmp_path), "cornerstone_si220") == []
    rebuilt = gf.read.from_yaml(chip.get_netlist(on_dangling_port="ignore"))
    assert (rebuilt.get_region((3, 0)) ^ chip.get_region((3, 0))).is_empty()


def test_a_cross_section_with_more_than_a_waveguide_is_refused():
    apc.get_pdk().activate()
    slab = gf.Section(width=5, layer=(5, 0))
    for other in (
        gf.cross_section.cross_section(layer=(3, 0), sections=(slab,)),
        gf.CrossSection(sections=(slab,)),
    ):
        with pytest.raises(InputError, match="not plain silicon or metal"):
            apc.straight(cross_section=other)


def test_other_parameters_give_other_names():
    cells = [
        *(apc.u_gate(axis="x", angle=angle) for angle in (1, 1 + 1e-15, -1)),
        *(apc.g_gate(matrix) for matrix in ([[1, 2], [3, 4]], [[1, 3], [2, 4]], [[1, 2], [3, 4j]])),
        apc.m_gate([[1, 2], [3, 4]]),
        *(apc.attenuator(transmission) for transmission in (0.1, 0.1j)),
        *(apc.source(anbit) for anbit in ([1, 1], [1, -1])),
        *(apc.straight(length, section) for length in (1, 1.001) for section in ("strip", "metal")),
    ]
    assert len({cell.name for cell in cells}) == len(cells)
    assert apc.g_gate(np.array([[1, 2], [3, 4]])).name == cells[3].name


def test_a_file_that_changes_gives_a_new_cell(tmp_path):
    matrix, technology = tmp_path / "m.npy", tmp_path / "mine.yaml"
    for value, length_um in ((2, 150), (3j, 250)):
        np.save(matrix, [[1, value], [0, 1]])
        np.testing.assert_allclose(matrices(apc.m_gate(matrix), tmp_path), [[[1, value], [0, 1]]], atol=1e-9)
        figure = f"{{value: {length_um}, assumed: a trial}}"
        technology.write_text(f"format: 1\nextends: cornerstone_si220\nheater: {{length_um: {figure}}}\n")
        apc.get_pdk(technology).activate()
        assert apc.heater(technology).xsize == gf.get_component("heater").xsize == length_um + 44


WRITE = """
    def gds():
        from apc_flows.layouts import read_layout
        layout = read_layout(apc.feedback().write_gds("cell.gds", with_metadata=False))
        for cell in sorted(layout.each_cell(), key=lambda cell: cell.name):
            shapes = [(str(i), str(s)) for i in layout.layer_infos() for s in cell.shapes(layout.layer(i))]
            print(cell.name, sorted(shapes), sorted((i.cell.name, str(i.trans)) for i in cell.each_inst()))
        print(apc.feedback().info, apc.feedback().settings)
        print([(p.name, p.center, gf.kcl.get_info(p.layer).layer) for p in apc.feedback().ports])
"""


@pytest.mark.slow
def test_cells_leave_gdsfactory_as_it_was_and_ignore_its_past(tmp_path):
    fresh = """
    import sys
    import apc_components.devices, apc_flows.verify
    assert not {"gdsfactory", "kfactory"} & set(sys.modules)
    import gdsfactory as gf
    def state():
        return str(gf.kcl.layer_infos()), gf.kcl.cells("*"), list(gf.kcl.factories), gf.CONF.model_dump()
    before = state()
    import apc_components as apc
    for name in apc.__all__:
        getattr(apc, name)
    assert state() == before
    """
    used = """
    import gdsfactory as gf
    import apc_components as apc
    from gdsfactory.technology import LayerMap

    class Layers(LayerMap):
        SILICON, METAL, HEATER = (7, 0), (8, 0), (9, 0)

    ours, own = apc.get_pdk(), gf.Pdk(name="own", layers=Layers)
    own.activate()
    apc.feedback(), apc.get_pdk("siepic_ebeam"), apc.g_gate(technology="reference_active"), apc.sequential()
    assert gf.get_active_pdk() is own
    assert [tuple(layer) for layer in gf.kcl.layers] == [(7, 0), (8, 0), (9, 0)]
    gf.clear_cache()
    gf.gpdk.PDK.activate()
    assert gf.components.straight().layers == [(1, 0)]
    ours.activate()
    assert gf.get_component("heater").area("HEATER") > 0 and gf.get_layer_tuple("GRATING") == (6, 0)
    gf.components.straight(length=3)
    own.activate()
    apc.m_gate(), apc.u_gate()
    """
    units = """
    import pytest
    from apc_pdk import InputError

    gf.clear_cache()
    gf.Pdk(name="coarse", dbu=0.005).activate()
    with pytest.raises(InputError, match="database unit"):
        apc.mmi()
    gf.Pdk(name="fine", dbu=0.0005).activate()
    assert apc.mmi().dbbox() == gf.kdb.DBox(0, -3, 82.5, 3) and apc.mmi()["o3"].width == 0.45
    gate = apc.u_gate()
    assert gate["phi[1]"].center == (gate.xmax, -60) and gate["GND1"].y in (gate.ymin, gate.ymax)
    """
    first = script(f"{fresh}{WRITE}\n    gds()\n    assert gf.pdk._ACTIVE_PDK is None{units}", tmp_path)
    assert first == script(f"{used}{WRITE}\n    gds()", tmp_path) and "feedback_" in first


def test_a_file_keeps_the_ports_and_the_settings(tmp_path):
    apc.get_pdk().activate()
    gate = apc.controlled_gate(controls=3)
    read = gf.import_gds(gate.write_gds(tmp_path / "gate.gds"))
    assert [(port.name, port.center) for port in read.ports] == [(p.name, p.center) for p in gate.ports]
    for kept, state in zip(read.info["states"], gate.info["states"], strict=True):
        assert kept["phase_rad"] == pytest.approx(state["phase_rad"], abs=1e-9)


def test_gdsfactory_plots_a_cell_in_the_pdks_colours():
    apc.get_pdk().activate()
    pixels = np.asarray(apc.pad().plot(return_fig=True).axes[0].images[0].get_array())[..., :3]
    assert (np.abs(255 * pixels - (0xE6, 0xB4, 0x50)).max(axis=-1) < 2).any()
