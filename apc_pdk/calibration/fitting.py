"""Fits a chip's errors to power readings alone: a search for the offsets, then one joint refinement."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from apc_pdk.calibration.attempts import HELD_BACK, SMALL, Attempt, attempts
from apc_pdk.calibration.faults.diagnosis import Diagnosis, require_healthy
from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.uncertainty import Uncertainty, uncertainty_of
from apc_pdk.errors import InputError
from apc_pdk.simulation.sweep import Index
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.hardware import Hardware

LEAST_STEPS = 60
STARTS = 50
_CONVINCING = 1.3
"""A misfit of so many times the noise ends the search at once."""
_OPINIONS, _AGREEING, _NEAR = 2, 1.15, 0.15
"""A small chip's search ends once so many fits are within this factor of the best, and under this misfit."""
_PATIENCE = 8
"""A small chip's search gives up after two more than this many fits that agree and are not acceptable.

If a fault explains the readings, it gives up after that many fits of any kind.
"""
_STRAY = 8.0
"""A reading is reported as stray if it misses the fit by this many times its likely error."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A fit is a chip with fitted errors, together with how well it explains the readings."""

    chip_model: ChipModel
    misfit: float
    """This is the rms relative error of the predicted readings, on steps that the fit had not seen."""
    strays: Index
    """These are the indices of the steps that have a reading far from the fitted chip's."""
    uncertainty: Uncertainty | None = None
    """This says how far the made chip may be from the fitted one."""


def fit_readings(
    hardware: Hardware,
    readings: Readings,
    noise: float = 0.01,
    progress: Callable[[str], object] = str,
    starts: int = STARTS,
    pads: Mapping[str, str] = MappingProxyType({}),
) -> Fit:
    """Fits a chip's most probable fabrication errors to its power readings, and returns that fit.

    `noise` is the meters' noise as a share of a reading. It tries up to `starts` random starts, and calls
    `progress` with what it is doing. Raises InputError if the readings are too few. Raises BuildError, with
    the suspected faults, unless a fault-free chip predicts the held-out measurements. `pads` names each
    device's bond pad for that message.
    """
    _require_coverage(hardware, readings)
    best = _accepted_attempt(hardware, readings, noise, progress, starts, pads)
    progress("Refining on all steps")
    misfit = best.unseen.misfit(best.point)
    # A noise that was overstated must neither hide a fault nor pass for doubt about the chip.
    best = replace(best, noise=min(noise, max(misfit, 1e-4)))
    whole = best.whole
    point = whole.refined(best.point, 2)
    require_healthy(replace(best, point=point), pads)
    strays = np.flatnonzero((abs(whole.errors(point)) > _STRAY).any(axis=1))
    uncertainty = uncertainty_of(whole, point, best.unseen.stray_light(best.point))
    return Fit(best.unknowns.chip_model(point), misfit, strays, uncertainty)


def _accepted_attempt(
    hardware: Hardware,
    readings: Readings,
    noise: float,
    progress: Callable[[str], object],
    starts: int,
    pads: Mapping[str, str],
) -> Attempt:
    """Fits a chip's errors to its power readings from several random starts, and returns the best fit.

    It stops early once a fit is as good as the noise allows, or several agree. Raises BuildError, with any
    fault of the test setup that explains the readings, if no fit is acceptable.
    """
    share = SMALL / max(len(hardware.types), SMALL)
    starts = min(starts, max(3, round(starts * share)))
    diagnosis = Diagnosis(pads)
    misfits: list[float] = []
    for attempt in attempts(hardware, readings, noise, starts, progress):
        if not misfits or attempt.misfit < min(misfits):
            best = attempt
        misfits.append(attempt.misfit)
        agreeing = sum(misfit <= min(_AGREEING * best.misfit, _NEAR) for misfit in misfits)
        if best.misfit <= _CONVINCING * noise or (best.acceptable and agreeing >= _OPINIONS * share):
            break
        if not best.acceptable and not diagnosis.confirmed:
            progress("Looking for a fault")
            diagnosis.consider(attempt)
        if diagnosis.confirmed and diagnosis.confirmed.conclusive:
            break
        # Other faults that fit prove nothing yet: a swap of an attenuator's two arms reads like none.
        if agreeing >= 2 + _PATIENCE * share or (
            diagnosis.confirmed and len(misfits) >= 2 + _PATIENCE * share
        ):
            break
    if not best.acceptable:
        raise diagnosis.refusal(best)
    return best


def _require_coverage(hardware: Hardware, readings: Readings) -> None:
    """Raises InputError unless the readings cover every input and output, and every phase shifter varies.

    The fit of the chip's errors cannot find this out for itself, since its held-out measurements cannot
    expose what no measurement tried.
    """
    network = hardware.network
    taken = ~np.isnan(readings.powers)
    remedy = "Measure the whole plan."
    count = taken.any(axis=1).sum()
    if count < LEAST_STEPS:
        raise InputError(f"Only {count} steps have readings, and a fit needs {LEAST_STEPS}.", remedy)
    for index, name in enumerate(network.inputs):
        for output, count in zip(network.outputs, taken[readings.lit == index].sum(axis=0), strict=True):
            if count < HELD_BACK:
                raise InputError(
                    f"'{output}' has {count} readings with the laser on '{name}', too few.", remedy
                )
    for name, mean in zip(network.outputs, np.nanmean(readings.powers, axis=0), strict=True):
        if mean <= 0:
            cause = f"'{name}' is dark in all readings."
            raise InputError(cause, "Check its fibre. Give powers, not decibels.")
    drives = readings.drives[:, taken.any(axis=1)]
    for name, shifter, spread in zip(network.driven, hardware.shifters, drives.std(axis=1), strict=True):
        if shifter and spread < 1:
            raise InputError(f"The drive of '{name}' hardly varies from step to step.", remedy)
