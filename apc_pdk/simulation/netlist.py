"""Devices and the guides between them: what synthesis asks for, and what extraction finds."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

DeviceKind = Literal[
    "coupler",
    "directional",
    "tunable",
    "crossing",
    "heater",
    "amplifier",
    "terminator",
    "grating",
    "photodiode",
]
Pin = tuple[str, str]
"""A device's name and one of its ports."""

Settings = Mapping[str, float]
"""By device name: a heater's phase in rad, an amplifier's gain in dB, or twice a tunable coupler's angle."""

_FOUR = ("a0", "a1", "b0", "b1")
PORTS: Mapping[str, tuple[str, ...]] = {
    # Light passes between an `a` port and a `b` port. Equal digits are a coupler's bar path, and the
    # only path through a crossing.
    "coupler": _FOUR,
    "directional": _FOUR,
    "tunable": _FOUR,
    "crossing": _FOUR,
    "heater": ("a", "b"),
    "amplifier": ("a", "b"),
    "terminator": ("a",),
    "grating": ("a",),
    "photodiode": ("a",),
}
COUPLERS = frozenset({"coupler", "directional", "tunable"})
WIRED = frozenset({"heater", "amplifier", "tunable", "photodiode"})
"""The kinds that have one contact on a pad of their own, and one on ground."""


@dataclass(frozen=True, slots=True)
class Device:
    kind: DeviceKind
    length_nm: int = 0
    """The optical path from an `a` port to a `b` port."""
    gap_nm: int = 0
    """Between the guides of a directional coupler."""
    x_um: float = 0.0
    y_um: float = 0.0
    """The centre on the chip. Only extraction knows it."""


@dataclass(frozen=True, slots=True)
class Spiral:
    """The stretch of a link in which the Kerr effect is modelled, and the guide before it."""

    lead_nm: int
    lead_bends: int
    straight_nm: int
    bends: int


@dataclass(frozen=True, slots=True)
class Link:
    """A guide of straights and 90° bends. In a synthesised netlist, light runs from `a` to `b`."""

    a: Pin
    b: Pin
    straight_nm: int = 0
    bends: int = 0
    spiral: Spiral | None = None


@dataclass(frozen=True)
class Netlist:
    """Every port of every device is on one link. A grating has the name of the chip's port."""

    devices: Mapping[str, Device]
    links: tuple[Link, ...]

    def named(self, *kinds: str) -> list[str]:
        return [name for name, device in self.devices.items() if device.kind in kinds]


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
