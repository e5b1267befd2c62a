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
BOTH = UP, DOWN


@dataclass(frozen=True)
class Terminal:
    """The two contacts of a wired device, which are at one height."""

    name: str
    type: DeviceType
    ground: Rectangle
    signal: Rectangle
    wire_nm: int
    """The width of its signal wire."""
    tracks: tuple[int, int] = (0, 0)
    """The west edge of that wire if it leads north, and if it leads south."""


@dataclass(frozen=True)
class Rib:
    """A ground wire that runs north and south, past the ground contacts of some of a bank's terminals."""

    x: int
    """Its west edge."""
    width: int
    serves: range
    """The terminals, by their places in the bank."""
    side: int = 0
    """Where it leaves for a pad of its own; 0 if it may leave by either side, or join its neighbours."""


@dataclass(frozen=True)
class Bank:
    """Wired devices one above another, with room for their wires.

    Metal may cross the waveguides from north to south at the ribs, at the tracks, and above the first
    terminal's signal contact. It may run east and west at the height of a terminal's contacts.
    """

    terminals: tuple[Terminal, ...]
    """From the top down."""
    ribs: tuple[Rib, ...]
    splits: tuple[int, ...]
    """The numbers of signals that the tracks have room to lead north. The others go south."""
    linked: bool = False
    """Whether its ground joins that of the next bank."""


@dataclass(frozen=True)
class CoreRow:
    """One row of a circuit, in coordinates of its own in which light runs east."""

    box: Rectangle
    banks: tuple[Bank, ...]
    """From west to east."""
    sides: tuple[int, ...] = BOTH
    """Those by which its wires leave."""
    corridors: tuple[tuple[int, int], ...] = ()
    """Where the wires of other rows may cross it: the west edge and the width of each place."""
    trans: db.Trans = field(default_factory=db.Trans)
    """To the core's coordinates. Every second row is turned half round."""


@dataclass(frozen=True)
class Core:
    """A circuit without its fibre couplers and pads."""

    cell: Component | None
    """None until it is drawn."""
    box: Rectangle
    """Holds all of it. The inputs are on its west edge."""
    inputs: Mapping[str, int]
    outputs: Mapping[str, int]
    """The y of each port, from the top down."""
    rows: tuple[CoreRow, ...]
    """From north to south."""
    facets: Facets = field(default_factory=dict)
    """The ports that are to end in a converter and a facet."""

    @property
    def output_way(self) -> int:
        """+1 if the outputs are on the east edge, and −1 if an even number of rows ends on the west one."""
        return 1 if len(self.rows) % 2 else -1

    def ports(self, way: int) -> dict[str, int]:
        """Those on the west edge (−1) or the east edge (+1), from the top down."""
        return {**(self.inputs if way < 0 else {}), **(self.outputs if way == self.output_way else {})}
