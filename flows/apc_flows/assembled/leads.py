"""Takes the waveguides that the user drew, from the circuit's ports to the fibres, into its schematic."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from statistics import fmean

from apc_components.routing.netlister import netlist_of
from apc_components.routing.plan import RoutedCircuit
from apc_flows.signoff.assembled.isolation import Isolated
from apc_pdk.description import Circuit
from apc_pdk.devices.propagation import waveguide_loss_db
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Link, Netlist
from apc_pdk.synthesis import Programme, Schematic, program
from apc_pdk.synthesis.schematic import NO_LEAD, Lead


def _port_links(netlist: Netlist) -> dict[str, Link]:
    """The waveguide at each fibre coupler."""
    fibres = set(netlist.where(lambda own: own.fibre))
    return {name: link for link in netlist.links for name, _ in (link.a, link.b) if name in fibres}


def drawn_leads(routed: RoutedCircuit, extraction: Isolated, names: Mapping[str, str]) -> dict[str, Lead]:
    """What each port's waveguide has beyond the cell's own. LVS then fails one that has less."""
    own, drawn = _port_links(routed.core.schematic.netlist), _port_links(extraction.netlist)
    leads, spirals = dict.fromkeys(own, NO_LEAD), _has_spirals(routed, extraction)
    for port, link in own.items():
        # A rail that meets no device has one waveguide for both of its ports.
        counted = link.a[0] in own and port == link.b[0]
        if (found := drawn.get(names.get(port, ""))) and not counted and (spirals or not link.spiral):
            straight_nm, bends = found.straight_nm - link.straight_nm, found.bends - link.bends
            leads[port] = Lead(max(straight_nm, 0), max(bends, 0))
    return leads


def _has_spirals(routed: RoutedCircuit, extraction: Isolated) -> bool:
    """Whether the spirals' own windings are drawn, so that a longer spiral cannot pass for a lead."""
    wanted: Counter[int] = Counter()
    for spiral in (own.kerr for column in routed.columns for own in column.patterns if own.kerr):
        runs = groupby(spiral.moves, lambda move: isinstance(move, int))
        lengths = [sum(move for move in moves if isinstance(move, int)) for _, moves in runs]
        wanted.update(filter(None, lengths[1:-1]))
    return wanted <= Counter(part.form.length_nm for part in extraction.optics if part.form.straight)


def with_leads(routed: RoutedCircuit, leads: Mapping[str, Lead]) -> Schematic:
    """The circuit's schematic, with the waveguide at each port lengthened by its lead."""
    bare = routed.core.schematic
    return netlist_of(routed.columns, bare.diagram, bare.gates, routed.technology, leads).schematic


def programmed(
    routed: RoutedCircuit, circuit: Circuit, leads: Mapping[str, Lead]
) -> tuple[Schematic, Programme]:
    """The schematic with the user's leads, and its settings.

    Each rail's phase follows its own lead, but the power budget takes one loss for a net: its rails' mean. If
    the chip cannot equalise that, each side's mean stands in, and the simulation shows what it costs.
    """
    bare, technology = routed.core.schematic, routed.technology
    schematic = with_leads(routed, leads)
    loss_db = {port: waveguide_loss_db(technology, *lead) for port, lead in leads.items()}

    def levelled(by_net: bool) -> tuple[Schematic, Programme]:
        nets = dict(schematic.net_loss_db)
        for side in (bare.diagram.inputs, bare.diagram.outputs):
            for net, ports in side.items():
                alike = ports if by_net else [port for own in side.values() for port in own]
                nets[net] += fmean(loss_db[port] for port in alike) - loss_db[ports[0]]
        own = replace(schematic, net_loss_db=nets)
        return own, program(own, circuit, technology)

    with suppress(BuildError):
        return levelled(by_net=True)
    return levelled(by_net=False)
