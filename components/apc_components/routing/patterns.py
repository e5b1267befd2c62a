"""The waveguides of each element of a column, as straights and quarter turns.

Each lane owns the gap above it. An idle lane makes a detour there that is as long as the way through
the device beside it, with as many bends.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from klayout import db

from apc_components.devices import Shape, shape_of
from apc_components.geometry.points import polygon
from apc_components.placement.lanes import Column, LaneElement
from apc_pdk.devices import BEND, COUPLER, CROSSING, TERMINATOR, Device, DeviceType
from apc_pdk.devices.ports import A0, A1, B0, B1, A, B, port_of, rail_of, side_of
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

LEFT: Literal["left"] = "left"
RIGHT: Literal["right"] = "right"
Moves = tuple[int | Literal["left", "right"], ...]
"""A number is a straight, in nm."""
End = tuple[int, str] | int
"""A device's place in its pattern and one of its ports; or a lane, counted from the part's, at an edge."""


@dataclass(frozen=True)
class Route:
    start: End
    moves: Moves
    end: End
    at: tuple[int, int] = (0, 0)
    """Where a route that starts on a lane does so, from that lane's end at the column's west edge."""

    @property
    def straight_nm(self) -> int:
        return sum(move for move in self.moves if isinstance(move, int))

    @property
    def bends(self) -> int:
        return sum(isinstance(move, str) for move in self.moves)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Each route starts at the west edge, or at a device that an earlier route has reached."""

    name: str
    routes: tuple[Route, ...]
    devices: tuple[Device, ...] = ()
    kerr: Route | None = None
    """The start of the first route, as far as it is a nonlinear gate."""
    turned: int | None = None
    """A device that lies end for end. It undoes the port phases of its like, however asymmetric they are."""
    delay_um: float = 0.0
    """By how much a delay line is longer than its column is wide."""


@dataclass(frozen=True)
class Sizes:
    """In nanometres."""

    radius: int
    pitch: int
    waveguide: int
    clearance: int
    port_offset: int
    gap: int
    technology: Technology
    _shapes: dict[DeviceType | Device, Shape] = field(default_factory=dict)

    @staticmethod
    def of(technology: Technology) -> Sizes:
        waveguide, wiring = technology.waveguide, technology.wiring
        return Sizes(
            radius=nm(waveguide.radius_um),
            pitch=-technology.lane_y_nm(1),
            waveguide=nm(waveguide.width_um),
            clearance=nm(waveguide.clearance_um),
            port_offset=nm(technology.coupler.port_offset_um),
            gap=nm(wiring.gap_um),
            technology=technology,
        )

    def length(self, own: DeviceType | Device) -> int:
        """0 for a device that the technology lacks."""
        if isinstance(own, Device):
            return own.length_nm
        return nm(getattr(own.parameters(self.technology), "length_um", 0))

    def device(self, own: DeviceType | Device) -> Device:
        return own if isinstance(own, Device) else own.device(self.technology)

    def shape(self, own: DeviceType | Device) -> Shape:
        if own not in self._shapes:
            self._shapes[own] = shape_of(self.technology, self.device(own))
        return self._shapes[own]

    @cached_property
    def stub(self) -> int:
        """From the centre of a dummy crossing to the end of a terminator on its side arm."""
        shape = shape_of(self.technology, Device(TERMINATOR.kind))
        return self.length(CROSSING) // 2 + max(
            x for some in shape.polygons.values() for points in some for x, _ in points
        )

    @cached_property
    def move_margin(self) -> int:
        """The straight at each end of a move, which keeps a long terminator inside its column."""
        beyond = self.stub + self.clearance - 3 * self.radius
        return max(beyond, SHORTEST_NM) if beyond > 0 else 0

    @cached_property
    def run_on(self) -> int:
        """The straight after which a waveguide may follow its neighbour from a coupler round a bend."""
        silicon = shape_of(self.technology, BEND.device(self.technology)).polygons[
            self.technology.layers.silicon
        ]
        bend = db.Region(list(map(polygon, silicon))).merged()
        near = bend.sized(self.clearance - self.waveguide)
        run = 2 * self.clearance
        while not (near & bend.moved(run, -2 * self.port_offset)).is_empty():
            run += SHORTEST_NM
        return run

    def jog(self, rise: int) -> Moves:
        """To the left by `rise`, and forward by two radii."""
        first, second = (LEFT, RIGHT) if rise > 0 else (RIGHT, LEFT)
        return first, abs(rise) - 2 * self.radius, second


def straight(width: int, at: tuple[int, int] = (0, 0)) -> Pattern:
    return Pattern("straight", (Route(0, (width - at[0],), 0, at),))


def ended(devices: list[Device], device: int, port: str, moves: Moves = ()) -> Route:
    """Adds a terminator to a pattern's devices, and gives the route to it from a port of one of them."""
    devices.append(Device(TERMINATOR.kind))
    return Route((device, port), moves, (len(devices) - 1, A))


def move(sizes: Sizes, part: LaneElement) -> Pattern:
    """Six radii wide between its margins, with four bends. A crossing is in the middle."""
    radius, pitch, reach = sizes.radius, sizes.pitch, sizes.length(CROSSING) // 2
    if part.kind == "end":
        return Pattern("end", (Route(0, (radius,), (0, A)),), (Device(TERMINATOR.kind),))

    if (part.crossing or part.kind == "swap") and not reach:
        cause = f"'{part.owner or part.net}' needs a crossing, and {sizes.technology.name} has none."
        raise BuildError(cause, "Give the technology a 'crossing', or order the nets so that none cross.")

    def halves(kind: str, reach: int) -> tuple[Moves, Moves]:
        before, after = turns(kind, reach)
        return (sizes.move_margin, *before), (*after, sizes.move_margin)

    def turns(kind: str, reach: int) -> tuple[Moves, Moves]:
        arm = radius - reach
        if kind == "up":
            return (*sizes.jog(2 * radius), arm), (arm, *sizes.jog(pitch - 2 * radius))
        if kind == "down":
            return (*sizes.jog(-2 * radius), RIGHT, pitch - 5 * radius - reach), (arm, LEFT, 2 * radius)
        return (*sizes.jog(pitch // 2), arm), (arm, *sizes.jog(-pitch // 2))

    def through(kind: str, lane: int, ports: tuple[str, str]) -> tuple[Route, Route]:
        before, after = halves(kind, reach)
        return Route(lane, before, (0, ports[0])), Route((0, ports[1]), after, lane + steps[kind])

    steps, devices = {"up": -1, "down": 1, "idle": 0}, [CROSSING.device(sizes.technology)]
    if part.kind == "swap":
        return Pattern("swap", (*through("up", 1, (A0, B0)), *through("down", 0, (B1, A1))), (*devices,))
    if not part.crossing:
        before, after = halves(part.kind, 0)
        return Pattern(f"move_{part.kind}", (Route(0, before + after, steps[part.kind]),))
    routes = (*through(part.kind, 0, (A0, B0)), ended(devices, 0, A1), ended(devices, 0, B1))
    return Pattern(f"move_{part.kind}_dummy", routes, tuple(devices))


def coupler_width(sizes: Sizes, column: Column) -> int:
    length = column.coupler.length_nm if column.coupler else sizes.length(COUPLER)
    dummies = any(part.kind == "dummy" for part in column.parts)
    return 4 * sizes.radius + length + dummies * (length + sizes.run_on)


def coupler(sizes: Sizes, column: Column, part: LaneElement, width: int) -> Pattern:
    """Two jogs, with a coupler, a dummy MZI or a straight between them."""
    devices = [column.coupler or COUPLER.device(sizes.technology)]
    length = devices[0].length_nm
    offset = (column.coupler.gap_nm + sizes.waveguide) // 2 if column.coupler else sizes.port_offset
    rise, spare = sizes.pitch // 2 - offset, width - 4 * sizes.radius - length
    if part.kind == "idle":
        return Pattern("detour", (Route(0, (*sizes.jog(rise), length + spare, *sizes.jog(-rise)), 0),))
    if part.kind == "dummy":
        # All the light crosses over. The waveguide runs on past the terminator that turns away under it.
        devices *= 2
        routes = [
            Route(0, sizes.jog(rise - offset), (0, A1)),
            Route((0, B0), (), (1, A0)),
            Route((0, B1), (), (1, A1)),
            Route((1, B0), (spare - length, *sizes.jog(-rise - offset)), 0),
            ended(devices, 0, A0, (RIGHT,)),
            ended(devices, 1, B1, (RIGHT,)),
        ]
        return Pattern("dummy_mzi", tuple(routes), tuple(devices), turned=1)
    routes = []
    for lane, way in enumerate((-rise, rise)):
        if port_of(A, lane) not in part.dark:
            routes.insert(0, Route(lane, sizes.jog(way), (0, port_of(A, lane))))
        if port_of(B, lane) not in part.dark:
            routes.append(Route((0, port_of(B, lane)), (*sizes.jog(-way), spare), lane))
    routes += [ended(devices, 0, port, (RIGHT if port in (A0, B1) else LEFT,)) for port in part.dark]
    return Pattern("_".join(["pair", *part.dark]), tuple(routes), tuple(devices))


def wired(
    sizes: Sizes, drawn: DeviceType | Device, lead: int, width: int, at: tuple[int, int] = (0, 0)
) -> Pattern:
    """A wired device that starts at `lead` in its bank, with a straight to each of its ports."""
    own = (device := sizes.device(drawn)).type
    routes = [
        Route(rail_of(port), (lead - at[0],), (0, port), at) for port in own.ports if side_of(port) == A
    ]
    routes += [
        Route((0, port), (width - lead - device.length_nm,), rail_of(port))
        for port in own.ports
        if side_of(port) == B
    ]
    return Pattern(f"bank_{own.kind}", tuple(routes), (device,))


def least_lane_pitch_nm(technology: Technology) -> int:
    """At which the technology's cells keep clear of each other in every pattern."""
    sizes, reach = Sizes.of(technology), Sizes.of(technology).length(CROSSING) // 2
    terminator = sizes.stub - reach + sizes.clearance
    _, low, _, high = shape_of(technology, technology.phase_shifter.device(technology)).box
    body = shape_of(technology, COUPLER.device(technology)).box
    needs = [
        5 * sizes.radius + reach + SHORTEST_NM,
        2 * (2 * sizes.port_offset + 2 * sizes.radius + SHORTEST_NM),
        2 * (2 * sizes.port_offset + sizes.radius + terminator),
        2 * (max(-body[1], body[3]) + sizes.clearance),
        (4 * sizes.stub - 4 * sizes.radius + 2 * sizes.clearance) * bool(reach),
        high - low + max(sizes.gap, sizes.clearance),
    ]
    return max(needs) + max(needs) % 2
