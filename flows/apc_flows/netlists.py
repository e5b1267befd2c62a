"""Putting the netlists of one die together, and taking them apart."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import replace

from apc_pdk.simulation.netlist import Netlist


def joined(netlists: Sequence[Netlist]) -> Netlist:
    devices = {name: device for netlist in netlists for name, device in netlist.devices.items()}
    return Netlist(devices, tuple(link for netlist in netlists for link in netlist.links))


def prefixed(netlist: Netlist, prefix: str) -> Netlist:
    links = (
        replace(link, a=(prefix + link.a[0], link.a[1]), b=(prefix + link.b[0], link.b[1]))
        for link in netlist.links
    )
    return Netlist({prefix + name: device for name, device in netlist.devices.items()}, tuple(links))


def without(netlist: Netlist, names: Container[str]) -> Netlist:
    """Leaves out devices that no guide joins to the rest."""
    devices = {name: device for name, device in netlist.devices.items() if name not in names}
    return Netlist(devices, tuple(link for link in netlist.links if link.a[0] in devices))
