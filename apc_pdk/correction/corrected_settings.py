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
    """Returns driver settings for the phases `nominal`, corrected only for heaters' offsets and efficiencies.

    Those are what a sweep of each heater alone finds, so thermal crosstalk and uneven couplers stay
    uncorrected. A setting is expressed as the phase or gain that it would give a nominal device.
    """
    known = replace(chip_model, crosstalk=np.zeros_like(chip_model.crosstalk))
    return known.drives(
        nominal + chip_model.hardware.tree.cancelling(chip_model.phase_rad, len(nominal))[:, None]
    )


def corrected_drives(chip_model: ChipModel, nominal: Real) -> Real:
    """Returns the driver settings with which a chip with known errors best matches a perfect one.

    `nominal` holds the perfect chip's settings. Each MZI is corrected alone, and then all together by least
    squares. Both arrays are driven devices × states of the electrical controls, as a nominal device's phase
    in rad or gain in dB.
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
    """Returns phases that give each MZI of a chip its intended power split, despite its uneven couplers.

    `nominal` holds the phases for a perfect chip. The phases that the correction leaves at the MZIs' ports,
    and the waveguides' random phases, are cancelled too. The method is that of Bandyopadhyay, Hamerly and
    Englund, arXiv 2103.04993.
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
    """Returns the phases and gains `values`, adjusted by least squares to bring a chip's matrix to `wanted`.

    The transfer matrix is divided by `factor`, a common loss, which is fitted too if it is None. If an
    on-chip source prepares several test vectors, all get the same changes, so that the circuit is not tuned
    to suit one input.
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
        """Returns the phases and gains plus the changes in `point`, each clipped to its device's range."""
        return (values + point[:-1, None]).clip(lowest, highest)

    def divisor(point: Real) -> float:
        """Returns the loss factor by which to divide the chip's matrix: the given one, or else the fitted.

        The last entry of `point` is the fitted factor's logarithm.
        """
        return factor or float(np.exp(point[-1]))

    def residual(matrix: Complex) -> Complex:
        """Returns a matrix's relative difference from the wanted one, as a flat vector."""
        return (matrix - (wanted if hardware.coherent else turned(wanted, matrix))).ravel() / norm

    def cost(point: Real) -> float:
        """Returns the squared relative error of the chip's matrix, plus a penalty on changing its settings.

        `point` holds the changes of the phases and gains, and then the logarithm of a common loss factor.
        """
        matrix = chip_model.transfer(bounded(point)).reshape(wanted.shape) / divisor(point)
        return float(np.linalg.norm(residual(matrix)) ** 2 + np.linalg.norm(weights * point) ** 2)

    def normal(point: Real) -> tuple[Real, Real]:
        """Returns JᵀJ and Jᵀr for the residual r of the chip's matrix, with the penalty on changed settings.

        J is the Jacobian at `point`, which holds the changes of the phases and gains, and then the logarithm
        of a common loss factor.
        """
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
