"""This module recovers a chip's output anbits from the powers on its detectors (Note 1.2)."""

from collections.abc import Mapping

import numpy as np

from apc_pdk.errors import InputError
from apc_pdk.synthesis.programming import Programme
from apc_pdk.synthesis.schematic import Schematic
from apc_pdk.theory.gates import Matrix


def read_anbits(
    schematic: Schematic, programme: Programme, powers: Mapping[str, float], oscillator: complex = 1.0
) -> Matrix:
    """Returns the complex amplitude in each output waveguide, from the powers on a chip's detectors.

    `schematic` is the chip's hardware, `programme` what it was set to, and `powers` has each detector's
    reading by name. The result is corrected for the chip's loss, and is in the square root of the powers'
    unit.

    A coherent receiver needs the local `oscillator`'s amplitude at the `lo` port, or that at the `laser` port
    of an on-chip source. Behind a self-phase-modulation (SPM) gate the oscillator's own Kerr phase is taken
    off, so that amplitude must then be in √mW. A differential receiver cannot see the global phase of an
    output's vector of amplitudes, so the largest of them is made real.

    Raises InputError if the chip has no receiver, a detector's power is missing, or the oscillator is dark.
    """
    diagram = schematic.diagram
    if not diagram.detectors:
        raise InputError("The chip has no receiver.", "Build it with 'measure: differential' or 'coherent'.")
    missing = [detector.port for detector in diagram.detectors if detector.port not in powers]
    if missing:
        raise InputError(f"No power is given for detector '{missing[0]}'.", "Give one for every detector.")
    sizes = [diagram.rails[net] for net in diagram.results]
    count = sum(sizes)
    # The oscillator has the last row and column. The sum of w·|a + wb|² over w = ±1, ±i is 4·a·conj(b).
    products = np.zeros((count + 1, count + 1), complex)
    for detector in diagram.detectors:
        power = powers[detector.port] / programme.detector_gains[detector.port]
        weight = complex(*detector.weight) / 4 if len(detector.rails) == 2 else 1
        products[detector.rails[0], detector.rails[-1]] += power * weight
    is_coherent = diagram.detectors[0].rails[-1] < 0
    if not is_coherent:
        return _differential_amplitudes(products, sizes)
    if not oscillator:
        raise InputError("The local oscillator is dark.", "Give its power.")
    rad_per_w = [programme.oscillator_rad_per_w.get(net, 0.0) for net in diagram.results]
    kerr_phases = np.repeat(rad_per_w, sizes) * abs(oscillator) ** 2 / 1000
    return products[:count, -1] / np.conj(oscillator) * np.exp(1j * kerr_phases)


def _differential_amplitudes(products: Matrix, sizes: list[int]) -> Matrix:
    """Returns the complex amplitudes a that best fit the measured products a[j]·conj(a[k]).

    Each output signal is fitted alone, and `sizes` has the number of amplitudes in each. A signal's global
    phase is unknown, so its largest amplitude is made real.
    """
    amplitudes = np.zeros(sum(sizes), complex)
    first = 0
    for size in sizes:
        rails = slice(first, first + size)
        powers, vectors = np.linalg.eigh(products[rails, rails], UPLO="U")
        strongest = vectors[:, -1]
        direction = strongest * np.exp(-1j * np.angle(strongest[np.abs(strongest).argmax()]))
        amplitudes[rails] = direction * np.sqrt(max(powers[-1], 0.0))
        first += size
    return amplitudes
