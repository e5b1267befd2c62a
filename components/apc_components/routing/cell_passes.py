"""The list of passes for a circuit that has no die, such as a gate's cell.

`apc_flows.passes` lists the same passes for a whole chip, where more of them follow.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from apc_components.routing.folding import Folding
from apc_components.routing.round_trips import RoundTripTooShort, cut_to_round_trips, require_room
from apc_components.routing.routed_circuit import RoutedCircuit, place_circuit, route_circuit
from apc_pdk.description import Circuit
from apc_pdk.synthesis.compiler import (
    add_lacking_hardware,
    first_trial,
    is_met,
    lower_circuit,
    solve_power_budget,
)
from apc_pdk.technology import Technology


def compile_cell(circuit: Circuit, technology: Technology) -> RoutedCircuit:
    """Places and routes a circuit as a stand-alone cell, without pads or fibre couplers.

    The layout is not folded, and its splitters and combiners are built as described, not optimised. Raises
    BuildError if the technology's devices cannot implement the circuit.
    """
    with stating_least_round_trip(circuit, technology, folding=None):
        return _compile(circuit, technology, folding=None, cut_delay_lines=True)


@contextmanager
def stating_least_round_trip(
    circuit: Circuit, technology: Technology, folding: Folding | None
) -> Iterator[None]:
    """Returns a context that corrects the least feedback delay quoted by a RoundTripTooShort error.

    Devices added later to balance losses may lengthen a feedback loop. So on that error the circuit is
    compiled to the end with its shortest delay lines, and the error is raised with that round-trip time.
    `folding` gives the number of rows on a die, or is None for a stand-alone cell.
    """
    try:
        yield
    except RoundTripTooShort:
        shortest = _compile(circuit, technology, folding, cut_delay_lines=False)
        require_room(shortest.core.schematic, circuit, technology)
        raise


def _compile(
    circuit: Circuit, technology: Technology, folding: Folding | None, cut_delay_lines: bool
) -> RoutedCircuit:
    """Places and routes a circuit, adding attenuators or amplifiers until its path losses balance.

    `folding` gives the number of rows on a die, or is None for a stand-alone cell. With `cut_delay_lines`,
    each feedback loop's delay line is sized for the round-trip time asked; otherwise it stays as short as can
    be drawn.
    """
    trial = first_trial(lower_circuit(circuit, technology), circuit, technology)
    while True:
        routed = route_circuit(place_circuit(trial, folding), trial, folding)
        if cut_delay_lines:
            routed = cut_to_round_trips(routed, trial, folding)
        budget = solve_power_budget(trial, routed.core.schematic)
        if is_met(budget):
            return routed
        trial = add_lacking_hardware(trial, budget, routed.core.schematic)
