"""The error that `settings` states is near the one that the made chip has."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import unitary_group

from apc_flows.lab import VirtualBench, calibrate, settings
from apc_pdk import BuildError, Design, InputError
from released_files import copy_release
from stated_errors import CASES, stated_and_true

pytestmark = pytest.mark.usefixtures("apc")  # For its empty working folder.


def unitaries(size, count):
    return [
        (Design(dimension=size).input("x").output("y").gate("g", "U", "x", "y", matrix=matrix), matrix)
        for matrix in unitary_group.rvs(size, count, random_state=5)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if "clip" not in name])
def test_the_stated_error_is_within_a_factor_of_two_of_the_chips(built, name):
    stated, true = stated_and_true(built("fourier4"), CASES[name], 51, unitaries(4, 3), "readings.csv").T
    assert np.all((true / 2 < stated) & (stated < 2 * true)), (stated, true)


@pytest.mark.slow
def test_a_2x2_on_coarse_drivers_states_over_a_third_of_its_error(built):
    """One of this chip's four errors is three times their root mean square."""
    matrices = unitary_group.rvs(2, 4, random_state=3001)
    designs = [(Design().input("x").output("y").gate("g", "U", "x", "y", matrix=m), m) for m in matrices]
    case = CASES["other, drivers with steps of 0.1 mA"]
    stated, true = stated_and_true(built("u_gate"), case, 3001, designs, "readings.csv").T
    assert true.max() > 0.03 and np.all(stated > true / 3), (stated, true)


def test_the_fits_own_error_counts_against_the_tolerance(built):
    folder = built("fan_out")
    calibration = calibrate(folder, VirtualBench(folder, 0).measure, progress=str)
    # No reading tells an uneven coupler from a weak fibre, so only the fitted chip is perfect.
    with pytest.raises(BuildError, match=r"(?s)the rest is the fit's own.*Use `tolerance`"):
        settings(folder, None, calibration, tolerance=0.005)
    # The technology's couplers are off by 0.02 rad, which is as large an error of the matrix.
    assert settings(folder, None, calibration)["error"] == pytest.approx(0.02, rel=0.35)


@pytest.mark.parametrize(
    ("commit", "chip", "file"),
    [("05ed7e3", "u_gate", "calibration.json"), ("12d3133", "cryptic", "calibration_by_voltage.json")],
)
def test_a_calibration_of_a_release_opens_and_says_what_its_error_lacks(commit, chip, file):
    copy_release(commit, Path.cwd())
    found = settings(f"builds/{chip}", None, f"lab/{file}")
    assert found["calibrated"] and "leaves out the fit's own error" in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stored: stored["losses_db"].popitem(), "lacks the uncertainty of the guide"),
        (lambda stored: stored["offsets_rad"]["psi[0]:a"].pop(), "differ in length"),
        (lambda stored: stored["stray_fields"].update({"phi[0]": -1}), "uncertainty.stray_fields"),
    ],
)
def test_a_spoilt_uncertainty_is_refused(built, spoil, message):
    folder = built("u_gate")
    stored = json.loads(calibrate(folder, VirtualBench(folder).measure, progress=str).text)
    spoil(stored["uncertainty"])
    Path("c.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        settings(folder, None, "c.json")
