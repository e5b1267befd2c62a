"""Test structures. Each lies east of two gratings, one above the other, and leads from one to the other.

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
from apc_components.routing.metal import keep_off_nm
from apc_components.routing.widths import width_nm
from apc_flows.die import fibre_arrays, labels
from apc_pdk.devices import COUPLER, CROSSING, GRATING, TERMINATOR, Device, DeviceType
from apc_pdk.devices.ports import A0, A1, B0, B1, GROUND, A, B
from apc_pdk.simulation.netlist import Link, Netlist, Pin
from apc_pdk.technology import nm
from apc_pdk.technology_sections.base import SHORTEST_NM

PREFIX = "test_"
SPIRAL_RINGS = 7
SPIRAL_STRETCH_NM = 0, 200_000
"""The spirals have the same bends, so their difference in loss is that of straight waveguide."""
MMI_PAIRS, CROSSINGS = (2, 4), (8, 16)
IMBALANCE_NM = 100_000
"""Of the MZI. Its fringes are a few nanometres apart, so a grating's band holds several."""


@dataclass(frozen=True)
class Structure:
    name: str
    cell: Component
    netlist: Netlist
    ports: dict[str, Point]
    """Where the fibres aim."""
    pads: tuple[tuple[str, str, db.Box], ...]
    """The name, net and metal of each."""


class _Sketch:
    """Draws with a router, and keeps the netlist of what it has drawn."""

    def __init__(self, library: CellLibrary, name: str) -> None:
        self.library, self.name, self.cell = library, name, library.new(name)
        self.devices: dict[str, Device] = {}
        self.links: list[Link] = []
        self.placed: dict[str, db.Trans] = {}
        self.pads: list[tuple[str, str, db.Box]] = []
        self.radius, self.keep_off = library.radius, max(keep_off_nm(library.technology), SHORTEST_NM)
        self.spacing = max(nm(library.technology.waveguide.clearance_um), SHORTEST_NM)
        self.router, self.start = Router(library, self.cell, (0, 0, WEST)), ("", "")
        self.leave(self._add(GRATING, A, "in"), A).straight(2 * self.keep_off)

    def _add(self, own: DeviceType, port: str, label: str = "", turned: bool = False) -> str:
        name = f"{self.name}_{label or f'{own.kind}{len(self.devices)}'}"
        self.devices[name] = own.device(self.library.technology)
        self.placed[name] = self.router.attach(own, port, turned)
        return name

    def leave(self, device: str, port: str) -> Router:
        start = moved_port(self.placed[device], self.library.footprint(self.devices[device]).ports[port])
        self.start, self.router = (device, port), Router(self.library, self.cell, start)
        return self.router

    def reach(self, pin: Pin) -> None:
        leads = sum(self.library.footprint(self.devices[name]).lead_nm for name, _ in (self.start, pin))
        self.links.append(Link(self.start, pin, self.router.straight_nm + leads, self.router.bends))

    def enter(self, own: DeviceType, port: str, label: str = "", turned: bool = False) -> str:
        """Ends the waveguide on a new device, as `Router.attach` does, and gives the device's name."""
        self.reach((name := self._add(own, port, label, turned), port))
        return name

    def terminate(self, device: str, port: str, turn: int = 0) -> None:
        router = self.leave(device, port)
        (router.turn(turn) if turn else router).straight(self.spacing)
        self.enter(TERMINATOR, A)

    def span(self, least: int) -> int:
        """Between the two gratings: whole pitches of a fibre array."""
        pitch = nm(self.library.technology.grating.pitch_um)
        return pitch * -(-least // pitch)

    def u_turn(self, depth: int, rise: int = 0) -> None:
        """Turns from east to west, on a line at least `depth` below the upper grating.

        `rise` is how far north the devices on the way back will move the waveguide.
        """
        y = -self.span(max(depth, 2 * self.radius + SHORTEST_NM - self.router.y)) - rise
        self.router.straight(self.spacing).turn(RIGHT)
        self.router.straight(self.router.y - y - self.radius).turn(RIGHT)

    def finish(self) -> Structure:
        self.router.straight(self.router.x)
        self.enter(GRATING, A, "out")
        x = -fibre_arrays.fibre_distance(self.library)
        length, reach = fibre_arrays.grating_size(self.library)
        bottom = reach + labels.off_waveguides(self.library)
        room = db.Box(-length, bottom, 0, bottom + labels.height_for(10, length))
        labels.write(self.library, self.cell, self.name.removeprefix(PREFIX), room, align=-1)
        ports = {f"{self.name}_in": (x, 0), f"{self.name}_out": (x, self.router.y)}
        netlist = Netlist(self.devices, tuple(self.links))
        return Structure(self.name, self.cell, netlist, ports, tuple(self.pads))


def structures(library: CellLibrary) -> Iterator[Structure]:
    """Each in a new cell, the most useful first."""
    makers: dict[str, Callable[[_Sketch], None]] = {
        "reference": lambda sketch: sketch.u_turn(0),
        "mzi": _mzi,
        **{f"spiral{i}": partial(_spiral, stretch=more) for i, more in enumerate(SPIRAL_STRETCH_NM, 1)},
        **{f"mmi{2 * pairs}": partial(_mmi_chain, pairs=pairs) for pairs in MMI_PAIRS},
        **{
            f"crossing{count}": partial(_crossing_chain, count=count)
            for count in CROSSINGS
            if library.technology.crossing
        },
    }
    for name, make in makers.items():
        make(sketch := _Sketch(library, PREFIX + name))
        yield sketch.finish()


def _spiral(sketch: _Sketch, stretch: int) -> None:
    """It winds in clockwise on every second ring, turns about, and winds out on the others."""
    router, radius, step = sketch.router, sketch.radius, sketch.spacing
    side = 4 * SPIRAL_RINGS * step + 2 * (radius + step)
    left = router.x + radius + step
    right = left + side + 2 * radius + stretch

    def ring(k: int) -> list[Point]:
        x, y = k * step, -k * step
        return [(right - x, y), (right - x, -side - y), (left + x, -side - y), (left + x, y - 2 * step)]

    inward = [corner for k in range(0, 2 * SPIRAL_RINGS, 2) for corner in ring(k)]
    outward = [corner for k in range(1, 2 * SPIRAL_RINGS, 2) for corner in ring(k)]
    first, second, *_ = ring(2 * SPIRAL_RINGS)
    x, y = first[0] - 2 * radius - step, -sketch.span(2 * (radius + step))
    about = [first, second, (x, second[1]), (x, first[1] - step)]
    for corner in [*inward, *about, *reversed(outward), (left - step, -step), (left - step, y)]:
        router.straight(abs(corner[0] - router.x) + abs(corner[1] - router.y) - radius)
        router.turn(RIGHT if corner in (*inward, *about[:3], (left - step, y)) else LEFT)


def _dummy_mzis(sketch: _Sketch, pairs: int) -> None:
    """Two couplers that abut send all the light across, so an even row of them has one bright output."""
    sketch.router.straight(sketch.radius + sketch.spacing)
    coupler = sketch.enter(COUPLER, A0)
    sketch.terminate(coupler, A1, LEFT)
    for index in range(2 * pairs - 1):
        sketch.leave(before := coupler, B0)
        coupler = sketch.enter(COUPLER, A0, turned=index % 2 == 0)
        sketch.links.append(Link((before, B1), (coupler, A1)))
    bright, dark, turn = (B1, B0, LEFT) if pairs % 2 else (B0, B1, RIGHT)
    sketch.terminate(coupler, dark, turn)
    sketch.leave(coupler, bright).straight(sketch.radius + sketch.spacing)


def _mmi_chain(sketch: _Sketch, pairs: int) -> None:
    """Half of it is on the way out, and half on the way back."""
    _dummy_mzis(sketch, pairs // 2)
    # An odd row of dummy MZIs leaves on its lower line, and the same row heading west on its upper one.
    sketch.u_turn(3 * _stub(sketch), rise=-sketch.router.y)
    _dummy_mzis(sketch, pairs // 2)


def _stub(sketch: _Sketch) -> int:
    """More than a terminated port reaches to the side of its waveguide."""
    polygons = sketch.library.footprint(TERMINATOR).shape.polygons.values()
    length = max(abs(x) for own in polygons for points in own for x, _ in points)
    return length + sketch.radius + CROSSING.device(sketch.library.technology).length_nm + sketch.spacing


def _crossing_chain(sketch: _Sketch, count: int) -> None:
    for _ in range(count):
        crossing = sketch.enter(CROSSING, A0)
        sketch.terminate(crossing, A1)
        sketch.terminate(crossing, B1)
        sketch.leave(crossing, B0).straight(sketch.spacing)
    sketch.u_turn(2 * _stub(sketch))


def _mzi(sketch: _Sketch) -> None:
    """The heater is on the upper arm, which is the shorter. Light leaves by the cross port."""
    library, rise = sketch.library, 2 * sketch.radius + sketch.spacing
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
    sketch.reach((second, A1))
    sketch.terminate(second, B0, LEFT)
    sketch.leave(second, B1).straight(sketch.radius + sketch.spacing)
    sketch.u_turn(fall + 2 * sketch.spacing - sketch.router.y)
    _probe_pads(sketch, heater)


def _probe_pads(sketch: _Sketch, heater: str) -> None:
    """North of the heater, whole pitches apart."""
    library, technology = sketch.library, sketch.library.technology
    contacts = [
        sketch.placed[heater] * box for box in library.footprint(library.technology.phase_shifter).contacts
    ]
    both, pitch = contacts[0] + contacts[1], nm(technology.pads.pitch_um)
    apart = pitch * -(-both.width() // pitch)
    half = (
        width_nm(
            technology, technology.phase_shifter.full_current_ma(technology), technology.wiring.contact_um
        )
        // 2
    )
    height = nm(technology.pads.height_um)
    y = sketch.cell.kdb_cell.bbox().top + 2 * sketch.keep_off + height // 2
    for name, net, way, contact in zip(("T01", "T02"), (GROUND, heater), (-1, 1), contacts, strict=True):
        x, middle = both.center().x + way * (apart // 2), contact.center()
        pad = db.Box(nm(technology.pads.width_um), height).moved(x, y)
        up = db.Box(middle.x - half, contact.bottom, middle.x + half, pad.bottom + 2 * half)
        across = db.Box(middle.x, pad.bottom, x, pad.bottom + 2 * half).enlarged(half, 0)
        library.add_metal(sketch.cell, up, across)
        sketch.pads.append((name, net, pad))
