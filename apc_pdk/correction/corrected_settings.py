"""Finds the settings that make a chip with known errors do what the chip as drawn would do."""

import math
from dataclasses import replace

import numpy as np

from apc_pdk.correction.comparison import DARK, by_state, common_factor, turned
from apc_pdk.correction.descent import descend
from apc_pdk.simulation.kerr import KerrGates
from apc_pdk.simulation.sweep import Complex, Real
from apc_pdk.variation.chip_model import ChipModel

_WARMED_RAD = 0.5
"""A tunable coupler can be set to this phase without cooling, since its neighbours' heat gives it less."""
_SCALE_WEIGHT = 0.01
"""Correction gives up 1% of the amplitude for no less than 1e-4 of error."""
_KERR_WEIGHT = 0.1
"""On a chip with Kerr gates, a setting moves by 0.1 only to remove at least 0.01 of error.

Settings far apart can give one matrix in weak light, and yet light the nonlinear spirals differently.
"""


def offset_drives(chip_model: ChipModel, nominal: Real) -> Real:
    """Returns the drives for the settings `nominal` if only each heater's offset and efficiency are known.

    That is what a sweep of each heater alone gives. Thermal crosstalk and uneven couplers stay uncorrected.
    """
    known = replace(chip_model, crosstalk=np.zeros_like(chip_model.crosstalk))
    return known.drives(
        nominal + chip_model.hardware.tree.cancelling(chip_model.phase_rad, len(nominal))[:, None]
    )


def corrected_drives(chip_model: ChipModel, nominal: Real) -> Real:
    """Returns the drives with which a chip with known errors best matches a perfect chip set to `nominal`.

    Each MZI is corrected alone, and then all together by least squares. Both arrays are driven devices ×
    control states, in rad or dB.
    """
    hardware = chip_model.hardware
    wanted = by_state(hardware, ChipModel.nominal(hardware).transfer(nominal))
    states = np.hsplit(_gate_by_gate(chip_model, nominal), len(wanted))
    states = [_polished(chip_model, *state, None) for state in zip(states, wanted, strict=True)]
    if len(wanted) > 1:
        factor = common_factor(by_state(hardware, chip_model.transfer(np.hstack(states))), wanted)
        states = [_polished(chip_model, *state, factor) for state in zip(states, wanted, strict=True)]
    return chip_model.drives(np.hstack(states))


def _gate_by_gate(chip_model: ChipModel, nominal: Real) -> Real:
    """Returns phases that give each MZI its split in the settings `nominal`, despite its uneven couplers.

    The phases that this leaves at the MZIs' ports, and the waveguides' random phases, are cancelled too. The
    method is that of Bandyopadhyay, Hamerly and Englund, arXiv 2103.04993.
    """
    hardware = chip_model.hardware
    network, sweep = hardware.network, hardware.network.sweep
    firsts, seconds = hardware.mzis
    arms, exits = (sweep.inputs + 2 * nodes for nodes in (firsts, seconds))
    gains, angles = network.gains(nominal), network.angles(nominal)
    errors = chip_model.angle_rad.copy()
    errors[network.tunables[1]] = 0
    made = angles + errors[:, None]

    difference = np.angle(gains[arms] / gains[arms + 1])
    bar, cross = _mzi(angles[firsts], angles[seconds], difference)
    least, most = (abs(_mzi(made[firsts], made[seconds], turn)[0]) ** 2 for turn in (0.0, math.pi))
    share = np.clip((abs(bar) ** 2 - least) / np.where(most == least, 1, most - least), 0, 1)
    needed = np.copysign(2 * np.arcsin(np.sqrt(share)), difference)
    made_bar, made_cross = _mzi(made[firsts], made[seconds], needed)
    # Where an entry is dark its phase is free.
    bar_turn = np.where(abs(bar) > DARK, np.angle(made_bar * bar.conj()), 0)
    cross_turn = np.where(abs(cross) > DARK, np.angle(made_cross * cross.conj()), 0)

    slots = np.concatenate([np.arange(sweep.paths), sweep.cuts, [sweep.paths]])
    swapped = np.where(slots[sweep.feeds[seconds, 0]] == arms, 1, -1)[:, None]
    phases = np.zeros((sweep.paths + 1, nominal.shape[1]))
    for port, sign in enumerate((1, -1)):
        np.add.at(phases, slots[sweep.feeds[firsts, port]], sign * (bar_turn - cross_turn) / 2)
        np.add.at(phases, arms + port, sign * (difference - needed) / 2)
        np.add.at(phases, exits + port, sign * swapped * (bar_turn + cross_turn) / 2)
    tunables, nodes = network.tunables
    splits = nominal[tunables] - 2 * chip_model.angle_rad[nodes, None]
    # A tunable coupler repeats only after 4π, which takes twice a heater's power. At 2π it has changed sign.
    wrapped = splits < _WARMED_RAD
    for port in (0, 1):
        phases[sweep.inputs + 2 * nodes + port] += np.where(wrapped, math.pi, 0.0)
    added = [
        hardware.tree.cancelling(chip_model.phase_rad + column, len(nominal)) for column in phases[:-1].T
    ]
    values = nominal + np.transpose(added)
    values[tunables] = splits + np.where(wrapped, 2 * math.pi, 0.0)
    return values


def _mzi(first: Real, second: Real, difference: Real | float) -> tuple[Complex, Complex]:
    """Returns the bar and cross amplitudes of an MZI whose couplers have the angles `first` and `second`.

    Its arms have the phases ±`difference`/2. All angles are in rad.
    """
    arm = np.exp(0.5j * difference)
    bar = np.cos(first) * np.cos(second) * arm - np.sin(first) * np.sin(second) / arm
    return bar, 1j * (np.sin(first) * np.cos(second) * arm + np.cos(first) * np.sin(second) / arm)


def _polished(chip_model: ChipModel, values: Real, wanted: Complex, factor: float | None) -> Real:
    """Adjusts one control state's phases and gains by least squares, to bring the chip's matrix to `wanted`.

    The matrix is divided by `factor`, a common loss. If that is None, its logarithm is one more variable. All
    test vectors of an on-chip source get the same changes, so that the gates are not bent to suit one input.
    """
    hardware = chip_model.hardware
    norm = float(np.linalg.norm(wanted))
    if norm <= DARK:
        norm, factor = 1.0, factor or 1.0
    # A phase may take any value, and any other setting stays within its device's range.
    bounds = [
        (-np.inf, np.inf) if device_type.periodic else device_type.setting_range(hardware.network.technology)
        for device_type in hardware.types
    ]
    lowest, highest = np.reshape(bounds, (-1, 2)).T[..., None]
    kerr = bool(KerrGates(hardware.network, np.zeros((len(values), 1))))
    weights = np.append(np.full(len(values), _KERR_WEIGHT if kerr else 0.0), _SCALE_WEIGHT)

    def bounded(point: Real) -> Real:
        """Returns the settings after the changes in `point`, each kept within its device's range."""
        return (values + point[:-1, None]).clip(lowest, highest)

    def divisor(point: Real) -> float:
        """Returns the common factor in amplitude: the given one, or the one that is being fitted."""
        return factor or float(np.exp(point[-1]))

    def residual(matrix: Complex) -> Complex:
        """Returns a matrix's relative difference from the wanted one, as a flat vector."""
        return (matrix - (wanted if hardware.coherent else turned(wanted, matrix))).ravel() / norm

    def cost(point: Real) -> float:
        """Returns the squared matrix error after the changes in `point`, plus a penalty on their size."""
        matrix = chip_model.transfer(bounded(point)).reshape(wanted.shape) / divisor(point)
        return float(np.linalg.norm(residual(matrix)) ** 2 + np.linalg.norm(weights * point) ** 2)

    def normal(point: Real) -> tuple[Real, Real]:
        """Returns JᵀJ and Jᵀr of the least-squares problem at `point`, with the penalty on changes."""
        slopes = chip_model.slopes(bounded(point))
        matrix = slopes.matrices.reshape(wanted.shape) / divisor(point)
        by_values = slopes.by_values().swapaxes(0, 1).reshape(len(values), *wanted.shape)
        by_log_factor = -matrix if factor is None else np.zeros_like(matrix)
        columns = np.concatenate([by_values / divisor(point), [by_log_factor]])
        if not hardware.coherent:
            power = (abs(matrix) ** 2).sum(axis=-1, keepdims=True) + DARK**2
            columns -= 1j * matrix * (columns * matrix.conj()).imag.sum(axis=-1, keepdims=True) / power
        jacobian = np.ascontiguousarray(columns.reshape(len(point), -1) / norm).view(float)
        curvature, gradient = jacobian @ jacobian.T, jacobian @ residual(matrix).view(float)
        return curvature + np.diag(weights**2), gradient + weights**2 * point

    start = np.zeros(len(values) + 1)
    return bounded(descend(start, cost, normal, steps=40, tolerance=3e-3, enough=1e-16)[0])
