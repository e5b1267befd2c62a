"""Loops with a delay: a recursive filter against its closed form, and round trips that cannot be had."""

from dataclasses import replace

import numpy as np
import pytest

from apc_components.routing.cell_passes import compile_cell
from apc_components.routing.folding import Folding
from apc_flows.build import build
from apc_flows.passes import choose_hardware
from apc_flows.probing import Bench
from apc_flows.signoff.function.delays import check_delays
from apc_flows.verify import open_chip, verify
from apc_pdk import BuildError, InputError, from_dict, ideal_matrix, load, load_technology
from apc_pdk.description import to_yaml
from apc_pdk.simulation import compile_network
from apc_pdk.simulation.delays import impulse_response
from apc_pdk.synthesis import program
from chips import gate, readiness

pytestmark = pytest.mark.usefixtures("unpainted")
SILICON = load_technology("cornerstone_si220")
OFFSETS_GHZ = np.linspace(-5, 5, 401)
Z = np.exp(2j * np.pi * OFFSETS_GHZ * 0.1)
"""The factor of a delay of 100 ps, over its free spectral range."""


def wired(type_, inputs, outputs, **keys):
    return {"type": type_, "in": inputs, "out": outputs, **keys}


def circuit(gates, **keys):
    return from_dict({"dimension": 1, "inputs": ["x"], "outputs": ["y"], "gates": gates, **keys})


def one_pole(pole=((0.3,),), settings=None, **delay):
    gates = {
        "add": wired("FI", ["x", "back"], "sum"),
        "copy": wired("FO", "sum", ["y", "tap"]),
        "wait": wired("DELAY", "tap", "late", **delay),
        "pole": wired("M", "late", "back", matrix=pole),
    }
    return circuit(gates, dimension=len(pole), **(settings or {}))


def two_delays(first, second):
    """One loop through both."""
    gates = {
        "add": wired("FI", ["x", "back"], "sum"),
        "first": wired("DELAY", "sum", "early", **first),
        "copy": wired("FO", "early", ["y", "tap"]),
        "second": wired("DELAY", "tap", "late", **second),
        "pole": wired("M", "late", "back", matrix=[[0.2]]),
    }
    return circuit(gates)


def magnitudes(folder):
    """Of the extracted chip, without its scale, at each offset."""
    bench = Bench(open_chip(folder))
    wavelengths_nm = 299_792_458 / (299_792_458 / 1550 + OFFSETS_GHZ)
    return abs(bench.solver.transfer(bench.settings[0], wavelengths_nm)[:, 0, 0]) / bench.built.scale


def test_a_one_pole_filter_has_its_closed_form_over_a_free_spectral_range(built):
    folder = built("one_pole")
    assert magnitudes(folder) == pytest.approx(abs(1 / (1 - 0.3 * Z)), abs=1e-5)
    report = verify(folder).report
    assert report["delays"]["error"] < 1e-5 and report["delays"]["free_spectral_range_ghz"] == 10
    assert report["delays"]["round_trips"][0]["drawn_ps"] == pytest.approx(100, abs=1e-4)
    assert readiness(report)["band"]["status"] == "ok"


def test_a_delay_that_only_adds_to_the_round_trip_is_warned_of(tmp_path):
    result = build(one_pole(delay_ps=10), tmp_path, test_structures=False)
    line, (loop,) = readiness(result.report)["band"], result.report["delays"]["round_trips"]
    assert result.passed and line["status"] == "warning"
    assert "spectrum is not the description's" in line["text"] and "round_trip_ps" in line["text"]
    assert f"round trip of {loop['drawn_ps']:.1f} ps, and not 10" in line["text"]
    assert loop["drawn_ps"] == pytest.approx(63, abs=1)
    drawn = np.exp(2j * np.pi * OFFSETS_GHZ * loop["drawn_ps"] / 1000)
    assert magnitudes(result.folder) == pytest.approx(abs(1 / (1 - 0.3 * drawn)), abs=1e-5)


def test_a_loop_without_a_delay_behind_a_filter_is_warned_of(tmp_path):
    gates = {
        "wait": wired("DELAY", "x", "late", delay_ps=10),
        "add": wired("FI", ["late", "back"], "sum"),
        "copy": wired("FO", "sum", ["y", "tap"]),
        "pole": wired("M", "tap", "back", matrix=[[0.2]]),
    }
    line = readiness(build(circuit(gates), tmp_path, test_structures=False).report)["band"]
    assert line["status"] == "warning" and "Give each loop a DELAY with round_trip_ps" in line["text"]


def test_a_round_trip_counts_the_loops_other_delays_and_may_lie_before_the_output(tmp_path):
    described = two_delays({"round_trip_ps": 100}, {"delay_ps": 30})
    early = np.exp(2j * np.pi * 2 * 0.07)
    assert ideal_matrix(described, offset_ghz=2) == pytest.approx(early / (1 - 0.2 * np.exp(0.4j * np.pi)))
    result = build(described, tmp_path, test_structures=False)
    assert result.passed and result.report["delays"]["error"] < 1e-4
    assert magnitudes(result.folder) == pytest.approx(abs(1 / (1 - 0.2 * Z)), abs=1e-5)


def test_two_loops_that_share_a_delay_each_get_their_round_trip(tmp_path):
    gates = {
        "add": wired("FI", ["x", "back"], "sum"),
        "copy": wired("FO", "sum", ["y", "tap"]),
        "wait1": wired("DELAY", "tap", "once", round_trip_ps=100),
        "split": wired("FO", "once", ["a", "b"]),
        "wait2": wired("DELAY", "b", "twice", round_trip_ps=200),
        "pole1": wired("M", "a", "a1", matrix=[[0.05]]),
        "pole2": wired("M", "twice", "a2", matrix=[[-0.03]]),
        "join": wired("FI", ["a1", "a2"], "back"),
    }
    result = build(circuit(gates), tmp_path, test_structures=False)
    assert result.passed and readiness(result.report)["band"]["status"] == "ok"
    assert magnitudes(result.folder) == pytest.approx(abs(1 / (1 - 0.05 * Z + 0.03 * Z**2)), abs=1e-5)


@pytest.mark.parametrize(
    ("technology", "rails", "folding", "round_trips_ps"),
    [
        ("cornerstone_si220", 1, Folding(1), [*np.arange(52, 70, 0.9), 90, 500]),
        ("cornerstone_si220", 1, Folding(3, 1_500_000), [58, 66, 130]),
        ("cornerstone_si220", 2, None, [100, 200]),
        ("cornerstone_sin300", 1, Folding(1), [90, 130]),
        ("reference_active", 2, Folding(1), [300]),
    ],
)
def test_the_first_echo_comes_one_round_trip_late(technology, rails, folding, round_trips_ps):
    """Meanders grow in steps and then become spirals, and no length may fall between two steps."""
    process = load_technology(technology)
    for wanted_ps in round_trips_ps:
        described = one_pole(0.1 * np.eye(rails), {"technology": technology}, round_trip_ps=wanted_ps)
        routed = choose_hardware(described, process, folding) if folding else compile_cell(described, process)
        schematic = routed.schematic()
        (settings,) = program(schematic, described, process).settings
        network = compile_network(schematic.netlist, process, schematic.input_ports, schematic.output_ports)
        first, second = impulse_response(network, settings).delays_ps[:2]
        assert second - first == pytest.approx(wanted_ps, abs=1e-4)


def test_a_round_trip_shorter_than_the_hardware_is_refused_with_one_that_builds():
    with pytest.raises(BuildError, match="'wait' asks for a round trip of 10 ps") as refusal:
        choose_hardware(one_pole(round_trip_ps=10), SILICON, Folding(1))
    least_ps = float(refusal.value.remedy.split("at least ")[1].split(",")[0])
    choose_hardware(one_pole(round_trip_ps=least_ps), SILICON, Folding(1))
    with pytest.raises(BuildError):
        choose_hardware(one_pole(round_trip_ps=least_ps - 0.2), SILICON, Folding(1))


def test_a_loop_drawn_longer_than_its_round_trip_fails(built):
    chip = open_chip(built("one_pole"))
    links = [
        replace(link, straight_nm=link.straight_nm + 50) if link.b in chip.schematic.returns else link
        for link in chip.netlist.links
    ]
    (finding,) = check_delays(Bench(replace(chip, netlist=replace(chip.netlist, links=tuple(links)))))
    assert "round trip of 100.0007 ps" in finding.message


def test_a_chip_takes_another_pole_and_no_other_round_trip(built):
    schematic = open_chip(built("one_pole")).schematic
    assert program(schematic, one_pole([[-0.2j]], round_trip_ps=100), SILICON).settings
    for delay in ({"round_trip_ps": 101}, {"delay_ps": 100}):
        with pytest.raises(BuildError, match=r"cut to (round_trip_ps )?100"):
            program(schematic, one_pole(**delay), SILICON)


def test_a_round_trip_is_written_as_it_was_given(tmp_path):
    (tmp_path / "again.yaml").write_text(to_yaml(two_delays({"round_trip_ps": 100}, {"delay_ps": 30})))
    delays = {gate.name: (gate.delay_ps, gate.round_trip_ps) for gate in load(tmp_path / "again.yaml").gates}
    assert (delays["first"], delays["second"]) == ((70, 100), (30, 0))


@pytest.mark.parametrize(
    ("describe", "words"),
    [
        (lambda: one_pole(delay_ps=10, round_trip_ps=100), "Both delay_ps and round_trip_ps"),
        (lambda: one_pole(round_trip_ps=0), "above 0"),
        (lambda: one_pole(), "delay_ps"),
        (lambda: two_delays({"round_trip_ps": 100}, {"round_trip_ps": 100}), "passes another gate"),
        (lambda: two_delays({"round_trip_ps": 100}, {"delay_ps": 100}), "already take 100 ps"),
        (
            lambda: from_dict({"inputs": ["a"], "outputs": ["b"], "gates": gate("DELAY", round_trip_ps=9)}),
            "is in no loop",
        ),
    ],
)
def test_a_round_trip_that_means_nothing_is_refused(describe, words):
    with pytest.raises(InputError, match=words):
        describe()
