"""How far the made chip may be from the fitted one, and what that adds to the error of new settings.

Two things are unknown. Noise leaves other chips of the model that explain the readings as well, of which an
ensemble is drawn. And the chip has effects that the model lacks. Those show as stray light, whose beat with
the signal grows as the root of a reading, where a meter's noise grows as the reading itself.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from apc_pdk.calibration.refinement import Refinement
from apc_pdk.correction.comparison import WORST_ERROR, aligned, by_state, compared, matrix_error
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.filaments import Load
from apc_pdk.variation.hardware import Hardware

_MEMBERS = 16
_UNLUCKY_SHARE = 1e-4
"""At most this share of matrices may have three times the stated error from what the model lacks."""
_TYPICAL_STEPS = 60
"""Each output's mean power is taken over this many random settings."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """This says how far a made chip may be from the fitted one.

    It holds an ensemble of other chips that explain the readings as well, and the light that none of them
    explains.
    """

    phase_rad: Real
    """Each row is what one chip of the ensemble adds to the fitted phase of each waveguide, in rad."""
    loss_db: Real
    """Each row is what one chip of the ensemble adds to the fitted loss of each waveguide, in dB."""
    angle_rad: Real
    """Each row is what one chip of the ensemble adds to the fitted angle of each coupler, in rad."""
    stray: Real
    """This is the rms stray field at each output, for a unit field in an input's waveguide."""


def uncertainty_of(refinement: Refinement, point: Real, unseen_stray: float) -> Uncertainty:
    """Returns a fit's uncertainty: sampled chips that explain the power readings as well, and stray light.

    `point` is the vector of fitted errors, and `unseen_stray` the unexplained field in the held-out
    measurements, as a share of the signal. A sample's errors of heater efficiency, crosstalk and resistance
    are kept as the phases that they give at one random setting, since its whole crosstalk matrix would be too
    large to store.
    """
    random = np.random.default_rng(0)
    unknowns = refinement.unknowns
    fitted = unknowns.chip_model(point)
    hardware = unknowns.hardware
    network = hardware.network
    phases, losses, angles = [], [], []
    for drawn in refinement.plausible_points(point, _MEMBERS, random):
        member = unknowns.chip_model(drawn)
        # Settings span a full turn of each heater's real phase, which may be more than the plan gave it.
        turns = np.where(hardware.shifters, random.uniform(0, math.tau, len(hardware.types)), 0.0)
        drives = (turns / np.maximum(fitted.efficiency, 0.25))[:, None]
        added = (member.values(_drives_on(member, fitted, drives)) - fitted.values(drives))[:, 0]
        phase_rad, angle_rad = member.phase_rad - fitted.phase_rad, member.angle_rad - fitted.angle_rad
        np.add.at(phase_rad, network.heaters[1], added[network.heaters[0]])
        angle_rad[network.tunables[1]] += added[network.tunables[0]] / 2
        phases.append(phase_rad)
        losses.append(member.loss_db - fitted.loss_db)
        angles.append(angle_rad)
    some_drives = refinement.readings.drives[:, :_TYPICAL_STEPS]
    powers = (abs(fitted.transfer(fitted.values(some_drives))) ** 2).mean(axis=0)
    # The fit follows some of the stray light in its own steps, and the held-back ones are few.
    seen = max(refinement.stray_light(point), unseen_stray)
    stray = math.hypot(seen, _echo(hardware, powers)) * np.sqrt(powers.mean(axis=1))
    return Uncertainty(np.array(phases), np.array(losses), np.array(angles), stray)


def likely_error(fitted: ChipModel, uncertainty: Uncertainty, values: Real, nominal: Real) -> float:
    """Returns the relative error to expect of a real chip's transfer matrix, given its fit's uncertainty.

    It is the rms over sampled chips that explain the readings as well as `fitted`. The devices give the
    phases and gains `values`, and the target is a perfect chip set to `nominal`. The phases of the ports are
    left out, since no power reading showed them.
    """
    hardware = fitted.hardware
    random = np.random.default_rng(0)
    errors = []
    stray = uncertainty.stray * _allowance_for_few_parts(len(uncertainty.stray))
    believed = list(compared(fitted, values, nominal))
    members = zip(uncertainty.phase_rad, uncertainty.loss_db, uncertainty.angle_rad, strict=True)
    for phase_rad, loss_db, angle_rad in members:
        member = replace(
            fitted,
            phase_rad=fitted.phase_rad + phase_rad,
            loss_db=fitted.loss_db + loss_db,
            angle_rad=fitted.angle_rad + angle_rad,
        )
        if not member.settles(values):
            errors.append(WORST_ERROR)
            continue
        worst = 0.0
        for (made, wanted), (expected, _) in zip(compared(member, values, nominal), believed, strict=True):
            made = made + stray[:, None] * np.exp(1j * random.uniform(0, math.tau, made.shape))
            made = np.array([aligned(*pair) for pair in zip(made, expected, strict=True)])
            worst = max(
                worst, matrix_error(hardware, by_state(hardware, made), by_state(hardware, wanted))[0]
            )
        errors.append(worst)
    return math.sqrt(np.mean(np.square(errors)))


def _allowance_for_few_parts(outputs: int) -> float:
    """Returns a safety factor on the stray light in a chip's error estimate: 1.3 up to two outputs, else 1.

    Apart from its ports' phases, an N×N unitary has (N − 1)² parameters, and its squared error follows χ²
    with as many degrees of freedom. With only one, a matrix's error can pass three times the rms.
    """
    parts = max(outputs - 1, 1) ** 2
    return max(math.sqrt(chdtri(parts, _UNLUCKY_SHARE) / parts) / 3, 1.0)


def _echo(hardware: Hardware, powers: Real) -> float:
    """Returns the field that has gone back and forth between the fibre couplers, as a share of the signal's.

    It largely follows the signal, so in the readings it passes for the meters' noise, or for a coupler's
    error. `powers` is the mean transmission from each input to each output.
    """
    reflection_db = hardware.variation.fibre_reflection_db
    if reflection_db is None:
        return 0.0
    return 10 ** (reflection_db / 10) * min(float(powers.sum(axis=0).mean()), 1.0)


def _drives_on(member: ChipModel, fitted: ChipModel, drives: Real) -> Real:
    """Returns the currents in the chip `member`, at the driver settings that give `fitted` those in `drives`.

    Both are models of one layout, and a current is expressed as a nominal device's phase in rad. The result
    differs from `drives` only if the heaters are driven by voltage.
    """
    if not fitted.by_voltage:
        return drives
    hardware = fitted.hardware
    volts = Load(hardware, fitted.rise, fitted.wires).volts(drives)
    applied = np.where(hardware.thermal[:, None], hardware.drives_at("voltage_v", volts), drives)
    return Load(hardware, member.rise, member.wires).drives(applied)
