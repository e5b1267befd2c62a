"""Adds a user's leads, the waveguides from the circuit's ports to the fibres, to its schematic."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from statistics import fmean

from apc_components.routing.netlister import netlist_of
from apc_components.routing.routed_circuit import RoutedCircuit
from apc_flows.signoff.assembled.isolation import Isolated
from apc_pdk.description import Circuit
from apc_pdk.devices.propagation import waveguide_loss_db
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Link, Netlist
from apc_pdk.synthesis import Programme, Schematic, program
from apc_pdk.synthesis.schematic import NO_LEAD, Lead


def _port_links(netlist: Netlist) -> dict[str, Link]:
    """Returns the waveguide that ends at each fibre coupler of a netlist, by the coupler's name."""
    fibres = set(netlist.where(lambda device_type: device_type.fibre))
    return {name: link for link in netlist.links for name, _ in (link.a, link.b) if name in fibres}


def drawn_leads(routed: RoutedCircuit, extraction: Isolated, names: Mapping[str, str]) -> dict[str, Lead]:
    """Measures the waveguide that a user added between each port of a circuit and its fibre coupler.

    Returns the added straight length in nm and number of bends, by port. `routed` is the circuit as the
    compiler laid it out, `extraction` is what was found in the user's layout, and `names` maps the device
    names of the first to those of the second. A waveguide shorter than the compiler's gets nothing added, and
    LVS then fails it.
    """
    in_cell, drawn = _port_links(routed.core.schematic.netlist), _port_links(extraction.netlist)
    leads = dict.fromkeys(in_cell, NO_LEAD)
    spirals = _has_spirals(routed, extraction)
    for port, link in in_cell.items():
        # A rail that meets no device has one waveguide for both of its ports.
        counted = link.a[0] in in_cell and port == link.b[0]
        measured = drawn.get(names.get(port, ""))
        if measured and not counted and (spirals or not link.spiral):
            straight_nm, bends = measured.straight_nm - link.straight_nm, measured.bends - link.bends
            leads[port] = Lead(max(straight_nm, 0), max(bends, 0))
    return leads


def _has_spirals(routed: RoutedCircuit, extraction: Isolated) -> bool:
    """Returns True if a user's layout has the inner straights of the circuit's Kerr spirals at full length.

    `routed` is the circuit as the compiler laid it out, and `extraction` is what was found in the layout.
    Each length must match exactly, or a spiral that was drawn too long could pass for a longer waveguide to
    the fibre.
    """
    wanted: Counter[int] = Counter()
    for spiral in (pattern.kerr for column in routed.columns for pattern in column.patterns if pattern.kerr):
        runs = groupby(spiral.moves, lambda move: isinstance(move, int))
        lengths = [sum(move for move in moves if isinstance(move, int)) for _, moves in runs]
        wanted.update(filter(None, lengths[1:-1]))
    return wanted <= Counter(part.form.length_nm for part in extraction.optics if part.form.straight)


def with_leads(routed: RoutedCircuit, leads: Mapping[str, Lead]) -> Schematic:
    """Returns a routed circuit's schematic, with longer waveguides between its ports and fibre couplers.

    `leads` gives, by port, the straight length and the bends that the user added in their own layout.
    """
    bare = routed.core.schematic
    return netlist_of(routed.columns, bare.diagram, bare.gates, routed.technology, leads).schematic


def programmed(
    routed: RoutedCircuit, circuit: Circuit, leads: Mapping[str, Lead]
) -> tuple[Schematic, Programme]:
    """Computes a circuit's phase and gain settings, allowing for the user's own waveguides to the fibres.

    `leads` gives each port's added length and bends. Returns the schematic with them, and the settings. Each
    waveguide's phase is compensated alone, but the waveguides of one input or output signal count with their
    mean loss. If the chip cannot equalise those losses, the mean of all inputs or of all outputs stands in,
    and the simulation shows what that costs.
    """
    bare, technology = routed.core.schematic, routed.technology
    schematic = with_leads(routed, leads)
    loss_db = {port: waveguide_loss_db(technology, *lead) for port, lead in leads.items()}

    def levelled(by_net: bool) -> tuple[Schematic, Programme]:
        """Returns a schematic in which the waveguides to the fibres have averaged losses, and its settings.

        With `by_net`, the mean is over the waveguides of each input or output signal. Otherwise there is one
        mean for all inputs, and one for all outputs.
        """
        nets = dict(schematic.net_loss_db)
        for side in (bare.diagram.inputs, bare.diagram.outputs):
            for net, ports in side.items():
                alike = ports if by_net else [port for net_ports in side.values() for port in net_ports]
                nets[net] += fmean(loss_db[port] for port in alike) - loss_db[ports[0]]
        with_mean_losses = replace(schematic, net_loss_db=nets)
        return with_mean_losses, program(with_mean_losses, circuit, technology)

    with suppress(BuildError):
        return levelled(by_net=True)
    return levelled(by_net=False)
