"""How long the loops through a netlist's delay lines are."""

from apc_pdk.devices import ForwardType
from apc_pdk.devices.ports import rail_of
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.graph import least_distance
from apc_pdk.simulation.netlist import Netlist, Pin
from apc_pdk.technology import Technology

Passage = tuple[str, int]
"""A way through a device: its name and, where its rails do not mix, the rail."""


def passage(netlist: Netlist, pin: Pin) -> Passage:
    """The way through a device that starts or ends at one of its ports."""
    device_type = netlist.devices[pin[0]].type
    rails_stay_apart = isinstance(device_type, ForwardType) and not device_type.mixes
    return pin[0], rail_of(pin[1]) if rails_stay_apart else 0


def round_trips_um(netlist: Netlist, technology: Technology, gate: str) -> list[float]:
    """For each rail of a DELAY gate, the length of the shortest loop through it. Infinite without a loop."""
    edges, delayed = [], []
    for link in netlist.links:
        device = netlist.devices[link.a[0]]
        length_um = device.type.delay_length_um(technology, device)
        length_um += waveguide_length_um(technology, link.straight_nm, link.bends)
        edges.append((passage(netlist, link.a), passage(netlist, link.b), length_um))
        if any(delay.gate == gate for delay in link.delays):
            delayed.append(edges[-1])
    return [length_um + least_distance(edges, [end], [start]) for start, end, length_um in delayed]
