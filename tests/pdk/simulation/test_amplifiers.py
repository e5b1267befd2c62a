import numpy as np
import pytest

from apc_pdk.simulation import compile_network, linear_range, noise_w_per_hz
from apc_pdk.technology import load_technology
from netlists import Bench, mesh_bench

ACTIVE = load_technology("reference_active")
PHOTON_J = 1.28158e-19


def chain():
    bench = Bench()
    upper, lower = bench.mix("coupler", bench.source("a"), bench.source("b"))
    upper = bench.through("amplifier", bench.through("amplifier", upper, 10.0, "first"), -2.0, "second")
    bench.sink(upper, "y", straight_nm=10_000_000)
    bench.sink(lower, "z")
    return compile_network(bench.netlist, ACTIVE, ["a", "b"], ["y", "z"]), bench.settings


def test_the_worst_anbit_sends_all_its_power_to_one_amplifier():
    limit = linear_range(*chain())
    assert limit.amplifier == "first"
    assert limit.input_dbm == pytest.approx(9 - 10 * np.log10(3) - 10 + 0.33)


def test_noise_follows_friis():
    figure, first, second = 10**0.6, 10.0, 10**-0.2
    whole = figure + (figure - 1) / first
    photons = (whole * first * second - 1) / 2 * 10**-0.3
    assert noise_w_per_hz(*chain()) / PHOTON_J == pytest.approx([photons, 0], rel=1e-5)


def test_a_passive_chip_has_neither():
    bench = mesh_bench(2)
    network = compile_network(bench.netlist, ACTIVE, ["x[0]"], ["y[0]"])
    assert linear_range(network, bench.settings) is None
    assert not noise_w_per_hz(network, bench.settings).any()
