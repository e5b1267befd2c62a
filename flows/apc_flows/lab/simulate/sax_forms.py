"""These functions give the devices' S-matrices the names and arguments of the exported SAX models.

They only convert units: the formulas are those of `s_matrices`. The export copies them as text.
"""

import math
from typing import Any

from apc_pdk.devices.s_matrices import (
    SParameters,
    absorber_matrix,
    coupler_matrix,
    pockels_dispersion,
    propagation_rad_per_um,
    through_matrix,
    transmission,
)


def _through(wl: Any, wl0: Any, neff: Any, ng: Any, length: Any, loss_db: Any, phase: Any = 0.0) -> Any:
    """Returns the complex transmission of a waveguide that adds `phase`. Lengths are in µm."""
    return transmission(propagation_rad_per_um(1000 * wl, 1000 * wl0, neff, ng) * length + phase, loss_db)


def guide(
    wl: Any = 1.55,
    wl0: Any = 1.55,
    neff: Any = 1.0,
    ng: Any = 1.0,
    length: Any = 0.0,
    loss_db: Any = 0.0,
    phase: Any = 0.0,
    bends: Any = 0.0,
) -> SParameters:
    """Models a waveguide, a heater, which adds `phase` in rad, or an amplifier, whose loss is negative."""
    return through_matrix([("a", "b")], _through(wl, wl0, neff, ng, length, loss_db, phase))


def pockels(
    wl: Any = 1.55,
    wl0: Any = 1.55,
    neff: Any = 1.0,
    ng: Any = 1.0,
    length: Any = 0.0,
    loss_db: Any = 0.0,
    voltage_v: Any = 0.0,
    pi_voltage_v: Any = 1.0,
    polarity: Any = 1.0,
) -> SParameters:
    """Models an electro-optic phase shifter, whose polarity is −1 if it lies against the crystal's axis."""
    phase = math.pi * polarity * voltage_v / pi_voltage_v * pockels_dispersion(wl, wl0)
    return guide(wl, wl0, neff, ng, length, loss_db, phase)


def coupler(
    wl: Any = 1.55,
    wl0: Any = 1.55,
    neff: Any = 1.0,
    ng: Any = 1.0,
    length: Any = 0.0,
    loss_db: Any = 0.0,
    angle: Any = 0.0,
) -> SParameters:
    """Models a coupler that sends sin²(angle) of the power across. A crossing has the angle 0."""
    return coupler_matrix(_through(wl, wl0, neff, ng, length, loss_db), angle)


def port(wl: Any = 1.55, loss_db: Any = 0.0) -> SParameters:
    """Models a grating or a photodiode, which is lossless unless it is given a loss."""
    # The zero phase gives the result the shape of the wavelengths.
    return through_matrix([("a", "outside")], transmission(0 * wl, loss_db).real)


def terminator(wl: Any = 1.55) -> SParameters:
    """Models the end of a waveguide that reflects nothing."""
    return absorber_matrix("a", wl)
