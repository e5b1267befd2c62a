"""Heaters as circuits, and what the virtual chip adds, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import fsolve

from apc_pdk.calibration.prediction import Heats, Prediction
from apc_pdk.calibration.readings import plan_readings
from apc_pdk.calibration.unknowns import unknowns_of
from apc_pdk.calibration.virtual import virtual_chip
from apc_pdk.devices import HEATER
from apc_pdk.technology import load_technology
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.filaments import Load, Wires
from apc_pdk.variation.hardware import Survey, compile_hardware
from netlists import Bench, every_device, mesh_bench, rails

ACTIVE = load_technology("reference_active")
X, Y = rails("x", 2), rails("y", 2)


def test_voltages_obey_kirchhoff_with_hot_filaments_and_a_shared_ground():
    hardware = compile_hardware(mesh_bench(2).netlist, ACTIVE, X, Y)
    ohm, volts = np.array([[60.0, 25], [25, 80]]), np.array([7.0, 3.0])
    hardware = replace(hardware, survey=Survey((), hardware.network.driven, ohm))
    rise, legs = np.full(2, 0.08 / (2 * np.pi)), HEATER.legs_ohm(ACTIVE)

    def unmet(guess):
        """A filament has 1 kΩ when cold, and 8% more at 60 mW."""
        amperes, watts = guess.reshape(2, 2) / 1000
        hot = 1000 * (1 + 0.08 * watts / 0.06)
        return [*(amperes * (hot + legs) + (ohm + 5) @ amperes - volts), *(1000 * (amperes**2 * hot - watts))]

    current_ma, power_mw = fsolve(unmet, [5, 3, 30, 10]).reshape(2, 2)
    load = Load(hardware, rise, Wires(1.0, 5.0))
    drives = load.drives(hardware.drives_at("voltage_v", volts[:, None]))
    assert hardware.column("current_ma", drives)[:, 0] == pytest.approx(current_ma)
    assert load.volts(drives)[:, 0] == pytest.approx(volts)
    chip = replace(ChipModel.nominal(hardware), rise=rise)
    assert chip.values(drives)[:, 0] == pytest.approx(power_mw * np.pi / 30)
    assert chip.drives(chip.values(drives)) == pytest.approx(drives)


def test_two_gratings_of_the_virtual_chip_are_a_fabry_perot_cavity():
    bench = Bench()
    bench.sink(bench.source("x"), "y")
    chip = virtual_chip(compile_hardware(bench.netlist, ACTIVE, ["x"], ["y"]), 0)
    made, _ = next(chip.compared(np.zeros((0, 1)), np.zeros((0, 1))))
    once = chip.warmed(np.zeros((0, 1)))[0].transfer(np.zeros((0, 1))).item()
    assert abs(chip.reflections).ravel() == pytest.approx([0.1, 0.1])
    assert made.item() == pytest.approx(once / (1 - chip.reflections.prod() * once**2), rel=2e-6)


def test_the_fits_derivatives_are_those_of_its_readings_on_a_loop_with_every_device():
    hardware, random = compile_hardware(every_device().netlist, ACTIVE, X, Y), np.random.default_rng(0)
    readings = virtual_chip(hardware, 0).readings(plan_readings(hardware, 8, by_voltage=True))
    unknowns, weights = unknowns_of(hardware, readings), random.normal(size=readings.powers.shape)
    point = unknowns.means + random.normal(0, 0.1 * unknowns.spreads.clip(0, 0.1))

    def at(own):
        return Prediction(unknowns, readings, Heats.about(unknowns, readings, own), own, np.arange(8))

    nudges = 1e-3 * np.eye(len(point))
    slopes = [((at(point + n).powers - at(point - n).powers) * weights).sum() / 2e-3 for n in nudges]
    assert at(point).gradient(weights) == pytest.approx(slopes, rel=5e-3, abs=1e-3 * max(slopes))
    dense = unknowns.blocks["pairs"].start
    slopes = slopes[:dense]
    assert at(point).jacobian(weights).sum(axis=1)[:dense] == pytest.approx(
        slopes, rel=5e-3, abs=1e-3 * max(slopes)
    )
