"""Routes the waveguides of each element of a column, as straights and quarter turns.

Each lane (horizontal line) owns the gap above it. A waveguide that only passes a device makes a detour there,
which is as long as the way through the device and has as many bends.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from klayout import db

from apc_components.devices import Shape, shape_of
from apc_components.geometry.points import polygon
from apc_components.tiles.lanes import Column, LaneElement
from apc_pdk.devices import BEND, COUPLER, CROSSING, TERMINATOR, Device, DeviceType
from apc_pdk.devices.ports import A0, A1, B0, B1, A, B, port_of, rail_of, side_of
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

LEFT: Literal["left"] = "left"
RIGHT: Literal["right"] = "right"
Moves = tuple[int | Literal["left", "right"], ...]
"""These are the steps along a waveguide: a number is a straight in nm, and a word is a quarter turn."""
End = tuple[int, str] | int
"""A waveguide ends on a device, given by its index in the pattern and a port, or at the column's edge.

There it is given by its lane (horizontal line), counted downward from that of its element.
"""


@dataclass(frozen=True)
class Route:
    """A route is one waveguide within a column, between devices' ports or the column's edges."""

    start: End
    moves: Moves
    end: End
    at: tuple[int, int] = (0, 0)
    """A route from the column's west edge starts so many nm east and north of where its lane meets it."""

    @property
    def straight_nm(self) -> int:
        return sum(move for move in self.moves if isinstance(move, int))

    @property
    def bends(self) -> int:
        return sum(isinstance(move, str) for move in self.moves)


@dataclass(frozen=True, eq=False)
class Pattern:
    """A pattern holds the devices and waveguides of one element of a column, such as a coupler and its jogs.

    Each route starts at the column's west edge, or at a device that an earlier route has reached.
    """

    name: str
    routes: tuple[Route, ...]
    devices: tuple[Device, ...] = ()
    kerr: Route | None = None
    """In a nonlinear gate, this is the part of the first route that is the gate's spiral."""
    turned: int | None = None
    """The device of this index lies end for end, and so undoes any unequal port phases of the one before."""
    delay_um: float = 0.0
    """A delay line is this much longer than its column is wide."""


@dataclass(frozen=True)
class Sizes:
    """These are the dimensions of a technology that routing needs, in whole nanometres."""

    radius: int
    """Every bend has this radius."""
    pitch: int
    """The horizontal lines on which waveguides run lie this far apart."""
    waveguide: int
    """A waveguide has this width."""
    clearance: int
    """Waveguides that must not couple keep this far apart."""
    port_offset: int
    """Each port of the 50:50 coupler lies this far from the coupler's axis."""
    gap: int
    """Two wires keep this far apart."""
    technology: Technology
    _shapes: dict[DeviceType | Device, Shape] = field(default_factory=dict)

    @staticmethod
    def of(technology: Technology) -> Sizes:
        """Reads the dimensions that routing needs from a technology, and rounds them to nanometres."""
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

    def length(self, device: DeviceType | Device) -> int:
        """Returns the length in nm of a device or of a type of device, and 0 if the technology lacks it."""
        if isinstance(device, Device):
            return device.length_nm
        return nm(getattr(device.parameters(self.technology), "length_um", 0))

    def device(self, device: DeviceType | Device) -> Device:
        """Returns a device as it is given or, for a type of device, the one of the technology's size."""
        return device if isinstance(device, Device) else device.device(self.technology)

    def shape(self, device: DeviceType | Device) -> Shape:
        """Returns the polygons and ports of a device or of a type of device, which are worked out once."""
        if device not in self._shapes:
            self._shapes[device] = shape_of(self.technology, self.device(device))
        return self._shapes[device]

    @cached_property
    def stub(self) -> int:
        """Returns the distance in nm from a crossing's centre to the end of a terminator on its side arm."""
        shape = shape_of(self.technology, Device(TERMINATOR.kind))
        xs = (x for on_layer in shape.polygons.values() for points in on_layer for x, _ in points)
        return self.length(CROSSING) // 2 + max(xs)

    @cached_property
    def move_margin(self) -> int:
        """Returns the straight in nm at each end of a column of S-bends and waveguide crossings.

        It keeps a long terminator, on the side arm of a crossing added to match loss, inside that column.
        """
        beyond = self.stub + self.clearance - 3 * self.radius
        return max(beyond, SHORTEST_NM) if beyond > 0 else 0

    @cached_property
    def run_on(self) -> int:
        """Returns how many nm one output of a coupler must run straight on before it bends.

        The other output bends the same way at once, and the two bends must keep clear of each other.
        """
        silicon = self.shape(BEND).polygons[self.technology.layers.silicon]
        bend = db.Region(list(map(polygon, silicon))).merged()
        near = bend.sized(self.clearance - self.waveguide)
        run = 2 * self.clearance
        while not (near & bend.moved(run, -2 * self.port_offset)).is_empty():
            run += SHORTEST_NM
        return run

    def jog(self, rise: int) -> Moves:
        """Returns the two bends and the straight that move a waveguide `rise` nm left and two radii ahead."""
        first, second = (LEFT, RIGHT) if rise > 0 else (RIGHT, LEFT)
        return first, abs(rise) - 2 * self.radius, second


def mirrored(moves: Moves) -> Moves:
    """Returns the same straights and quarter turns of a waveguide, with left and right swapped."""
    return tuple(LEFT if move == RIGHT else RIGHT if move == LEFT else move for move in moves)


def straight(width: int, at: tuple[int, int] = (0, 0)) -> Pattern:
    """Returns the route of a straight waveguide to the east edge of a layout column `width` nm wide.

    It starts `at` (x, y) nm from where its horizontal grid line meets the column's west edge.
    """
    return Pattern("straight", (Route(0, (width - at[0],), 0, at),))


def terminate(devices: list[Device], device: int, port: str, moves: Moves = ()) -> Route:
    """Appends a terminator to `devices`, and returns the waveguide to it from `port` of `devices[device]`.

    `moves` are that waveguide's straights and bends.
    """
    devices.append(Device(TERMINATOR.kind))
    return Route((device, port), moves, (len(devices) - 1, A))


def move(sizes: Sizes, part: LaneElement) -> Pattern:
    """Returns the route of a waveguide that shifts a grid line, crosses the one below, stays or ends.

    `part.kind` says which. All but one that ends in a terminator take four bends and the same length, within
    six bend radii, with any crossing in the middle. Raises BuildError if a crossing is needed and the
    technology has none.
    """
    radius, pitch = sizes.radius, sizes.pitch
    half_crossing = sizes.length(CROSSING) // 2
    if part.kind == "end":
        return Pattern("end", (Route(0, (radius,), (0, A)),), (Device(TERMINATOR.kind),))

    if (part.crossing or part.kind == "swap") and not half_crossing:
        cause = f"'{part.owner or part.net}' needs a crossing, and {sizes.technology.name} has none."
        raise BuildError(cause, "Give the technology a 'crossing', or order the nets so that none cross.")

    lane_steps = {"up": -1, "down": 1, "idle": 0}

    def halves(kind: str, gap: int) -> tuple[Moves, Moves]:
        """Returns the straights and bends before and after a crossing, for a waveguide going this way.

        `kind` is "up", "down" or "idle", and `gap` is half the crossing's length in nm, or 0 for none.
        """
        arm = radius - gap
        before: Moves
        after: Moves
        if kind == "up":
            before, after = (*sizes.jog(2 * radius), arm), (arm, *sizes.jog(pitch - 2 * radius))
        elif kind == "down":
            before, after = (
                (*sizes.jog(-2 * radius), RIGHT, pitch - 5 * radius - gap),
                (arm, LEFT, 2 * radius),
            )
        else:
            before, after = (*sizes.jog(pitch // 2), arm), (arm, *sizes.jog(-pitch // 2))
        return (sizes.move_margin, *before), (*after, sizes.move_margin)

    def through(kind: str, lane: int, ports: tuple[str, str]) -> tuple[Route, Route]:
        """Returns the waveguides into the first of a crossing's two `ports`, and out of the second.

        The light arrives on grid line `lane`, and `kind` says whether it goes up a line, down or neither.
        """
        before, after = halves(kind, half_crossing)
        return Route(lane, before, (0, ports[0])), Route((0, ports[1]), after, lane + lane_steps[kind])

    devices = [CROSSING.device(sizes.technology)]
    if part.kind == "swap":
        return Pattern("swap", (*through("up", 1, (A0, B0)), *through("down", 0, (B1, A1))), (*devices,))
    if not part.crossing:
        before, after = halves(part.kind, 0)
        return Pattern(f"move_{part.kind}", (Route(0, before + after, lane_steps[part.kind]),))
    routes = (*through(part.kind, 0, (A0, B0)), terminate(devices, 0, A1), terminate(devices, 0, B1))
    return Pattern(f"move_{part.kind}_dummy", routes, tuple(devices))


def coupler_width(sizes: Sizes, column: Column) -> int:
    """Returns the west-to-east size in nm of a column of couplers, with the S-bends to and from them.

    A column with a dummy MZI, two abutting couplers that match loss, is longer.
    """
    length = column.coupler.length_nm if column.coupler else sizes.length(COUPLER)
    width = 4 * sizes.radius + length
    if any(part.kind == "dummy" for part in column.parts):
        width += length + sizes.run_on
    return width


def coupler(sizes: Sizes, column: Column, part: LaneElement, width: int) -> Pattern:
    """Returns the routed waveguides and devices for `part`, one element of a coupler column `width` nm wide.

    Each waveguide makes two S-bends, and between them passes a coupler, a loss-matching dummy MZI, a two-port
    device or a straight. All therefore have the same length and bends.
    """
    devices = [column.coupler or COUPLER.device(sizes.technology)]
    length = devices[0].length_nm
    offset = (column.coupler.gap_nm + sizes.waveguide) // 2 if column.coupler else sizes.port_offset
    rise = sizes.pitch // 2 - offset
    spare = width - 4 * sizes.radius - length
    if part.kind == "idle":
        return Pattern("detour", (Route(0, (*sizes.jog(rise), length + spare, *sizes.jog(-rise)), 0),))
    if part.kind == "inline":
        routes = [Route(0, sizes.jog(rise), (0, A)), Route((0, B), (*sizes.jog(-rise), spare), 0)]
        return Pattern(f"inline_{devices[0].kind}", tuple(routes), tuple(devices))
    if part.kind == "dummy":
        # All the light crosses over. The waveguide runs on past the terminator that turns away under it.
        devices *= 2
        routes = [
            Route(0, sizes.jog(rise - offset), (0, A1)),
            Route((0, B0), (), (1, A0)),
            Route((0, B1), (), (1, A1)),
            Route((1, B0), (spare - length, *sizes.jog(-rise - offset)), 0),
            terminate(devices, 0, A0, (RIGHT,)),
            terminate(devices, 1, B1, (RIGHT,)),
        ]
        return Pattern("dummy_mzi", tuple(routes), tuple(devices), turned=1)
    routes = []
    for lane, to_port in enumerate((-rise, rise)):
        if port_of(A, lane) not in part.dark:
            routes.insert(0, Route(lane, sizes.jog(to_port), (0, port_of(A, lane))))
        if port_of(B, lane) not in part.dark:
            routes.append(Route((0, port_of(B, lane)), (*sizes.jog(-to_port), spare), lane))
    routes += [terminate(devices, 0, port, (RIGHT if port in (A0, B1) else LEFT,)) for port in part.dark]
    return Pattern("_".join(["pair", *part.dark]), tuple(routes), tuple(devices))


def wired(
    sizes: Sizes, drawn: DeviceType | Device, lead: int, width: int, at: tuple[int, int] = (0, 0)
) -> Pattern:
    """Returns a heater or other electrical device, `drawn`, with straights to the edges of its column.

    The device starts `lead` nm into a layout column `width` nm wide. Its input waveguides start `at` (x, y)
    nm from where their horizontal grid lines meet the column's west edge.
    """
    device = sizes.device(drawn)
    inputs = [port for port in device.type.ports if side_of(port) == A]
    outputs = [port for port in device.type.ports if side_of(port) == B]
    routes = [Route(rail_of(port), (lead - at[0],), (0, port), at) for port in inputs]
    routes += [Route((0, port), (width - lead - device.length_nm,), rail_of(port)) for port in outputs]
    return Pattern(f"bank_{device.type.kind}", tuple(routes), (device,))


def least_lane_pitch_nm(technology: Technology) -> int:
    """Returns the least pitch in nm of parallel waveguides at which a technology's devices keep clear."""
    sizes = Sizes.of(technology)
    half_crossing = sizes.length(CROSSING) // 2
    terminator = sizes.stub - half_crossing + sizes.clearance
    _, shifter_bottom, _, shifter_top = sizes.shape(technology.phase_shifter).box
    _, coupler_bottom, _, coupler_top = sizes.shape(COUPLER).box
    needs = [
        5 * sizes.radius + half_crossing + SHORTEST_NM,  # A waveguide moves down through a crossing.
        2 * (2 * sizes.port_offset + 2 * sizes.radius + SHORTEST_NM),  # A waveguide jogs to a dummy MZI.
        2 * (2 * sizes.port_offset + sizes.radius + terminator),  # A terminator turns away from a coupler.
        2 * (max(-coupler_bottom, coupler_top) + sizes.clearance),
        shifter_top - shifter_bottom + max(sizes.gap, sizes.clearance),
    ]
    if half_crossing:  # The terminators of two dummy crossings face each other.
        needs.append(4 * sizes.stub - 4 * sizes.radius + 2 * sizes.clearance)
    return max(needs) + max(needs) % 2
