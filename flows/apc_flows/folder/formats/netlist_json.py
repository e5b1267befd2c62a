"""How a netlist of devices and waveguides is stored in chip.json, die.json and extracted.json."""

from dataclasses import dataclass

from apc_pdk.devices import Device
from apc_pdk.simulation.netlist import Delay, Link, Netlist, Spiral


@dataclass(slots=True)
class DeviceJson:
    """One device of a stored netlist."""

    kind: str
    """This is the name under which the device's type is registered, such as `heater`."""
    length_nm: int = 0
    """This is the length of the optical path through the device, in nm."""
    gap_nm: int = 0
    """This is the gap between a directional coupler's waveguides, in nm."""
    x_um: float = 0.0
    """This is the x of the device's centre on the die, in µm. Only an extracted netlist gives it."""
    y_um: float = 0.0
    """This is the y of the device's centre on the die, in µm. Only an extracted netlist gives it."""
    radius_nm: int = 0
    """This is a ring's radius, in nm."""
    coupled_nm: int = 0
    """This is the length of each of a ring's two straights, in nm."""
    polarity: int = 1
    """This is −1 for a Pockels shifter whose phase a positive voltage lowers, and otherwise 1."""


@dataclass(slots=True)
class SpiralJson:
    """The stretch of a stored waveguide that has the Kerr effect."""

    lead_nm: int | float
    """This is the length of the straights from the waveguide's start to the spiral, in nm."""
    lead_bends: int
    """This is the number of 90° bends from the waveguide's start to the spiral."""
    straight_nm: int
    """This is the length of the spiral's straights, in nm."""
    bends: int
    """This is the number of the spiral's 90° bends."""
    matching: bool = False
    """This is true if the spiral is no gate, and only delays the local oscillator to match an output."""


@dataclass(slots=True)
class DelayJson:
    """A delay line within a stored waveguide."""

    gate: str
    """This is the name of the block that asked for the delay."""
    length_um: float
    """This is how much longer the line is than the waveguides beside it, in µm."""


@dataclass(slots=True)
class LinkJson:
    """A stored waveguide of straights and 90° bends between the ports of two devices."""

    a: tuple[str, str]
    """These are the names of the device and the port at which the waveguide starts."""
    b: tuple[str, str]
    """These are the names of the device and the port at which the waveguide ends."""
    straight_nm: int | float = 0
    """This is the length of all the waveguide's straights, in nm."""
    bends: int = 0
    """This is the number of the waveguide's 90° bends."""
    spiral: SpiralJson | None = None
    """This is the stretch of the waveguide that has the Kerr effect, if it has one."""
    delays: tuple[DelayJson, ...] = ()
    """These are the delay lines that the waveguide's length includes."""


@dataclass(slots=True)
class NetlistJson:
    """A stored netlist: devices by their names, and the waveguides between their ports."""

    devices: dict[str, DeviceJson]
    links: tuple[LinkJson, ...]


def netlist_to_json(netlist: Netlist) -> NetlistJson:
    """Converts a netlist of devices and waveguides to the dataclass that is saved in a build's JSON files."""
    return NetlistJson(
        devices={name: device_to_json(device) for name, device in netlist.devices.items()},
        links=tuple(map(_link_to_json, netlist.links)),
    )


def netlist_from_json(entry: NetlistJson) -> Netlist:
    """Returns the netlist that an entry of a build's JSON file describes."""
    return Netlist(
        devices={name: device_from_json(device) for name, device in entry.devices.items()},
        links=tuple(map(_link_from_json, entry.links)),
    )


def device_to_json(device: Device) -> DeviceJson:
    """Converts a netlist's device, such as a coupler, to the dataclass that is saved in a build's JSON."""
    return DeviceJson(
        kind=device.kind,
        length_nm=device.length_nm,
        gap_nm=device.gap_nm,
        x_um=device.x_um,
        y_um=device.y_um,
        radius_nm=device.radius_nm,
        coupled_nm=device.coupled_nm,
        polarity=device.polarity,
    )


def device_from_json(entry: DeviceJson) -> Device:
    """Returns a device from its entry in a build's JSON file."""
    return Device(
        kind=entry.kind,
        length_nm=entry.length_nm,
        gap_nm=entry.gap_nm,
        x_um=entry.x_um,
        y_um=entry.y_um,
        radius_nm=entry.radius_nm,
        coupled_nm=entry.coupled_nm,
        polarity=entry.polarity,
    )


def _link_to_json(link: Link) -> LinkJson:
    return LinkJson(
        a=link.a,
        b=link.b,
        straight_nm=link.straight_nm,
        bends=link.bends,
        spiral=_spiral_to_json(link.spiral) if link.spiral else None,
        delays=tuple(map(_delay_to_json, link.delays)),
    )


def _link_from_json(entry: LinkJson) -> Link:
    return Link(
        a=entry.a,
        b=entry.b,
        straight_nm=entry.straight_nm,
        bends=entry.bends,
        spiral=_spiral_from_json(entry.spiral) if entry.spiral else None,
        delays=tuple(map(_delay_from_json, entry.delays)),
    )


def _spiral_to_json(spiral: Spiral) -> SpiralJson:
    return SpiralJson(
        lead_nm=spiral.lead_nm,
        lead_bends=spiral.lead_bends,
        straight_nm=spiral.straight_nm,
        bends=spiral.bends,
        matching=spiral.matching,
    )


def _spiral_from_json(entry: SpiralJson) -> Spiral:
    return Spiral(
        lead_nm=entry.lead_nm,
        lead_bends=entry.lead_bends,
        straight_nm=entry.straight_nm,
        bends=entry.bends,
        matching=entry.matching,
    )


def _delay_to_json(delay: Delay) -> DelayJson:
    return DelayJson(gate=delay.gate, length_um=delay.length_um)


def _delay_from_json(entry: DelayJson) -> Delay:
    return Delay(gate=entry.gate, length_um=entry.length_um)
