"""How far a made chip is from the nominal one."""

from collections.abc import Iterator

import numpy as np

from apc_pdk.simulation.sweep import Complex, Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.hardware import Hardware

WORST_ERROR = 2.0
"""That of a matrix of the wrong sign, and by convention that of a loop which does not settle."""
DARK = 1e-9
"""A matrix of a smaller norm counts as zero."""


def chip_error(chip_model: ChipModel, values: Real, nominal: Real) -> tuple[float, float]:
    """The error with these values, against the nominal chip with its own, and the common factor."""
    hardware = chip_model.hardware
    if not chip_model.settles(values):
        return WORST_ERROR, 1.0
    found = [
        matrix_error(hardware, by_state(hardware, made), by_state(hardware, wanted))
        for made, wanted in compared(chip_model, values, nominal)
    ]
    return max(error for error, _ in found), found[0][1]


def compared(chip_model: ChipModel, values: Real, nominal: Real) -> Iterator[tuple[Complex, Complex]]:
    """Made beside nominal matrices: in weak light, and where the busiest Kerr gate, if any, adds 1 rad."""
    perfect = ChipModel.nominal(chip_model.hardware)
    yield chip_model.transfer(values), perfect.transfer(nominal)
    if rad_per_w := perfect.kerr_rad_per_w(nominal):
        yield chip_model.transfer_at(values, 1 / rad_per_w), perfect.transfer_at(nominal, 1 / rad_per_w)


def two_photon_error(hardware: Hardware, nominal: Real) -> float:
    """How far two-photon absorption alone takes a perfect chip from its ideal, at that radian."""
    perfect = ChipModel.nominal(hardware)
    if not (rad_per_w := perfect.kerr_rad_per_w(nominal)):
        return 0.0
    found = (by_state(hardware, perfect.transfer_at(nominal, 1 / rad_per_w, own)) for own in (True, False))
    return matrix_error(hardware, *found)[0]


def by_state(hardware: Hardware, matrices: Complex) -> Complex:
    """States × outputs × inputs, with the outputs of a state's probes one below the other."""
    return matrices.reshape(len(matrices) // hardware.probes, -1, matrices.shape[-1])


def matrix_error(hardware: Hardware, matrices: Complex, wanted: Complex) -> tuple[float, float]:
    """The largest ‖matrix/factor − wanted‖ / ‖wanted‖ of the states, and the factor.

    One positive factor serves all states. It stands for a common loss, which no fibre could tell apart.
    Of a state's probes the worst counts, over the root mean square of their norms.
    """
    if not hardware.coherent:
        wanted = turned(wanted, matrices)
    norms = np.linalg.norm(wanted, axis=(1, 2))
    factor = common_factor(matrices, wanted)
    apart = np.linalg.norm((matrices / factor - wanted).reshape(len(wanted), hardware.probes, -1), axis=2)
    errors = apart.max(axis=1) / np.where(norms > DARK, norms / hardware.probes**0.5, 1)
    return float(errors.max()), factor


def common_factor(matrices: Complex, wanted: Complex) -> float:
    lit = np.linalg.norm(wanted, axis=(1, 2)) > DARK
    made = np.linalg.norm(matrices[lit])
    return float(made / np.linalg.norm(wanted[lit])) if made else 1.0


def turned(wanted: Complex, matrices: Complex) -> Complex:
    """With the phase of each output that comes closest to the matrices."""
    return wanted * np.exp(1j * np.angle((matrices * wanted.conj()).sum(axis=-1, keepdims=True)))


def aligned(made: Complex, wanted: Complex) -> Complex:
    """One matrix with the phase on each row and on each column that brings it closest to another."""
    columns = np.exp(-1j * np.angle(np.linalg.svd(made * wanted.conj())[2][0]))
    for _ in range(200):
        rows = turned(wanted, made * columns)
        before, columns = columns, np.exp(1j * np.angle((rows * made.conj()).sum(axis=0)))
        if abs(columns - before).max() < 1e-9:
            break
    return turned(made * columns, wanted)


def fidelity(made: Complex, wanted: Complex) -> float:
    """|tr(A†B)|² / (‖A‖² ‖B‖²), with the best phase on each row and on each column.

    Where darkness is wanted, it is 1 less the most power that passes.
    """
    if np.linalg.norm(wanted) <= DARK:
        return max(0.0, 1 - float(np.linalg.norm(made, 2)) ** 2)
    sizes = np.linalg.norm(made) * np.linalg.norm(wanted)
    return float(abs(np.vdot(wanted, aligned(made, wanted))) / sizes) ** 2 if sizes else 0.0
