"""The pass that cuts each loop's delay line to make the whole round trip what its description asks.

A longer line needs a wider column, which lengthens the loop again, and in steps. So each line first gets a
column that is wide enough. Within that column, its length alone changes the round trip, one for one.
"""

import math
from dataclasses import replace

from apc_components.routing.delay_lines import delay_line
from apc_components.routing.folding import Folding
from apc_components.routing.patterns import Sizes
from apc_components.routing.routed_circuit import RoutedCircuit, place_circuit, route_circuit
from apc_pdk.blocks import DelayLine
from apc_pdk.description import Circuit, Gate
from apc_pdk.errors import BuildError
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.round_trips import round_trips_um
from apc_pdk.synthesis import Schematic
from apc_pdk.synthesis.compiler import Trial
from apc_pdk.synthesis.delay_gates import delay_um, least_delay_nm
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import nm

CLOSE_NM = 4
"""A loop's length must come this near to that of its round trip. A delay line is drawn to 2 nm."""
MOST_TRIES = 24
"""This limits both the widths tried for one delay line, and the rounds in which several loops settle."""


class RoundTripTooShort(BuildError):
    """A loop's hardware takes longer than its round trip, even with the shortest delay line."""


def cut_to_round_trips(routed: RoutedCircuit, trial: Trial, folding: Folding | None) -> RoutedCircuit:
    """Returns a circuit rerouted with delay lines that give each feedback loop its `round_trip_ps`.

    `trial` is the choice of components from which `routed` was made, and `folding` its number of rows on a
    die, or None. A circuit that asks for no round-trip time is returned as it is. Raises RoundTripTooShort if
    a loop's other devices alone take longer.
    """
    timed = [gate for gate in trial.circuit.gates if gate.round_trip_ps]
    timed.sort(key=lambda gate: gate.round_trip_ps)
    for _ in range(MOST_TRIES):
        schematic = routed.core.schematic
        wrong = [gate for gate in timed if abs(_lacking_nm(schematic, gate, trial.technology)) > CLOSE_NM]
        if not wrong:
            return routed
        for gate in wrong:
            trial = _with_line_cut(trial, gate, folding)
        routed = route_circuit(place_circuit(trial, folding), trial, folding)
    raise _unsettled(wrong[0])


def require_room(schematic: Schematic, circuit: Circuit, technology: Technology) -> None:
    """Raises RoundTripTooShort if a routed feedback loop takes longer than the `round_trip_ps` asked.

    `schematic` has the routed lengths, and `circuit` the user's gates with the times that they ask for.
    """
    for gate in circuit.gates:
        if not gate.round_trip_ps:
            continue
        lacking_nm = _lacking_nm(schematic, gate, technology)
        if lacking_nm < -CLOSE_NM:
            raise _too_short(gate, technology, lacking_nm)


def _with_line_cut(trial: Trial, gate: Gate, folding: Folding | None) -> Trial:
    """Returns `trial`, a circuit's choice of components, with one feedback loop's delay line resized.

    The loop through `gate` then takes its `round_trip_ps`, when routed in the rows of `folding`. The chip
    length set aside for the line is found by bisection: it must hold the line, and leave the loop short
    enough.
    """
    technology = trial.technology
    (line,) = (block for block in trial.diagram.blocks_of(DelayLine) if block.name == gate.name)
    sizes = Sizes.of(technology)
    least_nm = least_delay_nm(technology)
    narrowest_nm = _line_width_nm(sizes, least_nm)
    room_nm = max(line.room_nm, narrowest_nm)
    too_narrow_nm = too_wide_nm = None
    for _ in range(MOST_TRIES):
        shortest = trial.with_blocks([replace(line, length_nm=least_nm, room_nm=room_nm)])
        routed = route_circuit(place_circuit(shortest, folding), shortest, folding)
        lacking_nm = _lacking_nm(routed.core.schematic, gate, technology)
        length_nm = least_nm + max(lacking_nm, 0)
        if lacking_nm < -CLOSE_NM:
            if room_nm == narrowest_nm:
                raise _too_short(gate, technology, lacking_nm)
            too_wide_nm = room_nm
        elif _line_width_nm(sizes, length_nm) > room_nm:
            too_narrow_nm = room_nm
        else:
            return trial.with_blocks([replace(line, length_nm=length_nm, room_nm=room_nm)])
        if too_wide_nm is None:
            room_nm = _line_width_nm(sizes, length_nm)
        elif too_narrow_nm is None:
            room_nm = narrowest_nm
        else:
            room_nm = (too_narrow_nm + too_wide_nm) // 2
    raise _unsettled(gate)


def _line_width_nm(sizes: Sizes, length_nm: int) -> int:
    """Returns the width, west to east, of a delay line that adds `length_nm` to its path."""
    line = delay_line(sizes, length_nm)
    assert line
    _, width_nm = line
    return width_nm


def _lacking_nm(schematic: Schematic, gate: Gate, technology: Technology) -> int:
    """Returns the nm to add to the shortest feedback loop through `gate` to reach its `round_trip_ps`.

    The result is negative if the loop, as routed in `schematic`, is already too long.
    """
    drawn_um = min(round_trips_um(schematic.netlist, technology, gate.name))
    return nm(min(delay_um(technology, gate.round_trip_ps), 1e12) - drawn_um)


def _too_short(gate: Gate, technology: Technology, lacking_nm: int) -> RoundTripTooShort:
    """Returns the error for a feedback loop that takes longer than its gate's `round_trip_ps`.

    `lacking_nm` is the length that the loop lacks, and so is negative.
    """
    least_ps = math.ceil(10 * (gate.round_trip_ps - group_delay_ps(technology, lacking_nm / 1000))) / 10
    return RoundTripTooShort(
        f"Gate '{gate.name}' asks for a round trip of {gate.round_trip_ps:g} ps, "
        f"and the loop's hardware alone takes {least_ps:g} ps.",
        f"Give a round_trip_ps of at least {least_ps:g}, or put fewer gates in the loop.",
        gate.place,
    )


def _unsettled(gate: Gate) -> BuildError:
    """Returns the error for when no delay line gives a gate's feedback loop its `round_trip_ps`."""
    cause = f"No delay line for gate '{gate.name}' gives a round trip of {gate.round_trip_ps:g} ps."
    return BuildError(cause, "Try a longer round trip, or a die on which the loop is not folded.", gate.place)
