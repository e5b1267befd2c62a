"""DELAY gates on extracted chips: a filter against its closed form, and delays that were not asked for."""

from dataclasses import replace

import numpy as np
import pytest
from klayout import db

from apc_components.routing.cell_passes import compile_cell
from apc_flows.examples import find
from apc_flows.lab.simulate.models import bench_with, chip_data
from apc_flows.probing import Bench
from apc_flows.signoff.function.delays import check_delays
from apc_flows.signoff.lvs import check_skew
from apc_flows.signoff.opening import open_chip
from apc_flows.spectrometer import Spectrometer
from apc_pdk import BuildError, from_dict, ideal_matrix, load, load_technology
from apc_pdk.simulation import compile_network
from apc_pdk.simulation.delays import impulse_response
from apc_pdk.synthesis import program
from apc_pdk.synthesis.delay_gates import without_delays
from apc_pdk.synthesis.lowering import lower
from chips import gate, loop
from descriptions import assert_refused, loaded, one_gate
from tampering import SILICON, failures

TECHNOLOGY = load_technology("cornerstone_si220")


def test_a_filter_of_three_taps_has_its_closed_form_over_a_free_spectral_range(built):
    bench, offsets_ghz = Bench(open_chip(built("filter"))), np.linspace(-50, 50, 201)
    wavelengths_nm = 299_792_458 / (299_792_458 / 1550 + offsets_ghz)
    z = np.exp(2j * np.pi * offsets_ghz * 0.010)
    found = bench.solver.transfer(bench.settings[0], wavelengths_nm)[:, 0, 0] / bench.built.scale
    delays_ps = impulse_response(bench.network, bench.settings[0]).delays_ps
    assert delays_ps - delays_ps[0] == pytest.approx([0, 10, 20], abs=1e-4)
    found /= np.exp(2j * np.pi * offsets_ghz * delays_ps[0] / 1000)
    assert np.abs(found - (1 + 2 * z + z**2) / 4).max() < 1e-4
    assert ideal_matrix(bench.built.circuit, offset_ghz=25)[0, 0] == pytest.approx(0.5j)
    assert Spectrometer(bench).spectrum(0, wavelengths_nm).errors.max() < 1e-4
    # The loss that all paths share must not follow the filter into its stop band.
    foundry = bench_with(bench.built, chip_data(bench.built)[0])
    assert np.ptp(Spectrometer(foundry).spectrum(0, wavelengths_nm[::50]).loss_db) < 0.1


def test_a_spiral_drawn_a_micrometre_too_long_fails(apc, copy):
    chip = copy("filter")
    chip.straights()
    shapes = [shape for shape in chip.shapes(SILICON).each() if shape.bbox().inside(chip.core)]

    def touching(shape):
        return [own for own in shapes if own != shape and own.bbox().touches(shape.bbox())]

    # Only in a spiral do straights lie side by side. Its top one, and the bends at its ends, go 0.5 µm up.
    boxes = {
        shape.bbox(): shape for shape in shapes if shape.polygon.is_box() and shape.bbox().width() > 50_000
    }
    nested = [box for box in boxes if any(box.moved(0, -6000).overlaps(other) for other in boxes)]
    top = boxes[max(nested, key=lambda box: box.top)]
    bends = touching(top)
    risers = [own for bend in bends for own in touching(bend) if own.bbox().top == bend.bbox().bottom]
    risers = [own for own in risers if own.polygon.is_box()]
    assert len(bends) == len(risers) == 2
    added = [shape.polygon.moved(0, 500) for shape in (top, *bends)]
    added += [db.Polygon(shape.bbox() + shape.bbox().moved(0, 500)) for shape in risers]
    for shape in (top, *bends, *risers):
        shape.delete()
    for polygon in added:
        chip.shapes(SILICON).insert(polygon)
    chip.save()
    found = {finding["rule"]: finding["message"] for finding in failures(chip.verify(apc))}
    assert {"length", "skew", "error"} <= set(found)
    assert float(found["skew"].split()[-2]) == pytest.approx(1, abs=0.005)


def test_a_spiral_that_the_compiler_made_a_micrometre_too_long_fails(apc, copy):
    """Its layout, schematic and settings agree, and at the design wavelength it computes the ideal."""
    chip = copy("filter")
    chip.edit("design.yaml", "delay_ps: 10.0", f"delay_ps: {10 - 4.3 / 299.792458}")
    found = {finding["rule"]: finding["message"] for finding in failures(chip.verify(apc))}
    assert set(found) == {"skew", "delay"} and "'wait1'" in found["delay"]


def test_a_delay_on_another_path_is_found(built):
    chip = open_chip(built("filter"))
    assert not list(check_delays(Bench(chip)))
    first = next(link for link in chip.netlist.links if link.delays)
    links = [replace(link, delays=()) if link == first else link for link in chip.netlist.links]
    links[0] = replace(links[0], delays=first.delays)
    (finding,) = check_delays(Bench(replace(chip, netlist=replace(chip.netlist, links=tuple(links)))))
    assert "not on the paths" in finding.message


def test_skew_beside_a_delay_is_still_found():
    circuit = load(find("filter"))
    schematic = compile_cell(circuit, TECHNOLOGY).schematic()
    netlist = schematic.netlist

    def skew(index, more_nm):
        links = list(netlist.links)
        links[index] = replace(links[index], straight_nm=links[index].straight_nm + more_nm)
        plain = without_delays(replace(netlist, links=tuple(links)), circuit, TECHNOLOGY)
        return check_skew(plain, TECHNOLOGY, schematic.input_ports, schematic.returns)

    # The filter has one input and one output, so every waveguide between two couplers is on some arm.
    mixing = set(netlist.where(lambda own: own.mixes))
    inner = [i for i, link in enumerate(netlist.links) if link.delays or {link.a[0], link.b[0]} <= mixing]
    assert len(inner) >= 4 and not skew(inner[0], 0)
    assert all(skew(index, 150) and skew(index, -150) for index in inner)


def test_a_delay_in_a_loop_adds_to_its_round_trip():
    def round_trip_ps(delay_ps):
        gates = loop([[0.9]], [[0.05]])
        gates["m2"]["out"] = "early"
        gates["wait"] = {"type": "DELAY", "delay_ps": delay_ps, "in": "early", "out": "back"}
        circuit = from_dict({"dimension": 1, "inputs": ["a"], "outputs": ["b"], "gates": gates})
        routed = compile_cell(circuit, TECHNOLOGY)
        schematic, width = routed.schematic(), routed.columns[-1].x_nm
        (settings,) = program(schematic, circuit, TECHNOLOGY).settings
        network = compile_network(schematic.netlist, TECHNOLOGY, ["a[0]"], ["b[0]"])
        first, second = impulse_response(network, settings).delays_ps[:2]
        return second - first - 2 * width / 1000 * 4.3 / 299.792458

    assert round_trip_ps(60) - round_trip_ps(40) == pytest.approx(20, abs=1e-3)


def test_delays_that_cannot_be_had_are_refused(tmp_path):
    assert_refused(lambda: loaded(tmp_path, one_gate("type: DELAY, delay_ps: -1")), 4, "delay_ps")
    short, long = (
        from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gate("DELAY", delay_ps=ps)})
        for ps in (0.35, 0.36)
    )
    with pytest.raises(BuildError, match=r"'g' is below the 0\.36 ps"):
        compile_cell(short, TECHNOLOGY)
    with pytest.raises(BuildError, match=r"cut to 0\.36"):
        program(compile_cell(long, TECHNOLOGY).schematic(), short, TECHNOLOGY)


def test_gates_are_not_fused_across_a_delay():
    gates = {
        "first": {"type": "H", "in": "a", "out": "early"},
        "wait": {"type": "DELAY", "delay_ps": 5, "in": "early", "out": "late"},
        "second": {"type": "H", "in": "late", "out": "b"},
    }
    circuit = from_dict({"inputs": ["a"], "outputs": ["b"], "fuse": True, "gates": gates})
    assert [block.name for block in lower(circuit, TECHNOLOGY).blocks] == list(gates)
