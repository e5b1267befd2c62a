"""Kerr couplers, rings and the receivers behind them, on extracted chips."""

import json
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from klayout import db

from apc_components.devices import shape_of
from apc_components.geometry.points import polygon
from apc_components.routing.cell_passes import compile_cell
from apc_flows.build import build
from apc_flows.lab.chips import hardware_of
from apc_flows.probing import Bench
from apc_flows.signoff.function import simulate
from apc_flows.signoff.lvs import check_skew
from apc_flows.signoff.opening import open_chip
from apc_pdk import BuildError, evaluate, from_dict, load_technology
from apc_pdk.description.kerr_gates import kerr_effects
from apc_pdk.devices import RING
from apc_pdk.simulation import Solver, propagate
from apc_pdk.synthesis import program, read_anbits
from apc_pdk.variation.chip_model import ChipModel
from chips import chip, gate, stored_report
from foundry_deck import needs_precheck, run_deck
from kerr_forms import absorbed_folds, cubic_folds, elliptic_bar, ring_from_cubic
from tampering import HEATER, METAL, SILICON, failures

pytestmark = pytest.mark.usefixtures("unpainted")
TECHNOLOGY = load_technology("cornerstone_si220")


def outputs(built, amplitudes, technology=None, **options):
    """For light on the first rail, in √W."""
    fields, ports = {"psi[0]": amplitudes, "psi[1]": 0}, ["phi[0]", "phi[1]"]
    return propagate(
        built.netlist, technology or built.technology, built.settings[0], fields, ports, **options
    )


def described(gates, **keys):
    return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gates, **keys})


def test_an_extracted_coupler_without_loss_follows_the_elliptic_function(built):
    own = open_chip(built("kerr_coupler"))
    (length_m,) = (device.length_nm * 1e-9 for device in own.netlist.devices.values() if device.gap_nm)
    assert length_m == pytest.approx(3e-3, rel=0.02)
    waveguide = TECHNOLOGY.waveguide.model_copy(update={"loss_db_per_cm": 0, "bend_loss_db": 0})
    watts = np.array([1e-3, 1, 5, 8, 9, 20])
    found = outputs(own, watts**0.5, TECHNOLOGY.model_copy(update={"waveguide": waveguide}))
    assert np.allclose(abs(found[0]) ** 2 / watts, elliptic_bar(250 * length_m * watts, 1), atol=2e-6, rtol=0)


def test_an_extracted_ring_follows_its_cubic_and_says_where_it_is_bistable(apc, built, tmp_path):
    own, report = open_chip(built("kerr_ring")), stored_report(built("kerr_ring"))
    device = own.netlist.devices["ring.r1"]
    assert device.radius_nm == pytest.approx(20_000, abs=64)
    length_m = (math.tau * device.radius_nm + 2 * device.coupled_nm) * 1e-9
    loss_db = 300 * length_m + 4 * 0.012 * 10_000 / device.radius_nm
    ring = 250 * length_m * (1 - 10 ** (-loss_db / 10)) / (loss_db * math.log(10) / 10), 0.05, -0.1, loss_db
    low, high = cubic_folds(*ring)
    watts, drive = np.array([1e-6, 0.5 * low, 0.9 * high, 1.1 * high, 2 * high]), report["nonlinear"]["drive"]
    found = outputs(own, watts**0.5 / drive)[0] / own.scale / (watts**0.5 / drive)
    assert np.allclose(found, [ring_from_cubic(power, *ring) for power in watts], atol=2e-3)
    assert report["nonlinear"]["bistable_mw"] == {}, "two-photon absorption all but closes its fold"

    gates = gate("KERR_RING", radius_um=20, coupling=0.05, detuning=-0.2)
    detuned = chip(tmp_path, gates, die="fit")
    low, high = absorbed_folds(ring[0], 0.05, -0.2, loss_db, absorption=100 / 2 / 250)
    assert [*detuned.report["nonlinear"]["bistable_mw"].values()] == [
        pytest.approx([1000 * low, 1000 * high], rel=1e-4)
    ]
    for watt, bistable in ((0.9 * low, False), ((low + high) / 2, True), (1.1 * high, False)):
        _, out, _ = apc("simulate", detuned.folder, "--input", f"a=0,{(1000 * watt) ** 0.5}", "--json")
        notes = json.loads(out)["notes"]
        assert any("bistable at" in note and "rail 1" in note for note in notes) == bistable
        assert any("free carriers outweigh" in note for note in notes)


@pytest.mark.parametrize("name", ["cornerstone_si220", "cornerstone_sin300"])
def test_a_rings_filament_keeps_its_gap_from_itself_at_every_size(name):
    technology = load_technology(name)
    least = round(1000 * technology.waveguide.radius_um)
    for radius, coupled in product([least + 500 * step**2 for step in range(12)], [0, 1500, 9000, 40_000]):
        shape = shape_of(technology, RING.sized(technology, radius, 400, coupled))
        film = db.Region(polygon(*shape.polygons[technology.layers.heater]))
        assert film.edges().space_check(10_000, ignore_angle=45).is_empty(), (radius, coupled)


def test_a_rings_parts_agree_with_its_s_parameters(built):
    own, wavelengths = open_chip(built("kerr_ring")), np.linspace(1545, 1555, 41)
    solver = Solver(own.netlist, own.technology, ["psi[0]"], ["phi[0]"])
    whole = solver.transfer(own.settings[0], wavelengths)
    assert np.allclose(whole, solver.network.transfer(own.settings[0], wavelengths), atol=1e-9)


@pytest.mark.parametrize("name", ["kerr", "kerr_coupler", "kerr_ring"])
def test_two_photon_absorption_is_in_the_statistical_model_and_matters_where_the_report_says(built, name):
    own, nonlinear = open_chip(built(name)), stored_report(built(name))["nonlinear"]
    (least_mw,), (kerr,) = nonlinear["two_photon_mw"].values(), nonlinear["kerr_rad_per_mw"].values()
    # The Hadamard gate before the spirals halves the power on each.
    watts = least_mw / 1000 / nonlinear["drive"] ** 2 * (2 if name == "kerr" else 1)
    hardware = hardware_of(own)
    made = ChipModel.nominal(hardware).transfer_at(hardware.network.values(own.settings), watts)[0, :, 0]
    assert np.allclose(made, outputs(own, watts**0.5, two_photon=True) / watts**0.5)
    change = np.linalg.norm(made - outputs(own, watts**0.5) / watts**0.5) / own.scale
    assert change == pytest.approx(0.01, rel=0.03)
    if name == "kerr":
        # dP/dz = −βP² leaves 1/(1 + βL·P), and β/γ is 100/250.
        assert np.linalg.norm(made / own.scale) ** 2 == pytest.approx(1 / (1 + 0.4 * kerr * least_mw))


@pytest.mark.slow
def test_a_ring_or_a_coupler_that_is_not_the_described_one_fails(built):
    chips = {name: open_chip(built(name)) for name in ("kerr_ring", "kerr_coupler")}
    for name, changes in [
        ("kerr_ring", {"coupling": 0.0501}),
        ("kerr_ring", {"radius_um": 20.5}),
        ("kerr_ring", {"detuning": -0.1001}),
        ("kerr_coupler", {"length_um": 3100}),
        ("kerr_coupler", {"coupling": 0.9999}),
    ]:
        own = chips[name]
        bench = Bench(
            replace(own, circuit=replace(own.circuit, gates=(replace(*own.circuit.gates, **changes),)))
        )
        bench.programme = Bench(own).programme
        assert simulate(bench)[0].error > 1e-5


@pytest.mark.slow
def test_a_ring_a_nanometre_further_from_its_bus_fails_and_so_does_metal_on_its_filament(apc, copy):
    own = copy("kerr_ring")
    own.straights()
    films = [shape for shape in own.shapes(HEATER).each() if shape.polygon.num_points() > 100]
    moved, other = (shape.bbox() for shape in films)
    halves = [
        s for s in own.shapes(SILICON).each() if s.polygon.num_points() > 200 and s.bbox().overlaps(moved)
    ]
    assert len(halves) == 2
    for shape in (films[0], *halves):
        shape.polygon = shape.polygon.moved(0, 1)
    own.shapes(METAL).insert(db.Box(other.left, other.bottom, other.left + 25_000, other.top - 10_000))
    own.save()
    assert {"device size", "metal on device", "error"} <= {
        finding["rule"] for finding in failures(own.verify(apc))
    }


def test_the_dark_rail_of_a_coupler_is_an_activation_that_verifies(tmp_path):
    gates = {
        "widen": {"type": "M", "matrix": [[1], [0]], "in": "a", "out": "x"},
        "switch": {"type": "KERR_COUPLER", "length_um": 1500, "coupling": 1, "in": "x", "out": "y"},
        "bar": {"type": "M", "matrix": [[1, 0]], "in": "y", "out": "b"},
    }
    assert build(described(gates, die="fit"), tmp_path, test_structures=False).passed


def test_a_coherent_receiver_reads_a_neural_layer(tmp_path):
    weights = np.array([[0.5, -1], [0.1j, 0.3]])
    gates = {
        "weights": {"type": "M", "matrix": weights, "in": ["x1", "x2"], "out": ["z1", "z2"]},
        "neuron1": {"type": "SPM", "length_um": 3000, "in": "z1", "out": "y1"},
        "neuron2": {"type": "SPM", "length_um": 2000, "in": "z2", "out": "y2"},
    }
    result = chip(tmp_path, gates, ["x1", "x2"], ["y1", "y2"], dimension=1, measure="coherent", die="fit")
    bench, x = Bench(open_chip(result.folder)), np.array([20, 15j])
    kerr, z = np.array([*result.report["nonlinear"]["kerr_rad_per_mw"].values()]), weights @ x
    launched = {"x1[0]": x[0] / bench.drive, "x2[0]": x[1] / bench.drive, "lo": 50j}
    read = bench.anbits(bench.leaving(bench.settings[0], launched), launched)
    assert np.allclose(read, z * np.exp(1j * kerr * abs(z) ** 2), rtol=1e-6)


def test_kerr_gates_of_every_kind_in_series_keep_their_oscillator_in_time():
    gates = {
        "ring": {
            "type": "KERR_RING",
            "radius_um": 40,
            "coupling": 0.3,
            "detuning": -0.2,
            "in": "a",
            "out": "x",
        },
        "coupler": {"type": "KERR_COUPLER", "length_um": 2000, "coupling": 0.5, "in": "x", "out": "y"},
        "first": {"type": "SPM", "length_um": 900, "in": "y", "out": "z"},
        "second": {"type": "SPM", "length_um": 1200, "in": "z", "out": "b"},
    }
    circuit, technology = described(gates, measure="coherent", fuse=True), load_technology("reference_active")
    schematic = compile_cell(circuit, technology).schematic()
    assert not check_skew(schematic.netlist, technology, schematic.input_ports, (), at_outputs=False)
    programme, psi, ports = (
        program(schematic, circuit, technology),
        np.array([30, 20j]),
        schematic.output_ports,
    )
    fields = dict(
        zip(schematic.input_ports, [*psi / programme.drive / 1000**0.5, 40 / 1000**0.5], strict=True)
    )
    leaving = propagate(schematic.netlist, technology, programme.settings[0], fields, ports)
    read = read_anbits(schematic, programme, dict(zip(ports, 1000 * abs(leaving) ** 2, strict=True)), 40)
    kerr = {name: schematic.hardware[name].kerr_rad_per_w / 1000 for name in gates}
    loss_db = {name: own.loss_db for name, own in kerr_effects(circuit, technology).items()}
    assert np.allclose(read * programme.drive, evaluate(circuit, None, psi, kerr, loss_db), rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "technology", "phrase"),
    [
        ({"radius_um": 5, "coupling": 0.1, "detuning": 0}, "cornerstone_si220", "Give 10 to 1000 µm"),
        ({"radius_um": 10, "coupling": 1e-30, "detuning": 0}, "cornerstone_si220", "Couple more"),
        ({"radius_um": 10, "coupling": 0.1, "detuning": 0}, "siepic_ebeam", "has no ring"),
        ({"length_um": 5, "coupling": 1}, "cornerstone_si220", "The nearest length is"),
    ],
)
def test_what_cannot_be_drawn_is_refused(keys, technology, phrase):
    circuit = described(gate("KERR_RING" if "radius_um" in keys else "KERR_COUPLER", **keys))
    with pytest.raises(BuildError, match=phrase):
        compile_cell(circuit, load_technology(technology))


@needs_precheck
@pytest.mark.parametrize("name", ["filter", "kerr_coupler", "kerr_ring"])
def test_the_pre_check_marks_nothing_but_the_half_dies_outline(built, name):
    assert [rule for rule in run_deck(next(built(name).glob("*.gds"))) if "area" not in rule.lower()] == []
