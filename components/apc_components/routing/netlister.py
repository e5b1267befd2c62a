"""Follows the lanes through the columns, and writes down the devices, the waveguides and the losses."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from apc_components.placement.lanes import LaneElement
from apc_components.routing.columns import RoutedColumn
from apc_components.routing.facets import port_end
from apc_components.routing.patterns import Pattern, Route
from apc_pdk.devices import Device
from apc_pdk.devices.ports import A, B, port_of, side_of
from apc_pdk.devices.propagation import kerr_rad_per_w, waveguide_length_um, waveguide_loss_db
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Delay, Link, Netlist, Pin, Spiral
from apc_pdk.synthesis.blocks import Diagram
from apc_pdk.synthesis.fusion import BuiltGate
from apc_pdk.synthesis.schematic import (
    FREE,
    NO_LEAD,
    PORTS,
    SKEW_UM,
    Hardware,
    Lead,
    Schematic,
    Segment,
    Unit,
)
from apc_pdk.technology import Technology

Leads = tuple[Lead, Lead] | Mapping[str, Lead]
"""Of the inputs and of the outputs, or of each port."""


@dataclass
class _Way:
    """A segment as far as it has been followed."""

    index: int
    tail: int
    head: int = FREE
    straight_nm: float = 0
    bends: int = 0
    dummies: int = 0
    heater: str = ""
    amplifiers: tuple[str, ...] = ()
    sites: list[tuple[int, int]] = field(default_factory=list)
    joined: _Way | None = None
    """The way after a return, of which this is the start."""

    def whole(self) -> _Way:
        return self.joined.whole() if self.joined else self


@dataclass
class _Light:
    """A lit lane."""

    way: _Way
    link: int
    loss_db: float = 0.0
    """Since the last edge of a block."""
    length_um: float | None = 0.0
    """Since the inputs, less the delays that were asked for; None after a return."""


@dataclass(frozen=True)
class Netlisting:
    schematic: Schematic
    sites: list[list[tuple[int, int]]]
    """For each segment, the columns and lanes where it could have a heater."""
    names: dict[tuple[int, int], str]
    """Each wired device, by its column and lane."""
    ports: tuple[dict[str, int], dict[str, int]]
    """The lanes of the inputs and of the outputs."""


def netlist_of(
    columns: Sequence[RoutedColumn],
    diagram: Diagram,
    gates: tuple[BuiltGate, ...],
    technology: Technology,
    leads: Leads = (NO_LEAD, NO_LEAD),
) -> Netlisting:
    netlister = _Netlister(diagram, technology, leads)
    for index, routed in enumerate(columns):
        netlister.cross(index, routed)
    return netlister.result(gates)


class _Netlister:
    def __init__(self, diagram: Diagram, technology: Technology, leads: Leads) -> None:
        self.diagram, self.technology, self.leads = diagram, technology, leads
        self.equalisers = {block.name for block in diagram.blocks if block.equalises}
        self.detectors = {detector.net: detector.port for detector in diagram.detectors}
        self.detected = {block.name: block.inputs[0] for block in diagram.blocks if block.kind == "detector"}
        self.lanes: dict[int, _Light] = {}
        self.devices: dict[str, Device] = {}
        self.links: list[Link | None] = []
        self.ways: list[_Way] = []
        self.counts: Counter[str] = Counter()
        self.nodes = 0
        self.units: defaultdict[str, list[Unit]] = defaultdict(list)
        self.open: dict[int, int] = {}
        """By lane: the MZIs that await their second coupler, by their place among their block's units."""
        self.outputs: defaultdict[str, list[int]] = defaultdict(list)
        self.amplifiers: defaultdict[str, list[str]] = defaultdict(list)
        self.rings: defaultdict[str, list[str]] = defaultdict(list)
        self.matching = {block.name for block in diagram.blocks if block.spirals_nm}
        self.block_db: dict[str, float] = {}
        self.net_db: dict[str, float] = dict.fromkeys(diagram.rails, 0.0)
        self.kerr: dict[str, tuple[float, float]] = {}
        self.awaited: list[_Light] = []
        self.returns: list[Pin] = []
        self.names: dict[tuple[int, int], str] = {}
        self.ports: tuple[dict[str, int], dict[str, int]] = {}, {}

    def way(self, tail: int) -> _Way:
        self.ways.append(_Way(len(self.ways), tail))
        return self.ways[-1]

    def link(self, start: Pin) -> int:
        self.links.append(Link(start, start))
        return len(self.links) - 1

    def extend(self, index: int, straight_nm: float, bends: int, end: Pin | None = None) -> None:
        link = self.links[index]
        assert link is not None
        straight_nm, bends = link.straight_nm + straight_nm, link.bends + bends
        self.links[index] = Link(link.a, end or link.b, straight_nm, bends, link.spiral, link.delays)

    def travel(self, light: _Light, straight_nm: float, bends: int, device: Device | None = None) -> None:
        """Along a waveguide, or through a device."""
        straight_nm = device.length_nm if device else straight_nm
        technology = self.technology
        light.way.straight_nm += device.type.phase_length_nm(technology, device) if device else straight_nm
        light.way.bends += bends
        if device:
            light.loss_db += device.type.loss_db(technology, device)
        else:
            light.loss_db += waveguide_loss_db(technology, straight_nm, bends)
        if light.length_um is not None:
            light.length_um += waveguide_length_um(technology, straight_nm, bends)

    def follow(self, light: _Light, straight_nm: float, bends: int, end: Pin | None = None) -> None:
        self.travel(light, straight_nm, bends)
        self.extend(light.link, straight_nm, bends, end)

    def cross(self, index: int, routed: RoutedColumn) -> None:
        column = routed.column
        if column.kind in ("enter", "leave"):
            self.mark(column.parts, column.kind == "enter")
            return
        before, self.lanes = self.lanes, {}
        for part, pattern in zip(column.parts, routed.patterns, strict=True):
            if column.kind == "bank" and part.kind == "idle":
                before[part.lane].way.sites.append((index, part.lane))
            if part.kind == "rail" and column.kind == "return_in":
                self.lanes[part.lane] = _Light(self.way(FREE), self.link(("", "")), length_um=None)
                self.awaited.append(replace(self.lanes[part.lane]))
            elif part.kind == "rail":
                self.come_back(part, before[part.lane], pattern.routes[0], column.parts)
            elif pattern.devices:
                self.pass_devices(index, part, pattern, column.role, before)
            else:
                light = self.lanes[part.after[0]] = before[part.lane]
                if pattern.kerr:
                    self.enter_spiral(part, light, pattern.kerr)
                if pattern.delay_um:
                    self.enter_delay(light, Delay(part.owner, pattern.delay_um))
                for route in pattern.routes:
                    self.follow(light, route.straight_nm, route.bends)

    def mark(self, parts: Sequence[LaneElement], entering: bool) -> None:
        rails: Counter[str] = Counter()
        for part in parts:
            rail = rails[part.net]
            rails[part.net] += 1
            if not part.owner:
                self.port(part, rail, entering)
                if entering:
                    continue
            light = self.lanes[part.lane]
            if part.owner and not entering:
                self.outputs[part.owner].append(light.way.index)
            if part.owner in self.equalisers:
                continue
            if part.owner and not entering:
                self.block_db[part.owner] = light.loss_db
            elif not rail:
                self.net_db[part.net] += light.loss_db
            light.loss_db = 0.0

    def port(self, part: LaneElement, rail: int, entering: bool) -> None:
        name = (self.diagram.inputs if entering else self.diagram.outputs)[part.net][rail]
        end, self.ports[not entering][name] = (
            port_end(self.diagram, self.technology, name, entering),
            part.lane,
        )
        self.devices |= end.devices
        self.links += end.links
        if entering:
            self.lanes[part.lane] = _Light(self.way(PORTS), self.link(end.pin))
        elif part.net not in self.detectors:
            self.lanes[part.lane].way.head = PORTS
        lead = self.leads[not entering] if isinstance(self.leads, tuple) else self.leads[name]
        self.follow(self.lanes[part.lane], *lead, None if entering else end.pin)
        if end.converter:
            self.follow(self.lanes[part.lane], -end.converter.length_nm, 0)
            self.travel(self.lanes[part.lane], 0, 0, end.converter)
        if entering:  # Leads that differ are a finding of the sign-off, and no fault of the circuit.
            self.lanes[part.lane].length_um = 0.0

    def enter_spiral(self, part: LaneElement, light: _Light, kerr: Route) -> None:
        link, size = self.links[light.link], (kerr.straight_nm, kerr.bends)
        assert link is not None
        lead, lead_db, matching = (link.straight_nm, link.bends), light.loss_db, part.owner in self.matching
        if matching and (first := link.spiral):
            # The oscillator's spirals follow one another on one link, and count as one.
            lead, lead_db = (first.lead_nm, first.lead_bends), self.kerr[part.owner][0]
            size = round(link.straight_nm - lead[0]) + size[0], link.bends - lead[1] + size[1]
        self.links[light.link] = replace(link, spiral=Spiral(*lead, *size, matching))
        length_um = waveguide_length_um(self.technology, *size)
        loss_db = waveguide_loss_db(self.technology, *size)
        self.kerr[part.owner] = lead_db, kerr_rad_per_w(self.technology, length_um, loss_db)

    def enter_delay(self, light: _Light, delay: Delay) -> None:
        link = self.links[light.link]
        assert link is not None
        self.links[light.link] = replace(link, delays=(*link.delays, delay))
        if light.length_um is not None:
            light.length_um -= delay.length_um

    def come_back(self, part: LaneElement, light: _Light, route: Route, parts: Sequence[LaneElement]) -> None:
        self.follow(light, route.straight_nm, route.bends)
        if part == next(other for other in parts if other.net == part.net and other.kind == "rail"):
            self.net_db[part.net] += light.loss_db
        start = self.awaited.pop(0)
        first, last = self.links[light.link], self.links[start.link]
        assert first is not None and last is not None
        straight_nm, bends = first.straight_nm + last.straight_nm, first.bends + last.bends
        self.links[start.link] = Link(
            first.a, last.b, straight_nm, bends, first.spiral, first.delays + last.delays
        )
        self.links[light.link] = None
        self.returns.append(last.b)
        old, way = light.way.whole(), start.way.whole()
        old.joined, way.tail, way.heater = way, old.tail, way.heater or old.heater
        way.straight_nm += old.straight_nm
        way.bends += old.bends
        way.dummies += old.dummies
        way.amplifiers += old.amplifiers
        way.sites += old.sites

    def name(self, part: LaneElement, device: Device) -> str:
        if device.type.external:
            name = self.detectors[self.detected[part.owner]]
        else:
            stem = f"{part.owner or part.net}.{device.type.letter}"
            self.counts[stem] += 1
            name = f"{stem}{self.counts[stem]}"
        self.devices[name] = device
        return name

    def pass_devices(
        self, index: int, part: LaneElement, pattern: Pattern, role: str, before: dict[int, _Light]
    ) -> None:
        names, main = [self.name(part, device) for device in pattern.devices], pattern.devices[0]
        arrived: dict[str, _Light] = {}
        leaving: dict[str, Route] = {}
        for route in pattern.routes:
            start, end = route.start, route.end
            if isinstance(start, int):
                assert not isinstance(end, int)
                arrived[end[1]] = light = before[part.lane + start]
                self.follow(light, route.straight_nm, route.bends, (names[end[0]], end[1]))
            elif isinstance(end, int):
                leaving[start[1]] = route
            else:
                pins = (names[start[0]], start[1]), (names[end[0]], end[1])
                a, b = pins[::-1] if side_of(start[1]) == A else pins
                self.links.append(Link(a, b, route.straight_nm, route.bends))
        if rad_per_w := main.type.kerr_rad_per_w(self.technology, main):
            self.kerr[part.owner] = next(iter(arrived.values())).loss_db, rad_per_w
        if part.mixes:
            lights = self.couple(part, names[0], role, arrived, list(leaving))
        else:
            lights = list(arrived.values())
        for light, (port, route) in zip(lights, leaving.items(), strict=False):
            assert isinstance(route.end, int) and not isinstance(route.start, int)
            for _ in range(2 if part.kind == "dummy" else 1):
                self.travel(light, 0, 0, main)
            light.way.dummies += part.kind == "dummy"
            light.link, self.lanes[part.lane + route.end] = self.link((names[route.start[0]], port)), light
            self.follow(light, route.straight_nm, route.bends)
        self.names[index, part.lane] = names[0]
        if main.type.resonant:
            self.rings[part.owner].append(names[0])
        elif main.type.periodic and not part.mixes:
            lights[0].way.heater = names[0]
        elif main.type.setting and not part.mixes:
            lights[0].way.amplifiers += (names[0],)
            self.amplifiers[part.owner].append(names[0])
        elif main.type.external:
            self.net_db[self.detected[part.owner]] += lights[0].loss_db

    def couple(
        self, part: LaneElement, name: str, role: str, arrived: dict[str, _Light], ports: list[str]
    ) -> list[_Light]:
        self.nodes += 1
        lengths = [light.length_um for light in arrived.values() if light.length_um is not None]
        if lengths and max(lengths) - min(lengths) > SKEW_UM:
            raise self.skewed(part.owner, max(lengths) - min(lengths))
        for light in arrived.values():
            light.way.head = self.nodes
        loss_db, length_um = next(iter(arrived.values())).loss_db, lengths[0] if lengths else None
        lights = {port: _Light(self.way(self.nodes), -1, loss_db, length_um) for port in ports}

        def ways(side: str, lit: dict[str, _Light]) -> tuple[int, int]:
            upper, lower = (
                lit[port].way.index if (port := port_of(side, rail)) in lit else -1 for rail in (0, 1)
            )
            return upper, lower

        units = self.units[part.owner]
        if role == "close":
            place = self.open.pop(part.lane)
            units[place] = replace(units[place], arms=ways(A, arrived), outputs=ways(B, lights))
        else:
            self.open[part.lane] = len(units)
            units.append(Unit(name, ways(A, arrived), (), ways(B, lights), part.flips))
        return list(lights.values())

    def skewed(self, owner: str, skew_um: float) -> BuildError:
        why = "and a waveguide that made up the length would be as nonlinear"
        cause = f"The paths that meet in '{owner}' differ by {skew_um:.0f} µm, since their SPM gates differ"
        return BuildError(f"{cause}, {why}.", "Give each of those paths an SPM gate of the same length.")

    def result(self, gates: tuple[BuiltGate, ...]) -> Netlisting:
        ways = [way for way in self.ways if not way.joined]
        places = {way.index: place for place, way in enumerate(ways)}
        number = [places[way.whole().index] for way in self.ways] + [-1]

        def renumbered(unit: Unit) -> Unit:
            (a, b), (c, d) = unit.inputs, unit.outputs
            arms = tuple(number[arm] for arm in unit.arms)
            return Unit(unit.device, (number[a], number[b]), arms, (number[c], number[d]), unit.flips)

        hardware = {
            name: Hardware(
                tuple(map(renumbered, self.units[name])),
                tuple(number[way] for way in self.outputs[name]),
                tuple(self.amplifiers[name]),
                self.block_db.get(name, 0.0),
                *self.kerr.get(name, (0.0, 0.0)),
                tuple(self.rings[name]),
            )
            for name in (block.name for block in self.diagram.blocks)
        }
        segments = [
            Segment(w.tail, w.head, w.straight_nm, w.bends, w.dummies, w.heater, w.amplifiers) for w in ways
        ]
        netlist = Netlist(self.devices, tuple(link for link in self.links if link))
        schematic = Schematic(
            self.diagram, gates, netlist, tuple(segments), hardware, self.net_db, tuple(self.returns)
        )
        return Netlisting(schematic, [way.sites for way in ways], self.names, self.ports)
