"""What readings show without any fit: how much of each output follows a sinusoid in one drive."""

import numpy as np

from apc_pdk.calibration.mirrors import mirror_paths
from apc_pdk.calibration.readings import Readings
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

_CHANCE = 18.0
"""A χ² of two degrees of freedom that noise reaches once in ten thousand."""


def interfering_drives(hardware: Hardware, drives: Real) -> Real:
    """Rows × steps: the drive of each lone phase shifter, and the difference between each MZI's arms."""
    network, on_sites = hardware.network, hardware.own_sites @ drives
    # A tolerant MZI's powers follow the sum and the difference of its first and last phase.
    paths = mirror_paths(hardware)
    uppers = paths - (paths - len(network.inputs)) % 2
    first, last = on_sites[uppers] - on_sites[uppers + 1]
    arms = len(network.inputs) + 2 * hardware.mzis[0]
    on_sites[arms], on_sites[arms + 1] = on_sites[arms] - on_sites[arms + 1], 0
    return np.vstack([on_sites[on_sites.any(axis=1)], first + last, first - last]).astype(np.float32)


def explained_shares(phases: Real, powers: Real) -> Real:
    """Rows × outputs: the share of each output's variance that a sinusoid in each row of phases explains."""
    swings = np.nan_to_num(powers - np.nanmean(powers, axis=0))
    swings /= np.linalg.norm(swings, axis=0) + 1e-300
    cosines, sines = (wave - wave.mean(1, keepdims=True) for wave in (np.cos(phases), np.sin(phases)))
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True) + 1e-20
    sines -= cosines * (cosines * sines).sum(axis=1, keepdims=True)
    sines /= np.linalg.norm(sines, axis=1, keepdims=True) + 1e-20
    return (cosines @ swings) ** 2 + (sines @ swings) ** 2


def common_efficiency(hardware: Hardware, readings: Readings) -> float:
    """The rate of the sinusoids, each in one phase shifter's or MZI's drive, that best fit the readings."""
    return strongest_rate(hardware, readings)[0]


def strongest_rate(hardware: Hardware, readings: Readings) -> tuple[float, float]:
    """That rate, and a measure of how well it fits. Where nothing but chance shows, they are 1 and 0."""
    drives, rates = interfering_drives(hardware, readings.drives), np.geomspace(0.3, 3.0, 71)
    strengths, explained = np.zeros(len(rates)), 0.0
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
