"""The nominal device models. A guide multiplies by exp(+iβL), and a heater adds positive phase."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from apc_pdk.simulation.netlist import Device
    from apc_pdk.technology import Technology

DB_PER_NEPER = 20 / math.log(10)
"""For amplitudes."""


def guide_length_um(technology: Technology, straight_nm: int, bends: int) -> float:
    return straight_nm / 1000 + bends * technology.waveguide.radius_um * math.pi / 2


def guide_loss_db(technology: Technology, straight_nm: int, bends: int) -> float:
    guide = technology.waveguide
    length_cm = guide_length_um(technology, straight_nm, bends) / 1e4
    return length_cm * guide.loss_db_per_cm + bends * guide.bend_loss_db


def beta_rad_per_um(technology: Technology, wavelength_nm: float | None = None) -> float:
    """The propagation constant, with the effective index linear in wavelength."""
    guide = technology.waveguide
    wavelength = guide.wavelength_nm if wavelength_nm is None else wavelength_nm
    index = guide.neff - (guide.ng - guide.neff) * (wavelength / guide.wavelength_nm - 1)
    return 2000 * math.pi * index / wavelength


def device_loss_db(technology: Technology, device: Device) -> float:
    """A measured part has its measured loss, and an amplifier's gain is net of its own."""
    if device.kind == "coupler":
        return technology.coupler.loss_db
    if device.kind == "crossing":
        return technology.crossing.loss_db
    if device.kind == "amplifier":
        return 0.0
    return guide_loss_db(technology, device.length_nm, 0)


def directional_angle(technology: Technology, gap_nm: int, length_nm: int) -> float:
    """θ of [[cos θ, i sin θ], [i sin θ, cos θ]], for two guides side by side."""
    model = technology.directional_coupler
    assert model is not None
    cross_length_um = model.cross_length_um * math.exp((gap_nm / 1000 - model.min_gap_um) / model.decay_um)
    return math.pi / 2 * (length_nm / 1000 + model.bend_length_um) / cross_length_um


def fixed_angle(technology: Technology, device: Device) -> float:
    """θ of a coupler or a crossing. A tunable coupler's is 0 until it is set."""
    if device.kind == "directional":
        return directional_angle(technology, device.gap_nm, device.length_nm)
    return math.pi / 4 if device.kind == "coupler" else 0.0


def amplifier_phase_rad(technology: Technology, gain_db: float) -> float:
    """Gain lowers the index: the phase is −(α/2) ln G, for a power gain G."""
    assert technology.amplifier is not None
    return -technology.amplifier.alpha * gain_db / DB_PER_NEPER


def kerr_rad_per_w(technology: Technology, length_um: float, loss_db: float) -> float:
    """γ times the effective length of a guide whose loss is spread evenly along it."""
    decay = 2 * loss_db / DB_PER_NEPER
    effective_um = length_um * (-math.expm1(-decay) / decay if decay else 1.0)
    return technology.waveguide.kerr_rad_per_w_m * effective_um * 1e-6
