"""Measures how far a made chip's matrix is from that of the chip as it was drawn."""

from collections.abc import Iterator

import numpy as np

from apc_pdk.simulation.sweep import Complex, Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.hardware import Hardware

WORST_ERROR = 2.0
"""A matrix of the wrong sign has this relative error, and a loop that oscillates is given it too."""
DARK = 1e-9
"""A matrix whose norm is smaller than this counts as zero."""


def chip_error(chip_model: ChipModel, values: Real, nominal: Real) -> tuple[float, float]:
    """Returns the relative error of a fabricated chip's transfer matrix, and the factor divided out of it.

    That factor in amplitude is a loss common to all paths. The chip's devices give the phases and gains
    `values`, and it is compared with a perfect chip whose devices give `nominal`. Both have a row for each
    driven device, and a column for each state of the electrical controls.
    """
    hardware = chip_model.hardware
    if not chip_model.settles(values):
        return WORST_ERROR, 1.0
    outcomes = [
        matrix_error(hardware, by_state(hardware, made), by_state(hardware, wanted))
        for made, wanted in compared(chip_model, values, nominal)
    ]
    return max(error for error, _ in outcomes), outcomes[0][1]


def compared(chip_model: ChipModel, values: Real, nominal: Real) -> Iterator[tuple[Complex, Complex]]:
    """Yields pairs of transfer matrices: a fabricated chip's set to `values`, a perfect chip's to `nominal`.

    Both settings are the devices' phases and gains. The first pair is in weak light. A chip with Kerr
    nonlinearity has a second, at the power that gives its most brightly lit nonlinear waveguide 1 rad of Kerr
    phase.
    """
    perfect = ChipModel.nominal(chip_model.hardware)
    yield chip_model.transfer(values), perfect.transfer(nominal)
    rad_per_w = perfect.kerr_rad_per_w(nominal)
    if rad_per_w:
        yield chip_model.transfer_at(values, 1 / rad_per_w), perfect.transfer_at(nominal, 1 / rad_per_w)


def two_photon_error(hardware: Hardware, nominal: Real) -> float:
    """Returns the relative error that two-photon absorption alone gives a perfect chip's transfer matrix.

    `nominal` holds the devices' phases and gains. The error is taken at the power that gives 1 rad of Kerr
    phase, and is 0 for a linear chip.
    """
    perfect = ChipModel.nominal(hardware)
    rad_per_w = perfect.kerr_rad_per_w(nominal)
    if not rad_per_w:
        return 0.0
    absorbing = perfect.transfer_at(nominal, 1 / rad_per_w, two_photon=True)
    ideal = perfect.transfer_at(nominal, 1 / rad_per_w, two_photon=False)
    return matrix_error(hardware, by_state(hardware, absorbing), by_state(hardware, ideal))[0]


def by_state(hardware: Hardware, matrices: Complex) -> Complex:
    """Regroups a chip's transfer matrices into one for each on/off state of its electrical controls.

    The result is states × outputs × inputs. If each state was simulated with several test vectors from an
    on-chip source, their outputs are stacked.
    """
    return matrices.reshape(len(matrices) // hardware.probes, -1, matrices.shape[-1])


def matrix_error(hardware: Hardware, matrices: Complex, wanted: Complex) -> tuple[float, float]:
    """Returns the largest ‖matrix/factor − wanted‖ / ‖wanted‖ of a chip's transfer matrices, and the factor.

    There is a matrix for each state of the electrical controls. One positive factor serves all, and stands
    for a common loss, which looks the same as a fibre's. If a state has several test vectors, the worst
    counts, over the root mean square of their norms.
    """
    if not hardware.coherent:
        wanted = turned(wanted, matrices)
    norms = np.linalg.norm(wanted, axis=(1, 2))
    factor = common_factor(matrices, wanted)
    apart = np.linalg.norm((matrices / factor - wanted).reshape(len(wanted), hardware.probes, -1), axis=2)
    errors = apart.max(axis=1) / np.where(norms > DARK, norms / hardware.probes**0.5, 1)
    return float(errors.max()), factor


def common_factor(matrices: Complex, wanted: Complex) -> float:
    """Returns ‖matrices‖ / ‖wanted‖ for two stacks of transfer matrices: their common factor in amplitude.

    Pairs whose wanted matrix is zero are left out.
    """
    lit = np.linalg.norm(wanted, axis=(1, 2)) > DARK
    made = np.linalg.norm(matrices[lit])
    return float(made / np.linalg.norm(wanted[lit])) if made else 1.0


def turned(wanted: Complex, matrices: Complex) -> Complex:
    """Returns `wanted` with the phase of each output (row) turned to come closest to `matrices`."""
    return wanted * np.exp(1j * np.angle((matrices * wanted.conj()).sum(axis=-1, keepdims=True)))


def aligned(made: Complex, wanted: Complex) -> Complex:
    """Returns the matrix `made` with the phase of each row and column turned to come closest to `wanted`."""
    columns = np.exp(-1j * np.angle(np.linalg.svd(made * wanted.conj())[2][0]))
    for _ in range(200):
        rows = turned(wanted, made * columns)
        before = columns
        columns = np.exp(1j * np.angle((rows * made.conj()).sum(axis=0)))
        if abs(columns - before).max() < 1e-9:
            break
    return turned(made * columns, wanted)


def fidelity(made: Complex, wanted: Complex) -> float:
    """Returns |tr(A†B)|² / (‖A‖² ‖B‖²) for two transfer matrices, with the best phase on each row and column.

    If `wanted` is zero, it returns 1 less the largest share of power that `made` transmits.
    """
    if np.linalg.norm(wanted) <= DARK:
        return max(0.0, 1 - float(np.linalg.norm(made, 2)) ** 2)
    sizes = np.linalg.norm(made) * np.linalg.norm(wanted)
    return float(abs(np.vdot(wanted, aligned(made, wanted))) / sizes) ** 2 if sizes else 0.0
