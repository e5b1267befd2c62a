"""Follows light through a circuit's routed columns, and writes down its devices, waveguides and losses."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from apc_components.routing.columns import RoutedColumn
from apc_components.routing.facets import port_end
from apc_components.routing.light_paths import Light, LightPaths
from apc_components.routing.patterns import Pattern, Route
from apc_components.tiles.lanes import LaneElement
from apc_pdk.blocks import DeviceBlock, OscillatorDelay, Photodetector
from apc_pdk.blocks.hardware import Hardware, Unit
from apc_pdk.devices import Device
from apc_pdk.devices.ports import A, B, port_of, side_of
from apc_pdk.devices.propagation import kerr_rad_per_w, waveguide_length_um, waveguide_loss_db
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Delay, Link, Netlist, Pin, Spiral
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.fusion import BuiltGate
from apc_pdk.synthesis.schematic import FREE, NO_LEAD, PORTS, SKEW_UM, Lead, Schematic
from apc_pdk.technology import Technology

Leads = tuple[Lead, Lead] | Mapping[str, Lead]
"""These are the waveguides to the fibre couplers: one for all inputs and one for all outputs, or by port."""


@dataclass(frozen=True)
class Netlisting:
    """This is a routed circuit's schematic, with the places of its ports and devices on the placement grid.

    A place is the index of a column and the number of a lane, which is one of the horizontal lines.
    """

    schematic: Schematic
    sites: list[list[tuple[int, int]]]
    """Each of the schematic's paths between couplers could have a phase shifter at these places."""
    names: dict[tuple[int, int], str]
    """The first device at each place has this name."""
    ports: tuple[dict[str, int], dict[str, int]]
    """The first gives the lane of each input, and the second that of each output."""


def netlist_of(
    columns: Sequence[RoutedColumn],
    diagram: Diagram,
    gates: tuple[BuiltGate, ...],
    technology: Technology,
    leads: Leads = (NO_LEAD, NO_LEAD),
) -> Netlisting:
    """Returns a routed circuit's netlist of devices and waveguides, with each component's loss.

    `columns` are its routed devices, `diagram` its components and their connections, and `leads` the
    waveguides between its ports and their fibre couplers. Raises BuildError if paths that interfere differ in
    length.
    """
    netlister = _Netlister(diagram, technology, leads)
    for index, routed in enumerate(columns):
        netlister.cross(index, routed)
    return netlister.result(gates)


class _Netlister:
    """This follows the light in every waveguide through a circuit's columns, one column at a time."""

    def __init__(self, diagram: Diagram, technology: Technology, leads: Leads) -> None:
        self.diagram = diagram
        self.technology = technology
        self.leads = leads
        self.equalisers = {block.name for block in diagram.blocks if block.equalises}
        self.oscillator_delays = {block.name for block in diagram.blocks_of(OscillatorDelay)}
        self.self_tuned = {
            block.name
            for block in diagram.blocks_of(DeviceBlock)
            if block.device.type.setting and not block.device.type.mixes
        }
        self.detector_ports = {detector.net: detector.port for detector in diagram.detectors}
        self.detected_nets = {block.name: block.inputs[0] for block in diagram.blocks_of(Photodetector)}

        # These hold the state at the edge of the last column that was crossed.
        self.paths = LightPaths(technology)
        self.lanes: dict[int, Light] = {}
        self.open_mzis: dict[int, int] = {}
        """By lane, each MZI that awaits its second coupler has its index among its block's units here."""
        self.loop_starts: list[Light] = []
        self.couplers_passed = 0
        self.name_counts: Counter[str] = Counter()

        # These gather the results. Those that belong to a block are under its name.
        self.devices: dict[str, Device] = {}
        self.units: defaultdict[str, list[Unit]] = defaultdict(list)
        self.output_segments: defaultdict[str, list[int]] = defaultdict(list)
        self.amplifiers: defaultdict[str, list[str]] = defaultdict(list)
        self.tuned_devices: defaultdict[str, list[str]] = defaultdict(list)
        self.block_db: dict[str, float] = {}
        self.net_db: dict[str, float] = dict.fromkeys(diagram.rails, 0.0)
        self.kerr: dict[str, tuple[float, float]] = {}
        """Each nonlinear block has the loss in dB before its nonlinear part, and its phase in rad/W."""
        self.loop_ends: list[Pin] = []
        self.names: dict[tuple[int, int], str] = {}
        self.input_lanes: dict[str, int] = {}
        self.output_lanes: dict[str, int] = {}

    def cross(self, index: int, routed: RoutedColumn) -> None:
        """Traces every waveguide across the circuit's device column `index`, adding to the netlist."""
        column, paths = routed.column, self.paths
        if column.kind in ("enter", "leave"):
            self.cross_boundary(column.parts, column.kind == "enter")
            return
        before = self.lanes
        self.lanes = {}
        for part, pattern in zip(column.parts, routed.patterns, strict=True):
            if column.kind == "bank" and part.kind == "idle":
                before[part.lane].segment.sites.append((index, part.lane))
            if part.kind == "rail" and column.kind == "return_in":
                light = Light(paths.start_segment(FREE), paths.start_link(("", "")), length_um=None)
                self.lanes[part.lane] = light
                self.loop_starts.append(replace(light))
            elif part.kind == "rail":
                self.come_back(part, before[part.lane], pattern.routes[0], column.parts)
            elif pattern.devices:
                self.pass_devices(index, part, pattern, column.role, before)
            else:
                light = self.lanes[part.after[0]] = before[part.lane]
                if pattern.kerr:
                    self.enter_spiral(part.owner, light, pattern.kerr)
                if pattern.delay_um:
                    paths.add_delay(light, Delay(part.owner, pattern.delay_um))
                for route in pattern.routes:
                    paths.follow(light, route.straight_nm, route.bends)

    def cross_boundary(self, parts: Sequence[LaneElement], entering: bool) -> None:
        """Traces the waveguides `parts` into or out of a component or the circuit, and records their loss.

        The loss since the last such boundary is the component's if they leave one, and otherwise that of the
        connection they came along. A loss equaliser counts as a part of its connection.
        """
        rails: Counter[str] = Counter()
        for part in parts:
            rail = rails[part.net]
            rails[part.net] += 1
            if not part.owner and entering:
                self.add_input(part, rail)
                continue
            if not part.owner:
                self.add_output(part, rail)
            light = self.lanes[part.lane]
            leaves_block = part.owner and not entering
            if leaves_block:
                self.output_segments[part.owner].append(light.segment.index)
            if part.owner in self.equalisers:
                continue
            if leaves_block:
                self.block_db[part.owner] = light.loss_db
            elif rail == 0:
                self.net_db[part.net] += light.loss_db
            light.loss_db = 0.0

    def add_input(self, part: LaneElement, rail: int) -> None:
        """Adds to the netlist the fibre coupler for waveguide number `rail` of an input signal.

        Tracing of its light starts there, along the waveguide to `part`, where it enters the circuit.
        """
        name = self.diagram.inputs[part.net][rail]
        self.input_lanes[name] = part.lane
        pin, converter = self.add_fibre_coupler(name, entering=True)
        light = self.lanes[part.lane] = Light(self.paths.start_segment(PORTS), self.paths.start_link(pin))
        lead = self.leads[0] if isinstance(self.leads, tuple) else self.leads[name]
        self.follow_lead(light, lead, converter, None)
        light.length_um = 0.0  # Leads that differ are a finding of the sign-off, and no fault of the circuit.

    def add_output(self, part: LaneElement, rail: int) -> None:
        """Adds to the netlist the fibre coupler for waveguide number `rail` of an output signal.

        Its light is traced there from `part`, where it leaves the circuit.
        """
        name = self.diagram.outputs[part.net][rail]
        self.output_lanes[name] = part.lane
        pin, converter = self.add_fibre_coupler(name, entering=False)
        light = self.lanes[part.lane]
        if part.net not in self.detector_ports:
            light.segment.head = PORTS
        lead = self.leads[1] if isinstance(self.leads, tuple) else self.leads[name]
        self.follow_lead(light, lead, converter, pin)

    def add_fibre_coupler(self, name: str, entering: bool) -> tuple[Pin, Device | None]:
        """Adds to the netlist a port's grating, or its mode or polarisation converter and edge coupler.

        Returns the device port at which the circuit's waveguide ends, and the converter or None. `entering`
        is true for an input.
        """
        end = port_end(self.diagram, self.technology, name, entering)
        self.devices |= end.devices
        self.paths.links += end.links
        return end.pin, end.converter

    def follow_lead(self, light: Light, lead: Lead, converter: Device | None, end: Pin | None) -> None:
        """Traces `light` along `lead`, the waveguide between the circuit and a fibre coupler.

        Any mode or polarisation `converter` replaces its own length of that waveguide, which ends at the
        device port `end` if one is given.
        """
        self.paths.follow(light, lead.straight_nm, lead.bends, end)
        if converter:
            self.paths.follow(light, -converter.length_nm, 0)
            self.paths.pass_through(light, converter)

    def enter_spiral(self, block: str, light: Light, spiral: Route) -> None:
        """Marks in the netlist that the traced signal `light` next passes a Kerr-nonlinear spiral.

        The loss before the spiral and its nonlinear phase in rad/W are recorded under `block`, the
        component's name.
        """
        link = self.paths.link_of(light)
        lead_nm, lead_bends, lead_db = link.straight_nm, link.bends, light.loss_db
        straight_nm, bends = spiral.straight_nm, spiral.bends
        in_oscillator = block in self.oscillator_delays
        if in_oscillator and link.spiral:
            # The local oscillator's spirals follow one another on one waveguide, and count as one.
            lead_nm, lead_bends = link.spiral.lead_nm, link.spiral.lead_bends
            lead_db, _ = self.kerr[block]
            straight_nm += round(link.straight_nm - lead_nm)
            bends += link.bends - lead_bends
        marked = Spiral(lead_nm, lead_bends, straight_nm, bends, in_oscillator)
        self.paths.links[light.link] = replace(link, spiral=marked)
        length_um = waveguide_length_um(self.technology, straight_nm, bends)
        loss_db = waveguide_loss_db(self.technology, straight_nm, bends)
        self.kerr[block] = lead_db, kerr_rad_per_w(self.technology, length_um, loss_db)

    def come_back(self, part: LaneElement, light: Light, route: Route, parts: Sequence[LaneElement]) -> None:
        """Traces one feedback waveguide back along `route`, and joins it to its loop's start in the netlist.

        `part` is that waveguide among its column's `parts`. A signal's loss is recorded for its first
        waveguide only.
        """
        self.paths.follow(light, route.straight_nm, route.bends)
        first_rail = next(other for other in parts if other.net == part.net and other.kind == "rail")
        if part == first_rail:
            self.net_db[part.net] += light.loss_db
        self.loop_ends.append(self.paths.close_loop(light, self.loop_starts.pop(0)))

    def add_device(self, part: LaneElement, device: Device) -> str:
        """Adds a device to the netlist under a new name, and returns the name.

        The name is that of the component or signal that `part` belongs to, a letter for the device's type and
        a count. An external detector takes its port's name.
        """
        if device.type.external:
            name = self.detector_ports[self.detected_nets[part.owner]]
        else:
            stem = f"{part.owner or part.net}.{device.type.letter}"
            self.name_counts[stem] += 1
            name = f"{stem}{self.name_counts[stem]}"
        self.devices[name] = device
        return name

    def pass_devices(
        self, index: int, part: LaneElement, pattern: Pattern, role: str, before: dict[int, Light]
    ) -> None:
        """Traces light through one coupler, crossing, phase shifter or the like, and adds it to the netlist.

        `part` is its place in column `index`, and `pattern` its devices and waveguides. `before` has the
        light arriving on each horizontal grid line, and `role` says which part of an MZI the column is, if
        any.
        """
        paths, main = self.paths, pattern.devices[0]
        names = [self.add_device(part, device) for device in pattern.devices]
        arrived: dict[str, Light] = {}
        leaving: dict[str, Route] = {}
        for route in pattern.routes:
            start, end = route.start, route.end
            if isinstance(start, int):
                assert not isinstance(end, int)
                arrived[end[1]] = light = before[part.lane + start]
                paths.follow(light, route.straight_nm, route.bends, (names[end[0]], end[1]))
            elif isinstance(end, int):
                leaving[start[1]] = route
            else:
                pins = (names[start[0]], start[1]), (names[end[0]], end[1])
                upstream, downstream = pins[::-1] if side_of(start[1]) == A else pins
                paths.links.append(Link(upstream, downstream, route.straight_nm, route.bends))
        if rad_per_w := main.type.kerr_rad_per_w(self.technology, main):
            self.kerr[part.owner] = next(iter(arrived.values())).loss_db, rad_per_w
        if part.mixes:
            lights = self.couple(part, names[0], role, arrived, list(leaving))
        else:
            lights = list(arrived.values())
        for light, (port, route) in zip(lights, leaving.items(), strict=False):
            assert isinstance(route.end, int) and not isinstance(route.start, int)
            paths.pass_through(light, main)
            if part.kind == "dummy":  # A dummy MZI is two couplers in series.
                paths.pass_through(light, main)
                light.segment.dummy_mzis += 1
            light.link = paths.start_link((names[route.start[0]], port))
            self.lanes[part.lane + route.end] = light
            paths.follow(light, route.straight_nm, route.bends)
        self.names[index, part.lane] = names[0]
        self.note_role(part, names[0], main, lights)

    def note_role(self, part: LaneElement, name: str, device: Device, lights: Sequence[Light]) -> None:
        """Records a netlist device by its use: tuned on its own, phase shifter, amplifier or detector.

        `part` says which component it belongs to, and `lights` are the traced signals that pass it.
        """
        if device.type.resonant or part.owner in self.self_tuned:
            self.tuned_devices[part.owner].append(name)
        elif device.type.periodic and not part.mixes:
            lights[0].segment.heater = name
        elif device.type.setting and not part.mixes:
            lights[0].segment.amplifiers += (name,)
            self.amplifiers[part.owner].append(name)
        elif device.type.external:
            self.net_db[self.detected_nets[part.owner]] += lights[0].loss_db

    def couple(
        self, part: LaneElement, name: str, role: str, arrived: dict[str, Light], ports: list[str]
    ) -> list[Light]:
        """Ends the traced paths that have `arrived` at a coupler, and returns new ones at its output `ports`.

        The coupler is recorded as a new 2×2 element of its component or, if `role` is "close", as the second
        coupler of an MZI. Raises BuildError if the arriving paths differ in length.
        """
        self.couplers_passed += 1
        lengths = [light.length_um for light in arrived.values() if light.length_um is not None]
        if lengths and max(lengths) - min(lengths) > SKEW_UM:
            raise _skew_error(part.owner, max(lengths) - min(lengths))
        for light in arrived.values():
            light.segment.head = self.couplers_passed
        loss_db = next(iter(arrived.values())).loss_db
        length_um = lengths[0] if lengths else None
        lights = {
            port: Light(self.paths.start_segment(self.couplers_passed), -1, loss_db, length_um)
            for port in ports
        }
        inputs, outputs = _segment_indices(A, arrived), _segment_indices(B, lights)
        units = self.units[part.owner]
        if role == "close":
            opened = self.open_mzis.pop(part.lane)
            units[opened] = replace(units[opened], arms=inputs, outputs=outputs)
        else:
            self.open_mzis[part.lane] = len(units)
            units.append(Unit(name, inputs, (), outputs, part.flips))
        return list(lights.values())

    def result(self, gates: tuple[BuiltGate, ...]) -> Netlisting:
        """Returns the traced circuit's finished netlist and losses, with its devices' and ports' places.

        The coupler-to-coupler paths are renumbered, since closing feedback loops has merged some.
        """
        segments = [segment for segment in self.paths.segments if not segment.joined]
        places = {segment.index: place for place, segment in enumerate(segments)}
        # A terminated port has the index −1, which the last entry keeps so.
        number = [places[segment.whole().index] for segment in self.paths.segments] + [-1]

        def renumbered(unit: Unit) -> Unit:
            inputs = number[unit.inputs[0]], number[unit.inputs[1]]
            outputs = number[unit.outputs[0]], number[unit.outputs[1]]
            return Unit(unit.device, inputs, tuple(number[arm] for arm in unit.arms), outputs, unit.flips)

        hardware = {
            name: Hardware(
                tuple(map(renumbered, self.units[name])),
                tuple(number[segment] for segment in self.output_segments[name]),
                tuple(self.amplifiers[name]),
                self.block_db.get(name, 0.0),
                *self.kerr.get(name, (0.0, 0.0)),
                tuple(self.tuned_devices[name]),
            )
            for name in (block.name for block in self.diagram.blocks)
        }
        netlist = Netlist(self.devices, tuple(link for link in self.paths.links if link))
        finished = tuple(segment.finished() for segment in segments)
        schematic = Schematic(
            self.diagram, gates, netlist, finished, hardware, self.net_db, tuple(self.loop_ends)
        )
        sites = [segment.sites for segment in segments]
        return Netlisting(schematic, sites, self.names, (self.input_lanes, self.output_lanes))


def _segment_indices(side: str, lights: Mapping[str, Light]) -> tuple[int, int]:
    """Returns the indices of the traced optical paths at a 2×2 coupler's upper and lower port on one side.

    `side` is `A` for inputs or `B` for outputs, and `lights` has the traced signal at each port. A port
    without one is terminated, and gets −1.
    """
    upper, lower = lights.get(port_of(side, 0)), lights.get(port_of(side, 1))
    return upper.segment.index if upper else -1, lower.segment.index if lower else -1


def _skew_error(block: str, skew_um: float) -> BuildError:
    """Returns the error for paths that meet in a block after nonlinear spirals of different lengths."""
    why = "and a waveguide that made up the length would be as nonlinear"
    cause = f"The paths that meet in '{block}' differ by {skew_um:.0f} µm, since their SPM gates differ"
    return BuildError(f"{cause}, {why}.", "Give each of those paths an SPM gate of the same length.")
