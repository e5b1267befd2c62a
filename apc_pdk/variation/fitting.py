"""Finding a chip's errors from power readings alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.errors import BuildError, InputError
from apc_pdk.simulation.sweep import Index, Real
from apc_pdk.variation.hardware import Hardware
from apc_pdk.variation.readings import Readings, port_gains, predicted_powers
from apc_pdk.variation.specimen import Specimen
from apc_pdk.variation.unknowns import (
    ANGLES,
    CROSSTALK,
    HEATING,
    PHASES,
    PORTS,
    Misfit,
    Unknowns,
    unknowns_of,
)

LEAST_STEPS = 60
ATTEMPTS = 12

_HELD_BACK = 6
"""One step in so many is kept from the fit, to judge it."""
_FLOOR = 0.03
"""Below this share of an output's mean power, the noise of a reading is taken as constant."""
_ACCEPTED = 2.0
_STRAY = 8.0
"""These two are multiples of the noise."""
_STRAYS_FORGIVEN = 0.01
_DEAD = 0.25
"""Of the median heater's efficiency."""
_BROKEN_RAD = 0.35
"""A 50:50 coupler that splits 18:82."""


@dataclass(frozen=True, eq=False)
class Fit:
    specimen: Specimen
    misfit: float
    """The root mean square of the relative error, on steps that the fit had not seen."""
    strays: Index
    """The steps with a reading far from the fitted chip's."""


def fit_readings(
    hardware: Hardware,
    readings: Readings,
    noise: float = 0.01,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Fit:
    """The most probable chip, for readings whose noise is the share `noise` of each.

    Raises BuildError unless that chip predicts the steps that were held back to within twice the noise.
    """
    _require_coverage(hardware, readings)
    unknowns = unknowns_of(hardware)
    inputs = range(len(hardware.network.inputs))
    means = np.array([np.nanmean(readings.powers[readings.lit == index], axis=0) for index in inputs])
    floors = np.broadcast_to(_FLOOR * np.nanmean(readings.powers, axis=0), means.shape)
    whole = Misfit(unknowns, readings, floors, noise)
    held = np.arange(len(readings.lit)) % _HELD_BACK == _HELD_BACK - 1
    fine = replace(whole, readings=readings.part(np.flatnonzero(~held)))
    # Until the phases are roughly right, dark readings would only roughen the landscape.
    coarse = replace(fine, floors=np.maximum(means, floors), noise=max(noise, 0.05))
    random = np.random.default_rng(0)
    start = _start(unknowns, fine.readings, random)
    best, least, misfit = start, math.inf, math.inf
    for attempt in range(ATTEMPTS):
        progress(attempt, ATTEMPTS)
        point = start.copy()
        if attempt:
            # In turn: afresh, and the best so far with some of its phases forgotten.
            phases = point[unknowns.block(PHASES)]
            kept = random.random(len(phases)) < 0.7 * (attempt % 2)
            phases[:] = np.where(
                kept, best[unknowns.block(PHASES)], random.uniform(-math.pi, math.pi, len(phases))
            )
            point[unknowns.block(HEATING)] *= math.exp(0.02 * attempt * random.standard_normal())
        point, cost = coarse.descend(_searched(coarse, point), ANGLES, 15, 1e-2)
        if cost > 0.98 * least:
            continue
        best, least = point, cost
        point = fine.descend(point, CROSSTALK, 40, 3e-3)[0]
        misfit = min(misfit, noise * _typical(_residuals(whole, point)[held]))
        if misfit <= _ACCEPTED * noise:
            point = whole.descend(point, CROSSTALK, 20, 1e-3)[0]
            strays = np.flatnonzero((abs(_residuals(whole, point)) > _STRAY).any(axis=1))
            return Fit(_alive(unknowns.specimen(point)), misfit, strays)
    raise BuildError(
        f"No chip of this layout explains the readings: the best fit misses by {misfit:.1%}, "
        f"and the noise was given as {noise:.1%}.",
        "Check which pad and which fibre each column stands for, and that the coupling did not drift. "
        "If the meters are noisier, say so. Otherwise measure a plan with more steps.",
    )


def _require_coverage(hardware: Hardware, readings: Readings) -> None:
    """Steps that were held back cannot expose what no step tried."""
    network, taken = hardware.network, ~np.isnan(readings.powers)
    remedy = "Measure the whole plan."
    if (count := taken.any(axis=1).sum()) < LEAST_STEPS:
        raise InputError(f"Only {count} steps have readings, and a fit needs {LEAST_STEPS}.", remedy)
    for index, name in enumerate(network.inputs):
        for output, count in zip(network.outputs, taken[readings.lit == index].sum(axis=0), strict=True):
            if count < _HELD_BACK:
                raise InputError(
                    f"'{output}' has {count} readings with the laser on '{name}', too few.", remedy
                )
    for name, mean in zip(network.outputs, np.nanmean(readings.powers, axis=0), strict=True):
        if mean <= 0:
            raise InputError(
                f"'{name}' is dark in all readings.", "Check its fibre. Give powers, not decibels."
            )
    drives = readings.drives[:, taken.any(axis=1)]
    for name, thermal, spread in zip(network.driven, hardware.thermal, drives.std(axis=1), strict=True):
        if thermal and spread < 1:
            raise InputError(f"The power of '{name}' hardly varies from step to step.", remedy)


def _alive(specimen: Specimen) -> Specimen:
    hardware = specimen.hardware
    for name, thermal, own in zip(
        hardware.network.driven, hardware.thermal, specimen.efficiency, strict=True
    ):
        if thermal and own < _DEAD * np.median(specimen.efficiency[hardware.thermal]):
            raise BuildError(f"The heater '{name}' has next to no effect.", "Check its bond and its driver.")
    # An MZI that ignores its heater reads just like one with a coupler that does not split.
    for (name, _), angle in zip(hardware.network.nodes, specimen.angle_rad, strict=True):
        if abs(angle) > _BROKEN_RAD and hardware.netlist.devices[name].kind != "tunable":
            beside = [
                path
                for path in hardware.network.paths
                if name in (path.start[0], (path.end or path.start)[0])
            ]
            heaters = ", ".join(f"'{heater}'" for path in beside for heater in path.heaters)
            raise BuildError(
                f"The coupler '{name}' is far from its split, or a heater beside it has next to no effect.",
                f"Check the bonds and the drivers of {heaters or 'the nearest heaters'}.",
            )
    return specimen


def _residuals(misfit: Misfit, point: Real) -> Real:
    residuals = misfit.residuals(predicted_powers(misfit.unknowns.specimen(point), misfit.readings))
    return np.where(np.isnan(misfit.readings.powers), np.nan, residuals)


def _typical(residuals: Real) -> float:
    squares = np.sort(residuals[~np.isnan(residuals)] ** 2)
    return math.sqrt(squares[: math.ceil((1 - _STRAYS_FORGIVEN) * len(squares))].mean())


def _start(unknowns: Unknowns, readings: Readings, random: np.random.Generator) -> Real:
    """The ports' gains and the heaters' common efficiency, neither of which needs the offsets."""
    point, network = unknowns.means.copy(), unknowns.hardware.network
    predicted = np.where(np.isnan(readings.powers), 0, predicted_powers(unknowns.specimen(point), readings))
    measured = np.nan_to_num(readings.powers)
    members = np.arange(len(network.inputs))[:, None] == readings.lit
    seen, expected = np.maximum(members @ measured, 0), members @ predicted
    inputs = np.ones(len(network.inputs))
    for _ in range(10):
        outputs = seen.sum(axis=0) / np.maximum(inputs @ expected, 1e-30) + 1e-30
        inputs = seen.sum(axis=1) / np.maximum(expected @ outputs, 1e-30) + 1e-30
    point[unknowns.block(PORTS)] = np.log(np.concatenate([inputs, outputs])) / 2
    point[unknowns.block(HEATING)] = _common_efficiency(unknowns.hardware, readings)
    # Exact couplers are a saddle: an MZI's powers change only with the square of their errors.
    angles = unknowns.block(ANGLES)
    point[angles] = 0.1 * unknowns.spreads[angles] * random.standard_normal(len(network.nodes))
    return point


def _common_efficiency(hardware: Hardware, readings: Readings) -> float:
    """The rate of the sinusoids, each in one heater's drive, that explain the readings best."""
    rates = np.geomspace(0.4, 3.0, 41)
    strengths = np.zeros(len(rates))
    for lit in range(len(hardware.network.inputs)):
        part = readings.part(np.flatnonzero(readings.lit == lit))
        swings = np.nan_to_num(part.powers - np.nanmean(part.powers, axis=0))
        swings /= np.linalg.norm(swings, axis=0) + 1e-300
        for index, rate in enumerate(rates):
            phases = rate * part.drives[hardware.thermal]
            waves = np.linalg.qr(np.stack([np.ones_like(phases), np.cos(phases), np.sin(phases)], axis=-1)).Q
            # The cube favours the few heaters that stand out over the many that fit by chance.
            strengths[index] += (((swings.T @ waves) ** 2).sum(axis=-1) ** 3).sum()
    return float(rates[np.argmax(strengths)])


def _searched(misfit: Misfit, point: Real) -> Real:
    """Descends, and jumps out of each local minimum that another offset on one heater would improve."""
    unknowns, readings = misfit.unknowns, misfit.readings
    turns = np.linspace(0, 2 * math.pi, 6, endpoint=False)
    point, cost = misfit.descend(point, PORTS, 15, 3e-3)
    for _ in range(len(unknowns.phased)):
        specimen = unknowns.specimen(point)
        costs = np.zeros((len(turns), len(unknowns.phased)))
        for low in range(0, len(readings.lit), 100):
            steps = slice(low, low + 100)
            slopes = specimen.slopes(specimen.heating @ readings.drives[:, steps], readings.lit[steps])
            # Outside a loop, a field is linear in the transmission of any one path.
            through = slopes.by_paths(unknowns.phased)[..., 0].swapaxes(0, 1)
            gains = port_gains(specimen, readings.lit[steps])
            for index, turn in enumerate(turns):
                powers = abs(slopes.matrices[..., 0] + np.expm1(1j * turn) * through) ** 2 * gains
                costs[index] += (misfit.residuals(powers, steps) ** 2).sum(axis=(1, 2))
        index, phase = divmod(int(np.argmin(costs)), len(unknowns.phased))
        if costs[index, phase] > 0.999 * costs[0, 0]:
            break
        trial = point.copy()
        trial[phase] += turns[index]
        trial, reached = misfit.descend(trial, PORTS, 15, 3e-3)
        if reached >= cost:
            break
        point, cost = trial, reached
    return point
