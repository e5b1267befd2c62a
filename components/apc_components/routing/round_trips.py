"""Cuts a loop's delay line to the length that makes the whole round trip what its description asks.

A longer line needs a wider column, which lengthens the loop again, and in steps. So each line first gets a
column that is wide enough. Within that column, its length alone changes the round trip, one for one.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from apc_components.routing.delay_lines import delay_line
from apc_components.routing.patterns import Sizes
from apc_pdk.description import Circuit, Gate
from apc_pdk.errors import BuildError
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.round_trips import round_trips_um
from apc_pdk.synthesis import Schematic
from apc_pdk.synthesis.blocks import Diagram
from apc_pdk.synthesis.delay_gates import delay_um, least_delay_nm
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import nm

CLOSE_NM = 4
"""How near a round trip must come. A delay line is drawn to 2 nm."""
MOST_TRIES = 24
"""Of the widths for one line's column, and of the rounds in which loops that share a column settle."""
LayOut = Callable[[Diagram], Schematic]


class RoundTripTooShort(BuildError):
    """A loop's hardware takes longer than its round trip, even with the shortest delay line."""


def cut_to_round_trips(
    diagram: Diagram, circuit: Circuit, technology: Technology, lay_out: LayOut
) -> Schematic:
    """Lays a diagram out until each loop has its `round_trip_ps`. The last layout is the one returned.

    Raises RoundTripTooShort if a loop's other hardware alone takes longer.
    """
    schematic = lay_out(diagram)
    gates = sorted((gate for gate in circuit.gates if gate.round_trip_ps), key=lambda g: g.round_trip_ps)
    for _ in range(MOST_TRIES):
        wrong = [gate for gate in gates if abs(_lacking_nm(schematic, gate, technology)) > CLOSE_NM]
        if not wrong:
            return schematic
        for gate in wrong:
            schematic = _cut(schematic, gate, technology, lay_out)
    raise _unsettled(wrong[0])


def require_room(schematic: Schematic, circuit: Circuit, technology: Technology) -> None:
    """Raises RoundTripTooShort if a loop of this schematic is already longer than its `round_trip_ps`."""
    for gate in circuit.gates:
        if gate.round_trip_ps and (lacking_nm := _lacking_nm(schematic, gate, technology)) < -CLOSE_NM:
            raise _too_short(gate, technology, lacking_nm)


def _cut(schematic: Schematic, gate: Gate, technology: Technology, lay_out: LayOut) -> Schematic:
    """The schematic with one gate's line cut to its round trip. The column's width is found by bisection."""
    sizes, least_nm = Sizes.of(technology), least_delay_nm(technology)

    def width_nm(length_nm: int) -> int:
        line = delay_line(sizes, length_nm)
        assert line
        return line[1]

    def laid_out(length_nm: int, room_nm: int) -> Schematic:
        blocks = (
            replace(block, length_nm=length_nm, room_nm=room_nm) if block.name == gate.name else block
            for block in schematic.diagram.blocks
        )
        return lay_out(replace(schematic.diagram, blocks=tuple(blocks)))

    narrowest_nm = width_nm(least_nm)
    (block,) = (block for block in schematic.diagram.blocks if block.name == gate.name)
    room_nm, too_narrow_nm, too_wide_nm = max(block.room_nm, narrowest_nm), 0, None
    for _ in range(MOST_TRIES):
        lacking_nm = _lacking_nm(laid_out(least_nm, room_nm), gate, technology)
        length_nm = least_nm + max(lacking_nm, 0)
        if lacking_nm < -CLOSE_NM:
            if room_nm == narrowest_nm:
                raise _too_short(gate, technology, lacking_nm)
            too_wide_nm = room_nm
        elif width_nm(length_nm) > room_nm:
            too_narrow_nm = room_nm
        else:
            return laid_out(length_nm, room_nm)
        if too_wide_nm is None:
            room_nm = width_nm(length_nm)
        else:
            room_nm = (too_narrow_nm + too_wide_nm) // 2 if too_narrow_nm else narrowest_nm
    raise _unsettled(gate)


def _lacking_nm(schematic: Schematic, gate: Gate, technology: Technology) -> int:
    """By how much the shortest loop through a gate is shorter than its round trip."""
    drawn_um = min(round_trips_um(schematic.netlist, technology, gate.name))
    return nm(min(delay_um(technology, gate.round_trip_ps), 1e12) - drawn_um)


def _too_short(gate: Gate, technology: Technology, lacking_nm: int) -> RoundTripTooShort:
    least_ps = math.ceil(10 * (gate.round_trip_ps - group_delay_ps(technology, lacking_nm / 1000))) / 10
    return RoundTripTooShort(
        f"Gate '{gate.name}' asks for a round trip of {gate.round_trip_ps:g} ps, "
        f"and the loop's hardware alone takes {least_ps:g} ps.",
        f"Give a round_trip_ps of at least {least_ps:g}, or put fewer gates in the loop.",
        gate.place,
    )


def _unsettled(gate: Gate) -> BuildError:
    cause = f"No delay line for gate '{gate.name}' gives a round trip of {gate.round_trip_ps:g} ps."
    return BuildError(cause, "Try a longer round trip, or a die on which the loop is not folded.", gate.place)
