"""The guides of each part, as straights and quarter turns. Tracing adds them up, and drawing follows them.

Each lane owns the gap above it. An idle lane makes a detour there that is as long as the way through
the device beside it, with as many bends.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from apc_pdk.simulation.netlist import Device, DeviceKind
from apc_pdk.synthesis.lanes import Column, Part
from apc_pdk.technology import nm
from apc_pdk.technology.current import rib_nm

if TYPE_CHECKING:
    from apc_pdk.technology import Technology

LEFT: Literal["left"] = "left"
RIGHT: Literal["right"] = "right"
Moves = tuple[int | Literal["left", "right"], ...]
"""A number is a straight, in nm."""
End = tuple[int, str] | int
"""A device's place in its pattern and one of its ports; or a lane, counted from the part's, at an edge."""

RIB_GAP_NM = 4000
"""Between a bank's ground rib and the filaments, since any overlap is a contact."""


@dataclass(frozen=True)
class Route:
    start: End
    moves: Moves
    end: End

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


@dataclass(frozen=True)
class Sizes:
    """In nanometres."""

    radius: int
    pitch: int
    guide: int
    clearance: int
    port_offset: int
    contact: int
    gap: int
    track: int
    lengths: dict[str, int]
    technology: Technology

    @staticmethod
    def of(technology: Technology) -> Sizes:
        guide, wiring = technology.waveguide, technology.wiring
        parts = {
            "coupler": technology.coupler,
            "crossing": technology.crossing,
            "heater": technology.heater,
            "amplifier": technology.amplifier,
            "tunable": technology.tunable_coupler,
            "photodiode": technology.photodiode,
        }
        return Sizes(
            radius=nm(guide.radius_um),
            pitch=nm(technology.lane_pitch_um),
            guide=nm(guide.width_um),
            clearance=nm(guide.clearance_um),
            port_offset=nm(technology.coupler.port_offset_um),
            contact=nm(wiring.contact_um),
            gap=nm(wiring.gap_um),
            track=nm(wiring.width_um) + nm(wiring.gap_um),
            lengths={kind: nm(part.length_um) for kind, part in parts.items() if part},
            technology=technology,
        )

    def jog(self, rise: int) -> Moves:
        """To the left by `rise`, and forward by two radii."""
        first, second = (LEFT, RIGHT) if rise > 0 else (RIGHT, LEFT)
        return first, abs(rise) - 2 * self.radius, second


def straight(width: int) -> Pattern:
    return Pattern("straight", (Route(0, (width,), 0),))


def _ended(devices: list[Device], device: int, port: str, moves: Moves = ()) -> Route:
    devices.append(Device("terminator"))
    return Route((device, port), moves, (len(devices) - 1, "a"))


def move(sizes: Sizes, part: Part) -> Pattern:
    """Six radii wide, with four bends. A crossing is in the middle."""
    radius, pitch, reach = sizes.radius, sizes.pitch, sizes.lengths["crossing"] // 2
    if part.kind == "end":
        return Pattern("end", (Route(0, (radius,), (0, "a")),), (Device("terminator"),))

    def halves(kind: str, reach: int) -> tuple[Moves, Moves]:
        arm = radius - reach
        if kind == "up":
            return (*sizes.jog(2 * radius), arm), (arm, *sizes.jog(pitch - 2 * radius))
        if kind == "down":
            return (*sizes.jog(-2 * radius), RIGHT, pitch - 5 * radius - reach), (arm, LEFT, 2 * radius)
        return (*sizes.jog(pitch // 2), arm), (arm, *sizes.jog(-pitch // 2))

    def through(kind: str, lane: int, ports: tuple[str, str]) -> tuple[Route, Route]:
        before, after = halves(kind, reach)
        return Route(lane, before, (0, ports[0])), Route((0, ports[1]), after, lane + steps[kind])

    steps, devices = {"up": -1, "down": 1, "idle": 0}, [Device("crossing", 2 * reach)]
    if part.kind == "swap":
        return Pattern(
            "swap", (*through("up", 1, ("a0", "b0")), *through("down", 0, ("b1", "a1"))), (*devices,)
        )
    if not part.crossing:
        before, after = halves(part.kind, 0)
        return Pattern(f"move_{part.kind}", (Route(0, before + after, steps[part.kind]),))
    routes = (*through(part.kind, 0, ("a0", "b0")), _ended(devices, 0, "a1"), _ended(devices, 0, "b1"))
    return Pattern(f"move_{part.kind}_dummy", routes, tuple(devices))


def coupler_width(sizes: Sizes, column: Column) -> int:
    length = column.length_nm or sizes.lengths["coupler"]
    twins = any(part.kind == "twin" for part in column.parts)
    return 4 * sizes.radius + length + twins * (length + 2 * sizes.clearance)


def coupler(sizes: Sizes, column: Column, part: Part, width: int) -> Pattern:
    """Two jogs, with a coupler, a twin or a straight between them."""
    directional = bool(column.length_nm)
    length = column.length_nm or sizes.lengths["coupler"]
    offset = (column.gap_nm + sizes.guide) // 2 if directional else sizes.port_offset
    rise, spare = sizes.pitch // 2 - offset, width - 4 * sizes.radius - length
    devices = [Device("directional" if directional else "coupler", length, column.gap_nm)]
    if part.kind == "idle":
        return Pattern("detour", (Route(0, (*sizes.jog(rise), length + spare, *sizes.jog(-rise)), 0),))
    if part.kind == "twin":
        # All the light crosses over. The guide runs on past the terminator that turns away under it.
        devices *= 2
        routes = [
            Route(0, sizes.jog(rise - offset), (0, "a1")),
            Route((0, "b0"), (), (1, "a0")),
            Route((0, "b1"), (), (1, "a1")),
            Route((1, "b0"), (spare - length, *sizes.jog(-rise - offset)), 0),
            _ended(devices, 0, "a0", (RIGHT,)),
            _ended(devices, 1, "b1", (RIGHT,)),
        ]
        return Pattern("twin", tuple(routes), tuple(devices))
    routes = []
    for lane, way in enumerate((-rise, rise)):
        if f"a{lane}" not in part.dark:
            routes.insert(0, Route(lane, sizes.jog(way), (0, f"a{lane}")))
        if f"b{lane}" not in part.dark:
            routes.append(Route((0, f"b{lane}"), (*sizes.jog(-way), spare), lane))
    routes += [_ended(devices, 0, port, (RIGHT if port in ("a0", "b1") else LEFT,)) for port in part.dark]
    return Pattern("_".join(["pair", *part.dark]), tuple(routes), tuple(devices))


def bank_lead(sizes: Sizes, kinds: list[str]) -> int:
    """Where a bank's devices start, past its ground rib and their contacts."""
    return rib_nm(sizes.technology, kinds) + RIB_GAP_NM + sizes.contact


def tracks_x(sizes: Sizes, kinds: list[str]) -> int:
    """Where a bank's signal tracks start, from its west edge."""
    return bank_lead(sizes, kinds) + max(sizes.lengths[kind] for kind in kinds) + sizes.contact + sizes.gap


def wired(sizes: Sizes, kind: DeviceKind, lead: int, width: int) -> Pattern:
    length = sizes.lengths[kind]
    if kind == "photodiode":
        return Pattern("bank_photodiode", (Route(0, (lead,), (0, "a")),), (Device(kind),))
    digits = ["0", "1"] if kind == "tunable" else [""]
    routes = [Route(lane, (lead,), (0, f"a{digit}")) for lane, digit in enumerate(digits)]
    routes += [Route((0, f"b{digit}"), (width - lead - length,), lane) for lane, digit in enumerate(digits)]
    return Pattern(f"bank_{kind}", tuple(routes), (Device(kind, length),))
