"""Finds out which routing of a circuit a layout holds: that of its cell, or that of a die that apc drew."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from apc_components.routing.routed_circuit import RoutedCircuit
from apc_flows.assembled.leads import drawn_leads, with_leads
from apc_flows.folder.maps import Point
from apc_flows.signoff.assembled.isolation import Isolated
from apc_flows.signoff.lvs.optical_match import match
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError, InputError
from apc_pdk.synthesis.schematic import Lead
from apc_pdk.technology import Technology


@dataclass(frozen=True)
class Routing:
    """Holds one way to place and route a circuit, and how far a user's layout differs from it."""

    routed: RoutedCircuit
    leads: Mapping[str, Lead]
    """This is the waveguide that the layout has at each port beyond the routing's own."""
    unpaired: int
    """This many of the routing's devices have no partner in the layout."""
    differences: int
    """The comparison of the optics with the layout gave this many findings."""


def drawn_routing(
    cell: RoutedCircuit,
    circuit: Circuit,
    dies: Sequence[str],
    extraction: Isolated,
    ports: Mapping[str, Point],
) -> Routing:
    """Finds which of the compiler's layouts of a circuit a user copied into their own layout.

    The user may have started from the stand-alone `cell` or from a built die, whose rows, wires, splitters
    and phase shifter positions differ. So if the cell fails LVS against `extraction`, which is what was found
    in the user's layout, the circuit is laid out for each die size named in `dies`. Returns the candidate
    that matches, or else the nearest, with its counts of mismatches.
    """
    tried = [_held_against(cell, extraction, ports)]
    if tried[0].differences and extraction.legible:
        for routed in _on_dies(circuit, cell.technology, dies):
            tried.append(_held_against(routed, extraction, ports))
            if not tried[-1].differences:
                break
    return min(tried, key=lambda routing: (routing.unpaired, routing.differences))


def _on_dies(circuit: Circuit, technology: Technology, dies: Sequence[str]) -> Iterator[RoutedCircuit]:
    """Yields a circuit placed and routed as by `apc build`, once for each die size named in `dies`.

    A size on which the circuit cannot be built is skipped.
    """
    # This loads gdsfactory, which a layout that holds the cell has no need of.
    from apc_flows.fit_advice import routed_for

    for die in dict.fromkeys(dies):
        with suppress(BuildError, InputError):
            yield routed_for(circuit, technology, die, alone=False)


def _held_against(routed: RoutedCircuit, extraction: Isolated, ports: Mapping[str, Point]) -> Routing:
    """Runs optical LVS between the compiler's layout of a circuit (`routed`) and a user's (`extraction`).

    The user's waveguides to the fibre couplers may be longer. Returns `routed` with those added lengths, the
    number of its devices that were not found, and the number of LVS findings.
    """
    bare = routed.core.schematic.netlist
    leads = drawn_leads(routed, extraction, match(extraction, bare, ports, {})[1])
    _, paired, findings = match(extraction, with_leads(routed, leads).netlist, ports, {})
    return Routing(routed, leads, len(bare.devices) - len(paired), len(findings))
