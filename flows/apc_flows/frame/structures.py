"""Test structures. Each lies east of two gratings, one above the other, and leads from one to the other.

The upper grating's port is at the origin of the structure's cell.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from klayout import db

from apc_components.canvas import Canvas, Pen
from apc_components.fishbone import GROUND, keep_off_nm
from apc_components.shapes import WEST, Point
from apc_flows.frame import labels, optics
from apc_pdk.simulation.netlist import Device, DeviceKind, Link, Netlist, Pin
from apc_pdk.technology import nm
from apc_pdk.technology.current import full_current_ma, width_nm
from apc_pdk.technology.sections import SHORTEST_NM

PREFIX = "test_"
LEFT, RIGHT = 1, -1
SPIRAL_RINGS = 7
SPIRAL_STRETCH_NM = 0, 200_000
"""The spirals have the same bends, so their difference in loss is that of straight guide."""
MMI_PAIRS, CROSSINGS = (2, 4), (8, 16)
IMBALANCE_NM = 100_000
"""Of the MZI. Its fringes are a few nanometres apart, so a grating's band holds several."""


@dataclass(frozen=True)
class Structure:
    name: str
    cell: db.Cell
    netlist: Netlist
    ports: dict[str, Point]
    """Where the fibres aim."""
    pads: tuple[tuple[str, str, db.Box], ...]
    """The name, net and metal of each."""


class _Sketch:
    """Draws with a pen, and keeps the netlist of what it has drawn."""

    def __init__(self, canvas: Canvas, name: str) -> None:
        self.canvas, self.name, self.cell = canvas, name, canvas.cell(name)
        self.devices: dict[str, Device] = {}
        self.links: list[Link] = []
        self.placed: dict[str, db.Trans] = {}
        self.pads: list[tuple[str, str, db.Box]] = []
        self.radius, self.keep_off = canvas.radius, max(keep_off_nm(canvas.technology), SHORTEST_NM)
        self.spacing = max(nm(canvas.technology.waveguide.clearance_um), SHORTEST_NM)
        self.pen, self.start = Pen(canvas, self.cell, 0, 0, WEST), ("", "")
        self.leave(self._add("grating", "a", "in"), "a").straight(2 * self.keep_off)

    def _port(self, device: str, port: str) -> tuple[int, int, int]:
        x, y, direction = self.canvas.shapes[self.devices[device].kind].ports[port]
        point = self.placed[device] * db.Point(x, y)
        return point.x, point.y, (direction + self.placed[device].angle) % 4

    def _add(self, kind: DeviceKind, port: str, label: str = "", turned: bool = False) -> str:
        name, shape = f"{self.name}_{label or f'{kind}{len(self.devices)}'}", self.canvas.shapes[kind]
        (x, y, direction), pen = shape.ports[port], self.pen
        at = db.Trans((pen.direction + 2 - direction) % 4, False, pen.x, pen.y) * db.Trans(-x, -y)
        drawn = at * db.Trans(2, False, shape.length_nm, 0) if turned else at
        self.canvas.place(self.cell, self.canvas.device(kind), drawn.disp.x, drawn.disp.y, drawn.angle)
        self.devices[name], self.placed[name] = Device(kind, shape.length_nm), at
        return name

    def leave(self, device: str, port: str) -> Pen:
        self.start, self.pen = (device, port), Pen(self.canvas, self.cell, *self._port(device, port))
        return self.pen

    def reach(self, pin: Pin) -> None:
        self.links.append(Link(self.start, pin, self.pen.straight_nm, self.pen.bends))

    def enter(self, kind: DeviceKind, port: str, label: str = "", turned: bool = False) -> str:
        """Ends the guide on a new device. One that is `turned` end for end keeps the names of its ports."""
        self.reach((name := self._add(kind, port, label, turned), port))
        return name

    def terminate(self, device: str, port: str, turn: int = 0) -> None:
        pen = self.leave(device, port)
        (pen.turn(turn) if turn else pen).straight(self.spacing)
        self.enter("terminator", "a")

    def span(self, least: int) -> int:
        """Between the two gratings: whole pitches of a fibre array."""
        pitch = nm(self.canvas.technology.grating.pitch_um)
        return pitch * -(-least // pitch)

    def u_turn(self, depth: int) -> None:
        """From heading east to heading west, on a line at least `depth` below the upper grating."""
        y = -self.span(max(depth, 2 * self.radius + SHORTEST_NM - self.pen.y))
        self.pen.straight(self.spacing).turn(RIGHT)
        self.pen.straight(self.pen.y - y - self.radius).turn(RIGHT)

    def finish(self) -> Structure:
        self.pen.straight(self.pen.x)
        self.enter("grating", "a", "out")
        array, (length, reach) = (
            optics.free_array(self.canvas, -1, 0, {"": 0}),
            optics.grating_size(self.canvas),
        )
        x = optics.fibre_spots(self.canvas, array)[0][1][0] - array.port_x
        bottom = reach + labels.off_guides(self.canvas)
        room = db.Box(-length, bottom, 0, bottom + labels.height_for(10, length))
        labels.write(self.canvas, self.cell, self.name.removeprefix(PREFIX), room, align=-1)
        ports = {f"{self.name}_in": (x, 0), f"{self.name}_out": (x, self.pen.y)}
        netlist = Netlist(self.devices, tuple(self.links))
        return Structure(self.name, self.cell, netlist, ports, tuple(self.pads))


def structures(canvas: Canvas) -> Iterator[Structure]:
    """Each in a new cell, the most useful first."""
    makers: dict[str, Callable[[_Sketch], None]] = {
        "reference": lambda sketch: sketch.u_turn(0),
        "mzi": _mzi,
        **{f"spiral{i}": partial(_spiral, stretch=more) for i, more in enumerate(SPIRAL_STRETCH_NM, 1)},
        **{f"mmi{2 * pairs}": partial(_mmi_chain, pairs=pairs) for pairs in MMI_PAIRS},
        **{f"crossing{count}": partial(_crossing_chain, count=count) for count in CROSSINGS},
    }
    for name, make in makers.items():
        make(sketch := _Sketch(canvas, PREFIX + name))
        yield sketch.finish()


def _spiral(sketch: _Sketch, stretch: int) -> None:
    """It winds in clockwise on every second ring, turns about, and winds out on the others."""
    pen, radius, step = sketch.pen, sketch.radius, sketch.spacing
    side = 4 * SPIRAL_RINGS * step + 2 * (radius + step)
    left = pen.x + radius + step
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
        pen.straight(abs(corner[0] - pen.x) + abs(corner[1] - pen.y) - radius)
        pen.turn(RIGHT if corner in (*inward, *about[:3], (left - step, y)) else LEFT)


def _twins(sketch: _Sketch, pairs: int) -> None:
    """Two couplers that abut send all the light across, so an even row of them has one bright output."""
    sketch.pen.straight(sketch.radius + sketch.spacing)
    coupler = sketch.enter("coupler", "a0")
    sketch.terminate(coupler, "a1", LEFT)
    for index in range(2 * pairs - 1):
        sketch.leave(before := coupler, "b0")
        coupler = sketch.enter("coupler", "a0", turned=index % 2 == 0)
        sketch.links.append(Link((before, "b1"), (coupler, "a1")))
    bright, dark, turn = ("b1", "b0", LEFT) if pairs % 2 else ("b0", "b1", RIGHT)
    sketch.terminate(coupler, dark, turn)
    sketch.leave(coupler, bright).straight(sketch.radius + sketch.spacing)


def _mmi_chain(sketch: _Sketch, pairs: int) -> None:
    """Half of it is on the way out, and half on the way back."""
    _twins(sketch, pairs // 2)
    sketch.u_turn(3 * _stub(sketch))
    _twins(sketch, pairs // 2)


def _stub(sketch: _Sketch) -> int:
    """More than a terminated port reaches to the side of its guide."""
    polygons = sketch.canvas.shapes["terminator"].polygons.values()
    length = max(abs(x) for own in polygons for points in own for x, _ in points)
    return length + sketch.radius + sketch.canvas.shapes["crossing"].length_nm + sketch.spacing


def _crossing_chain(sketch: _Sketch, count: int) -> None:
    for _ in range(count):
        crossing = sketch.enter("crossing", "a0")
        sketch.terminate(crossing, "a1")
        sketch.terminate(crossing, "b1")
        sketch.leave(crossing, "b0").straight(sketch.spacing)
    sketch.u_turn(2 * _stub(sketch))


def _mzi(sketch: _Sketch) -> None:
    """The heater is on the upper arm, which is the shorter. Light leaves by the cross port."""
    canvas, rise = sketch.canvas, 2 * sketch.radius + sketch.spacing
    length = canvas.shapes["heater"].length_nm
    lead = nm(canvas.technology.wiring.contact_um) + sketch.keep_off
    sketch.pen.straight(sketch.radius + sketch.spacing)
    first = sketch.enter("coupler", "a0")
    sketch.terminate(first, "a1", LEFT)
    sketch.leave(first, "b0").jog(rise).straight(lead)
    heater = sketch.enter("heater", "a", "heater")
    sketch.leave(heater, "a")
    Pen(canvas, sketch.cell, sketch.pen.x, sketch.pen.y).straight(length)
    sketch.leave(heater, "b").straight(lead).jog(-rise)
    second = sketch.enter("coupler", "a0")
    fall = rise + IMBALANCE_NM // 2
    sketch.leave(first, "b1").jog(-fall).straight(length + 2 * lead).jog(fall)
    sketch.reach((second, "a1"))
    sketch.terminate(second, "b0", LEFT)
    sketch.leave(second, "b1").straight(sketch.radius + sketch.spacing)
    sketch.u_turn(fall + 2 * sketch.spacing - sketch.pen.y)
    _probe_pads(sketch, heater)


def _probe_pads(sketch: _Sketch, heater: str) -> None:
    """North of the heater, whole pitches apart."""
    canvas, technology = sketch.canvas, sketch.canvas.technology
    contacts = [sketch.placed[heater] * db.Box(*box) for box in canvas.shapes["heater"].contacts]
    both, pitch = contacts[0] + contacts[1], nm(technology.pads.pitch_um)
    apart = pitch * -(-both.width() // pitch)
    half = width_nm(technology, full_current_ma(technology, "heater"), technology.wiring.contact_um) // 2
    height = nm(technology.pads.height_um)
    y = sketch.cell.bbox().top + 2 * sketch.keep_off + height // 2
    shapes = sketch.cell.shapes(canvas.layer(technology.layers.metal))
    for name, net, way, contact in zip(("T01", "T02"), (GROUND, heater), (-1, 1), contacts, strict=True):
        x, middle = both.center().x + way * (apart // 2), contact.center()
        pad = db.Box(nm(technology.pads.width_um), height).moved(x, y)
        shapes.insert(db.Box(middle.x - half, contact.bottom, middle.x + half, pad.bottom + 2 * half))
        shapes.insert(db.Box(middle.x, pad.bottom, x, pad.bottom + 2 * half).enlarged(half, 0))
        sketch.pads.append((name, net, pad))
