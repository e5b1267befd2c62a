"""How the drawn parts join: straights into runs, heaters onto runs, and runs and bends into links."""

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
"""The index of a part, and one of its ports."""


@dataclass(frozen=True)
class Waveguides:
    """The drawn parts, and which of their ends meet."""

    parts: list[DrawnPart]
    """All that carries light, so no heaters. Straights that abut in line are one part."""
    mates: dict[End, End]
    """The ends that abut face to face, each way round."""
    heaters: list[DrawnPart]
    under: list[int | None]
    """For each heater, the straight that it lies on."""
    findings: list[Finding]


def join(found: Sequence[DrawnPart], straights: Sequence[Span], technology: Technology) -> Waveguides:
    """Joins the parts whose ports abut, and reports open ends and heaters that lie on no straight."""
    width = waveguide_width_nm(technology)
    heaters = [part for part in found if part.form.overlay]
    parts = [part for part in found if not part.form.overlay]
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
                mates[index, name] = mate = waiting.pop()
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
    """The straights with those that abut in line joined into one, in sorted order."""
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
    """The runs that stay waveguides, and the couplers made of the others."""
    if not DIRECTIONAL.available(technology):
        return runs, []
    width = waveguide_width_nm(technology)
    kinds = {gap + width: own for own in (DIRECTIONAL, LONG_COUPLER) for gap in own.gaps_nm(technology)}
    alike = sorted(runs, key=lambda run: (run.axis, run.start, run.end, run.line))
    pairs = [
        (lower, upper)
        for lower, upper in pairwise(alike)
        if lower[2:] == upper[2:] and lower.axis == upper.axis
        if upper.line - lower.line in kinds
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
        coupler, up = part_along(lower, width, pitch, kinds[pitch]), 1 - lower.axis
        away = {name: up + 2 * rail_of(name) for name in coupler.form.ports}
        if all(leaving.get(facing(coupler.port(name))) == way for name, way in away.items()):
            couplers.append(coupler)
            taken |= {lower, upper}
    return [run for run in runs if run not in taken], couplers


def find_links(waveguides: Waveguides, names: Mapping[DrawnPart, str]) -> tuple[list[Link], list[Finding]]:
    """The unbroken waveguides from pin to pin, and a finding for each that closes on itself."""
    parts, mates = waveguides.parts, waveguides.mates
    on_run: dict[int, list[DrawnPart]] = defaultdict(list)
    for heater, run in zip(waveguides.heaters, waveguides.under, strict=True):
        if run is not None:
            on_run[run].append(heater)
    links: list[Link] = []
    passed: set[int] = set()
    reached: set[End] = set()

    def follow(pin: Pin | None, end: End | None) -> None:
        """From a pin, or from an open end, in through `end` and on to the next device."""
        straight: float = 0
        bends = 0
        while end is not None and end[0] not in passed:
            index, name = end
            part = parts[index]
            if not part.form.type.routed:
                reached.add(end)
                if pin:
                    links.append(Link(pin, (names[part], name), straight, bends))
                return
            passed.add(index)
            if part.form.type.turns:
                straight, bends = straight + part.form.excess_nm, bends + 1
            else:
                done = 0
                for distance, heater, port in sorted(
                    _met(part, name, on_run.get(index, ())), key=lambda m: m[0]
                ):
                    if pin:
                        links.append(Link(pin, (names[heater], port), straight + distance - done, bends))
                    pin, straight, bends = (names[heater], opposite(port)), 0, 0
                    done = distance + heater.form.length_nm
                straight += part.form.length_nm - done
            end = mates.get((index, opposite(name)))

    for index, part in enumerate(parts):
        if not part.form.type.routed:
            for name in part.form.ports:
                if (index, name) not in reached:
                    follow((names[part], name), mates.get((index, name)))
    for index, part in enumerate(parts):
        for name in part.form.ports if index not in passed and part.form.type.routed else ():
            if (index, name) not in mates:
                follow(None, (index, name))
    findings = []
    for index, part in enumerate(parts):
        if index not in passed and part.form.type.routed:
            findings.append(fault("stray guide", "This waveguide is a ring that meets no device.", part.box))
            follow(None, (index, A))
    return links, findings


def _met(run: DrawnPart, entry: str, heaters: Sequence[DrawnPart]) -> Iterator[tuple[int, DrawnPart, str]]:
    """How far along a straight each heater begins, and with which port."""
    x, y, _ = run.port(entry)
    for heater in heaters:
        ports = {name: heater.port(name) for name in heater.form.ports}
        distance, name = min((abs(px - x) + abs(py - y), name) for name, (px, py, _) in ports.items())
        yield distance, heater, name


def unturned_dummies(waveguides: Waveguides) -> Iterator[Finding]:
    """Findings for dummy MZIs whose second coupler is not the first turned by 180° about their joint.

    Only then does reciprocity make the two paths equal, whatever the coupler's asymmetry.
    """

    @cache
    def is_turned(first: Form, second: Form, x: int, y: int) -> bool:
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
