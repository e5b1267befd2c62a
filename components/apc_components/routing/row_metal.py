"""The metal over one row of a circuit: a ground rib west of each bank, and tracks for its signals east of it.

Neighbouring ribs are linked into an island for as long as the ground can carry their current. Each
island is a tree with one pad, so the current in every wire is known whatever the bonds' resistance.
A link passes the bank on one side, and the bank's signals must then all leave by the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from apc_components.geometry.points import Rectangle
from apc_components.routing.core import DOWN, UP, Bank, CoreRow, Rib
from apc_components.routing.widths import ground_nm
from apc_pdk.devices.ports import GROUND
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology, nm


@dataclass(frozen=True)
class Exit:
    """A wire that leaves northward or southward, from (x, y) on its centre line."""

    net: str
    side: int
    x: int
    y: int
    width: int
    serves: tuple[tuple[str, float], ...]
    """The terminals whose current it carries, each with the squares of metal on the way here."""


def keep_off_nm(technology: Technology) -> int:
    """Enough between metal and anything else, be it metal or a waveguide."""
    return nm(max(technology.wiring.gap_um, technology.waveguide.clearance_um))


def reach_nm(technology: Technology) -> int:
    """How far beyond a row, north and south, a wire may first turn. The ground's links lie within that."""
    return 2 * keep_off_nm(technology) + ground_nm(technology, ())


def wire_row(technology: Technology, row: CoreRow, excess: int = 0) -> tuple[list[Rectangle], list[Exit]]:
    """A row's metal and the wires that leave it, in its own coordinates.

    `excess` is how many more pads the north side has than the south, before this row's.
    """
    islands: list[list[Bank]] = []
    for bank in row.banks:
        if not islands or not islands[-1][-1].linked:
            islands.append([])
        islands[-1].append(bank)
    boxes: list[Rectangle] = []
    exits: list[Exit] = []
    for island, (tap, northward) in zip(islands, _sides(islands, row.sides, excess), strict=True):
        if tap:
            exits.append(_serpentine(technology, row, island, tap, northward, boxes))
        else:
            exits += [_lone_rib(technology, row, island[0], rib, boxes) for rib in island[0].ribs]
        for bank, count in zip(island, northward, strict=True):
            exits += _signals(technology, bank, count, boxes)
    return boxes, sorted(exits, key=lambda wire: wire.x)


def _sides(
    islands: Sequence[Sequence[Bank]], sides: tuple[int, ...], excess: int
) -> list[tuple[int, list[int]]]:
    """For each island, the side of its ground pad and how many signals each bank sends north.

    North and south stay level all along the chip. The side is 0 where each rib has a side of its own.
    """
    plans: list[tuple[int, list[int]]] = []

    def surplus(bank: Bank, north: int) -> int:
        return 2 * north - len(bank.terminals) + sum(rib.side for rib in bank.ribs)

    def levelling(bank: Bank, taps: Sequence[int], so_far: int) -> tuple[int, int]:
        return min(product(taps, bank.splits), key=lambda own: abs(so_far + own[0] + surplus(bank, own[1])))

    def taps(bank: Bank) -> Sequence[int]:
        return (0,) if bank.ribs[0].side else sides

    for *linked, last in islands:
        northward = [0] * len(linked)
        for i in sorted(range(len(linked)), key=lambda i: -len(linked[i].terminals)):
            northward[i] = levelling(linked[i], (0,), excess)[1]
            excess += surplus(linked[i], northward[i])
        tap, north = levelling(last, taps(last), excess)
        excess += tap + surplus(last, north)
        plans.append((tap, [*northward, north]))
    for i, (tap, northward) in reversed(list(enumerate(plans))):
        last = islands[i][-1]
        others = excess - tap - surplus(last, northward[-1])
        other_tap, north = levelling(last, taps(last), others)
        if abs(levelled := others + other_tap + surplus(last, north)) < abs(excess):
            plans[i], excess = (other_tap, [*northward[:-1], north]), levelled
    return plans


def _middle(contact: Rectangle) -> int:
    return (contact[1] + contact[3]) // 2


def _beyond(technology: Technology, row: CoreRow, side: int) -> int:
    """The centre line of the links on one side."""
    edge = row.box[3] if side == UP else row.box[1]
    return edge + side * (keep_off_nm(technology) + ground_nm(technology, ()) // 2)


def _rib(bank: Bank, rib: Rib, ends: Sequence[int], boxes: list[Rectangle]) -> list[tuple[str, float]]:
    """Draws a rib through the heights `ends`. Gives the squares from each terminal to the first of them."""
    terminals = bank.terminals[rib.serves.start : rib.serves.stop]
    bottom, top = min(terminals[-1].ground[1], *ends), max(terminals[0].ground[3], *ends)
    boxes.append((rib.x, bottom, rib.x + rib.width, top))
    squares = []
    for terminal in terminals:
        left, low, right, high = terminal.ground
        boxes.append((rib.x, low, right, high))
        stub = max(left - rib.x - rib.width, 0) / (high - low)
        squares.append((terminal.name, stub + abs(ends[0] - _middle(terminal.ground)) / rib.width))
    return squares


def _serpentine(
    technology: Technology,
    row: CoreRow,
    island: Sequence[Bank],
    tap: int,
    northward: Sequence[int],
    boxes: list[Rectangle],
) -> Exit:
    """Draws an island's ground, which leaves by the side `tap` at its first bank."""
    width, ribs = ground_nm(technology, ()), [bank.ribs[0] for bank in island]
    start = entry = _beyond(technology, row, tap)
    serves: list[tuple[str, float]] = []
    squares = 0.0
    for i, (bank, rib) in enumerate(zip(island, ribs, strict=True)):
        link = _beyond(technology, row, DOWN if northward[i] else UP) if bank.linked else entry
        serves += [(name, squares + more) for name, more in _rib(bank, rib, (entry, link), boxes)]
        if bank.linked:
            onward = ribs[i + 1]
            boxes.append((rib.x, link - width // 2, onward.x + onward.width, link + width // 2))
            squares += abs(link - entry) / rib.width + (onward.x - rib.x) / width
            entry = link
    return Exit(GROUND, tap, ribs[0].x + width // 2, start, width, tuple(serves))


def _lone_rib(technology: Technology, row: CoreRow, bank: Bank, rib: Rib, boxes: list[Rectangle]) -> Exit:
    """Draws a rib that has a pad to itself, in a bank that is too much for one ground wire."""
    width, y = max(rib.width, ground_nm(technology, ())), _beyond(technology, row, rib.side)
    return Exit(GROUND, rib.side, rib.x + width // 2, y, width, tuple(_rib(bank, rib, (y,), boxes)))


def _signals(technology: Technology, bank: Bank, north: int, boxes: list[Rectangle]) -> list[Exit]:
    """The first `north` signals go north, and the others south."""
    exits = []
    for number, terminal in enumerate(bank.terminals):
        side, width, (left, low, right, high) = (
            UP if number < north else DOWN,
            terminal.wire_nm,
            terminal.signal,
        )
        if width > high - low:
            raise BuildError(
                f"'{terminal.name}' draws {terminal.type.full_current_ma(technology):.1f} mA at full "
                f"drive. That needs a wire of {width / 1000:g} µm, which is wider than its contact.",
                f"Set wiring.contact_um to at least {width / 1000:g} in a copy of the technology.",
            )
        track, y = terminal.tracks[side == DOWN], _middle(terminal.signal)
        # A narrow stub to a track that is nearer than the gap would leave a notch.
        half = (high - low if track - right < nm(technology.wiring.gap_um) else width) // 2
        boxes += [(left, y - half, track + width, y + half)] * (track >= right)
        squares = max(track + width // 2 - right, 0) / (2 * half)
        exits.append(Exit(terminal.name, side, track + width // 2, y, width, ((terminal.name, squares),)))
    return exits
