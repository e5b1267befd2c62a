"""This module gives the lengths that a circuit's delays ask for, and its netlist without them."""

from collections.abc import Mapping
from dataclasses import replace

from apc_pdk.description import Circuit
from apc_pdk.encodings.channels import converters_of
from apc_pdk.gates.delay_lengths import delay_um as delay_um
from apc_pdk.gates.delay_lengths import least_delay_nm as least_delay_nm
from apc_pdk.simulation.netlist import Link, Netlist
from apc_pdk.technology import Technology


def asked_um(circuit: Circuit, technology: Technology) -> dict[str, float]:
    """Returns, by name, the µm by which each delay line must be longer than the paths beside it.

    The delay lines are those of DELAY gates and of time or frequency (de)multiplexers. A gate that gives its
    feedback loop's whole `round_trip_ps` asks for no such length, and is left out.
    """
    delays_ps = {gate.name: gate.delay_ps for gate in circuit.gates if not gate.round_trip_ps}
    delays_ps |= {converter.delay_name: converter.delay_ps for converter in converters_of(circuit)}
    return {name: delay_um(technology, delay_ps) for name, delay_ps in delays_ps.items() if delay_ps}


def lengthened(netlist: Netlist, more_um: Mapping[str, float]) -> Netlist:
    """Returns a netlist in which each waveguide of some delay lines is longer.

    `more_um` gives the added µm, which may be negative, by the name of the delay line.
    """

    def longer(link: Link) -> Link:
        if not link.delays:
            return link
        added_um = sum(more_um.get(delay.gate, 0) for delay in link.delays)
        return replace(link, straight_nm=link.straight_nm + 1000 * added_um)

    return Netlist(netlist.devices, tuple(map(longer, netlist.links)))


def without_delays(netlist: Netlist, circuit: Circuit, technology: Technology) -> Netlist:
    """Returns a netlist without its intended delays, so that paths that interfere should be equally long.

    A delay line that was trimmed to set a feedback loop's round-trip time is taken out at its drawn length.
    """
    trimmed = {gate.name for gate in circuit.gates if gate.round_trip_ps}
    drawn_um = {delay.gate: delay.length_um for link in netlist.links for delay in link.delays}
    intended_um = asked_um(circuit, technology) | {gate: drawn_um[gate] for gate in trimmed & drawn_um.keys()}
    if not intended_um:
        return netlist
    return lengthened(netlist, {name: -length_um for name, length_um in intended_um.items()})
