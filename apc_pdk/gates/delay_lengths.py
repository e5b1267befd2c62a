"""This module turns a delay into the length of waveguide that gives it."""

from apc_pdk.devices.propagation import LIGHT_UM_PER_PS, waveguide_length_um
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM


def delay_um(technology: Technology, delay_ps: float) -> float:
    """This function gives the length of waveguide, in µm, that delays a pulse by this many ps."""
    ps_per_um = technology.waveguide.ng / LIGHT_UM_PER_PS
    return delay_ps / ps_per_um


def least_delay_nm(technology: Technology) -> int:
    """This function gives the least length, in nm, that a meander of four bends can add to a waveguide."""
    bends_um = waveguide_length_um(technology, 0, 4)
    return nm(bends_um) - 4 * nm(technology.waveguide.radius_um) + 2 * SHORTEST_NM + 1
