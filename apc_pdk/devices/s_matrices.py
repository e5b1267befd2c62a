"""The formulas of the devices' S-matrices, as functions of plain numbers.

The device types, the PDK's SAX models and the files that `apc simulate --sax` writes all use these. The
export copies this module's functions as text, so they may use nothing but `math` and arithmetic. Every
number may also be an array, of numpy or of JAX.
"""

import math
from typing import Any

SParameters = dict[tuple[str, str], Any]
"""The amplitude that leaves by the second port for a unit entering the first. A missing pair is 0."""
DB_PER_NEPER = 20 / math.log(10)
"""A loss of this many dB divides an amplitude by e."""


def phasor(phase_rad: Any) -> Any:
    """Returns exp(i·phase), for a number or for an array from any library."""
    return math.e ** (1j * phase_rad)


def propagation_rad_per_um(wavelength_nm: Any, design_nm: Any, neff: Any, ng: Any) -> Any:
    """Returns the propagation constant β, for an effective index that is linear in wavelength.

    `neff` and `ng` are the effective index and the group index at the design wavelength.
    """
    return 2000 * math.pi * (neff - (ng - neff) * (wavelength_nm / design_nm - 1)) / wavelength_nm


def transmission(phase_rad: Any, loss_db: Any, log_gain: Any = 0.0) -> Any:
    """Returns the complex amplitude after a phase and a loss, times exp(`log_gain`) for what a drive adds."""
    return phasor(phase_rad - 1j * (log_gain - loss_db / DB_PER_NEPER))


def pockels_dispersion(wavelength: Any, design_wavelength: Any) -> Any:
    """Returns the phase that a voltage gives at a wavelength, over that at the design wavelength.

    A voltage changes the index, so its phase goes as one over the wavelength.
    """
    return design_wavelength / wavelength


def absorber_matrix(port: str, like: Any) -> SParameters:
    """Returns the S-matrix of one port that reflects nothing, as zeros of the shape of `like`."""
    return {(port, port): 0 * like}


def through_matrix(port_pairs: list[tuple[str, str]], through: Any) -> SParameters:
    """Returns the S-matrix of separate guides, each of which joins a pair of ports in both directions."""
    return {pair: through for near, far in port_pairs for pair in ((near, far), (far, near))}


def coupler_matrix(through: Any, angle_rad: Any) -> SParameters:
    """Returns `through` × [[cos θ, i sin θ], [i sin θ, cos θ]], from a0 and a1 to b0 and b1, and back."""
    rotation = phasor(angle_rad)
    bar, cross = through * rotation.real, through * 1j * rotation.imag
    matrix = {}
    for near, far in ("ab", "ba"):
        for rail, other_rail in ("01", "10"):
            matrix[near + rail, far + rail] = bar
            matrix[near + rail, far + other_rail] = cross
    return matrix
