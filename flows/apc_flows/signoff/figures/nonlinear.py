"""The strength and the limits of a chip's Kerr gates, for the report."""

from apc_flows.folder.formats.report_figures import NonlinearFigures
from apc_flows.probing import Bench
from apc_pdk.synthesis.kerr_limits import kerr_limits


def nonlinear_figures(bench: Bench) -> NonlinearFigures:
    """Returns the strength and the limits of a simulated chip's Kerr-effect elements, for report.json.

    They include each one's nonlinear phase in rad/mW, the loss of each coupler or ring, and the powers (mW)
    at which two-photon absorption, free carriers and bistability spoil it.
    """
    limits = kerr_limits(bench.built.circuit, bench.built.technology, bench.kerr_effects)
    figures: NonlinearFigures = {
        "drive": bench.programme.drive,
        "kerr_rad_per_mw": bench.kerr_rad_per_mw,
        "two_photon_mw": limits["two_photon_mw"],
        "loss_db": limits["loss_db"],
        "bistable_mw": limits["bistable_mw"],
        "free_carrier_mw": limits["free_carrier_mw"],
    }
    if oscillator := bench.programme.oscillator_rad_per_w:
        figures["oscillator_rad_per_mw"] = {net: rad_per_w / 1000 for net, rad_per_w in oscillator.items()}
    return figures
