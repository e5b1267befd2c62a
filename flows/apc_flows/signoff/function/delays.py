"""Whether a chip has the delays that its description asks for, and has them in the right places.

At the design wavelength a delay is the identity, so the comparison with the ideal matrix cannot see it. The
schematic marks the waveguides that hold each DELAY gate, and the skew check takes the described length off
those. What is left to show is that the marks are right, and that each loop has its `round_trip_ps`.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from apc_flows.folder.built import Built
from apc_flows.probing import Bench
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function.matrices import simulate
from apc_flows.signoff.function.outcome import TOLERANCE
from apc_pdk.description.ideal import detuned
from apc_pdk.devices.propagation import beta_rad_per_um
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.round_trips import round_trips_um
from apc_pdk.synthesis.delay_gates import asked_um, delay_um, lengthened

DELAY_UM = 0.01
"""A delay line may differ from its gate by this much, since the length of a bend is off the grid."""
TURN_RAD = 0.01
"""All delays together get this test phase. It is made of extra length, whose loss must not show."""


def check_delays(bench: Bench) -> Iterator[Finding]:
    """Yields a violation if a simulated chip's delay lines have other lengths or paths than specified."""
    built = bench.built
    circuit_box = built.record.core_box_um
    wrong_lengths = _wrong_lengths(built)
    for name, how in wrong_lengths.items():
        yield Finding("function", "delay", f"the chip's gate '{name}' delays {how}", circuit_box)
    if wrong_lengths or not any(gate.delay_ps for gate in built.circuit.gates):
        return
    for state in _states_with_misplaced_delays(bench):
        message = f"in state {state}, the chip's delays are not on the paths that the description gives"
        yield Finding("function", "delay", message, circuit_box)


def _wrong_lengths(built: Built) -> dict[str, str]:
    """Returns a phrase on what is wrong with each of a chip's faulty delay elements, by its name.

    An element is faulty if its delay lines or its loop have another length than was specified, or if it does
    not delay every waveguide of its signal.
    """
    circuit, technology = built.circuit, built.technology
    wanted_um = asked_um(circuit, technology)
    round_trips_ps = {gate.name: gate.round_trip_ps for gate in circuit.gates if gate.round_trip_ps}
    lines = [delay for link in built.netlist.links for delay in link.delays]
    wrong = {}
    for line in lines:
        length_um = wanted_um.get(line.gate, 0)
        if line.gate not in round_trips_ps and not abs(line.length_um - length_um) <= DELAY_UM:
            wrong[line.gate] = f"by {line.length_um:.3f} µm, and should by {length_um:.3f}"
    for name, wanted_ps in round_trips_ps.items():
        for loop_um in round_trips_um(built.netlist, technology, name):
            if not abs(loop_um - delay_um(technology, wanted_ps)) <= DELAY_UM:
                loop_ps = group_delay_ps(technology, loop_um)
                wrong[name] = f"its loop to a round trip of {loop_ps:.4f} ps, and should to {wanted_ps:g}"
    delayed_rails = Counter(line.gate for line in lines)
    for gate in circuit.gates:
        if gate.delay_ps and delayed_rails[gate.name] != (rails := circuit.dimensions[gate.inputs[0]]):
            wrong[gate.name] = f"{delayed_rails[gate.name]} of its {rails} rails"
    return wrong


def _states_with_misplaced_delays(bench: Bench) -> list[int]:
    """Returns the indices of the control-bit combinations for which a chip delays the wrong paths.

    The waveguides that the schematic marks as delay lines, and no others, get the phase that their delay
    gives at a small offset of frequency. The simulated chip must then equal the ideal circuit at that offset.
    """
    built, circuit = bench.built, bench.built.circuit
    loop_margin = 1 - max(map(bench.network.spectral_radius, bench.settings))
    delays_ps = {gate.name: gate.delay_ps for gate in circuit.gates if gate.delay_ps}
    rad_per_ps = TURN_RAD * loop_margin / sum(delays_ps.values())
    beta = beta_rad_per_um(built.technology)
    extra_um = {name: rad_per_ps * delay_ps / beta for name, delay_ps in delays_ps.items()}
    shifted = Bench(replace(built, netlist=lengthened(built.netlist, extra_um)))
    shifted.described = detuned(circuit, 1000 * rad_per_ps / math.tau)
    return [state for state, outcome in enumerate(simulate(shifted)) if not outcome.error <= 2 * TOLERANCE]
