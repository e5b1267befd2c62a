"""How well a chip with DELAY gates follows its description over a free spectral range.

At the design wavelength a delay is the identity, and so is a loop's own length. A filter is only right if its
response is right between those wavelengths too.
"""

import math
from dataclasses import dataclass

import numpy as np

from apc_flows.probing import Bench
from apc_flows.spectrometer import MOST_STEPS, STEPS_PER_RIPPLE, Spectrometer
from apc_pdk.description.round_trips import described_round_trip_ps
from apc_pdk.devices.propagation import LIGHT_UM_PER_PS
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.round_trips import round_trips_um

_LIGHT_NM_GHZ = 1e6 * LIGHT_UM_PER_PS
_WIDEST_SHARE = 0.05
"""Of the design frequency. The index of a waveguide is not known further away."""


@dataclass(frozen=True)
class RoundTrip:
    """The quickest loop through one DELAY gate."""

    gate: str
    described_ps: float
    drawn_ps: float


@dataclass(frozen=True)
class DelayResponse:
    """The `delays` of report.json."""

    free_spectral_range_ghz: float
    """That of the shortest delay in the description."""
    error: float
    """The largest error over that range, in any control state."""
    round_trips: tuple[RoundTrip, ...]


def delay_response(bench: Bench) -> DelayResponse | None:
    """Sweeps the extracted chip with its settings held. None for a circuit without a DELAY gate."""
    built = bench.built
    if not (gates := [gate for gate in built.circuit.gates if gate.delay_ps]):
        return None
    meter, range_ghz = Spectrometer(bench), 1000 / min(gate.delay_ps for gate in gates)
    design_ghz = _LIGHT_NM_GHZ / meter.design_nm
    span_ghz = min(range_ghz, _WIDEST_SHARE * design_ghz)
    ripples = span_ghz / (design_ghz * meter.ripple_nm / meter.design_nm)
    steps = min(STEPS_PER_RIPPLE * max(math.ceil(ripples), 2), MOST_STEPS)
    wavelengths_nm = _LIGHT_NM_GHZ / (design_ghz + np.linspace(-span_ghz / 2, span_ghz / 2, steps + 1))
    chunks = np.array_split(wavelengths_nm, steps // STEPS_PER_RIPPLE)
    error = max(meter.errors(state, chunk).max() for state in range(len(bench.settings)) for chunk in chunks)
    round_trips = []
    for gate in gates:
        drawn_um = min(round_trips_um(built.netlist, built.technology, gate.name), default=math.inf)
        described_ps = described_round_trip_ps(gate, built.circuit.gates)
        if math.isfinite(drawn_um) and math.isfinite(described_ps):
            round_trips.append(RoundTrip(gate.name, described_ps, group_delay_ps(built.technology, drawn_um)))
    return DelayResponse(range_ghz, float(error), tuple(round_trips))
