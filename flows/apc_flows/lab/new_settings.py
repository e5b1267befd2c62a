"""The public function `settings`, which is `apc program` for Python programs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apc_flows.callers import from_python
from apc_flows.lab.calibration.fitted_chips import open_calibration, parse_calibration
from apc_flows.lab.calibration.measuring import Calibration
from apc_flows.lab.chips import Source, opened
from apc_flows.lab.programming import (
    calibrated_settings,
    nominal_settings,
    prepared,
    programme_report,
    require_tolerance,
)
from apc_flows.lab.survey import surveyed


@from_python({"--tolerance": "tolerance", "--input": "inputs"})
def settings(
    folder: str | Path,
    design: Source | None = None,
    calibration: Calibration | str | Path | None = None,
    *,
    inputs: Mapping[str, ArrayLike] | None = None,
    tolerance: float = 0.05,
) -> dict[str, Any]:
    """Returns the power, current and voltage that each pad of a built chip needs to compute a design.

    - `folder` is the folder of the build.
    - `design` is a path, an example's name, a `Design` or a `Circuit`. The default is the chip's own design.
    - `calibration` is what `calibrate` returned, or the path of its file. Without it the settings are for the
      chip as it was drawn.
    - `inputs` gives the complex amplitudes of each input net by name, for an on-chip source to prepare.
    - `tolerance` is the largest relative error of the matrix that is accepted on a calibrated chip.

    The result is the dictionary that `apc program --json` prints. Its list `states` has an entry for each
    control state, whose `settings` give each device's `pad`, `power_mw`, `current_ma` and `voltage_v`. The
    chip then computes `scale` times the ideal matrix, with the relative error `error`.

    Raises InputError for a bad argument or file, and BuildError if the chip cannot compute the design, or not
    within the tolerance.
    """
    require_tolerance(tolerance)
    built = opened(folder, design)
    amplitudes = prepared(built, input_texts(inputs))
    if calibration is None:
        return programme_report(built, nominal_settings(built, amplitudes))
    if isinstance(calibration, Calibration):
        stored = parse_calibration(calibration.text, surveyed(built))
    else:
        stored = open_calibration(calibration, surveyed(built))
    result = calibrated_settings(built, stored.chip_model, amplitudes, tolerance, stored.uncertainty)
    return programme_report(built, result)


def input_texts(inputs: Mapping[str, ArrayLike] | None) -> list[str]:
    """Returns each named input's complex amplitudes as the command line takes them, such as `psi=0.6,0.8`."""
    return [f"{net}={','.join(map(str, np.ravel(anbit).tolist()))}" for net, anbit in (inputs or {}).items()]
