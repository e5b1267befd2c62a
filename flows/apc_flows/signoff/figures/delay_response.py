"""How well a chip with DELAY gates follows its description over a free spectral range.

At the design wavelength a delay is the identity, and so is a loop's own length. A filter is only right if its
response is right between those wavelengths too.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from apc_flows.folder.built import Built
from apc_flows.folder.formats.report_figures import DelayFigures, RoundTripFigures
from apc_flows.probing import Bench
from apc_flows.spectrometer import MOST_STEPS, STEPS_PER_RIPPLE, Spectrometer
from apc_pdk.description import Gate
from apc_pdk.description.round_trips import described_round_trip_ps
from apc_pdk.devices.propagation import LIGHT_UM_PER_PS
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.round_trips import round_trips_um

_LIGHT_NM_GHZ = 1e6 * LIGHT_UM_PER_PS
_WIDEST_SHARE = 0.05
"""A sweep spans at most this share of the design frequency, since the index is not known further away."""


def delay_figures(bench: Bench) -> DelayFigures | None:
    """Returns how well a simulated chip with delay lines follows its ideal spectrum, for report.json.

    That is its largest relative error over one free spectral range, and each feedback loop's specified and
    drawn round-trip time. The result is None for a circuit that specifies no delay.
    """
    delay_gates = [gate for gate in bench.built.circuit.gates if gate.delay_ps]
    if not delay_gates:
        return None
    range_ghz = 1000 / min(gate.delay_ps for gate in delay_gates)
    return {
        "free_spectral_range_ghz": range_ghz,
        "error": _largest_error(bench, range_ghz),
        "round_trips": list(_round_trips(bench.built, delay_gates)),
    }


def _largest_error(bench: Bench, range_ghz: float) -> float:
    """Returns a simulated chip's largest relative error from its ideal matrix, over a frequency sweep.

    The sweep spans `range_ghz` round the design frequency, but at most 5% of that frequency. It is repeated
    for every combination of the chip's control bits.
    """
    meter = Spectrometer(bench)
    design_ghz = _LIGHT_NM_GHZ / meter.design_nm
    span_ghz = min(range_ghz, _WIDEST_SHARE * design_ghz)
    ripples = span_ghz / (design_ghz * meter.ripple_nm / meter.design_nm)
    steps = min(STEPS_PER_RIPPLE * max(math.ceil(ripples), 2), MOST_STEPS)
    wavelengths_nm = _LIGHT_NM_GHZ / (design_ghz + np.linspace(-span_ghz / 2, span_ghz / 2, steps + 1))
    chunks = np.array_split(wavelengths_nm, steps // STEPS_PER_RIPPLE)
    states = range(len(bench.settings))
    return float(max(meter.errors(state, chunk).max() for state in states for chunk in chunks))


def _round_trips(built: Built, delay_gates: Sequence[Gate]) -> Iterator[RoundTripFigures]:
    """Yields the specified and the drawn round-trip time (ps) for each delay element in a feedback loop.

    Where several loops pass through one of the `delay_gates`, the shortest counts.
    """
    for gate in delay_gates:
        drawn_um = min(round_trips_um(built.netlist, built.technology, gate.name), default=math.inf)
        described_ps = described_round_trip_ps(gate, built.circuit.gates)
        if math.isfinite(drawn_um) and math.isfinite(described_ps):
            drawn_ps = group_delay_ps(built.technology, drawn_um)
            yield {"gate": gate.name, "described_ps": described_ps, "drawn_ps": drawn_ps}
