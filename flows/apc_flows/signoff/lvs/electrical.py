"""Checks that every wired device lies between its own pad and ground, and locates shorts and breaks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise

import networkx as nx
import numpy as np
import shapely

from apc_flows.folder.maps import Pad
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.metal_checks import Metal
from apc_flows.signoff.extraction.parts import Bounds, box_um, fault
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.lvs.pad_checks import at_pad, centres, check_pads, nets_under
from apc_pdk.devices.ports import GROUND
from apc_pdk.simulation.netlist import Netlist

MOST_LOCATED = 20
"""Past this many shorts or breaks, the rest are reported at their pads and contacts, and not located."""


def _named(pad: Pad) -> str:
    """Names a pad and its net for a message, as in `N03 (GND)` or `S07 (spare)`."""
    return f"{pad.name} ({pad.net or 'spare'})"


class Wiring:
    """Knows which pads and device contacts are on each net of the extracted metal, and checks them."""

    def __init__(self, extraction: Extraction, pads: Sequence[Pad]) -> None:
        self.extraction, self.pads = extraction, pads
        self.pads_on: dict[int | None, list[Pad]] = defaultdict(list)
        for pad, net in zip(pads, nets_under(extraction, pads), strict=True):
            if net is not None:
                self.pads_on[net].append(pad)
        self.labels = {net: {pad.net for pad in net_pads} for net, net_pads in self.pads_on.items()}
        self.devices_on: dict[int | None, list[str]] = defaultdict(list)
        for extracted, nets in extraction.contacts.items():
            for net in nets:
                self.devices_on[net].append(extracted)

    def _labels(self, net: int | None) -> set[str]:
        """Returns what the pads on one net of the layout are listed for: devices' names, ground, or ""."""
        return self.labels.get(net, set())

    def driven_as(self) -> dict[str, str]:
        """Maps each device extracted from the layout to the schematic name that its signal pad is listed for.

        A device is left out unless its wires reach pads with exactly one such name.
        """
        names = {}
        for extracted, nets in self.extraction.contacts.items():
            # Of any four labels two name devices, so a short across the chip need not be read whole.
            labels = {label for net in nets for label in islice(self._labels(net), 4)} - {GROUND, ""}
            if len(labels) == 1:
                names[extracted] = labels.pop()
        return names

    def findings(self, schematic: Netlist, names: Mapping[str, str]) -> Iterator[Finding]:
        """Yields every violation in a layout's bond pads, and in the wires between them and the devices.

        `names` gives the extracted name of each schematic device that was found in the layout.
        """
        yield from check_pads(
            self.extraction, self.pads, set(schematic.where(lambda device_type: device_type.wired))
        )
        yield from self.connections(names)

    def connections(self, names: Mapping[str, str]) -> Iterator[Finding]:
        """Reports shorts, breaks, stray metal, and devices that are wired to the wrong pads.

        `names` gives the extracted name of each schematic device that was found in the layout.
        """
        owners = {extracted: name for name, extracted in names.items()}
        yield from self._nets(names)
        yield from islice(self._breaks(owners), MOST_LOCATED)
        for extracted in self.extraction.contacts:
            yield from self._device(extracted, owners.get(extracted))

    def _short(self, net: int, names: Mapping[str, str]) -> Bounds:
        """Locates the short on a net that joins pads which should be apart, as a box in nm.

        `names` gives the extracted name of each schematic device.
        """
        pad, *others = sorted(self.pads_on[net], key=lambda pad: (not pad.net, pad.net == GROUND))
        if pad.net == GROUND:
            pad, others = others[-1], [pad]
        contacts = []
        if (extracted := names.get(pad.net, "")) in self.extraction.contacts:
            part = self.extraction.parts[extracted]
            contact_nets = zip(part.form.contacts, self.extraction.contacts[extracted], strict=True)
            contacts = [part.placed(box) for box, contact_net in contact_nets if contact_net == net]
        start, stranger = centres([pad, others[0]]).tolist()
        return branch(self.extraction.metal, net, start, contacts, stranger)

    def _breaks(self, owners: Mapping[str, str]) -> Iterator[Finding]:
        """Yields a violation for each broken wire, marked at the gap between its device and its pad.

        `owners` gives the schematic name of each device that was extracted from the layout.
        """
        nets_of = defaultdict(list)
        for net, pads in self.pads_on.items():
            if net is not None:
                for pad in pads:
                    nets_of[pad.net].append(net)
        for net, (extracted, *_) in self.devices_on.items():
            if net is None or net in self.pads_on or (name := owners.get(extracted)) is None:
                continue
            reached = {
                label
                for contact_net in self.extraction.contacts[extracted]
                for label in self._labels(contact_net)
            }
            wanted = GROUND if name in reached or len(self.devices_on[net]) > 1 else name
            if others := nets_of[wanted]:
                message = f"The {'ground' if wanted == GROUND else 'wire'} of '{name}' breaks off here."
                yield fault("open", message, gap(self.extraction.metal, net, others))

    def _nets(self, names: Mapping[str, str]) -> Iterator[Finding]:
        """Reports each net of metal that reaches nothing, shorts pads, or has too few or too many devices.

        `names` gives the extracted name of each schematic device.
        """
        metal = self.extraction.metal
        shorts = 0
        for net in range(len(metal.nets)):
            pads, devices = self.pads_on.get(net, []), self.devices_on.get(net, [])
            if not pads:
                if not devices:
                    yield fault(
                        "stray metal", "This metal reaches no listed pad and no device.", metal.bounds(net)
                    )
            elif len(pads) > 1 and self._labels(net) != {GROUND}:
                listed = ", ".join(map(_named, pads[:5])) + (" and more" if len(pads) > 5 else "")
                shorts += 1
                place = self._short(net, names) if shorts <= MOST_LOCATED else centres(pads)[0].tolist()
                yield fault("short", f"Metal joins the pads {listed}.", place)
            elif pads[0].net and not devices:
                yield at_pad(pads[0], "open", f"The pad {_named(pads[0])} reaches no device.")
            elif pads[0].net != GROUND and len(devices) > (1 if pads[0].net else 0):
                # A signal pad serves one contact, and a spare pad none.
                message = f"The pad {_named(pads[0])} reaches {len(devices)} of the devices' contacts."
                yield at_pad(pads[0], "short", message)

    def _device(self, extracted: str, name: str | None) -> Iterator[Finding]:
        """Yields violations if the layout's device named `extracted` is not wired from its pad to ground.

        `name` is its name in the schematic, or None if it has no partner there.
        """
        part, nets = self.extraction.parts[extracted], self.extraction.contacts[extracted]
        called = f"'{name}'" if name else f"{part.form.called}"
        labels = [self._labels(net) for net in nets]
        for box, reached in zip(part.form.contacts, labels, strict=True):
            if not reached:
                yield fault("open", f"This contact of {called} reaches no listed pad.", part.placed(box))
        is_correct = name != GROUND and labels in ([{GROUND}, {name}], [{name}, {GROUND}])
        if part.form.type.polar and name != GROUND and labels == [{name}, {GROUND}]:
            message = f"{called} has ground on its signal electrode, which turns the sign of its phase."
            yield Finding("lvs", "wrong pad", message, box_um(part.box))
        if is_correct or name is None or not all(labels):
            return
        first, second = (" and ".join(map(_named, self.pads_on[net][:3])) for net in nets)
        message = (
            f"{called} should lie between its own pad and ground, and lies between {first} and {second}."
        )
        yield Finding("lvs", "wrong pad", message, box_um(part.box))


def gap(metal: Metal, net: int, others: Sequence[int]) -> Bounds:
    """Returns the box (nm) round the shortest line from one net of metal to any of the nets `others`."""
    net_metal, other_metal = metal.tiles[metal.owners == net], metal.tiles[np.isin(metal.owners, others)]
    (near, nearest), distances = shapely.STRtree(other_metal).query_nearest(net_metal, return_distance=True)
    best = distances.argmin()
    return shapely.shortest_line(net_metal[near[best]], other_metal[nearest[best]]).bounds


def branch(metal: Metal, net: int, pad: Bounds, contacts: Sequence[Bounds], stranger: Bounds) -> Bounds:
    """Locates a short, as the box (nm) where the path to a wrong pad leaves the path to the right device.

    Both paths start at `pad` and run through the metal of `net`: one to `stranger`, a pad that it must not
    reach, and one to its own device's `contacts`. Shorted to ground, a pad reaches both of its device's
    contacts, and the paths to those part at the short too.
    """
    trapezoids = metal.tiles[metal.owners == net]
    tree = shapely.STRtree(trapezoids)
    graph = nx.Graph(tree.query(trapezoids, predicate="intersects").T.tolist())
    start, *ends = (int(tree.nearest(shapely.box(*box).centroid)) for box in (pad, stranger, *contacts))
    try:
        stray_path, *contact_paths = (nx.shortest_path(graph, start, end) for end in ends)
    except nx.NetworkXNoPath:  # Slanted tiles that meet in a point may miss each other by rounding.
        return pad
    shared = set.intersection(*map(set, contact_paths or [stray_path[:1]]))
    for here, onward in reversed(list(pairwise(stray_path))):
        if here in shared:
            return trapezoids[here].intersection(trapezoids[onward]).bounds
    return pad
