"""Joins a layout's recognised parts where their ports abut, and traces the waveguides between devices.

A *run* is a row of straights that abut in line, taken as one.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from apc_components.geometry.points import Port, facing
from apc_flows.signoff.extraction.parts import (
    DrawnPart,
    Form,
    Span,
    fault,
    part_along,
    span_between,
    waveguide_width_nm,
)
from apc_flows.signoff.findings import Finding
from apc_pdk.devices import DIRECTIONAL, LONG_COUPLER
from apc_pdk.devices.ports import A, B, opposite, port_of, rail_of, side_of
from apc_pdk.simulation.netlist import Link, Pin
from apc_pdk.technology import Technology

End = tuple[int, str]
"""An end of a part is the part's index and the name of one of its ports."""


@dataclass(frozen=True)
class Waveguides:
    """Holds the devices, bends and straights that were found in a layout, and which of their ends meet."""

    parts: list[DrawnPart]
    """These are all the parts that carry light, so no heaters. Straights that abut in line are one part."""
    mates: dict[End, End]
    """This maps each end to the end that it abuts face to face, both ways round."""
    heaters: list[DrawnPart]
    under: list[int | None]
    """For each heater, this is the index in `parts` of the straight beneath it, or None."""
    findings: list[Finding]


def join(recognised: Sequence[DrawnPart], straights: Sequence[Span], technology: Technology) -> Waveguides:
    """Joins the devices, bends and straights of a layout wherever two ports abut face to face.

    The result has a finding for each open end, and for each heater that lies on no straight.
    """
    width = waveguide_width_nm(technology)
    heaters = [part for part in recognised if part.form.overlay]
    parts = [part for part in recognised if not part.form.overlay]
    runs, couplers = _directional_couplers(_runs(straights), parts, technology)
    parts += couplers
    first_run = len(parts)
    parts += [part_along(run, width) for run in runs]

    findings = []
    under: list[int | None] = []
    for heater in heaters:
        span = span_between(heater.port(A), heater.port(B))
        index = bisect_right(runs, (*span[:3], float("inf"))) - 1
        if index >= 0 and runs[index][:2] == span[:2] and span.end <= runs[index].end:
            under.append(first_run + index)
        else:
            under.append(None)
            message = "This filament is not centred on a straight waveguide for its whole length."
            findings.append(fault("heater off guide", message, heater.box))

    mates: dict[End, End] = {}
    loose: dict[Port, list[End]] = defaultdict(list)
    for index, part in enumerate(parts):
        for name, (x, y, direction) in part.form.ports.items():
            x, y = x + part.x, y + part.y
            if waiting := loose.pop((x, y, (direction + 2) % 4), None):
                mate = waiting.pop()
                mates[index, name] = mate
                mates[mate] = index, name
                if waiting:
                    loose[x, y, (direction + 2) % 4] = waiting
            else:
                loose[x, y, direction].append((index, name))
    for (x, y, _), ends in loose.items():
        message = f"No waveguide abuts this end of {parts[ends[0][0]].form.called}, face to face."
        findings.append(fault("open end", message, (x - width, y - width, x + width, y + width)))
    return Waveguides(parts, mates, heaters, under, findings)


def _runs(straights: Sequence[Span]) -> list[Span]:
    """Merges straight waveguides that abut in line into one each, and returns them sorted."""
    runs: list[Span] = []
    for span in sorted(straights):
        if runs and runs[-1].end == span.start and runs[-1][:2] == span[:2]:
            runs[-1] = runs[-1]._replace(end=span.end)
        else:
            runs.append(span)
    return runs


def _directional_couplers(
    runs: list[Span], parts: Sequence[DrawnPart], technology: Technology
) -> tuple[list[Span], list[DrawnPart]]:
    """Finds the directional couplers among straight waveguides; returns the other straights, then those.

    A coupler is two equally long straights of `runs`, side by side at one of the technology's gaps. Each of
    its four ends has a bend, from `parts`, that turns away from the other waveguide.
    """
    if not DIRECTIONAL.available(technology):
        return runs, []
    width = waveguide_width_nm(technology)
    type_by_pitch = {
        gap + width: coupler_type
        for coupler_type in (DIRECTIONAL, LONG_COUPLER)
        for gap in coupler_type.gaps_nm(technology)
    }
    by_extent = sorted(runs, key=lambda run: (run.axis, run.start, run.end, run.line))
    pairs = [
        (lower, upper)
        for lower, upper in pairwise(by_extent)
        if lower[2:] == upper[2:] and lower.axis == upper.axis
        if upper.line - lower.line in type_by_pitch
    ]
    if not pairs:
        return runs, []
    leaving = {
        part.port(name): part.port(opposite(name))[2]
        for part in parts
        if part.form.type.turns
        for name in part.form.ports
    }
    couplers, taken = [], set()
    for lower, upper in pairs:
        pitch = upper.line - lower.line
        coupler = part_along(lower, width, pitch, type_by_pitch[pitch])
        up = 1 - lower.axis  # The direction from the lower waveguide to the upper one.
        away = {name: up + 2 * rail_of(name) for name in coupler.form.ports}
        if all(leaving.get(facing(coupler.port(name))) == direction for name, direction in away.items()):
            couplers.append(coupler)
            taken |= {lower, upper}
    return [run for run in runs if run not in taken], couplers


def find_links(waveguides: Waveguides, names: Mapping[DrawnPart, str]) -> tuple[list[Link], list[Finding]]:
    """Traces the unbroken waveguides from device to device, with their straight lengths and bends.

    `names` gives each device's name in the netlist. Returns the links, and a finding for each waveguide that
    closes on itself and meets no device.
    """
    parts, mates = waveguides.parts, waveguides.mates
    on_run: dict[int, list[DrawnPart]] = defaultdict(list)
    for heater, run in zip(waveguides.heaters, waveguides.under, strict=True):
        if run is not None:
            on_run[run].append(heater)
    links: list[Link] = []
    passed: set[int] = set()
    reached: set[End] = set()

    def follow(pin: Pin | None, end: End | None) -> None:
        """Follows a waveguide to the next device, and records its length and bends as a netlist connection.

        It starts at the device port `pin`, or at an open end if that is None. `end` is the index and port of
        the first shape that it enters. A heater on the way counts as a device, and splits the connection in
        two.
        """
        straight_nm: float = 0
        bends = 0
        while end is not None and end[0] not in passed:
            index, name = end
            part = parts[index]
            if not part.form.type.routed:
                reached.add(end)
                if pin:
                    links.append(Link(pin, (names[part], name), straight_nm, bends))
                return
            passed.add(index)
            if part.form.type.turns:
                straight_nm += part.form.excess_nm
                bends += 1
            else:
                counted_nm = 0
                for distance, heater, port in sorted(
                    _heaters_along(part, name, on_run.get(index, ())), key=lambda meeting: meeting[0]
                ):
                    if pin:
                        links.append(
                            Link(pin, (names[heater], port), straight_nm + distance - counted_nm, bends)
                        )
                    pin = names[heater], opposite(port)
                    straight_nm = bends = 0
                    counted_nm = distance + heater.form.length_nm
                straight_nm += part.form.length_nm - counted_nm
            end = mates.get((index, opposite(name)))

    for index, part in enumerate(parts):
        if not part.form.type.routed:
            for name in part.form.ports:
                if (index, name) not in reached:
                    follow((names[part], name), mates.get((index, name)))
    # What is left meets no device: first the waveguides with an open end, and then closed rings.
    for index, part in enumerate(parts):
        if index not in passed and part.form.type.routed:
            for name in part.form.ports:
                if (index, name) not in mates:
                    follow(None, (index, name))
    findings = []
    for index, part in enumerate(parts):
        if index not in passed and part.form.type.routed:
            findings.append(fault("stray guide", "This waveguide is a ring that meets no device.", part.box))
            follow(None, (index, A))
    return links, findings


def _heaters_along(
    run: DrawnPart, entry: str, heaters: Sequence[DrawnPart]
) -> Iterator[tuple[int, DrawnPart, str]]:
    """Yields each heater over the straight waveguide `run`, with its distance (nm) from the port `entry`.

    Each result is that distance, the heater and the name of its nearer port. They come in no special order.
    """
    x, y, _ = run.port(entry)
    for heater in heaters:
        ports = {name: heater.port(name) for name in heater.form.ports}
        distance, name = min((abs(px - x) + abs(py - y), name) for name, (px, py, _) in ports.items())
        yield distance, heater, name


def unturned_dummies(waveguides: Waveguides) -> Iterator[Finding]:
    """Reports each dummy MZI whose second coupler is not the first turned by 180° about their joint.

    A dummy MZI is two couplers that abut, to add only their loss. Only when one is turned does reciprocity
    make its two paths equal, whatever the coupler's asymmetry.
    """

    @cache
    def is_turned(first: Form, second: Form, x: int, y: int) -> bool:
        """Returns True if the shape `second` is the shape `first`, turned by 180° about (x / 2, y / 2)."""
        turned = {(x - px, y - py) for outline in first.outlines for px, py in outline}
        return turned == {point for outline in second.outlines for point in outline}

    for (index, port), (other, _) in waveguides.mates.items():
        first, second = waveguides.parts[index], waveguides.parts[other]
        couplers = first.form.type is second.form.type and first.form.type.mixes
        if couplers and index < other and not rail_of(port):
            beside = port_of(side_of(port), 1)
            if waveguides.mates.get((index, beside), (index,))[0] != other:
                continue
            (x0, y0, _), (x1, y1, _) = first.port(port), first.port(beside)
            x, y = x0 + x1 - first.x - second.x, y0 + y1 - first.y - second.y
            if not is_turned(first.form, second.form, x, y):
                message = (
                    "This coupler is not symmetric, so it must be turned 180° from the one that it abuts."
                )
                yield fault("twin", message, second.box)
