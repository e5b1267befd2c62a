"""Whether every wired device is between its own pad and ground, and where a short or a break lies."""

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
"""Past so many shorts or breaks, the rest are given at their pads and contacts alone."""


def _named(pad: Pad) -> str:
    return f"{pad.name} ({pad.net or 'spare'})"


class Wiring:
    """The pads and the contacts on each net of the metal."""

    def __init__(self, extraction: Extraction, pads: Sequence[Pad]) -> None:
        self.extraction, self.pads = extraction, pads
        self.pads_on: dict[int | None, list[Pad]] = defaultdict(list)
        for pad, net in zip(pads, nets_under(extraction, pads), strict=True):
            if net is not None:
                self.pads_on[net].append(pad)
        self.labels = {net: {pad.net for pad in own} for net, own in self.pads_on.items()}
        self.devices_on: dict[int | None, list[str]] = defaultdict(list)
        for found, nets in extraction.contacts.items():
            for net in nets:
                self.devices_on[net].append(found)

    def _labels(self, net: int | None) -> set[str]:
        return self.labels.get(net, set())

    def driven_as(self) -> dict[str, str]:
        """The name that its pad gives each extracted device, where that is plain."""
        names = {}
        for found, nets in self.extraction.contacts.items():
            # Of any four labels two name devices, so a short across the chip need not be read whole.
            labels = {label for net in nets for label in islice(self._labels(net), 4)} - {GROUND, ""}
            if len(labels) == 1:
                names[found] = labels.pop()
        return names

    def findings(self, schematic: Netlist, names: Mapping[str, str]) -> Iterator[Finding]:
        """`names` gives the extracted name of each schematic device that has a partner."""
        yield from check_pads(self.extraction, self.pads, set(schematic.where(lambda own: own.wired)))
        yield from self.connections(names)

    def connections(self, names: Mapping[str, str]) -> Iterator[Finding]:
        owners = {found: name for name, found in names.items()}
        yield from self._nets(names)
        yield from islice(self._breaks(owners), MOST_LOCATED)
        for found in self.extraction.contacts:
            yield from self._device(found, owners.get(found))

    def _short(self, net: int, names: Mapping[str, str]) -> Bounds:
        pad, *others = sorted(self.pads_on[net], key=lambda pad: (not pad.net, pad.net == GROUND))
        if pad.net == GROUND:
            pad, others = others[-1], [pad]
        contacts = []
        if (found := names.get(pad.net, "")) in self.extraction.contacts:
            part = self.extraction.parts[found]
            own = zip(part.form.contacts, self.extraction.contacts[found], strict=True)
            contacts = [part.placed(box) for box, on in own if on == net]
        start, stranger = centres([pad, others[0]]).tolist()
        return branch(self.extraction.metal, net, start, contacts, stranger)

    def _breaks(self, owners: Mapping[str, str]) -> Iterator[Finding]:
        """Findings at the breaks in wires: where a contact's padless metal comes nearest to its pad's."""
        nets_of = defaultdict(list)
        for net, pads in self.pads_on.items():
            if net is not None:
                for pad in pads:
                    nets_of[pad.net].append(net)
        for net, (found, *_) in self.devices_on.items():
            if net is None or net in self.pads_on or (name := owners.get(found)) is None:
                continue
            reached = {label for own in self.extraction.contacts[found] for label in self._labels(own)}
            wanted = GROUND if name in reached or len(self.devices_on[net]) > 1 else name
            if others := nets_of[wanted]:
                message = f"The {'ground' if wanted == GROUND else 'wire'} of '{name}' breaks off here."
                yield fault("open", message, gap(self.extraction.metal, net, others))

    def _nets(self, names: Mapping[str, str]) -> Iterator[Finding]:
        metal, shorts = self.extraction.metal, 0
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
            elif pads[0].net != GROUND and len(devices) > bool(pads[0].net):
                message = f"The pad {_named(pads[0])} reaches {len(devices)} of the devices' contacts."
                yield at_pad(pads[0], "short", message)

    def _device(self, found: str, name: str | None) -> Iterator[Finding]:
        part, nets = self.extraction.parts[found], self.extraction.contacts[found]
        called = f"'{name}'" if name else f"{part.form.called}"
        labels = [self._labels(net) for net in nets]
        for box, reached in zip(part.form.contacts, labels, strict=True):
            if not reached:
                yield fault("open", f"This contact of {called} reaches no listed pad.", part.placed(box))
        right = name != GROUND and labels in ([{GROUND}, {name}], [{name}, {GROUND}])
        if part.form.type.polar and name != GROUND and labels == [{name}, {GROUND}]:
            message = f"{called} has ground on its signal electrode, which turns the sign of its phase."
            yield Finding("lvs", "wrong pad", message, box_um(part.box))
        if right or name is None or not all(labels):
            return
        first, second = (" and ".join(map(_named, self.pads_on[net][:3])) for net in nets)
        message = (
            f"{called} should lie between its own pad and ground, and lies between {first} and {second}."
        )
        yield Finding("lvs", "wrong pad", message, box_um(part.box))


def gap(metal: Metal, net: int, others: Sequence[int]) -> Bounds:
    """The shortest way from one net to any of some others."""
    own, far = metal.tiles[metal.owners == net], metal.tiles[np.isin(metal.owners, others)]
    (near, nearest), distances = shapely.STRtree(far).query_nearest(own, return_distance=True)
    best = distances.argmin()
    return shapely.shortest_line(own[near[best]], far[nearest[best]]).bounds


def branch(metal: Metal, net: int, pad: Bounds, contacts: Sequence[Bounds], stranger: Bounds) -> Bounds:
    """Where the way from a pad to a pad that it must not reach leaves the way to its own device.

    Shorted to ground, a pad reaches both of its device's contacts, and the ways to those part there too.
    """
    tiles = metal.tiles[metal.owners == net]
    tree = shapely.STRtree(tiles)
    graph = nx.Graph(tree.query(tiles, predicate="intersects").T.tolist())
    start, *ends = (int(tree.nearest(shapely.box(*box).centroid)) for box in (pad, stranger, *contacts))
    try:
        astray, *ways = (nx.shortest_path(graph, start, end) for end in ends)
    except nx.NetworkXNoPath:  # Slanted tiles that meet in a point may miss each other by rounding.
        return pad
    shared = set.intersection(*map(set, ways or [astray[:1]]))
    for here, onward in reversed(list(pairwise(astray))):
        if here in shared:
            return tiles[here].intersection(tiles[onward]).bounds
    return pad
