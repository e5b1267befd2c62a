"""No plan and no settings ask more of a pad than the pad map's `full_ma`, or of a wire than it carries."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from apc_flows.lab.calibration.plans import new_plan
from apc_flows.lab.programming import calibrated_settings
from apc_flows.lab.survey import overload, surveyed
from apc_flows.tapeout import tapeout
from apc_flows.verify import open_chip
from apc_pdk import BuildError
from apc_pdk.calibration.virtual import virtual_chip
from chips import table
from netlists import fidelity

TURN_MA = 60**0.5


@pytest.mark.slow
def test_weak_heaters_get_more_than_a_nominal_turn_but_never_more_than_the_pad_map_says(built, tmp_path):
    chip = open_chip(built("u_gate"))
    pads = table(tapeout(chip.folder, "A", tmp_path / "package").folder / "pad_map.csv")
    full_ma, hardware = {pad["pad"]: float(pad["full_ma"]) for pad in pads}, surveyed(chip)
    heaters = hardware.network.driven
    grounds = [pad for pad in pads if pad["net"] == "GND" and pad["use"] == "bond"]
    assert all(float(pad["full_ma"]) <= float(pad["limit_ma"]) for pad in pads)
    planned = hardware.column("current_ma", new_plan(hardware).drives)
    assert planned.max() <= min(full_ma[pad["pad"]] for pad in pads if pad["net"] in heaters)
    outcomes, most_ma = Counter(), 0.0
    for seed, efficiency in enumerate(np.linspace(0.15, 0.9, 40)):
        made = virtual_chip(hardware, seed).model
        made = replace(made, efficiency=efficiency * made.efficiency)
        try:
            rows = calibrated_settings(chip, made, None, 1).rows
        except BuildError as error:
            assert "would need" in error.cause and efficiency < 0.5
            outcomes["refused"] += 1
            continue
        outcomes["given"] += 1
        currents_ma = [row.columns["current_ma"] for row in rows]
        assert all(row.columns["current_ma"] <= full_ma[row.pad] + 1e-3 for row in rows)
        assert sum(currents_ma) <= sum(full_ma[pad["pad"]] for pad in grounds)
        most_ma = max(most_ma, *currents_ma)
        # Settings that were moved to draw less current still give the matrix.
        drives = hardware.network.values([{row.device: row.columns["phase_rad"] for row in rows}])
        wanted = made.nominal(hardware).transfer(hardware.network.values(chip.settings))[0]
        assert fidelity(made.transfer(made.values(drives))[0], wanted) > 0.999
    assert most_ma > 1.3 * TURN_MA and outcomes["refused"] and outcomes["given"] > 25


def test_a_ground_that_is_drawn_for_a_nominal_turn_on_each_heater_takes_no_more(built):
    chip = open_chip(built("fourier4"))
    heaters = list(chip.settings[0])
    assert overload(chip, dict.fromkeys(heaters, TURN_MA - 1e-9)) is None
    assert overload(chip, {heaters[0]: 10.9}) is None
    assert "The wire of 'GND'" in overload(chip, dict.fromkeys(heaters, 1.02 * TURN_MA))
    assert f"'{heaters[0]}'" in overload(chip, {heaters[0]: 11.0})
