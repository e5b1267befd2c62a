"""A netlist is devices and the waveguides between them: what synthesis asks for, and extraction finds."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from apc_pdk.devices import Device, DeviceType
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology_sections.process import Process

Pin = tuple[str, str]
"""A pin is a device's name and the name of one of its ports."""
Length = int | float
"""A length is in nm. It is whole, unless it includes the extra length of bends of an unusual shape."""
Settings = Mapping[str, float]
"""Settings give, by device name, a phase in rad, a gain in dB, or twice a tunable coupler's angle."""


@dataclass(frozen=True, slots=True)
class Spiral:
    """A spiral is the stretch of a waveguide in which the Kerr effect is counted.

    `lead_nm` and `lead_bends` measure the waveguide from its end `a` up to the spiral.
    """

    lead_nm: Length
    lead_bends: int
    straight_nm: int
    bends: int
    matching: bool = False
    """A matching spiral is no gate: it delays the local oscillator as much as the gates delay an output."""


@dataclass(frozen=True, slots=True)
class Delay:
    """A delay is a delay line within a waveguide of the netlist."""

    gate: str
    """This is the name of the block of hardware to which the delay line belongs."""
    length_um: float
    """The delay line is this much longer than the waveguides beside it."""


@dataclass(frozen=True, slots=True)
class Link:
    """A link is a waveguide of straights and 90° bends. As synthesised, its light runs from `a` to `b`."""

    a: Pin
    b: Pin
    straight_nm: Length = 0
    bends: int = 0
    spiral: Spiral | None = None
    delays: tuple[Delay, ...] = ()


@dataclass(frozen=True)
class Netlist:
    """A netlist is named devices, with each port on one waveguide. A grating's name is the chip's port."""

    devices: Mapping[str, Device]
    links: tuple[Link, ...]

    def named(self, *kinds: str) -> list[str]:
        """Returns the names of the devices of these kinds."""
        return [name for name, device in self.devices.items() if device.kind in kinds]

    def where(self, test: Callable[[DeviceType], object]) -> list[str]:
        """Returns the names of the devices whose type passes a test."""
        return [name for name, device in self.devices.items() if test(device.type)]


def require_ports(netlist: Netlist, inputs: Sequence[str], outputs: Sequence[str]) -> None:
    """Raises InputError if a name is no port of the chip, or if an input is named twice."""
    ports = dict.fromkeys(netlist.where(lambda device_type: device_type.external))
    for name in (*inputs, *outputs):
        if name not in ports:
            raise InputError(f"The chip has no port '{name}'.", suggestion(name, ports))
    if len(set(inputs)) < len(inputs):
        raise InputError("An input is named twice.", "Name each port once.")


def require_settings(netlist: Netlist, names: Iterable[str], states: Sequence[Settings]) -> None:
    """Raises InputError if a named device lacks a value that it needs, such as an amplifier's gain.

    Each of `states` maps device names to their values, and all are checked. Phase shifters need none.
    """
    for name in names:
        device_type = netlist.devices[name].type
        if (
            device_type.setting
            and not device_type.periodic
            and any(name not in settings for settings in states)
        ):
            cause = f"The {device_type.noun or device_type.kind} '{name}' has no setting."
            raise InputError(cause, f"Give its {device_type.setting}.")


def joined(netlists: Sequence[Netlist]) -> Netlist:
    """Returns several netlists as one. Their devices must have distinct names."""
    devices = {name: device for netlist in netlists for name, device in netlist.devices.items()}
    return Netlist(devices, tuple(link for netlist in netlists for link in netlist.links))


def in_parts(netlist: Netlist, technology: Process) -> Netlist:
    """Returns the netlist with each composite device split up, as a ring is into a coupler and an arc.

    The connections within those devices come last in the netlist's `links`.
    """
    assemblies = {}
    for name, device in netlist.devices.items():
        assembly = device.type.assembly(technology, device)
        if assembly:
            assemblies[name] = assembly
    if not assemblies:
        return netlist
    devices = dict(netlist.devices)
    joints: list[Link] = []
    part_pins: dict[Pin, Pin] = {}
    for name, assembly in assemblies.items():
        devices |= {name + suffix: part for suffix, part in assembly.parts.items()}
        joints += [Link((name + a[0], a[1]), (name + b[0], b[1])) for a, b in assembly.joints]
        for port, (suffix, part_port) in assembly.ports.items():
            part_pins[name, port] = name + suffix, part_port
    links = (
        replace(link, a=part_pins.get(link.a, link.a), b=part_pins.get(link.b, link.b))
        for link in netlist.links
    )
    return Netlist(devices, (*links, *joints))


def with_polarities(netlist: Netlist, polarities: Mapping[str, int]) -> Netlist:
    """Returns the netlist with the named electro-optic phase shifters given these polarities.

    A polarity is +1 if a positive voltage raises the phase, and −1 if it lowers it.
    """
    devices = {name: replace(netlist.devices[name], polarity=sign) for name, sign in polarities.items()}
    return Netlist({**netlist.devices, **devices}, netlist.links)


def prefixed(netlist: Netlist, prefix: str) -> Netlist:
    """Returns the netlist with a prefix before the name of every device."""
    links = (
        replace(link, a=(prefix + link.a[0], link.a[1]), b=(prefix + link.b[0], link.b[1]))
        for link in netlist.links
    )
    return Netlist({prefix + name: device for name, device in netlist.devices.items()}, tuple(links))


def without(netlist: Netlist, names: Container[str]) -> Netlist:
    """Returns the netlist without the named devices, which no waveguide may join to the others."""
    devices = {name: device for name, device in netlist.devices.items() if name not in names}
    return Netlist(devices, tuple(link for link in netlist.links if link.a[0] in devices))
