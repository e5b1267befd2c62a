"""These functions give the phase, loss and Kerr effect of a waveguide, in which light goes as exp(+iβL)."""

import math
from typing import Any

from apc_pdk.devices.s_matrices import DB_PER_NEPER, propagation_rad_per_um
from apc_pdk.devices.s_matrices import phasor as phasor
from apc_pdk.technology_sections.process import Process

LIGHT_UM_PER_PS = 299.792458
WIDTH_ERROR_NM = 10
"""Reports say how far a coupler moves if its waveguides are made this much narrower or wider than drawn."""


def waveguide_length_um(technology: Process, straight_nm: float, bends: int) -> float:
    """Returns the length of a waveguide that has this much straight and this many 90° bends."""
    if technology.bend:
        return straight_nm / 1000 + bends * technology.bend.length_um
    return straight_nm / 1000 + bends * technology.waveguide.radius_um * math.pi / 2


def waveguide_loss_db(technology: Process, straight_nm: float, bends: int) -> float:
    """Returns the loss of a waveguide that has this much straight and this many 90° bends."""
    length_cm = waveguide_length_um(technology, straight_nm, bends) / 1e4
    return length_cm * technology.waveguide.loss_db_per_cm + bends * technology.waveguide.bend_loss_db


def bend_loss_db(technology: Process, radius_um: Any) -> Any:
    """Returns what a 90° bend loses beyond the loss of its length. The radius may be an array."""
    waveguide = technology.waveguide
    return waveguide.bend_loss_db * (waveguide.radius_um / radius_um) ** (waveguide.bend_loss_exponent or 0)


def beta_rad_per_um(technology: Process, wavelength_nm: Any = None) -> Any:
    """Returns the waveguide's propagation constant β, by default at the design wavelength."""
    waveguide = technology.waveguide
    if wavelength_nm is None:
        wavelength_nm = waveguide.wavelength_nm
    return propagation_rad_per_um(wavelength_nm, waveguide.wavelength_nm, waveguide.neff, waveguide.ng)


def kerr_rad_per_w(technology: Process, length_um: float, loss_db: float) -> float:
    """Returns the Kerr phase per watt, γ times the effective length, of a waveguide with even loss."""
    decay = 2 * loss_db / DB_PER_NEPER
    effective_um = length_um * (-math.expm1(-decay) / decay if decay else 1.0)
    return technology.waveguide.kerr_rad_per_w_m * effective_um * 1e-6


def two_photon_ratio(technology: Process) -> float:
    """Returns the amplitude that two-photon absorption takes for each radian of Kerr phase, in nepers."""
    per_w_m = technology.variation and technology.variation.two_photon_per_w_m
    return (per_w_m or 0.0) / 2 / technology.waveguide.kerr_rad_per_w_m
