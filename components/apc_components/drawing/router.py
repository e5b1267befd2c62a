"""This module lays a waveguide as instances of straights and bends, each joined to the one before."""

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
    """A router draws a waveguide onward from a port, and counts its straight length in nm and its bends."""

    def __init__(self, library: CellLibrary, component: Component, start: Port) -> None:
        self.library, self.component = library, component
        self.x, self.y, self.direction = start
        self.straight_nm = self.bends = 0

    @property
    def port(self) -> Port:
        """This is the position and direction of the open end of the waveguide drawn so far."""
        return self.x, self.y, self.direction

    def straight(self, length: int) -> Router:
        """Extends the waveguide by a straight of `length` nm, and returns this router."""
        if length == 0:
            return self
        if length < SHORTEST_NM:
            raise ValueError(f"a straight of {length} nm is too short to draw")
        self.library.place(self.component, self.library.straight(length), frame_of(self.port))
        self.x, self.y = self.x + STEP[self.direction][0] * length, self.y + STEP[self.direction][1] * length
        self.straight_nm += length
        return self

    def turn(self, side: int) -> Router:
        """Extends the waveguide by a 90° bend to the `LEFT` or the `RIGHT`, and returns this router."""
        library = self.library
        after = (self.direction + side) % 4
        placement = db.Trans(self.direction, side == RIGHT, self.x, self.y)
        library.place(self.component, library.footprint(BEND).component, placement)
        self.x += (STEP[self.direction][0] + STEP[after][0]) * library.radius
        self.y += (STEP[self.direction][1] + STEP[after][1]) * library.radius
        self.direction = after
        self.bends += 1
        return self

    def jog(self, offset: int) -> Router:
        """Extends the waveguide by an S-bend that moves it `offset` nm left and two radii forward.

        A negative `offset` moves it to the right. Returns this router.
        """
        side = LEFT if offset > 0 else RIGHT
        return self.turn(side).straight(abs(offset) - 2 * self.library.radius).turn(-side)

    def attach(
        self, device: Device | DeviceType, port: str = A, turned: bool = False, name: str = ""
    ) -> db.Trans:
        """Places a new device with its port `port` on the open end of the waveguide being drawn.

        Returns the transformation from the device's port positions to the parent cell's. A device that is
        `turned` is drawn end for end, and keeps the names of its ports. `name` names the instance.
        """
        footprint = self.library.footprint(device)
        placement = frame_of(facing(self.port)) * frame_of(footprint.ports[port]).inverted()
        half_turn = db.Trans(2, False, max(x for x, _, _ in footprint.ports.values()), 0)
        self.library.place(
            self.component, footprint.component, placement * half_turn if turned else placement, name
        )
        return placement
