"""Draws the test structures, from which the loss of a process's waveguides and devices is measured.

Each lies east of two gratings, one above the other, and leads from one to the other.
The upper grating's port is at the origin of the structure's cell.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import LEFT, RIGHT, Router
from apc_components.geometry.points import WEST, Point, moved_port
from apc_components.routing.widths import width_nm
from apc_flows.die import labels
from apc_flows.die.fibre_arrays import grating_size, spacing_nm, stand_off_nm
from apc_flows.die.fibre_leads import fibre_distance
from apc_pdk.devices import COUPLER, CROSSING, GRATING, TERMINATOR, Device, DeviceType
from apc_pdk.devices.ports import A0, A1, B0, B1, GROUND, A, B
from apc_pdk.simulation.netlist import Link, Netlist, Pin
from apc_pdk.technology import nm
from apc_pdk.technology_sections.base import SHORTEST_NM

PREFIX = "test_"
SPIRAL_RINGS = 7
SPIRAL_STRETCH_NM = 0, 200_000
"""The spirals have the same bends, so their difference in loss is that of straight waveguide."""
MMI_PAIRS = 2, 4
"""The two chains of couplers have so many pairs, and their difference in loss is that of the couplers."""
CROSSINGS = 8, 16
"""The two chains of crossings have so many, and their difference in loss is that of the crossings."""
IMBALANCE_NM = 100_000
"""The test MZI's arms differ by this length, so that a grating's band holds several of its fringes."""


@dataclass(frozen=True)
class Structure:
    """This is one drawn test structure, with its netlist. Coordinates are in nm within its cell."""

    name: str
    cell: Component
    netlist: Netlist
    ports: dict[str, Point]
    """The fibres aim at these points, by the names of the structure's two ports."""
    pads: tuple[tuple[str, str, db.Box], ...]
    """Each probe pad that is still to be drawn has its name, its net and its box here."""


class _Sketch:
    """A sketch draws a test structure from its input grating on, and keeps the netlist of what it drew."""

    def __init__(self, library: CellLibrary, name: str) -> None:
        self.library = library
        self.name = name
        self.cell = library.new(name)
        self.devices: dict[str, Device] = {}
        self.links: list[Link] = []
        self.placed: dict[str, db.Trans] = {}
        self.pads: list[tuple[str, str, db.Box]] = []
        self.radius = library.radius
        self.keep_off = stand_off_nm(library.technology)
        self.spacing = spacing_nm(library.technology)
        self.router = Router(library, self.cell, (0, 0, WEST))
        self.start: Pin = "", ""
        self.leave(self._add(GRATING, A, "in"), A).straight(2 * self.keep_off)

    def _add(self, device_type: DeviceType, port: str, label: str = "", turned: bool = False) -> str:
        """Places a device with `port` on the end of the test structure's waveguide, and returns its name.

        `label` ends that name, and `turned` places the device end for end.
        """
        label = label or f"{device_type.kind}{len(self.devices)}"
        name = f"{self.name}_{label}"
        self.devices[name] = device_type.device(self.library.technology)
        self.placed[name] = self.router.attach(device_type, port, turned)
        return name

    def leave(self, device: str, port: str) -> Router:
        """Starts a new waveguide at a port of a placed device, and returns the router that draws it."""
        start = moved_port(self.placed[device], self.library.footprint(self.devices[device]).ports[port])
        self.start = device, port
        self.router = Router(self.library, self.cell, start)
        return self.router

    def end_at(self, pin: Pin) -> None:
        """Adds the waveguide just drawn to the test structure's netlist, ending at the port `pin`."""
        leads = sum(self.library.footprint(self.devices[name]).lead_nm for name, _ in (self.start, pin))
        self.links.append(Link(self.start, pin, self.router.straight_nm + leads, self.router.bends))

    def enter(self, device_type: DeviceType, port: str, label: str = "", turned: bool = False) -> str:
        """Ends the waveguide being drawn on this port of a new device, and returns the device's name."""
        name = self._add(device_type, port, label, turned)
        self.end_at((name, port))
        return name

    def terminate(self, device: str, port: str, turn: int = 0) -> None:
        """Leads an unused port of a device to a terminator, after a quarter `turn` if one is given."""
        router = self.leave(device, port)
        if turn:
            router.turn(turn)
        router.straight(self.spacing)
        self.enter(TERMINATOR, A)

    def span(self, least: int) -> int:
        """Returns a distance between two gratings of at least `least` nm, in whole fibre-array pitches."""
        pitch = nm(self.library.technology.grating.pitch_um)
        return pitch * -(-least // pitch)

    def u_turn(self, depth: int, rise: int = 0) -> None:
        """Turns the test structure's waveguide back west, at least `depth` nm below its input grating.

        `rise` is how far north the devices on the way back will move the waveguide, which must end a whole
        number of fibre pitches below that grating.
        """
        y = -self.span(max(depth, 2 * self.radius + SHORTEST_NM - self.router.y)) - rise
        self.router.straight(self.spacing).turn(RIGHT)
        self.router.straight(self.router.y - y - self.radius).turn(RIGHT)

    def finish(self) -> Structure:
        """Routes the test structure's waveguide west to an output grating, labels it, and returns it."""
        self.router.straight(self.router.x)
        self.enter(GRATING, A, "out")
        x = -fibre_distance(self.library)
        length, half_width = grating_size(self.library.shape(GRATING))
        bottom = half_width + labels.off_waveguides(self.library)
        room = db.Box(-length, bottom, 0, bottom + labels.height_for(10, length))
        labels.write(self.library, self.cell, self.name.removeprefix(PREFIX), room, align=-1)
        ports = {f"{self.name}_in": (x, 0), f"{self.name}_out": (x, self.router.y)}
        netlist = Netlist(self.devices, tuple(self.links))
        return Structure(self.name, self.cell, netlist, ports, tuple(self.pads))


def structures(library: CellLibrary) -> Iterator[Structure]:
    """Draws each test structure in a new cell, and yields them with the most useful first."""
    makers: dict[str, Callable[[_Sketch], None]] = {
        "reference": lambda sketch: sketch.u_turn(0),
        "mzi": _mzi,
    }
    for number, stretch in enumerate(SPIRAL_STRETCH_NM, 1):
        makers[f"spiral{number}"] = partial(_spiral, stretch=stretch)
    for pairs in MMI_PAIRS:
        makers[f"mmi{2 * pairs}"] = partial(_mmi_chain, pairs=pairs)
    if library.technology.crossing:
        for count in CROSSINGS:
            makers[f"crossing{count}"] = partial(_crossing_chain, count=count)
    for name, make in makers.items():
        sketch = _Sketch(library, PREFIX + name)
        make(sketch)
        yield sketch.finish()


def _spiral(sketch: _Sketch, stretch: int) -> None:
    """Draws a spiral test structure for measuring waveguide loss, `stretch` nm wider than its minimum.

    The waveguide winds in clockwise, turns about at the centre, and winds out between its inward turns.
    """
    router, radius, step = sketch.router, sketch.radius, sketch.spacing
    side = 4 * SPIRAL_RINGS * step + 2 * (radius + step)
    left = router.x + radius + step
    right = left + side + 2 * radius + stretch

    def ring(number: int) -> list[Point]:
        x, y = number * step, -number * step
        return [(right - x, y), (right - x, -side - y), (left + x, -side - y), (left + x, y - 2 * step)]

    inward = [corner for number in range(0, 2 * SPIRAL_RINGS, 2) for corner in ring(number)]
    outward = [corner for number in range(1, 2 * SPIRAL_RINGS, 2) for corner in ring(number)]
    first, second, *_ = ring(2 * SPIRAL_RINGS)
    x, y = first[0] - 2 * radius - step, -sketch.span(2 * (radius + step))
    about = [first, second, (x, second[1]), (x, first[1] - step)]
    for corner in [*inward, *about, *reversed(outward), (left - step, -step), (left - step, y)]:
        router.straight(abs(corner[0] - router.x) + abs(corner[1] - router.y) - radius)
        router.turn(RIGHT if corner in (*inward, *about[:3], (left - step, y)) else LEFT)


def _dummy_mzis(sketch: _Sketch, pairs: int) -> None:
    """Adds to a test structure a chain of `pairs` pairs of 50:50 couplers, with unused ports terminated.

    Two couplers that abut send all the light across, so the chain has one bright output.
    """
    sketch.router.straight(sketch.radius + sketch.spacing)
    coupler = sketch.enter(COUPLER, A0)
    sketch.terminate(coupler, A1, LEFT)
    for index in range(2 * pairs - 1):
        before = coupler
        sketch.leave(before, B0)
        coupler = sketch.enter(COUPLER, A0, turned=index % 2 == 0)
        sketch.links.append(Link((before, B1), (coupler, A1)))
    bright, dark, turn = (B1, B0, LEFT) if pairs % 2 else (B0, B1, RIGHT)
    sketch.terminate(coupler, dark, turn)
    sketch.leave(coupler, bright).straight(sketch.radius + sketch.spacing)


def _mmi_chain(sketch: _Sketch, pairs: int) -> None:
    """Draws a test structure for coupler loss: `pairs` pairs of MMIs, half each side of a U-turn."""
    _dummy_mzis(sketch, pairs // 2)
    # An odd row of dummy MZIs leaves on its lower line, and the same row heading west on its upper one.
    sketch.u_turn(3 * _terminated_port_nm(sketch), rise=-sketch.router.y)
    _dummy_mzis(sketch, pairs // 2)


def _terminated_port_nm(sketch: _Sketch) -> int:
    """Returns at most how many nm a terminator juts out from a test structure's main waveguide."""
    polygons = sketch.library.footprint(TERMINATOR).shape.polygons.values()
    length = max(abs(x) for on_layer in polygons for points in on_layer for x, _ in points)
    return length + sketch.radius + CROSSING.device(sketch.library.technology).length_nm + sketch.spacing


def _crossing_chain(sketch: _Sketch, count: int) -> None:
    """Draws a chain of so many crossings for measuring their loss, with their side ports terminated."""
    for _ in range(count):
        crossing = sketch.enter(CROSSING, A0)
        sketch.terminate(crossing, A1)
        sketch.terminate(crossing, B1)
        sketch.leave(crossing, B0).straight(sketch.spacing)
    sketch.u_turn(2 * _terminated_port_nm(sketch))


def _mzi(sketch: _Sketch) -> None:
    """Draws an unbalanced MZI for measuring the group index and the phase shifter's efficiency.

    The phase shifter is on the upper arm, which is the shorter. Light leaves by the cross port.
    """
    library = sketch.library
    rise = 2 * sketch.radius + sketch.spacing
    length, _, _ = library.footprint(library.technology.phase_shifter).ports[B]
    lead = max(sketch.keep_off - nm(library.technology.wiring.gap_um), sketch.spacing)
    sketch.router.straight(sketch.radius + sketch.spacing)
    first = sketch.enter(COUPLER, A0)
    sketch.terminate(first, A1, LEFT)
    sketch.leave(first, B0).jog(rise).straight(lead)
    heater = sketch.enter(library.technology.phase_shifter, A, "heater")
    sketch.leave(heater, B).straight(lead).jog(-rise)
    second = sketch.enter(COUPLER, A0)
    fall = rise + IMBALANCE_NM // 2
    sketch.leave(first, B1).jog(-fall).straight(length + 2 * lead).jog(fall)
    sketch.end_at((second, A1))
    sketch.terminate(second, B0, LEFT)
    sketch.leave(second, B1).straight(sketch.radius + sketch.spacing)
    sketch.u_turn(fall + 2 * sketch.spacing - sketch.router.y)
    _probe_pads(sketch, heater)


def _probe_pads(sketch: _Sketch, heater: str) -> None:
    """Wires a test structure's heater to two probe pads north of it, a whole number of pitches apart."""
    library, technology = sketch.library, sketch.library.technology
    contacts = [
        sketch.placed[heater] * box for box in library.footprint(library.technology.phase_shifter).contacts
    ]
    both = contacts[0] + contacts[1]
    pitch = nm(technology.pads.pitch_um)
    apart = pitch * -(-both.width() // pitch)
    current_ma = technology.phase_shifter.full_current_ma(technology)
    half = width_nm(technology, current_ma, technology.wiring.contact_um) // 2
    height = nm(technology.pads.height_um)
    y = sketch.cell.kdb_cell.bbox().top + 2 * sketch.keep_off + height // 2
    for name, net, direction, contact in zip(
        ("T01", "T02"), (GROUND, heater), (-1, 1), contacts, strict=True
    ):
        x = both.center().x + direction * (apart // 2)
        middle = contact.center()
        pad = db.Box(nm(technology.pads.width_um), height).moved(x, y)
        up = db.Box(middle.x - half, contact.bottom, middle.x + half, pad.bottom + 2 * half)
        across = db.Box(middle.x, pad.bottom, x, pad.bottom + 2 * half).enlarged(half, 0)
        library.add_metal(sketch.cell, up, across)
        sketch.pads.append((name, net, pad))
