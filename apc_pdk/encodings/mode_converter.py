"""This module sizes the asymmetric directional coupler of the `mode` encoding with the mode solver."""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq

from apc_pdk.devices.propagation import WIDTH_ERROR_NM
from apc_pdk.encodings.mode_solver import guided_modes
from apc_pdk.errors import BuildError, InputError
from apc_pdk.technology import Technology

__all__ = ["mode_converter_section"]

_WIDER_GAP, _REDDER = 1.5, 1.02
"""To find its slopes, the coupling is solved again with these factors on the gap and the wavelength."""
_BAND_DB = 0.5


def mode_converter_section(
    technology: Technology, thickness_um: float, indices: tuple[float, float], gap_um: float
) -> dict[str, float]:
    """Designs a TE0/TE1 mode converter for a strip waveguide with one cladding above and below it.

    The converter is a directional coupler between the waveguide and a wider bus. The bus is as wide as gives
    its TE1 the index of the waveguide's TE0, and the coupler as long as moves all the light across, its bends
    counted.

    Args:
        technology: The technology that gives the waveguide's width, bend radius and wavelength.
        thickness_um: The thickness of the core, in µm.
        indices: The refractive indices of the core and of the cladding.
        gap_um: The gap between the waveguide and the bus, in µm.

    Returns:
        The keys of a technology's `mode_converter` section. `crosstalk_db` is the most of the bus's TE0 that
        could cross, and within `bandwidth_nm` TE1 loses under 0.5 dB more. `converted_if_narrower` and
        `converted_if_wider` are the shares of TE1 that still cross with a width error of 10 nm.

    Raises:
        InputError: A size or an index is out of range. If no such modes are guided, it is a BuildError.
    """
    waveguide = technology.waveguide
    if not (0.02 <= thickness_um <= 2 and 0.02 <= gap_um <= 2 and 1 <= indices[1] < indices[0] <= 5):
        remedy = "Give a thickness and a gap of 0.02 to 2 µm, and the core's index before the cladding's."
        raise InputError("This is not a waveguide that can be solved.", remedy)
    rail = waveguide.width_um
    wavelength = waveguide.wavelength_nm / 1000

    @cache
    def te_indices(
        cores: tuple[tuple[float, float], ...], wanted: int, at_um: float = wavelength
    ) -> list[float]:
        """Returns the effective indices of the first `wanted` guided TE modes, at the wavelength `at_um`.

        `cores` gives the left and right edge of each waveguide core, in µm.
        """
        for count in (wanted, 2 * wanted + 1):
            modes = guided_modes(cores, thickness_um, indices, at_um, count)
            guided = [mode.neff for mode in modes if mode.te_share > 0.5 and mode.neff > indices[1]]
            if len(guided) >= wanted:
                return guided[:wanted]
        cause = f"A core {thickness_um:g} µm thick with the indices {indices} guides too few TE modes."
        raise BuildError(cause, "Give the thickness in µm, and the core's index before the cladding's.")

    def beating(bus: float, gap: float, at_um: float = wavelength) -> float:
        """Returns half the difference in β between a coupler's two supermodes, √(κ² + δ²), in rad/µm.

        The coupler is the single-mode waveguide and a wider one of width `bus`, `gap` apart, both in µm.
        `at_um` is the wavelength.
        """
        _, even, odd = te_indices(((-gap - rail, -gap), (0, bus)), 3, at_um)
        return math.pi * (even - odd) / at_um

    def mismatch(bus: float, at_um: float = wavelength) -> float:
        """Returns half the difference in β between a wide waveguide's TE1 and the single-mode one's TE0.

        Each is solved alone, at the wavelength `at_um`. `bus` is the wide one's width in µm, and the result
        is in rad/µm.
        """
        return (
            math.pi * (te_indices(((0, bus),), 2, at_um)[1] - te_indices(((0, rail),), 1, at_um)[0]) / at_um
        )

    if not mismatch(2 * rail) < 0 < mismatch(3 * rail):
        raise BuildError(
            "No bus two to three rails wide matches the rail.", "Check the thickness and indices."
        )
    alone = brentq(mismatch, 2 * rail, 3 * rail, xtol=1e-3)
    # Each waveguide shifts the other's index a little, so the match is where the supermodes come nearest.
    widths = alone * np.array([0.99, 1, 1.01])
    a, b, _ = np.polyfit(widths, [beating(width, gap_um) ** 2 for width in widths], 2)
    bus = 2 * round(-b / a / 4, 3)
    kappa = beating(bus, gap_um)
    decay = gap_um * (_WIDER_GAP - 1) / math.log(kappa / beating(alone, gap_um * _WIDER_GAP))

    pitch = waveguide.clearance_um
    along = np.linspace(0, 1, 1001)
    rise = pitch - (bus + rail) / 2 - gap_um
    bend = math.ceil(math.pi * math.sqrt(rise * waveguide.radius_um / 2))
    in_bends = 2 * bend * np.exp(-rise * (1 - np.cos(math.pi * along)) / 2 / decay).mean()
    cross_length = math.pi / 2 / kappa
    if cross_length < in_bends + 1:
        raise BuildError(f"At a gap of {gap_um:g} µm the bends alone couple too much.", "Give a wider gap.")

    red = wavelength * _REDDER
    detuned = mismatch(bus, red) - mismatch(bus)
    grown = math.sqrt(beating(bus, gap_um, red) ** 2 - detuned**2) / kappa
    steps = np.linspace(-10, 10, 4001)
    kappas = kappa * grown**steps
    beats = np.hypot(kappas, detuned * steps)
    lossy = steps[(kappas / beats * np.sin(beats * cross_length)) ** 2 < 10 ** (-_BAND_DB / 10)]
    band = lossy[lossy > 0].min(initial=10) - lossy[lossy < 0].max(initial=-10)
    apart = math.pi * -np.diff(te_indices(((0, bus),), 2))[0] / wavelength

    def converted(error_um: float) -> float:
        """Returns the fraction of TE1 converted to TE0 if both waveguides are `error_um` too wide."""
        wide_rail, wide_bus, gap = rail + error_um, bus + error_um, gap_um - error_um
        _, even, odd = te_indices(((-gap - wide_rail, -gap), (0, wide_bus)), 3)
        beat = math.pi * (even - odd) / wavelength
        unmatched = te_indices(((0, wide_bus),), 2)[1] - te_indices(((0, wide_rail),), 1)[0]
        detuning = math.pi * unmatched / wavelength - mismatch(bus)
        return round((1 - (detuning / beat) ** 2) * math.sin(beat * cross_length) ** 2, 2)

    coupling = round(cross_length - in_bends, 2)
    return {
        "length_um": round(float(coupling) + 4 * bend, 2),
        "port_pitch_um": pitch,
        "bus_width_um": round(float(bus), 3),
        "gap_um": gap_um,
        "coupling_length_um": float(coupling),
        "bend_length_um": bend,
        "wavelength_nm": waveguide.wavelength_nm,
        "rail_width_um": rail,
        "crosstalk_db": round(10 * math.log10(kappa**2 / (kappa**2 + apart**2)), 1),
        "bandwidth_nm": round(band * (red - wavelength) * 1000),
        "converted_if_narrower": converted(-WIDTH_ERROR_NM / 1000),
        "converted_if_wider": converted(WIDTH_ERROR_NM / 1000),
    }
