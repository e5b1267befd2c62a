"""Tunable splits and trees of fans, against closed forms."""

import math

import numpy as np
import pytest

from apc_pdk import Design, from_dict, load_technology
from apc_pdk.synthesis.shares import ENDS, WHOLE, FanNetwork, NetworkFan, Way
from chips import FEEDBACK, M1, M2, assert_computes, chip, loop, stored_report
from compiled import compiled, gaussian
from random_circuits import RandomCircuit

FREE = 1e-8, 1 - 1e-8
COUPLER_DB = load_technology().coupler.loss_db


def db(amplitude):
    return 20 * math.log10(amplitude)


def test_fans_around_four_gains_reach_the_norm_of_their_matrix():
    gains = np.array([[0.9, 0.2], [0.5, 0.35]])
    fans = [NetworkFan(f"f{index}", index < 2, FREE) for index in range(4)]
    ways = [Way(ENDS, WHOLE, j, WHOLE, 0) for j in (0, 1)] + [Way(i, WHOLE, ENDS, WHOLE, 0) for i in (2, 3)]
    ways += [Way(j, i, 2 + i, j, -db(gains[i, j])) for i in (0, 1) for j in (0, 1)]
    assert FanNetwork(fans, ways).best().scale_db == pytest.approx(-db(np.linalg.norm(gains, 2)), abs=1e-7)


@pytest.mark.parametrize("trip", [0.1, 0.5, 0.98, 1.01])
def test_a_loop_of_gain_g_keeps_the_share_g_and_has_the_scale_1_less_g(trip):
    ways = [Way(ENDS, WHOLE, 0, 0, 0), Way(0, WHOLE, 1, WHOLE, 0), Way(1, 0, ENDS, WHOLE, 0)]
    best = FanNetwork(
        [NetworkFan("in", False, FREE), NetworkFan("out", True, FREE)], [*ways, Way(1, 1, 0, 1, -db(trip))]
    ).best()
    if trip > 1:
        assert best is None
        return
    assert best.scale_db == pytest.approx(db(1 - trip), abs=1e-6)
    assert best.shares == pytest.approx({"in": 1 - trip, "out": 1 - trip}, abs=1e-4)


def test_a_weak_loop_loses_less_than_its_50_50_couplers_would_and_takes_other_loops():
    def design(m2):
        return from_dict({"inputs": ["a"], "outputs": ["b"], "gates": loop(M1, m2)})

    own = compiled(design(M2))
    assert own.loss_db < db(2 * np.linalg.norm(M1, 2)) + 8 * COUPLER_DB
    assert own.loss_db < 8 and own.matrices()[0] == pytest.approx(FEEDBACK, abs=1e-9)
    for m2 in (3 * M2, 1e-4 * M2, 0 * M2):
        wanted = np.linalg.solve(np.eye(2) - M1 @ m2, M1)
        assert own.matrices(design(m2))[0] == pytest.approx(wanted, abs=1e-9)


def two_branches(first, second):
    design = Design().input("a").output("x", "y").gate("copy", "FO", "a", ["p", "q"])
    return design.gate("f", "M", "p", "x", matrix=first).gate("g", "M", "q", "y", matrix=second).circuit()


def test_a_fan_is_tunable_only_where_that_pays_and_follows_new_matrices():
    assert compiled(two_branches(M1, 0.95 * M1)).shifters == 16
    own = compiled(two_branches(M1, 0.1 * M1))
    assert own.shifters == 18
    swapped = two_branches(0.1 * M1, M1)
    assert own.matrices(swapped)[0] == pytest.approx(np.vstack([0.1 * M1, M1]), abs=1e-9)
    assert own.programmed(swapped).loss_db == pytest.approx(own.loss_db, abs=1e-6)


def copies(weights):
    """A chain of fan-outs, each of which taps the last one's second output."""
    count = len(weights)
    return {
        f"f{i}": {"type": "FO", "n": n, "m": m, "in": f"r{i}", "out": [f"t{i}", f"r{i + 1}"]}
        for i, (n, m) in enumerate(weights)
    }, [*(f"t{i}" for i in range(count)), f"r{count}"]


def test_a_chain_of_seven_fan_outs_is_three_couplers_deep(tmp_path):
    gates, outputs = copies([(1, 1)] * 7)
    report = chip(tmp_path, gates, {"r0": 1}, outputs, die="fit").report
    assert_computes(report, np.ones((8, 1)))
    assert report["metrics"]["couplers"] == 7
    assert report["metrics"]["insertion_loss_db"] < 10 * math.log10(8) + 7 * COUPLER_DB


def test_a_tree_of_fan_outs_takes_new_weights():
    def design(weights):
        gates, outputs = copies(weights)
        return from_dict({"inputs": ["r0"], "outputs": outputs, "gates": gates})

    own = compiled(design([(1, 2), (3, 1), (1, 1.5), (4, 0.5)]))
    assert own.schematic.diagram.trees
    weights = [(2, 1), (1, 3), (0.5, 1), (1, 2)]
    assert own.matrices(design(weights))[0] == pytest.approx(np.kron([[2], [1], [1.5], [3], [6]], np.eye(2)))


def test_a_chain_of_fan_ins_keeps_its_signs_and_complex_weights():
    n, total = np.exp(1j * np.angle(gaussian(1, 5)[0])), "a0"
    design, wanted = Design(dimension=1).input("a0"), np.eye(6, dtype=complex)[0]
    for i, weight in enumerate(n, 1):
        out, sign = ([f"s{i}", None], 1) if i % 2 else ([None, f"s{i}"], -1)
        design.input(f"a{i}").gate(f"f{i}", "FI", [total, f"a{i}"], out, n=weight, m=weight)
        total, wanted = f"s{i}", weight * (wanted + sign * np.eye(6)[i])
    own = compiled(design.output(total).circuit())
    assert own.schematic.diagram.trees and own.matrices()[0] == pytest.approx(wanted[None], abs=1e-9)
    assert own.loss_db < 10 * math.log10(6) + 10 * COUPLER_DB


@pytest.mark.parametrize("seed", range(100, 106))
def test_random_netlists_keep_their_matrices(seed):
    circuit = RandomCircuit(seed, loops=seed % 3, size=8)
    assert np.allclose(compiled(from_dict(circuit.description)).matrices(), [*circuit.ideals()], atol=1e-8)


def test_tunable_fans_never_cost_a_larger_die(built):
    report = stored_report(built("feedback"))
    assert report["die"] == "half" and report["metrics"]["insertion_loss_db"] <= 8.19
