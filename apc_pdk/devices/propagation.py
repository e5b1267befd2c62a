"""Light in the technology's waveguide: its phase, its loss and its Kerr effect. It goes as exp(+iβL)."""

import math
from typing import Any

from apc_pdk.technology_sections.process import Process

DB_PER_NEPER = 20 / math.log(10)
"""For amplitudes."""
LIGHT_UM_PER_PS = 299.792458
WIDTH_ERROR_NM = 10
"""Reports say how far a coupler moves if its waveguides are made this much narrower or wider than drawn."""


def phasor(phase_rad: Any) -> Any:
    """exp(i·phase), of a number or of an array from any library."""
    return math.e ** (1j * phase_rad)


def waveguide_length_um(technology: Process, straight_nm: float, bends: int) -> float:
    if technology.bend:
        return straight_nm / 1000 + bends * technology.bend.length_um
    return straight_nm / 1000 + bends * technology.waveguide.radius_um * math.pi / 2


def waveguide_loss_db(technology: Process, straight_nm: float, bends: int) -> float:
    length_cm = waveguide_length_um(technology, straight_nm, bends) / 1e4
    return length_cm * technology.waveguide.loss_db_per_cm + bends * technology.waveguide.bend_loss_db


def bend_loss_db(technology: Process, radius_um: Any) -> Any:
    """What a 90° bend of this radius loses beyond the loss of its length. The radius may be an array."""
    waveguide = technology.waveguide
    return waveguide.bend_loss_db * (waveguide.radius_um / radius_um) ** (waveguide.bend_loss_exponent or 0)


def beta_rad_per_um(technology: Process, wavelength_nm: Any = None) -> Any:
    """The propagation constant, with the effective index linear in wavelength."""
    own = technology.waveguide
    wavelength = own.wavelength_nm if wavelength_nm is None else wavelength_nm
    return (
        2000 * math.pi * (own.neff - (own.ng - own.neff) * (wavelength / own.wavelength_nm - 1)) / wavelength
    )


def kerr_rad_per_w(technology: Process, length_um: float, loss_db: float) -> float:
    """γ times the effective length of a waveguide whose loss is spread evenly along it."""
    decay = 2 * loss_db / DB_PER_NEPER
    effective_um = length_um * (-math.expm1(-decay) / decay if decay else 1.0)
    return technology.waveguide.kerr_rad_per_w_m * effective_um * 1e-6


def two_photon_ratio(technology: Process) -> float:
    """The amplitude that two-photon absorption takes for each radian of Kerr phase, in nepers."""
    per_w_m = technology.variation and technology.variation.two_photon_per_w_m
    return (per_w_m or 0.0) / 2 / technology.waveguide.kerr_rad_per_w_m
