"""Rails on lanes, and devices in columns. Lanes count downward."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

from apc_pdk.devices import Device, DeviceType
from apc_pdk.devices.ports import A, B, port_of, side_of


@dataclass(frozen=True, slots=True)
class LaneElement:
    """What happens to one lane in a column, or to it and the lane below."""

    kind: str
    """In any column, `idle`. Otherwise by the column's kind:

    move: `up`, `down`, `swap`, `end`
    couplers: `pair`, or `dummy`, two couplers that abut and so only add their loss
    bank: `wired`
    spiral: `spiral`, of `length_nm` in all, or `delay`, which is longer than its column by that
    the rest: `rail`
    """
    lane: int
    owner: str = ""
    """The block; empty on the way between blocks."""
    net: str = ""
    crossing: bool = False
    """A move passes a dummy crossing."""
    dark: tuple[str, ...] = ()
    """The ports of a pair that are terminated."""
    flips: tuple[bool, bool] = (False, False)
    """Whether a pair's first input, and its first output, is on the lower lane."""
    length_nm: int = 0
    device: DeviceType | None = None
    """The type of a wired device."""
    cut: Device | None = None
    reach: int = 0
    """That device, if it is not of the technology's one size, and the lanes that it takes above its own."""
    room_nm: int = 0
    """The least width of a delay line's column."""

    @property
    def mixes(self) -> bool:
        """Whether it is a coupler, of this lane and the one below."""
        return self.kind == "pair" or bool(self.device and self.device.mixes)

    @property
    def winds(self) -> bool:
        return self.kind in ("spiral", "delay")

    @property
    def before(self) -> tuple[int, ...]:
        """The lanes on which light reaches it."""
        return self._lit(A)

    @property
    def after(self) -> tuple[int, ...]:
        if self.kind == "end" or (self.device and len(self.device.ports) == 1):
            return ()
        return tuple(lane + (self.kind == "down") - (self.kind == "up") for lane in self._lit(B))

    def half(self, side: str) -> Self:
        """As the first or the second of two pairs in a row: only that side's ports stay dark, or flipped."""
        dark = tuple(port for port in self.dark if side_of(port) == side)
        return replace(self, dark=dark, flips=(self.flips[0] and side == A, self.flips[1] and side == B))

    def _lit(self, side: str) -> tuple[int, ...]:
        if not self.mixes and self.kind != "swap":
            return (self.lane,)
        return tuple(self.lane + i for i in (0, 1) if port_of(side, i) not in self.dark)


@dataclass(frozen=True, slots=True)
class Column:
    """Every lit lane has a part in it. Spirals aside, each gets the same length and the same bends."""

    kind: Literal[
        "move", "couplers", "bank", "spiral", "enter", "leave", "return_in", "return_out", "turn", "run"
    ]
    """`enter` and `leave` have no width: they mark the lanes at a block's edges. Folding adds a `turn`
    at the end of each row but the last, and a `run` of plain straights where a row may have to be longer."""
    parts: tuple[LaneElement, ...]
    role: Literal["", "open", "inner", "close"] = ""
    """Its place in an MZI."""
    coupler: Device | None = None
    """Its pairs' coupler, if that is not the technology's 50:50 one."""


def rearrange(targets: Mapping[int, int], balanced: bool = False) -> list[tuple[LaneElement, ...]]:
    """The move columns that take each lane to its target, with the fewest crossings.

    If `balanced`, dummy crossings give every rail as many as the rail that has the most.
    """
    at = {target: lane for lane, target in targets.items()}
    crossed: Counter[int] = Counter()
    columns: list[list[tuple[str, int, int]]] = []
    while any(target != lane for target, lane in at.items()):
        waiting, moves, taken = {lane: target for target, lane in at.items()}, [], set(at.values())
        for lane in sorted(waiting):
            if lane in waiting and waiting[lane] > waiting.get(lane + 1, waiting[lane]):
                upper, lower = waiting.pop(lane), waiting.pop(lane + 1)
                at[upper], at[lower] = lane + 1, lane
                crossed.update([upper, lower])
                moves.append(("swap", lane, upper))
        # The leader of a row moves first, and leaves its lane to the next.
        for kind, step in (("down", 1), ("up", -1)):
            for lane in sorted(waiting, reverse=step > 0):
                if (waiting[lane] - lane) * step > 0 and lane + step not in taken:
                    taken ^= {lane, lane + step}
                    at[waiting[lane]] = lane + step
                    moves.append((kind, lane, waiting.pop(lane)))
        columns.append(moves + [("idle", lane, target) for lane, target in waiting.items()])
    most = max(crossed.values(), default=0) if balanced else 0

    def part(kind: str, lane: int, target: int) -> LaneElement:
        dummy = kind != "swap" and crossed[target] < most
        crossed[target] += dummy
        return LaneElement(kind, lane, crossing=dummy)

    return [tuple(part(*move) for move in sorted(moves, key=lambda move: move[1])) for moves in columns]
