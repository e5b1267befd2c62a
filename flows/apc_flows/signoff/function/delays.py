"""Whether a chip has the delays that its description asks for, and has them in the right places.

At the design wavelength a delay is the identity, so the comparison with the ideal matrix cannot see it. The
schematic marks the waveguides that hold each DELAY gate, and the skew check takes the described length off
those. What is left to show is that the marks are right, and that each loop has its `round_trip_ps`.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from apc_flows.probing import Bench
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function import TOLERANCE, simulate
from apc_pdk.description.ideal import detuned
from apc_pdk.devices.propagation import beta_rad_per_um
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.round_trips import round_trips_um
from apc_pdk.synthesis.delay_gates import asked_um, delay_um, lengthened

DELAY_UM = 0.01
"""By how much a delay line may differ from its gate, since its bends are off the grid."""
TURN_RAD = 0.01
"""The phase that all delays together are given. It is made of length, whose loss must not show."""


def check_delays(bench: Bench) -> Iterator[Finding]:
    built, box = bench.built, bench.built.record.core_box_um
    circuit, asked = built.circuit, asked_um(built.circuit, built.technology)
    drawn = [delay for link in built.netlist.links for delay in link.delays]
    rails = Counter(delay.gate for delay in drawn)
    cut = {gate.name: gate.round_trip_ps for gate in circuit.gates if gate.round_trip_ps}
    wrong = {
        delay.gate: f"by {delay.length_um:.3f} µm, and should by {asked.get(delay.gate, 0):.3f}"
        for delay in drawn
        if delay.gate not in cut and not abs(delay.length_um - asked.get(delay.gate, 0)) <= DELAY_UM
    }
    for name, wanted_ps in cut.items():
        for loop_um in round_trips_um(built.netlist, built.technology, name):
            if not abs(loop_um - delay_um(built.technology, wanted_ps)) <= DELAY_UM:
                loop_ps = group_delay_ps(built.technology, loop_um)
                wrong[name] = f"its loop to a round trip of {loop_ps:.4f} ps, and should to {wanted_ps:g}"
    for gate in circuit.gates:
        if gate.delay_ps and rails[gate.name] != (count := circuit.dimensions[gate.inputs[0]]):
            wrong[gate.name] = f"{rails[gate.name]} of its {count} rails"
    for name, how in wrong.items():
        yield Finding("function", "delay", f"the chip's gate '{name}' delays {how}", box)
    if wrong or not any(gate.delay_ps for gate in circuit.gates):
        return
    # Each delay's phase at an offset of frequency is put on its marked waveguides, and on nothing else.
    settling = 1 - max(map(bench.network.spectral_radius, bench.settings))
    delays_ps = {gate.name: gate.delay_ps for gate in circuit.gates if gate.delay_ps}
    rad_per_ps = TURN_RAD * settling / sum(delays_ps.values())
    more_um = {name: rad_per_ps * ps / beta_rad_per_um(built.technology) for name, ps in delays_ps.items()}
    shifted = Bench(replace(built, netlist=lengthened(built.netlist, more_um)))
    shifted.described = detuned(circuit, 1000 * rad_per_ps / math.tau)
    for state, outcome in enumerate(simulate(shifted)):
        if not outcome.error <= 2 * TOLERANCE:
            message = f"in state {state}, the chip's delays are not on the paths that the description gives"
            yield Finding("function", "delay", message, box)
