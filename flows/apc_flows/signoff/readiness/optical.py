"""The lines on light and band: what reaches a detector, and over which wavelengths the chip is right."""

import math
from collections.abc import Sequence

import numpy as np

from apc_flows.folder.built import Stored
from apc_flows.folder.formats.report_figures import BandFigures, DelayFigures
from apc_flows.probing import ROUNDING
from apc_flows.signoff.figures.band import band_from_json
from apc_flows.signoff.figures.fibre_loss import fibre_couplers
from apc_flows.signoff.function import Outcome
from apc_flows.signoff.function.delays import DELAY_UM
from apc_flows.signoff.readiness.line import Line, assumed, laboratory
from apc_flows.spectrometer import LIMIT
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.technology import Technology

READABLE_DB = 20
"""A power this far above a detector's floor is read to 1%."""


def light_line(stored: Stored, fibre_loss_db: float, outcomes: Sequence[Outcome]) -> Line:
    """Returns a verdict, ok or warning, on whether enough light reaches the detectors after a chip.

    `fibre_loss_db` is its loss with the fibre couplers, and `outcomes` has its ideal matrices. It warns if an
    average output, with one input lit, is too near the detector's noise floor to be read.
    """
    technology, couplers = stored.technology, fibre_couplers(stored)
    lab = laboratory(technology)
    output_dbm = lab.laser_dbm - fibre_loss_db + _mean_gain_db(outcomes)
    margin_db = output_dbm - lab.detector_floor_dbm
    way = "fibre to fibre" if stored.schematic.diagram.outputs else "fibre to photodiode"
    facets = ", and more at each facet" if couplers.facets else ""
    figure = (
        f"{fibre_loss_db:.1f} dB from {way}{facets}. "
        f"The {assumed(technology, 'laboratory.laser_dbm')}laser of {lab.laser_dbm:g} dBm "
        f"gives an average output {output_dbm:.1f} dBm, {abs(margin_db):.0f} dB "
        f"{'above' if margin_db >= 0 else 'below'} the "
        f"{assumed(technology, 'laboratory.detector_floor_dbm')}detector's floor."
    )
    if margin_db >= READABLE_DB:
        return Line("light", "ok", figure)
    remedy = (
        f"Reading it to 1% takes {READABLE_DB} dB above. Use fewer gates in series or 'fuse: true', "
        "or give a stronger laser or a better detector in the technology's laboratory section."
    )
    return Line("light", "warning", f"{figure} {remedy}")


def _mean_gain_db(outcomes: Sequence[Outcome]) -> float:
    """Returns a circuit's ideal mean power gain (dB) from one input waveguide to one output waveguide.

    `outcomes` has its response for each combination of its control bits. The weakest that passes any light
    counts.
    """
    gains = []
    for outcome in outcomes:
        launched = 1.0 if outcome.samples is None else (abs(outcome.samples) ** 2).sum(axis=0)
        gains.append(float(np.mean(abs(outcome.ideal) ** 2 / launched)))
    return 10 * math.log10(min((gain for gain in gains if gain > ROUNDING**2), default=1.0))


def band_line(technology: Technology, bands: BandFigures, delays: DelayFigures | None) -> Line:
    """Returns a verdict, ok or warning, on the range of wavelengths over which a chip computes correctly.

    It warns of a band so narrow that a laser would drift out of it. For a chip with delay lines, whose
    figures are in `delays`, it warns instead if the spectrum is not the specified one.
    """
    band = band_from_json(bands["shared"])
    if band is None:
        text = f"The error is over {LIMIT:g} even at the design wavelength. Mend the findings first."
        return Line("band", "warning", text)
    if delays:
        return _filter_line(technology, delays)
    figure = f"The error stays under {LIMIT:g} over {band}, in the nominal model."
    least_ghz = laboratory(technology).least_band_ghz
    if band.at_least or band.width_ghz >= least_ghz:
        return Line("band", "ok", figure)
    remedy = (
        f"That is under the {assumed(technology, 'laboratory.least_band_ghz')}{least_ghz:g} GHz by which a "
        "laser and a die drift apart. Lock the laser to the chip, and hold the die's temperature."
    )
    return Line("band", "warning", f"{figure} {remedy}")


def _filter_line(technology: Technology, delays: DelayFigures) -> Line:
    """Returns a verdict, ok or warning, on whether a chip with delay lines has its specified spectrum.

    `delays` has its largest error over a free spectral range, and its feedback loops' round-trip times.
    """
    figure = (
        f"Over a free spectral range of {delays['free_spectral_range_ghz']:.4g} GHz "
        f"the error is at most {delays['error']:.2g}"
    )
    if delays["error"] <= LIMIT:
        return Line("band", "ok", f"{figure}, in the nominal model.")
    tolerance_ps = group_delay_ps(technology, DELAY_UM)
    causes = [
        f"The loop through '{loop['gate']}' has a round trip of {loop['drawn_ps']:.1f} ps, "
        f"and not {loop['described_ps']:g}."
        for loop in delays["round_trips"]
        if abs(loop["drawn_ps"] - loop["described_ps"]) > tolerance_ps
    ]
    if causes:
        remedy = "Give round_trip_ps in place of delay_ps, no shorter than the loop's own hardware."
    else:
        causes = ["A loop's own length is a delay that the description does not have."]
        remedy = "Give each loop a DELAY with round_trip_ps, on its way back."
    text = " ".join([f"The spectrum is not the description's. {figure}.", *causes, remedy])
    return Line("band", "warning", text)
