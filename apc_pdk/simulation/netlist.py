"""Devices and the waveguides between them: what synthesis asks for, and what extraction finds."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from apc_pdk.devices import Device, DeviceType
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology_sections.process import Process

Pin = tuple[str, str]
"""A device's name and one of its ports."""
Length = int | float
"""In nm. It is whole, unless it holds what bends of another shape have beyond the technology's own."""
Settings = Mapping[str, float]
"""By device name: a heater's phase in rad, an amplifier's gain in dB, or twice a tunable coupler's angle."""


@dataclass(frozen=True, slots=True)
class Spiral:
    """The stretch of a link that has the Kerr effect. `lead_*` is the waveguide from `a` up to it."""

    lead_nm: Length
    lead_bends: int
    straight_nm: int
    bends: int
    matching: bool = False
    """It is no gate, and delays the local oscillator as much as the gates' spirals do an output."""


@dataclass(frozen=True, slots=True)
class Delay:
    """A delay line within a link."""

    gate: str
    """The name of its block."""
    length_um: float
    """By which it is longer than the waveguides beside it."""


@dataclass(frozen=True, slots=True)
class Link:
    """A waveguide of straights and 90° bends. In a synthesised netlist, light runs from `a` to `b`."""

    a: Pin
    b: Pin
    straight_nm: Length = 0
    bends: int = 0
    spiral: Spiral | None = None
    delays: tuple[Delay, ...] = ()


@dataclass(frozen=True)
class Netlist:
    """Every port of every device is on one link. A grating has the name of the chip's port."""

    devices: Mapping[str, Device]
    links: tuple[Link, ...]

    def named(self, *kinds: str) -> list[str]:
        return [name for name, device in self.devices.items() if device.kind in kinds]

    def where(self, test: Callable[[DeviceType], object]) -> list[str]:
        """The names of the devices whose type passes a test."""
        return [name for name, device in self.devices.items() if test(device.type)]


def require_ports(netlist: Netlist, inputs: Sequence[str], outputs: Sequence[str]) -> None:
    ports = dict.fromkeys(netlist.where(lambda own: own.external))
    for name in (*inputs, *outputs):
        if name not in ports:
            raise InputError(f"The chip has no port '{name}'.", suggestion(name, ports))
    if len(set(inputs)) < len(inputs):
        raise InputError("An input is named twice.", "Name each port once.")


def require_settings(netlist: Netlist, names: Iterable[str], states: Sequence[Settings]) -> None:
    """Raises InputError if a device lacks a setting that it needs. A phase shifter without one is at 0."""
    for name in names:
        own = netlist.devices[name].type
        if own.setting and not own.periodic and any(name not in settings for settings in states):
            cause = f"The {own.noun or own.kind} '{name}' has no setting."
            raise InputError(cause, f"Give its {own.setting}.")


def joined(netlists: Sequence[Netlist]) -> Netlist:
    """Several netlists as one. Their devices must have distinct names."""
    devices = {name: device for netlist in netlists for name, device in netlist.devices.items()}
    return Netlist(devices, tuple(link for netlist in netlists for link in netlist.links))


def in_parts(netlist: Netlist, technology: Process) -> Netlist:
    """With each device that has an `assembly` replaced by its parts. Their joints are the last links."""
    found = ((name, device.type.assembly(technology, device)) for name, device in netlist.devices.items())
    if not (assemblies := {name: own for name, own in found if own}):
        return netlist
    devices, joints, pins = dict(netlist.devices), list[Link](), dict[Pin, Pin]()
    for name, own in assemblies.items():
        devices |= {name + suffix: part for suffix, part in own.parts.items()}
        joints += [Link((name + a[0], a[1]), (name + b[0], b[1])) for a, b in own.joints]
        pins |= {(name, port): (name + suffix, inner) for port, (suffix, inner) in own.ports.items()}
    links = (replace(link, a=pins.get(link.a, link.a), b=pins.get(link.b, link.b)) for link in netlist.links)
    return Netlist(devices, (*links, *joints))


def with_polarities(netlist: Netlist, polarities: Mapping[str, int]) -> Netlist:
    """The netlist with these polarities, by the devices' names."""
    devices = {name: replace(netlist.devices[name], polarity=sign) for name, sign in polarities.items()}
    return Netlist({**netlist.devices, **devices}, netlist.links)


def prefixed(netlist: Netlist, prefix: str) -> Netlist:
    links = (
        replace(link, a=(prefix + link.a[0], link.a[1]), b=(prefix + link.b[0], link.b[1]))
        for link in netlist.links
    )
    return Netlist({prefix + name: device for name, device in netlist.devices.items()}, tuple(links))


def without(netlist: Netlist, names: Container[str]) -> Netlist:
    """The netlist without some devices, which no waveguide may join to the others."""
    devices = {name: device for name, device in netlist.devices.items() if name not in names}
    return Netlist(devices, tuple(link for link in netlist.links if link.a[0] in devices))
