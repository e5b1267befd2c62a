"""Whether every wired device is between its own pad and ground, and nothing else is connected."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from apc_flows.extraction import Extraction
from apc_flows.extraction.metal import sizes
from apc_flows.extraction.parts import Integers, box_um, fault, grown
from apc_flows.findings import Finding, around
from apc_flows.layouts import REACH_UM
from apc_flows.wiring.fishbone import GROUND
from apc_pdk.simulation.netlist import WIRED, Netlist
from apc_pdk.technology import nm

CENTRED_NM = 10
"""How far a pad's listed centre may lie from the drawn one."""


class ListedPad(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def net(self) -> str: ...
    @property
    def x_um(self) -> float: ...
    @property
    def y_um(self) -> float: ...


def centres(pads: Sequence[ListedPad]) -> Integers:
    """As boxes of no size. What is not a number, or beyond any layout, lands where no metal is."""
    points = np.array([(pad.x_um, pad.y_um) * 2 for pad in pads], float).reshape(-1, 4)
    return np.round(1000 * np.where(abs(points) < REACH_UM, points, 2 * REACH_UM)).astype(np.int64)


def nets_under(extraction: Extraction, pads: Sequence[ListedPad]) -> list[int | None]:
    return [next(iter(cover), None) for cover in extraction.metal.cover(grown(centres(pads), 1))]


def _at(pad: ListedPad, rule: str, message: str) -> Finding:
    return Finding("lvs", rule, message, around(pad.x_um, pad.y_um))


def _named(pad: ListedPad) -> str:
    return f"{pad.name} ({pad.net or 'spare'})"


class Wiring:
    """The pads and the contacts on each net of the metal."""

    def __init__(self, extraction: Extraction, pads: Sequence[ListedPad]) -> None:
        self.extraction, self.pads = extraction, pads
        self.pads_on: dict[int | None, list[ListedPad]] = defaultdict(list)
        for pad, net in zip(pads, nets_under(extraction, pads), strict=True):
            if net is not None:
                self.pads_on[net].append(pad)
        self.devices_on: dict[int | None, list[str]] = defaultdict(list)
        for found, nets in extraction.contacts.items():
            for net in nets:
                self.devices_on[net].append(found)

    def _labels(self, net: int | None) -> set[str]:
        return {pad.net for pad in self.pads_on.get(net, ())}

    def driven_as(self) -> dict[str, str]:
        """The name that its pad gives each extracted device, where that is plain."""
        names = {}
        for found, nets in self.extraction.contacts.items():
            labels = {label for net in nets for label in self._labels(net)} - {GROUND, ""}
            if len(labels) == 1:
                names[found] = labels.pop()
        return names

    def findings(self, schematic: Netlist, names: Mapping[str, str]) -> Iterator[Finding]:
        """`names` gives the extracted name of each schematic device that has a partner."""
        owners = {found: name for name, found in names.items()}
        yield from self._listing(set(schematic.named(*WIRED)))
        yield from self._undrawn_pads()
        yield from self._nets()
        for found in self.extraction.contacts:
            yield from self._device(found, owners.get(found))

    def _listing(self, wired: set[str]) -> Iterator[Finding]:
        names, nets = Counter(pad.name for pad in self.pads), Counter(pad.net for pad in self.pads)
        places = Counter((round(pad.x_um, 1), round(pad.y_um, 1)) for pad in self.pads)
        rows = defaultdict(list)
        for pad in self.pads:
            if names[pad.name] > 1 or places[round(pad.x_um, 1), round(pad.y_um, 1)] > 1:
                yield _at(pad, "pad", f"The pad {pad.name} is listed twice, by name or by place.")
            if pad.net not in (GROUND, "") and pad.net not in wired:
                yield _at(
                    pad, "pad", f"The pad {pad.name} is listed for '{pad.net}', which the design lacks."
                )
            elif pad.net in wired and nets[pad.net] > 1:
                yield _at(pad, "pad", f"The pad {pad.name} is one of {nets[pad.net]} listed for '{pad.net}'.")
            if numbered := re.fullmatch(r"([NS])([0-9]{1,9})", pad.name):
                rows[numbered[1]].append((int(numbered[2]), pad))
        # People find a pad by its name, so the name must say where it is.
        for row in rows.values():
            for (_, west), (_, east) in pairwise(sorted(row, key=lambda item: item[0])):
                if west.x_um > east.x_um:
                    yield _at(east, "pad", f"The pad {east.name} is listed west of {west.name}.")
        if len(rows) == 2:
            north = min((pad for _, pad in rows["N"]), key=lambda pad: pad.y_um)
            south = max((pad for _, pad in rows["S"]), key=lambda pad: pad.y_um)
            if north.y_um <= south.y_um:
                yield _at(north, "pad", f"The pad {north.name} is not listed north of {south.name}.")

    def _undrawn_pads(self) -> Iterator[Finding]:
        """A pad is a rectangle of one of the technology's sizes. Its wire leaves one end of it free."""
        technology, metal, points = self.extraction.technology, self.extraction.metal, centres(self.pads)
        styles = [technology.pads, *(die.template.pads for die in technology.dies.values() if die.template)]
        drawn = np.zeros(len(points), bool)

        def covered(boxes: Integers) -> np.ndarray:
            return np.array([sum(cover.values()) for cover in metal.cover(boxes)], float)

        for style in styles:
            x, y = nm(style.width_um / 2), nm(style.height_um / 2)
            inside = grown(points + np.array([-x, -y, x, y]), -CENTRED_NM)
            whole = covered(inside) > sizes(inside) - 0.5
            for end in ((-x, y // 2, x, y), (-x, -y, x, -y // 2)):
                # Past three sides of this end, a thin strip must be bare.
                outward = CENTRED_NM * np.array([-1, -(end[1] < 0), 1, end[1] > 0])
                strip = covered(points + end + 2 * outward) - covered(points + end + outward)
                drawn |= whole & (strip < 0.5)
        for pad, there in zip(self.pads, drawn, strict=True):
            if not there:
                yield _at(pad, "pad", f"The layout has no whole pad centred where {pad.name} is listed.")

    def _nets(self) -> Iterator[Finding]:
        metal = self.extraction.metal
        for net in range(len(metal.nets)):
            pads, devices = self.pads_on.get(net, []), self.devices_on.get(net, [])
            if not pads:
                if not devices:
                    yield fault(
                        "stray metal", "This metal reaches no listed pad and no device.", metal.bounds(net)
                    )
            elif len(pads) > 1 and self._labels(net) != {GROUND}:
                listed = ", ".join(map(_named, pads[:5])) + (" and more" if len(pads) > 5 else "")
                yield _at(pads[0], "short", f"Metal joins the pads {listed}.")
            elif pads[0].net and not devices:
                yield _at(pads[0], "open", f"The pad {_named(pads[0])} reaches no device.")
            elif pads[0].net != GROUND and len(devices) > bool(pads[0].net):
                yield _at(
                    pads[0],
                    "short",
                    f"The pad {_named(pads[0])} reaches {len(devices)} of the devices' contacts.",
                )

    def _device(self, found: str, name: str | None) -> Iterator[Finding]:
        part, nets = self.extraction.parts[found], self.extraction.contacts[found]
        called = f"'{name}'" if name else f"{part.form.called}"
        labels = [self._labels(net) for net in nets]
        for box, reached in zip(part.form.contacts, labels, strict=True):
            if not reached:
                yield fault("open", f"This contact of {called} reaches no listed pad.", part.placed(box))
        if (
            name is None
            or not all(labels)
            or (name != GROUND and labels in ([{GROUND}, {name}], [{name}, {GROUND}]))
        ):
            return
        first, second = (" and ".join(map(_named, self.pads_on[net][:3])) for net in nets)
        message = (
            f"{called} should lie between its own pad and ground, and lies between {first} and {second}."
        )
        yield Finding("lvs", "wrong pad", message, box_um(part.box))
