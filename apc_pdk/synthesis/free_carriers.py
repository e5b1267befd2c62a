"""This module finds the power from which free carriers shift a gate's phase more than the Kerr effect does.

Two-photon absorption makes the carriers. Steady light of power P keeps τβP² / (2hνA) pairs in each unit of
volume, for a lifetime τ, an absorption β in 1/(W·m) and a mode area A. Their phase is negative and grows as
P², and the Kerr phase grows as P.
"""

import cmath
import math

from apc_pdk.devices.propagation import two_photon_ratio
from apc_pdk.gates import Gate
from apc_pdk.gates.kerr import KerrEffect
from apc_pdk.technology import Technology
from apc_pdk.technology.kinship import given_or_shipped

PLANCK_J_S = 6.62607015e-34
LIGHT_M_PER_S = 299_792_458.0
CARRIER_KEYS = ("carrier_lifetime_ns", "carrier_index_nm3", "mode_area_um2")
"""These keys under a technology's `variation` describe the free carriers. No simulation reads them."""


def carrier_parameters(technology: Technology) -> dict[str, float | None]:
    """Returns a technology's two-photon absorption and free-carrier parameters, by their keys in its file.

    One that an older file lacks is taken from the built-in process that the file came from, or else is None.
    """
    keys = ("two_photon_per_w_m", *CARRIER_KEYS)
    return {key: given_or_shipped(technology, f"variation.{key}") for key in keys}


def waveguide_balance_mw(technology: Technology) -> float | None:
    """This function gives the power, in mW, at which a waveguide's free-carrier and Kerr phases cancel.

    The result is None if the material makes no carriers, or if the technology lacks their figures.
    """
    absorption, lifetime_ns, index_nm3, area_um2 = carrier_parameters(technology).values()
    if not (absorption and lifetime_ns and index_nm3 and area_um2):
        return None
    wavelength_m = technology.waveguide.wavelength_nm * 1e-9
    photon_j = PLANCK_J_S * LIGHT_M_PER_S / wavelength_m
    pairs_per_m3_w2 = lifetime_ns * 1e-9 * absorption / (2 * photon_j * area_um2 * 1e-12)
    rad_per_m_w2 = math.tau / wavelength_m * index_nm3 * 1e-27 * pairs_per_m3_w2
    return 1000 * technology.waveguide.kerr_rad_per_w_m / rad_per_m_w2


def free_carrier_mw(gate: Gate, effect: KerrEffect, technology: Technology) -> float | None:
    """Returns the power, in mW in one input waveguide, from which free carriers outweigh a gate's Kerr phase.

    `effect` has the gate's Kerr phase per mW and its loss. The result is None if the material makes no free
    carriers, or if the technology lacks their parameters.
    """
    if (balance_mw := waveguide_balance_mw(technology)) is None:
        return None
    # Along a lossy waveguide, P² falls twice as fast as P.
    inside_mw = balance_mw * 2 / (1 + 10 ** (-effect.loss_db / 10))
    if not gate.type.resonant:
        return float(f"{inside_mw:.3g}")
    # Where the two phases cancel, a ring has the detuning that it has for weak light.
    absorbed = 1 + 2 * two_photon_ratio(technology) * effect.rad_per_mw * inside_mw
    returned = math.sqrt((1 - gate.coupling) * 10 ** (-effect.loss_db / 10) / absorbed)
    build_up = gate.coupling / abs(1 - cmath.rect(returned, gate.detuning)) ** 2
    return float(f"{inside_mw / build_up:.3g}")
