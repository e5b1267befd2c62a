"""What a routed circuit offers to the metal over it and the die around it. Coordinates are in nanometres."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from klayout import db

from apc_components.geometry.points import Rectangle
from apc_components.routing.facets import Facets
from apc_pdk.devices import DeviceType

if TYPE_CHECKING:
    from gdsfactory import Component

UP, DOWN = 1, -1
"""These stand for the north and the south side of a circuit, by which its wires leave."""
BOTH = UP, DOWN


@dataclass(frozen=True)
class Terminal:
    """A terminal is a heater or other wired device as the metal sees it: two contacts at one height."""

    name: str
    type: DeviceType
    ground: Rectangle
    signal: Rectangle
    wire_nm: int
    """The device's signal wire has this width."""
    north_track: int = 0
    """The signal wire's west edge lies at this x if the wire leads north."""
    south_track: int = 0
    """The signal wire's west edge lies at this x if the wire leads south."""


@dataclass(frozen=True)
class Rib:
    """A rib is a ground wire that runs north and south past the ground contacts of a column of devices."""

    x: int
    """The wire's west edge lies at this x."""
    width: int
    serves: range
    """The wire returns the current of these devices, which are numbered from the top of their column."""
    side: int = 0
    """The wire leaves north (+1) or south (−1) for a pad to itself. With 0 it may go either way, or share."""


@dataclass(frozen=True)
class Bank:
    """A bank is a column of heaters or other wired devices, one above another, with room for their wires.

    Metal may cross the waveguides from north to south at the ground wires, at the signal wires, and above
    the first device's signal contact. It may run east and west at the height of a device's contacts.
    """

    terminals: tuple[Terminal, ...]
    """These are the devices' contacts, from the top down."""
    ribs: tuple[Rib, ...]
    """These ground wires run north and south past the devices."""
    splits: tuple[int, ...]
    """There is room for any of these numbers of signal wires to lead north, while the others lead south."""
    linked: bool = False
    """This is true if the column's ground is joined to that of the next column to the east."""


@dataclass(frozen=True)
class CoreRow:
    """This is one row of a circuit, which may be folded into several. In a row's frame light runs east."""

    box: Rectangle
    banks: tuple[Bank, ...]
    """These are the row's columns of wired devices, from west to east."""
    sides: tuple[int, ...] = BOTH
    """The row's wires leave by these sides: +1 for north and −1 for south."""
    corridors: tuple[tuple[int, int], ...] = ()
    """The wires of other rows may cross this row at these places, each given by its west edge and width."""
    trans: db.Trans = field(default_factory=db.Trans)
    """This takes the row's coordinates to those of the whole circuit. Every second row is turned by 180°."""


@dataclass(frozen=True)
class Core:
    """A core is a routed circuit without its fibre couplers and pads. Coordinates are in nanometres."""

    cell: Component | None
    """This is the circuit's component, or None until it is drawn."""
    box: Rectangle
    """This box holds the whole circuit. The inputs are on its west edge."""
    inputs: Mapping[str, int]
    """Each input port, from the top down, lies at this y."""
    outputs: Mapping[str, int]
    """Each output port, from the top down, lies at this y."""
    rows: tuple[CoreRow, ...]
    """The circuit is folded into these rows, from north to south."""
    facets: Facets = field(default_factory=dict)
    """These ports are to end in a mode or polarisation converter and a facet, and not in a grating."""

    @property
    def output_way(self) -> int:
        """Returns +1 if this routed circuit's outputs are on its east edge, and −1 if on its west.

        They are on the west if it is folded into an even number of rows.
        """
        return 1 if len(self.rows) % 2 else -1

    def ports(self, way: int) -> dict[str, int]:
        """Returns the y in nm of each optical port on this circuit's west (`way` −1) or east edge (+1).

        They are keyed by name, from the top down.
        """
        ports = dict(self.inputs) if way < 0 else {}
        if way == self.output_way:
            ports.update(self.outputs)
        return ports
