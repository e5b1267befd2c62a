"""This module defines the grid on which a circuit is placed: waveguides lie on horizontal lanes, and devices
stand in columns.

Lanes are one waveguide pitch apart, and are counted downward.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

from apc_pdk.devices import Device, DeviceType
from apc_pdk.devices.ports import A, B, port_of, side_of

_LANE_STEPS = {"up": -1, "down": 1}


@dataclass(frozen=True, slots=True)
class LaneElement:
    """This is what happens in one column to one horizontal waveguide lane, or to it and the lane below."""

    kind: str
    """In any column a lane may be `idle`, which is plain waveguide. The other kinds go by the column's kind:

    - move: `up` or `down` by a lane, `swap` with the lane below, or `end` in a terminator.
    - couplers: a `pair` of lanes in a coupler, a `dummy` MZI (two couplers that abut, and so only add their
      loss), or an `inline` device with two ports and no wires.
    - bank: a `wired` device, such as a phase shifter.
    - spiral: a `spiral` of `length_nm` in all, or a `delay` that is longer than its column by `length_nm`.
    - any other: a `rail` that enters or leaves there.
    """
    lane: int
    owner: str = ""
    """This is the name of the element's block, or empty on the way between blocks."""
    net: str = ""
    crossing: bool = False
    """True if a move passes a dummy crossing, which only adds its loss."""
    dark: tuple[str, ...] = ()
    """These ports of a coupler end in terminators."""
    flips: tuple[bool, bool] = (False, False)
    """These say whether a coupler's first input, and its first output, is on the lower lane."""
    length_nm: int = 0
    device: DeviceType | None = None
    """A wired element is a device of this type."""
    sized_device: Device | None = None
    """This is the wired device, if it has another size than the technology gives its type."""
    lanes_above: int = 0
    """A tall device, such as a ring, takes this many lanes above its own."""
    room_nm: int = 0
    """A delay line's column is at least this wide."""

    @property
    def mixes(self) -> bool:
        """True if this placed element couples two neighbouring waveguides, as a 2×2 coupler does."""
        return self.kind == "pair" or bool(self.device and self.device.mixes)

    @property
    def winds(self) -> bool:
        """True if this placed element is a spiral or a delay line, which needs extra height."""
        return self.kind in ("spiral", "delay")

    @property
    def before(self) -> tuple[int, ...]:
        """Returns the numbers of the horizontal grid lines on which light enters this placed element."""
        return self._lit_lanes(A)

    @property
    def after(self) -> tuple[int, ...]:
        """Returns the numbers of the horizontal grid lines on which light leaves this placed element."""
        if self.kind == "end" or (self.device and len(self.device.ports) == 1):
            return ()
        step = _LANE_STEPS.get(self.kind, 0)
        return tuple(lane + step for lane in self._lit_lanes(B))

    def dark_on(self, side: str) -> tuple[str, ...]:
        """Returns the terminated ports on one side of a coupler: `A` for its inputs, `B` for its outputs."""
        return tuple(port for port in self.dark if side_of(port) == side)

    def half(self, side: str) -> Self:
        """Returns the first (`side` A) or second (B) of two couplers in series that replace this coupler.

        The first keeps this one's input terminations and port order, and the second those of its outputs.
        """
        flips = self.flips[0] and side == A, self.flips[1] and side == B
        return replace(self, dark=self.dark_on(side), flips=flips)

    def _lit_lanes(self, side: str) -> tuple[int, ...]:
        """Returns the horizontal grid lines of this placed element's unterminated ports on one side.

        `side` is `A` for its inputs and `B` for its outputs.
        """
        if not self.mixes and self.kind != "swap":
            return (self.lane,)
        return tuple(self.lane + rail for rail in (0, 1) if port_of(side, rail) not in self.dark)


ColumnKind = Literal[
    "move", "couplers", "bank", "spiral", "enter", "leave", "return_in", "return_out", "turn", "run"
]


@dataclass(frozen=True, slots=True)
class Column:
    """A column is a vertical slice of the circuit, with an element for each waveguide that carries light.

    Except in spirals, routing gives all of them the same length and the same number of bends.
    """

    kind: ColumnKind
    """A `move` changes lanes, and a `bank` holds wired devices. `enter` and `leave` have no width, and mark
    a block's edges. A loop's return starts at `return_out` and ends at `return_in`. Folding adds a `turn`
    at the end of each row but the last, and a `run` of plain straights where a row may have to be longer."""
    parts: tuple[LaneElement, ...]
    role: Literal["", "open", "inner", "close"] = ""
    """In an MZI, the first couplers `open`, the arms are `inner`, and the second couplers `close`."""
    coupler: Device | None = None
    """A column of couplers has this device in place of the technology's 50:50 coupler."""
