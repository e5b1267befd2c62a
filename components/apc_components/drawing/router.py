"""Lays a waveguide as instances of straights and bends, each joined to the last one's open port."""

from __future__ import annotations

from gdsfactory import Component
from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.geometry.points import STEP, Port, facing, frame_of
from apc_pdk.devices import BEND, Device, DeviceType
from apc_pdk.devices.ports import A
from apc_pdk.technology_sections.base import SHORTEST_NM

LEFT, RIGHT = 1, -1


class Router:
    """Draws a waveguide onward from a port, and counts its straights and bends. Lengths are in nanometres."""

    def __init__(self, library: CellLibrary, component: Component, start: Port) -> None:
        self.library, self.component = library, component
        self.x, self.y, self.direction = start
        self.straight_nm = self.bends = 0

    @property
    def port(self) -> Port:
        """The open end."""
        return self.x, self.y, self.direction

    def straight(self, length: int) -> Router:
        if length == 0:
            return self
        if length < SHORTEST_NM:
            raise ValueError(f"a straight of {length} nm is too short to draw")
        self.library.place(self.component, self.library.straight(length), frame_of(self.port))
        self.x, self.y = self.x + STEP[self.direction][0] * length, self.y + STEP[self.direction][1] * length
        self.straight_nm += length
        return self

    def turn(self, side: int) -> Router:
        """A quarter circle to the `LEFT` or the `RIGHT`."""
        library, after = self.library, (self.direction + side) % 4
        at = db.Trans(self.direction, side == RIGHT, self.x, self.y)
        library.place(self.component, library.footprint(BEND).component, at)
        self.x += (STEP[self.direction][0] + STEP[after][0]) * library.radius
        self.y += (STEP[self.direction][1] + STEP[after][1]) * library.radius
        self.direction, self.bends = after, self.bends + 1
        return self

    def jog(self, offset: int) -> Router:
        """Two bends that move the waveguide to the left by `offset`, and forward by two radii."""
        side = LEFT if offset > 0 else RIGHT
        return self.turn(side).straight(abs(offset) - 2 * self.library.radius).turn(-side)

    def attach(
        self, device: Device | DeviceType, port: str = A, turned: bool = False, name: str = ""
    ) -> db.Trans:
        """Ends the waveguide on a port of a new device, and gives the transformation of the device's ports.

        One that is `turned` is drawn end for end, and keeps the names of its ports.
        """
        own = self.library.footprint(device)
        at = frame_of(facing(self.port)) * frame_of(own.ports[port]).inverted()
        half_turn = db.Trans(2, False, max(x for x, _, _ in own.ports.values()), 0)
        self.library.place(self.component, own.component, at * half_turn if turned else at, name)
        return at
