"""Finds what readings show without any fit: how much of each output follows a sinusoid in one drive."""

import numpy as np

from apc_pdk.calibration.mirrors import mirror_paths
from apc_pdk.calibration.readings import Readings
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

_CHANCE = 18.0
"""Noise alone reaches this χ², of two degrees of freedom, once in ten thousand tries."""


def interfering_drives(hardware: Hardware, drives: Real) -> Real:
    """Returns the combinations of applied phases in which a chip's output powers should be sinusoidal.

    `drives` is each device's nominal phase in rad, as devices × measurements. The result has the same
    columns, and a row for each lone phase shifter and for the difference between each MZI's arms.
    """
    network = hardware.network
    on_sites = hardware.shifter_sites @ drives
    # A tolerant MZI's powers follow the sum and the difference of its first and last phase.
    paths = mirror_paths(hardware)
    uppers = paths - (paths - len(network.inputs)) % 2
    first, last = on_sites[uppers] - on_sites[uppers + 1]
    arms = len(network.inputs) + 2 * hardware.mzis[0]
    on_sites[arms], on_sites[arms + 1] = on_sites[arms] - on_sites[arms + 1], 0
    return np.vstack([on_sites[on_sites.any(axis=1)], first + last, first - last]).astype(np.float32)


def explained_shares(phases: Real, powers: Real) -> Real:
    """Returns the share of each output power's variance that a sinusoid in each row of `phases` explains.

    `phases` is rows × measurements in rad, `powers` is measurements × outputs, and the result is rows ×
    outputs.
    """
    swings = np.nan_to_num(powers - np.nanmean(powers, axis=0))
    swings /= np.linalg.norm(swings, axis=0) + 1e-300
    cosines, sines = (wave - wave.mean(1, keepdims=True) for wave in (np.cos(phases), np.sin(phases)))
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True) + 1e-20
    sines -= cosines * (cosines * sines).sum(axis=1, keepdims=True)
    sines /= np.linalg.norm(sines, axis=1, keepdims=True) + 1e-20
    return (cosines @ swings) ** 2 + (sines @ swings) ** 2


def common_efficiency(hardware: Hardware, readings: Readings) -> float:
    """Estimates the efficiency that all phase shifters share, over the nominal, from the fringes' period."""
    return strongest_rate(hardware, readings)[0]


def strongest_rate(hardware: Hardware, readings: Readings) -> tuple[float, float]:
    """Returns the phase shifters' common efficiency that best fits the fringes in the readings, and a score.

    The efficiency is the real phase over the nominal one, and the score grows with the variance that
    sinusoids explain. If no fringe stands out from noise, the result is (1, 0).
    """
    drives = interfering_drives(hardware, readings.drives)
    rates = np.geomspace(0.3, 3.0, 71)
    strengths = np.zeros(len(rates))
    explained = 0.0
    for lit in range(len(hardware.network.inputs)):
        powers, lit_drives = readings.powers[readings.lit == lit], drives[:, readings.lit == lit]
        for index, rate in enumerate(rates.tolist()):
            shares = explained_shares(rate * lit_drives, powers)
            explained = max(explained, shares.max(initial=0) * len(powers))
            # The cube favours the few phase shifters that stand out over the many that fit by chance.
            strengths[index] += (shares**3).sum()
    if explained <= _CHANCE:
        return 1.0, 0.0
    return float(rates[np.argmax(strengths)]), float(strengths.max())
