"""Simulates many random chips, to see how well they work before and after correction."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from apc_pdk.correction.comparison import chip_error
from apc_pdk.correction.corrected_settings import corrected_drives, offset_drives
from apc_pdk.simulation import Settings
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.device_errors import DEVICE_DATA, DeviceErrors
from apc_pdk.variation.hardware import Hardware
from apc_pdk.variation.sampling import SOURCES, draw, stepped

STAGES = ("uncalibrated", "uncorrected", "corrected")
"""A chip is judged with three kinds of settings: those of the drawn chip, those that know each heater's
offset and efficiency, and those that know all its errors.
"""

_CHIPS_PER_TASK = 4
_CHIPS_PER_SOURCE = 24


@dataclass(frozen=True, eq=False)
class Yield:
    """This holds the relative matrix errors of simulated chips, as arrays of chips × stages of correction."""

    errors: Real
    """These are the errors of every chip, with all the chosen sources of error at once."""
    alone: Mapping[str, Real]
    """For each source of error by name, these are the errors of the first few chips with only that source."""


def sample_errors(
    hardware: Hardware,
    states: Sequence[Settings],
    samples: int,
    seed: int = 0,
    *,
    sources: Collection[str] = SOURCES,
    shared: DeviceErrors | None = None,
    jobs: int = -1,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Yield:
    """Simulates `samples` random chips, and returns their matrices' errors before and after correction.

    `states` lists the sets of phases and gains with which to test, as for a perfect chip. `sources` names the
    kinds of random error, and `shared` adds the foundry's systematic ones. Each chip has a seed of its own,
    so the number of workers, `jobs`, changes no result. `progress` is called with the number of chips done
    and their total.
    """
    nominal = hardware.network.values(states)
    sources = [*sources, DEVICE_DATA] if shared else list(sources)
    singles = [source for source in (*SOURCES, DEVICE_DATA) if source in sources and len(sources) > 1]
    runs = [(tuple(sources), samples)] + [((source,), min(samples, _CHIPS_PER_SOURCE)) for source in singles]
    batches = [
        (chosen, range(count)[low : low + _CHIPS_PER_TASK])
        for chosen, count in runs
        for low in range(0, count, _CHIPS_PER_TASK)
    ]
    rows: list[list[float]] = []
    # A worker sets this limit too, but among threads only the outermost setting is safe.
    with threadpool_limits(1):
        calls = (delayed(_errors)(hardware, nominal, seed, shared, *arguments) for arguments in batches)
        for batch in Parallel(jobs, return_as="generator")(calls):
            rows += batch
            progress(len(rows), sum(count for _, count in runs))
    errors, *alone = np.split(np.array(rows), np.cumsum([count for _, count in runs])[:-1])
    return Yield(errors, dict(zip(singles, alone, strict=True)))


def _errors(
    hardware: Hardware,
    nominal: Real,
    seed: int,
    shared: DeviceErrors | None,
    sources: Collection[str],
    chips: range,
) -> list[list[float]]:
    """Simulates the random chips numbered `chips`, and returns three relative matrix errors for each.

    They are with a perfect chip's settings `nominal`, with the heaters' offsets corrected, and fully
    corrected. `sources` names the kinds of fabrication error, and `shared` holds the foundry's systematic
    ones.
    """
    # Threads would add up matrix products in another order.
    with threadpool_limits(1):
        rows = []
        for chip in chips:
            chip_model = draw(hardware, np.random.default_rng([seed, chip]), sources)
            if shared and DEVICE_DATA in sources:
                chip_model = shared.added_to(chip_model)
            row = []
            for drives in (
                nominal,
                offset_drives(chip_model, nominal),
                corrected_drives(chip_model, nominal),
            ):
                values = chip_model.values(stepped(hardware, drives) if "drivers" in sources else drives)
                row.append(chip_error(chip_model, values, nominal)[0])
            rows.append(row)
        return rows
