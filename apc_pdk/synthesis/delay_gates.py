"""DELAY gates as lengths of waveguide, and a netlist as it would be without them."""

from collections.abc import Mapping
from dataclasses import replace

from apc_pdk.description import Circuit
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.encodings.channels import converters_of
from apc_pdk.simulation.delays import group_delay_ps
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM


def delay_um(technology: Technology, delay_ps: float) -> float:
    """The length of waveguide that delays a pulse by this much."""
    return delay_ps / group_delay_ps(technology, 1.0)


def least_delay_nm(technology: Technology) -> int:
    """What the lowest meander adds to a waveguide's length, rounded up."""
    bends_um = waveguide_length_um(technology, 0, 4)
    return nm(bends_um) - 4 * nm(technology.waveguide.radius_um) + 2 * SHORTEST_NM + 1


def asked_um(circuit: Circuit, technology: Technology) -> dict[str, float]:
    """By how much each DELAY gate, or converter's delay line, is to be longer than the paths beside it.

    A gate with `round_trip_ps` asks for no such length, and is left out.
    """
    delays_ps = {gate.name: gate.delay_ps for gate in circuit.gates if not gate.round_trip_ps}
    delays_ps |= {own.delay_name: own.delay_ps for own in converters_of(circuit)}
    return {name: delay_um(technology, delay_ps) for name, delay_ps in delays_ps.items() if delay_ps}


def lengthened(netlist: Netlist, more_um: Mapping[str, float]) -> Netlist:
    """The netlist with this much more waveguide on each rail of the named DELAY gates."""
    links = (
        replace(link, straight_nm=link.straight_nm + 1000 * sum(more_um.get(d.gate, 0) for d in link.delays))
        if link.delays
        else link
        for link in netlist.links
    )
    return Netlist(netlist.devices, tuple(links))


def without_delays(netlist: Netlist, circuit: Circuit, technology: Technology) -> Netlist:
    """The netlist less the lengths that the description asks for. Paths that meet in it should be equal.

    A line that was cut to a round trip is taken off as it was drawn.
    """
    cut = {gate.name for gate in circuit.gates if gate.round_trip_ps}
    drawn = {delay.gate: delay.length_um for link in netlist.links for delay in link.delays}
    asked = asked_um(circuit, technology) | {gate: drawn[gate] for gate in cut & drawn.keys()}
    return lengthened(netlist, {name: -length for name, length in asked.items()}) if asked else netlist
