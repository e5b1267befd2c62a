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
    """Compiles a circuit for a cell that a user will wire: one row, with its fans as they are written.

    Raises BuildError if no hardware of the technology computes the circuit.
    """
    with stating_least_round_trip(circuit, technology, folding=None):
        return _compile(circuit, technology, folding=None, cut_delay_lines=True)


@contextmanager
def stating_least_round_trip(
    circuit: Circuit, technology: Technology, folding: Folding | None
) -> Iterator[None]:
    """Makes the error for a loop that cannot be as fast as asked state a round trip that can be built.

    The power budget may lengthen a loop after the first layout has shown it to be too slow. So the circuit
    is compiled to the end with its shortest delay lines, and the error gives the round trip of that.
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
    """Lowers a circuit, and places and routes it with more hardware each time until its power budget is met.

    Without `cut_delay_lines`, the delay line of each loop stays as short as it can be drawn.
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
