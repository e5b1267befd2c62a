"""This module adds up the delays on a description's paths, and finds the delay for a `round_trip_ps`.

In a description only DELAY gates take time. One that gives `round_trip_ps` takes all of that time, less what
other DELAY gates take on the quickest way back to it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from apc_pdk.errors import InputError
from apc_pdk.gates import Gate
from apc_pdk.graph import least_distance


def least_delay_ps(gates: Iterable[Gate], starts: Iterable[str], ends: Iterable[str]) -> float:
    """This function returns the least delay, in ps, through `gates` from the signals `starts` to `ends`.

    The delay is infinite if no path joins them.
    """
    edges = (
        (source, target, gate.delay_ps)
        for gate in gates
        for source in gate.inputs
        for target in gate.outputs
        if target is not None
    )
    return least_distance(edges, starts, ends)


def with_round_trips(gates: Sequence[Gate]) -> tuple[Gate, ...]:
    """This function returns the gates with `delay_ps` set on each delay line that gave `round_trip_ps`.

    That is its feedback loop's total time, so the line gets what the loop's other delays leave. It raises
    InputError for such a line that is in no loop, shares its loop with another, or is left no time.
    """
    waiting = [gate for gate in gates if gate.round_trip_ps]
    known = {gate.name: gate for gate in gates if not gate.round_trip_ps}
    for gate in waiting:
        if math.isinf(_way_back_ps(gate, gates)):
            cause = f"Gate '{gate.name}' has round_trip_ps, and is in no loop."
            raise InputError(cause, "Give delay_ps in its place.", gate.place)
    while waiting:
        way_back_ps, gate = min(
            ((_way_back_ps(gate, known.values()), gate) for gate in waiting), key=lambda pair: pair[0]
        )
        if math.isinf(way_back_ps):
            cause = f"Every loop through gate '{gate.name}' passes another gate that has round_trip_ps."
            raise InputError(cause, "Keep it on one gate of each loop. Give the others delay_ps.", gate.place)
        if way_back_ps >= gate.round_trip_ps:
            cause = (
                f"Gate '{gate.name}' asks for a round trip of {gate.round_trip_ps:g} ps, "
                f"and the loop's other delays already take {way_back_ps:g} ps."
            )
            raise InputError(cause, "Lengthen the round trip, or shorten those delays.", gate.place)
        known[gate.name] = replace(gate, delay_ps=gate.round_trip_ps - way_back_ps)
        waiting.remove(gate)
    return tuple(known[gate.name] for gate in gates)


def described_round_trip_ps(gate: Gate, gates: Iterable[Gate]) -> float:
    """This function returns the round-trip time, in ps, of the quickest loop through the delay line `gate`.

    Only the delays that `gates` state count, not those of a layout. It is infinite if there is no loop.
    """
    return gate.delay_ps + _way_back_ps(gate, gates)


def _way_back_ps(gate: Gate, gates: Iterable[Gate]) -> float:
    """This gives the least delay, in ps, from a gate's outputs through `gates` back to its inputs."""
    return least_delay_ps(gates, filter(None, gate.outputs), gate.inputs)
