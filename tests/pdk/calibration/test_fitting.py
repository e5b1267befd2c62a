from dataclasses import replace

import numpy as np
import pytest

from apc_pdk.calibration.fitting import fit_readings
from apc_pdk.calibration.observability import unobservable_phases
from apc_pdk.calibration.readings import plan_readings
from apc_pdk.calibration.virtual import virtual_chip
from apc_pdk.correction.corrected_settings import corrected_drives
from apc_pdk.errors import BuildError, InputError
from apc_pdk.technology import load_technology
from apc_pdk.variation.hardware import compile_hardware
from netlists import Bench, fidelity, haar, rails, unitary_bench

PASSIVE = load_technology()


def mesh(size):
    return compile_hardware(unitary_bench(np.eye(size)).netlist, PASSIVE, rails("x", size), rails("y", size))


def plain_chip(size, seed):
    """Without reflections, so that the misfit is the meters' noise."""
    chip = virtual_chip(mesh(size), seed)
    return replace(chip, reflections=0 * chip.reflections)


def measured(chip):
    return chip.readings(plan_readings(chip.model.hardware))


def worst_fidelity(chip, belief):
    hardware, random = chip.model.hardware, np.random.default_rng(5)
    fidelities = []
    for _ in range(5):
        unitary = haar(len(hardware.network.inputs), random)
        drives = corrected_drives(belief, hardware.network.values([unitary_bench(unitary).settings]))
        fidelities.append(fidelity(chip.model.transfer(chip.model.values(drives))[0], unitary))
    return min(fidelities)


@pytest.mark.parametrize("efficiency", [0.7, 2.0])
def test_heaters_far_from_their_nominal_power_are_found(efficiency):
    chip = plain_chip(4, 1)
    model = chip.model
    chip = replace(
        chip,
        model=replace(
            model, efficiency=efficiency * model.efficiency, crosstalk=efficiency * model.crosstalk
        ),
    )
    fit = fit_readings(chip.model.hardware, measured(chip))
    assert fit.misfit < 0.012 and not fit.strays.size
    assert worst_fidelity(chip, fit.chip_model) > 0.999
    assert worst_fidelity(chip, virtual_chip(chip.model.hardware, 2).model) < 0.9


def test_the_unit_of_power_gaps_and_a_slip_do_no_harm():
    chip = plain_chip(3, 3)
    readings = measured(chip)
    powers = readings.powers * 1e-6
    powers[::7, 1] = np.nan
    powers[40] *= 10
    fit = fit_readings(chip.model.hardware, replace(readings, powers=powers))
    assert fit.strays.tolist() == [40]
    assert worst_fidelity(chip, fit.chip_model) > 0.999


def test_slow_drift_a_realigned_fibre_and_a_high_floor_are_fitted():
    chip = plain_chip(3, 0)
    readings = measured(chip)
    powers = readings.powers * np.linspace(1, 0.7, len(readings.lit))[:, None]
    powers[90:, 1] *= 0.6
    powers += np.random.default_rng(0).normal(0.05, 0.02, powers.shape) * powers.mean()
    fit = fit_readings(chip.model.hardware, replace(readings, powers=powers, resumed=(90,)))
    assert worst_fidelity(chip, fit.chip_model) > 0.999


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("pads swapped", r"The pads of '{1}' \(pad N02\) and '{3}' are swapped"),
        ("dead heater", r"(?=.*'{1}' \(pad N02\)).*has next to no effect"),
        ("drift", r"Suspect: Drift: the fibre of y\[2\] changed faster"),
        ("noisier", r"the noise was given as 1.0%.\nCheck"),
    ],
)
def test_readings_that_no_such_chip_gives_are_refused_with_the_suspect(fault, message):
    chip = plain_chip(3, 0)
    hardware, plan = chip.model.hardware, plan_readings(chip.model.hardware)
    drives, names = plan.drives.copy(), hardware.network.driven
    if fault == "pads swapped":
        drives[[1, 3]] = drives[[3, 1]]
    if fault == "dead heater":
        drives[1] = 0
    powers = chip.readings(replace(plan, drives=drives), 0.05 if fault == "noisier" else 0.01).powers
    if fault == "drift":
        powers[:, 2] *= 1 + 0.2 * np.sin(np.arange(len(powers)) / 4)
    with pytest.raises(BuildError, match=message.format(*names)):
        fit_readings(hardware, replace(plan, powers=powers), starts=3, pads={names[1]: "N02"})


def test_readings_that_leave_part_of_the_chip_untried_are_refused():
    hardware = mesh(2)
    readings = measured(virtual_chip(hardware, 0))
    still = readings.drives * [[1], [0], [1], [1]]
    for bad, message in (
        (readings.part(slice(30)), "Only 30 steps"),
        (readings.part(slice(100)), r"0 readings with the laser on 'x\[1\]'"),
        (replace(readings, powers=readings.powers * [1, 0]), r"'y\[1\]' is dark"),
        (replace(readings, drives=still), "hardly varies"),
    ):
        with pytest.raises(InputError, match=message):
            fit_readings(hardware, bad)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_the_phases_at_the_ports_are_unobservable(size):
    hardware = mesh(size)
    found = unobservable_phases(hardware.network)
    assert (len(found.shifts), found.inner) == (2 * size - 1, 0)
    chip, values = virtual_chip(hardware, 0).model, plan_readings(hardware, 5).drives
    for shift in found.shifts:
        moved = values + hardware.network.values([shift])
        assert np.allclose(abs(chip.transfer(moved)), abs(chip.transfer(values)))


def test_the_phase_round_two_inputs_that_meet_twice_is_unobservable_and_no_ports():
    bench = Bench()
    first, second = (bench.mix("coupler", bench.source(name), bench.source()) for name in rails("x", 2))
    pairs = [(bench.through("heater", first[0], 0.0, "h"), second[0]), (first[1], second[1])]
    for pair, name in zip(pairs, rails("y", 2), strict=True):
        kept, spare = bench.mix("coupler", *pair)
        bench.sink(kept, name)
        bench.sink(spare)
    found = unobservable_phases(
        compile_hardware(bench.netlist, PASSIVE, rails("x", 2), rails("y", 2)).network
    )
    assert (found.shifts, found.inner) == ([], 1)
