"""Each fault of a bench is refused by its name, and no healthy part is blamed."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from apc_flows.build import build
from apc_flows.lab import VirtualBench, calibrate, settings
from apc_pdk import BuildError, Design
from faulty_benches import clipped, inputs_in_order, lagging, outputs_in_order
from netlists import fidelity
from other_chip import OtherChip

pytestmark = pytest.mark.usefixtures("apc")  # For its empty working folder.
FOURIER = np.exp(2j * np.pi * np.outer(range(4), range(4)) / 4) / 2


def refusal(folder, measure, **options):
    with pytest.raises(BuildError) as refused:
        calibrate(folder, measure, progress=str, **options)
    assert "--" not in refused.value.remedy
    return refused.value.cause


def number_after(words, text):
    return float(re.search(rf"{words} ([\d.]*\d)", text)[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drive", "most", "unit"), [("current", 5.4, "mA"), ("current", 2.5, "mA"), ("voltage", 7.0, "V")]
)
def test_a_driver_that_clips_is_named_with_its_limit(built, drive, most, unit):
    bench = VirtualBench(built("fourier4"), 3, drive=drive)
    cause = refusal(built("fourier4"), clipped(bench.measure, {bench.pads[6]: most}), drive=drive)
    assert re.findall(r"pad (\w+)", cause) == [bench.pads[6]] and f" {unit}." in cause
    assert number_after("clips at about", cause) == pytest.approx(most, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("most_ma", "noise"), [(0.95 * 60**0.5, 0.08), (0.98 * 60**0.5, 0.08), (5, 0.01)])
def test_drivers_that_all_clip_are_named_whatever_the_noise(built, most_ma, noise):
    chip = OtherChip(built("fourier4"), 2, noise=noise)
    cause = refusal(built("fourier4"), clipped(chip.measure, dict.fromkeys(chip.pads, most_ma)), noise=noise)
    assert number_after("The drivers clip at about", cause) == pytest.approx(most_ma, abs=0.1)


@pytest.mark.slow
def test_a_healthy_chip_whose_first_search_fails_gets_no_driver_blamed(built):
    """On this chip a fresh start succeeds under a wrongly guessed ceiling, too."""
    calibration = calibrate(built("m_gate"), VirtualBench(built("m_gate"), 1000).measure, progress=str)
    assert calibration.misfit < 0.02


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lag", "told"),
    [
        ((101,), "From step 101 on, the readings lag by one step"),
        ((2,), "From step 2 on, the readings lag"),
        ((235,), "From step 235 on, the readings lag"),
        ((60, 150), "From step 60 to step 150, the readings lag"),
        ((60, None, ["phi[1]"]), "From step 60 on, the readings of 'phi[1]' lag"),
    ],
)
def test_readings_that_lag_are_named_with_their_first_step(built, lag, told):
    cause = refusal(built("fourier4"), lagging(VirtualBench(built("fourier4"), 3).measure, *lag))
    assert cause.startswith(told) and "pad" not in cause


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "outputs", "told"),
    [
        ([0, 1, 2, 3], [3, 2, 1, 0], "The order of the outputs is reversed"),
        ([0, 1, 2, 3], [2, 1, 0, 3], "outputs is wrong: the fibres of 'phi[0]' and 'phi[2]' are swapped"),
        ([0, 2, 1, 3], [0, 1, 2, 3], "inputs is wrong: the fibres of 'psi[1]' and 'psi[2]' are swapped"),
    ],
)
def test_fibres_in_the_wrong_order_are_named(built, inputs, outputs, told):
    bench = VirtualBench(built("fourier4"), 3)
    measure = inputs_in_order(outputs_in_order(bench.measure, outputs), bench.inputs, inputs)
    cause = refusal(built("fourier4"), measure)
    assert told in cause and "pad" not in cause and "Drift" not in cause


@pytest.mark.slow
def test_a_swap_that_no_reading_shows_is_stated_and_the_settings_serve_the_fibres_as_they_are(apc, built):
    folder, chip, order = built("fourier4"), OtherChip(built("fourier4"), 0), [0, 2, 1, 3]
    calibration = calibrate(folder, outputs_in_order(chip.measure, order), progress=str)
    found, pairs = settings(folder, None, calibration), "'psi[2]' with 'psi[3]', 'phi[1]' with 'phi[2]'"
    assert pairs in " ".join(calibration.notes) and pairs in " ".join(found["notes"])
    assert pairs in apc("calibrate", "plan", folder)[1]
    swappable = json.loads(apc("calibrate", "fit", folder, calibration.readings, "--json")[1])["swappable"]
    assert swappable == [["psi[0]", "psi[1]"], ["psi[2]", "psi[3]"], ["phi[1]", "phi[2]"]]
    made = chip.matrix({row["pad"]: row["current_ma"] for row in found["states"][0]["settings"]})
    assert fidelity(made[order], FOURIER) > 0.999 > 0.9 > fidelity(made, FOURIER)


def test_an_uneven_coupler_shows_a_swap_of_its_ports(apc, built):
    assert "swap" not in apc("calibrate", "plan", built("u_minimal"))[1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_resistance_that_falls_as_it_warms_is_fitted_by_voltage(built, seed):
    folder, lines = built("fourier4"), []
    chip = OtherChip(folder, seed, drive="voltage", rise=-0.2)
    calibration = calibrate(folder, chip.measure, drive="voltage", progress=lines.append)
    assert chip.fidelity(settings(folder, None, calibration), FOURIER) > 0.999
    assert all(
        heater["resistance_rise"] < -0.1 for heater in json.loads(calibration.text)["heaters"].values()
    )
    assert sum(line.startswith("Searching") for line in lines) <= 5


@pytest.mark.usefixtures("unpainted")
def test_a_technology_whose_resistance_falls_gets_a_plan_by_voltage_within_the_full_current():
    Path("t.yaml").write_text(
        "extends: cornerstone_si220\nvariation: {resistance_rise: {value: -0.15, assumed: doped silicon}}"
    )
    design = Design("h", technology="t.yaml").input("x").output("y").gate("g", "H", "x", "y")
    folder = build(design, test_structures=False).folder
    bench, volts = VirtualBench(folder, 0, drive="voltage"), []

    def measure(laser, told):
        volts.extend(told.values())
        return bench.measure(laser, told)

    calibration = calibrate(folder, measure, drive="voltage", progress=str)
    assert bench.fidelity(settings(folder, None, calibration)) > 0.999
    # At the full current a filament of 1 kΩ falls to 1 / 1.15 of that. Its legs add under 60 Ω.
    assert 1 / 1.15 < max(volts) / 60**0.5 < 1 / 1.15 + 0.06
