"""Keeps a netlist's waveguides, with their phases and losses, while light is followed from west to east."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from apc_pdk.devices import Device
from apc_pdk.devices.propagation import waveguide_length_um, waveguide_loss_db
from apc_pdk.simulation.netlist import Delay, Link, Pin
from apc_pdk.synthesis.schematic import FREE, Segment
from apc_pdk.technology import Technology


@dataclass
class OpenSegment:
    """This is the path from one coupler to the next, along which phases add, as far as it is yet followed."""

    index: int
    tail: int
    """The path starts at the coupler of this number, or at a port."""
    head: int = FREE
    """The path ends at the coupler of this number, at a port, or `FREE` if its phase does not count."""
    straight_nm: float = 0
    """This length of straight waveguide has the phase of the path's straights and devices."""
    bends: int = 0
    dummy_mzis: int = 0
    heater: str = ""
    amplifiers: tuple[str, ...] = ()
    sites: list[tuple[int, int]] = field(default_factory=list)
    """A phase shifter could stand on the path at each of these places: a column's index and a lane's."""
    joined: OpenSegment | None = None
    """If the path runs back round a feedback loop, it is the first part of this one at the loop's start."""

    def whole(self) -> OpenSegment:
        """Returns the coupler-to-coupler path that this one was merged into, or else this path itself.

        Paths are merged when a feedback loop is closed.
        """
        return self.joined.whole() if self.joined else self

    def finished(self) -> Segment:
        """Returns an immutable copy of this coupler-to-coupler path: its ends, length, bends and devices."""
        return Segment(
            self.tail, self.head, self.straight_nm, self.bends, self.dummy_mzis, self.heater, self.amplifiers
        )


@dataclass
class Light:
    """This is the light in one waveguide, at the point up to which the circuit has been followed."""

    segment: OpenSegment
    """The light is on this path between two couplers."""
    link: int
    """The light is in the netlist's waveguide that has this index."""
    loss_db: float = 0.0
    """The light has lost this much since it last entered or left a block."""
    length_um: float | None = 0.0
    """The light has come this far from the inputs, less any delays asked for. After a loop it is None."""


class LightPaths:
    """This collects a circuit's waveguides (links) and its paths between couplers (segments) as they grow."""

    def __init__(self, technology: Technology) -> None:
        self.technology = technology
        self.segments: list[OpenSegment] = []
        self.links: list[Link | None] = []
        """These are the waveguides between devices. One that was merged into another leaves a None."""

    def start_segment(self, tail: int) -> OpenSegment:
        """Records and returns a new coupler-to-coupler optical path, along which phase will be summed.

        `tail` is the number of the coupler at which it starts, or a marker such as that for the circuit's
        ports.
        """
        self.segments.append(OpenSegment(len(self.segments), tail))
        return self.segments[-1]

    def start_link(self, start: Pin) -> int:
        """Adds a zero-length waveguide to the netlist at the device port `start`, and returns its index."""
        self.links.append(Link(start, start))
        return len(self.links) - 1

    def link_of(self, light: Light) -> Link:
        """Returns the netlist's waveguide that `light`, a signal being traced through the circuit, is in."""
        link = self.links[light.link]
        assert link is not None
        return link

    def follow(self, light: Light, straight_nm: float, bends: int, end: Pin | None = None) -> None:
        """Advances `light`, a signal being traced through the circuit, by a straight length and 90° bends.

        Its loss, its path length and its waveguide in the netlist are updated. That waveguide ends at the
        device port `end`, if one is given.
        """
        light.segment.straight_nm += straight_nm
        light.segment.bends += bends
        light.loss_db += waveguide_loss_db(self.technology, straight_nm, bends)
        if light.length_um is not None:
            light.length_um += waveguide_length_um(self.technology, straight_nm, bends)
        link = self.link_of(light)
        self.links[light.link] = Link(
            link.a,
            end or link.b,
            link.straight_nm + straight_nm,
            link.bends + bends,
            link.spiral,
            link.delays,
        )

    def pass_through(self, light: Light, device: Device) -> None:
        """Adds a device's phase, loss and length to `light`, a signal being traced through the circuit."""
        light.segment.straight_nm += device.type.phase_length_nm(self.technology, device)
        light.loss_db += device.type.loss_db(self.technology, device)
        if light.length_um is not None:
            light.length_um += waveguide_length_um(self.technology, device.length_nm, 0)

    def add_delay(self, light: Light, delay: Delay) -> None:
        """Records an intended delay on the netlist's waveguide that the traced signal `light` is in.

        The delay is taken off the signal's path length, so that it does not count as a mismatch between
        paths.
        """
        link = self.link_of(light)
        self.links[light.link] = replace(link, delays=(*link.delays, delay))
        if light.length_um is not None:
            light.length_um -= delay.length_um

    def close_loop(self, returning: Light, at_start: Light) -> Pin:
        """Joins the two ends of a feedback waveguide in the netlist, and returns the port at which it ends.

        `returning` is the signal traced to the loop's end, and `at_start` the placeholder begun for it at the
        loop's start. Their waveguides merge into one, as do their coupler-to-coupler paths.
        """
        first, last = self.link_of(returning), self.link_of(at_start)
        straight_nm, bends = first.straight_nm + last.straight_nm, first.bends + last.bends
        self.links[at_start.link] = Link(
            first.a, last.b, straight_nm, bends, first.spiral, first.delays + last.delays
        )
        self.links[returning.link] = None
        earlier, whole = returning.segment.whole(), at_start.segment.whole()
        earlier.joined = whole
        whole.tail = earlier.tail
        whole.heater = whole.heater or earlier.heater
        whole.straight_nm += earlier.straight_nm
        whole.bends += earlier.bends
        whole.dummy_mzis += earlier.dummy_mzis
        whole.amplifiers += earlier.amplifiers
        whole.sites += earlier.sites
        return last.b
