"""`settings`: what `apc program` gives, from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apc_flows.callers import from_python
from apc_flows.lab.calibrations import open_calibration, parse_calibration
from apc_flows.lab.chips import Source, opened
from apc_flows.lab.measuring import Calibration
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
    """Each pad's mW, mA and V in every control state, as `apc program --json` prints them.

    `design` is a path, an example's name, a `Design` or a `Circuit`, and by default the chip's own.
    `calibration` is what `calibrate` returned, or its file. `inputs` gives each input net's amplitudes, for
    an on-chip source. Raises BuildError if the chip cannot do the design, or not within the tolerance.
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
    """As the command line takes them."""
    return [f"{net}={','.join(map(str, np.ravel(own).tolist()))}" for net, own in (inputs or {}).items()]
