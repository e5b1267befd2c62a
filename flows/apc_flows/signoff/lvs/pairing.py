"""Grows a pairing of a schematic's devices with a layout's, by following the waveguides of both at once."""

import sys
from collections import defaultdict, deque
from collections.abc import Mapping
from functools import cache

from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.findings import Box, Finding, around, spanning
from apc_pdk.devices import Device, DeviceType
from apc_pdk.simulation.netlist import Link, Netlist, Pin

LOOKAHEAD = 3
"""Through this many crossings in a row, the side arms are tried both ways round before one is chosen."""


def _far_ends(netlist: Netlist) -> dict[Pin, tuple[Pin, Link]]:
    """Maps each device port of a netlist to the port at the other end of its waveguide, and that link."""
    return {near: (far, link) for link in netlist.links for near, far in ((link.a, link.b), (link.b, link.a))}


@cache
def _settled(device_type: DeviceType, pairs: tuple[tuple[str, str], ...]) -> dict[str, str]:
    """Works out which more ports of a symmetric device LVS can match, once some are matched.

    `pairs` has schematic ports with their layout ports, the newest last. Returns a dictionary of the same
    kind: the newest pair, and every other port on which all the device's symmetries that allow `pairs` agree.
    It is empty if none allows them.
    """
    allowed = [
        symmetry
        for symmetry in device_type.symmetries
        if all(symmetry[port] == image for port, image in pairs)
    ]
    images = {
        port: {symmetry[port] for symmetry in allowed}
        for port in device_type.ports
        if port not in dict(pairs[:-1])
    }
    return {port: choices.pop() for port, choices in images.items() if len(choices) == 1}


def _sized(device: Device) -> str:
    """Gives a device's length, gap and radius in words, for a message."""
    gap = f" with a gap of {device.gap_nm} nm" if device.gap_nm else ""
    radius = f" and a radius of {device.radius_nm / 1000:.3f} µm" if device.radius_nm else ""
    return f"{device.length_nm / 1000:.3f} µm long{gap}{radius}"


def _measured(link: Link) -> str:
    """Gives a waveguide's straight length and its number of bends in words, for a message."""
    return f"{link.straight_nm / 1000:.3f} µm of straight and {link.bends} bends"


class Pairing:
    """Holds a pairing of the schematic's devices and ports with the layout's, which grows and can be undone.

    A *pin* is a device's name and port in the schematic, and its *image* is the same in the layout. `devices`
    and `pins` map from the schematic to the layout, and `owners` and `pin_owners` map back. `misnamed` counts
    the paired devices that are wired to another device's pad.
    """

    def __init__(self, extraction: Extraction, schematic: Netlist, driven_as: Mapping[str, str]) -> None:
        self.extraction, self.schematic, self.driven_as = extraction, schematic, driven_as
        self.wanted, self.drawn = _far_ends(schematic), _far_ends(extraction.netlist)
        self.devices: dict[str, str] = {}
        self.owners: dict[str, str] = {}
        self.pins: dict[Pin, Pin] = {}
        self.pin_owners: dict[Pin, Pin] = {}
        self.unsettled: list[str] = []
        """The symmetry of these devices leaves some of their ports open to either pairing."""
        self.findings: list[Finding] = []
        self.misnamed = 0
        self._queue: deque[Pin] = deque()

    def place(self, pin: Pin) -> Box:
        """Returns a small box (µm) round a device's port in the layout, at which to mark an LVS violation."""
        x, y, _ = self.extraction.parts[pin[0]].port(pin[1])
        return around(x / 1000, y / 1000)

    def differ(self, rule: str, message: str, pin: Pin) -> None:
        """Records an LVS violation of `rule`, marked at `pin`, a device's name and port in the layout."""
        self.findings.append(Finding("lvs", rule, message, self.place(pin)))

    def pair(self, pin: Pin, image: Pin) -> bool:
        """Adds to this LVS match that the schematic's device port `pin` is the layout's port `image`.

        It returns False if that contradicts earlier pairs, or the devices are of different kinds. Other ports
        of the device that this fixes are paired too, and queued so that their waveguides are followed.
        """
        if pin in self.pins or image in self.pin_owners:
            return self.pins.get(pin) == image
        name, port = pin
        extracted = image[0]
        wanted, drawn = self.schematic.devices[name], self.extraction.netlist.devices[extracted]
        taken = self.devices.get(name, extracted) != extracted or self.owners.get(extracted, name) != name
        if taken or wanted.kind != drawn.kind:
            return False
        known = [
            (schematic_port, self.pins[name, schematic_port][1])
            for schematic_port in wanted.type.ports
            if (name, schematic_port) in self.pins
        ]
        if not (settled := _settled(wanted.type, (*known, (port, image[1])))):
            return False
        if len(known) + len(settled) < len(wanted.type.ports):
            self.unsettled.append(name)
        if name not in self.devices:
            self.devices[name] = extracted
            self.owners[extracted] = name
            if self.driven_as.get(extracted, name) != name:
                self.misnamed += 1
            if wanted.size != drawn.size:
                self.differ(
                    "device size", f"'{name}' is {_sized(drawn)}, and should be {_sized(wanted)}.", image
                )
        for schematic_port, layout_port in settled.items():
            self.pins[name, schematic_port] = extracted, layout_port
            self.pin_owners[extracted, layout_port] = name, schematic_port
            self._queue.append((name, schematic_port))
        return True

    def run(self) -> None:
        """Extends this LVS match along the waveguides from every newly matched port, breadth first.

        It follows schematic and layout at once, matches the ports at the far ends, and records each wrong
        connection or length.
        """
        while self._queue:
            pin = self._queue.popleft()
            image = self.pins[pin]
            if pin not in self.wanted:
                self.differ("connection", f"The schematic has no link on {pin[1]} of '{pin[0]}'.", image)
                continue
            far, link = self.wanted[pin]
            waveguide = f"The waveguide from '{link.a[0]}' to '{link.b[0]}'"
            if image not in self.drawn:
                self.differ("connection", f"{waveguide} breaks off.", image)
                continue
            far_image, measured = self.drawn[image]
            if not self.pair(far, far_image):
                kind = self.extraction.netlist.devices[far_image[0]].kind
                owner = self.owners.get(far_image[0])
                other = f"'{owner}'" if owner else f"this {kind}"
                instead = "another of its ports" if owner == far[0] else other
                wanted = f"the {self.schematic.devices[far[0]].kind} '{far[0]}'"
                message = f"The waveguide from '{pin[0]}' should reach {wanted}, and reaches {instead}."
                self.differ("connection", message, far_image)
            elif pin == link.a and (link.straight_nm, link.bends) != (measured.straight_nm, measured.bends):
                message = f"{waveguide} has {_measured(measured)}, and should have {_measured(link)}."
                box = spanning([self.place(image), self.place(far_image)])
                self.findings.append(Finding("lvs", "length", message, box))

    def side_arms(self, first: int, lookahead: int) -> None:
        """Extends this LVS match to ports that symmetry leaves ambiguous, such as a crossing's side arms.

        It works through the list of such devices from index `first`. Each choice is tried `lookahead` devices
        deep, and the one that gives the fewest mismatches is kept.
        """
        while first < len(self.unsettled):
            name = self.unsettled[first]
            first += 1
            ports = self.schematic.devices[name].type.ports
            free = [port for port in ports if (name, port) not in self.pins]
            if not free:
                continue
            pin = name, free[0]
            extracted = self.devices[name]
            images = [(extracted, port) for port in ports if (extracted, port) not in self.pin_owners]
            best = images[0]
            if (cost := self.trial(pin, best, lookahead - 1)) != (0, 0):
                costs = [cost, *(self.trial(pin, image, lookahead - 1) for image in images[1:])]
                best = images[costs.index(min(costs))]
            self.pair(pin, best)
            self.run()

    def trial(self, pin: Pin, image: Pin, lookahead: int) -> tuple[int, int]:
        """Tries matching the schematic's port `pin` to the layout's port `image` in LVS, then undoes that.

        Returns how many mismatches would follow, and how many devices would be wired to the wrong pad.
        Ambiguous ports further on are tried `lookahead` devices deep.
        """
        devices, pins, unsettled = len(self.devices), len(self.pins), len(self.unsettled)
        findings, misnamed = len(self.findings), self.misnamed
        if not self.pair(pin, image):
            return sys.maxsize, 0
        self.run()
        if lookahead and len(self.findings) == findings:
            self.side_arms(unsettled, lookahead)
        cost = len(self.findings) - findings, self.misnamed - misnamed
        while len(self.devices) > devices:
            del self.owners[self.devices.popitem()[1]]
        while len(self.pins) > pins:
            del self.pin_owners[self.pins.popitem()[1]]
        del self.unsettled[unsettled:], self.findings[findings:]
        self.misnamed = misnamed
        return cost

    def islands(self) -> None:
        """Extends this LVS match to groups of devices that no waveguide joins to a grating coupler.

        A group of the schematic is matched only with one of the layout that fits it exactly.
        """
        spare = defaultdict(list)
        for extracted, device in self.extraction.netlist.devices.items():
            if extracted not in self.owners:
                spare[device.type].append(extracted)
        named = {name: extracted for extracted, name in self.driven_as.items()}
        for name in sorted(self.schematic.devices, key=lambda name: name not in named):
            device_type = self.schematic.devices[name].type
            if name in self.devices:
                continue
            pin = name, device_type.ports[0]
            first = len(self.unsettled)
            choices = sorted(spare[device_type], key=lambda extracted: extracted != named.get(name))
            images = (
                (extracted, port)
                for extracted in choices
                if extracted not in self.owners
                for port in device_type.ports
            )
            best: tuple[int, Pin] | None = None
            for image in images:
                differences, misnamed = self.trial(pin, image, LOOKAHEAD)
                if not differences and (best is None or misnamed < best[0]):
                    best = misnamed, image
                    if not misnamed:
                        break
            if best is None:
                return
            self.pair(pin, best[1])
            self.run()
            self.side_arms(first, LOOKAHEAD)
