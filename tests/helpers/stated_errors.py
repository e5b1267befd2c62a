"""The error that `settings` states, beside the one that a simulated chip then has, on many kinds of bench."""

import math
from dataclasses import dataclass, field

import numpy as np

from apc_flows.lab import VirtualBench, calibrate, settings
from other_chip import OtherChip

FULL_MA = 60**0.5


@dataclass(frozen=True)
class Case:
    """A chip on a bench. `driver` takes what a driver is told to what it gives, at all times."""

    chip: type
    of_chip: dict = field(default_factory=dict)
    of_calibrate: dict = field(default_factory=dict)
    driver: object = float


VOLTS, NOISY = {"drive": "voltage"}, {"noise": 0.08}
CASES = {
    "virtual": Case(VirtualBench),
    "virtual, by voltage": Case(VirtualBench, VOLTS, VOLTS),
    "virtual, 8% of noise": Case(VirtualBench, NOISY, NOISY),
    "virtual, 1% of noise given as 8%": Case(VirtualBench, {}, NOISY),
    "other": Case(OtherChip),
    "other, by voltage with a falling resistance": Case(OtherChip, VOLTS | {"rise": -0.15}, VOLTS),
    "other, 4% of noise": Case(OtherChip, {"noise": 0.04}, {"noise": 0.04}),
    "other, a high floor": Case(OtherChip, {"floor": 5e-4}, {"noise": 0.03}),
    "other, reflections of −26 dB": Case(OtherChip, {"echo_db": -26}, NOISY),
    "other, drivers with steps of 0.1 mA": Case(OtherChip, {}, NOISY, lambda ma: round(ma, 1)),
    "other, drivers with a ripple of 0.05 mA": Case(
        OtherChip, {}, NOISY, lambda ma: ma + 0.05 * math.sin(3 * ma)
    ),
    "other, drivers that clip at 95%": Case(OtherChip, NOISY, NOISY, lambda ma: min(ma, 0.95 * FULL_MA)),
}


def stated_and_true(folder, case, seed, designs, readings):
    """Calibrates one chip, and gives both errors for each pair of a design and its matrix.

    The true error is √(1 − fidelity), which is the relative distance with the best phases and factor.
    """
    chip = case.chip(folder, seed, **case.of_chip)

    def measure(laser, told):
        return chip.measure(laser, {pad: case.driver(value) for pad, value in told.items()})

    calibration = calibrate(folder, measure, readings=readings, progress=str, **case.of_calibrate)
    found = []
    for design, matrix in designs:
        report = settings(folder, design, calibration, tolerance=1)
        if case.driver is not float:
            for row in report["states"][0]["settings"]:
                row["current_ma"] = case.driver(row["current_ma"])
        fidelity = chip.fidelity(report, design if case.chip is VirtualBench else matrix)
        found.append((report["error"], math.sqrt(1 - fidelity)))
    return np.array(found)
