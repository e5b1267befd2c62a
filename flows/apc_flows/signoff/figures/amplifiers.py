"""The noise and the linear range of a chip's optical amplifiers, for the report."""

import math

import numpy as np

from apc_flows.folder.formats.report_figures import AmplifierFigures
from apc_flows.probing import Bench
from apc_pdk.simulation import linear_range, noise_w_per_hz

_NOISE_BAND_HZ = 12.5e9
"""This is the usual reference bandwidth for optical noise, which is 0.1 nm at 1550 nm."""


def amplifier_figures(bench: Bench) -> AmplifierFigures:
    """Returns the output noise and the largest linear input power of a chip's optical amplifiers.

    `bench` simulates the chip. Each figure is the worst over all combinations of the chip's electrical
    control bits.
    """
    ranges = [linear_range(bench.network, settings) for settings in bench.settings]
    noise = np.max([noise_w_per_hz(bench.network, settings) for settings in bench.settings], axis=0)
    figures: AmplifierFigures = {
        "noise_w_per_hz": dict(zip(bench.outputs, noise.tolist(), strict=True)),
        "noise_dbm_in_0.1_nm": 10 * math.log10(max(noise.max() * _NOISE_BAND_HZ * 1000, 1e-30)),
    }
    least = min(filter(None, ranges), key=lambda linear: linear.input_mw, default=None)
    if least:
        figures["linear_input_mw"] = least.input_mw
        figures["linear_input_dbm"] = least.input_dbm
        figures["compression_db"] = least.compression_db
        figures["first_to_saturate"] = least.amplifier
    return figures
