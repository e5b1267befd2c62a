"""This module measures the loops that run through a netlist's delay lines."""

from apc_pdk.devices import ForwardType
from apc_pdk.devices.ports import rail_of
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.graph import least_distance
from apc_pdk.simulation.netlist import Netlist, Pin
from apc_pdk.technology import Technology

Passage = tuple[str, int]
"""A passage is a way through a device: its name, and which waveguide if its two do not mix."""


def passage(netlist: Netlist, pin: Pin) -> Passage:
    """Returns the device's name for a port, and the number of the waveguide through it that the port is on.

    The number tells apart the two waveguides of a crossing. It is 0 in a device that mixes them, as a coupler
    does.
    """
    device_type = netlist.devices[pin[0]].type
    rails_stay_apart = isinstance(device_type, ForwardType) and not device_type.mixes
    return pin[0], rail_of(pin[1]) if rails_stay_apart else 0


def round_trips_um(netlist: Netlist, technology: Technology, gate: str) -> list[float]:
    """Returns, for each waveguide of the delay line named `gate`, the shortest optical loop through it.

    Each is the length in µm of plain waveguide with the same group delay, or infinity if there is no loop.
    """
    edges = []
    delayed = []
    for link in netlist.links:
        device = netlist.devices[link.a[0]]
        length_um = device.type.delay_length_um(technology, device)
        length_um += waveguide_length_um(technology, link.straight_nm, link.bends)
        edges.append((passage(netlist, link.a), passage(netlist, link.b), length_um))
        if any(delay.gate == gate for delay in link.delays):
            delayed.append(edges[-1])
    return [length_um + least_distance(edges, [end], [start]) for start, end, length_um in delayed]
