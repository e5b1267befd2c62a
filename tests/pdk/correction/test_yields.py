import joblib
import numpy as np
import pytest

from apc_pdk.correction.comparison import matrix_error
from apc_pdk.correction.corrected_settings import corrected_drives
from apc_pdk.correction.yields import sample_errors
from apc_pdk.technology import load_technology
from apc_pdk.variation.hardware import compile_hardware
from apc_pdk.variation.sampling import SOURCES, draw
from netlists import haar, rails, unitary_bench

PASSIVE = load_technology()


def mesh(size, seed, **options):
    unitary = haar(size, np.random.default_rng(seed))
    bench = unitary_bench(unitary)
    hardware = compile_hardware(bench.netlist, PASSIVE, rails("x", size), rails("y", size), **options)
    return hardware, [bench.settings], unitary


def test_coupler_errors_alone_cost_a_haar_mesh_0_074_and_correction_removes_them():
    runs = [sample_errors(*mesh(8, seed)[:2], 2, seed, sources=["couplers"], jobs=1) for seed in range(25)]
    _, uncorrected, corrected = np.concatenate([run.errors for run in runs]).T
    assert np.median(uncorrected) == pytest.approx(0.074, rel=0.1)
    assert np.median(corrected) <= corrected.mean() <= 0.005


def test_each_stage_removes_the_errors_that_it_knows():
    result = sample_errors(*mesh(4, 0)[:2], 12, jobs=1)
    uncalibrated, uncorrected, corrected = np.median(result.errors, axis=0)
    assert uncalibrated > 1 > uncorrected > 5 * corrected > 0
    left = {source: np.median(errors, axis=0) > 1e-6 for source, errors in result.alone.items()}
    assert {source: stages.sum() for source, stages in left.items() if source != "couplers"} == {
        "phase": 1,
        "heaters": 1,
        "thermal_crosstalk": 2,
        "loss": 3,
        "drivers": 3,
        "crossings": 0,
    }


@pytest.mark.parametrize(("size", "left"), [(2, 1e-9), (3, 2e-3)])
def test_a_corrected_chip_has_the_unitary(size, left):
    """An idle lane loses what its two couplers fail to pass, which no heater restores."""
    hardware, states, unitary = mesh(size, 1)
    chip = draw(hardware, np.random.default_rng(0), set(SOURCES) - {"loss"})
    drives = corrected_drives(chip, hardware.network.values(states))
    common = hardware.network.transfer(states[0])[0, 0] / unitary[0, 0]
    assert np.allclose(chip.transfer(chip.values(drives))[0], common * unitary, atol=left, rtol=0)


def test_the_error_forgives_one_common_loss_and_nothing_else():
    hardware, _, unitary = mesh(2, 0)
    wanted = np.array([unitary, unitary.T])
    assert matrix_error(hardware, 0.9 * wanted, wanted) == pytest.approx((0, 0.9))
    assert matrix_error(hardware, np.exp(0.01j) * wanted, wanted)[0] == pytest.approx(0.01, rel=1e-3)
    assert matrix_error(hardware, wanted * [[[1.01]], [[0.99]]], wanted)[0] == pytest.approx(0.01, rel=1e-2)
    assert matrix_error(hardware, 0.1 * wanted, 0 * wanted) == pytest.approx((0.1 * np.sqrt(2), 1))
    assert matrix_error(mesh(2, 0, coherent=False)[0], wanted * [[1j], [-1]], wanted)[0] < 1e-12


def test_workers_and_back_ends_change_nothing_and_the_seed_does():
    hardware, states, _ = mesh(3, 0)
    options = {"samples": 9, "sources": ["phase", "loss"]}
    seen = []
    alone = sample_errors(hardware, states, jobs=1, progress=lambda *step: seen.append(step), **options)
    assert seen[0] == (4, 27) and seen[-1] == (27, 27)
    for backend in ("loky", "threading"):
        with joblib.parallel_config(backend):
            assert np.array_equal(sample_errors(hardware, states, jobs=2, **options).errors, alone.errors)
    assert not np.isin(sample_errors(hardware, states, seed=1, jobs=1, **options).errors, alone.errors).any()
