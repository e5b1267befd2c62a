"""Routes the metal over one row of a circuit, from each column of wired devices (a bank) to the row's edges.

A ground wire (a rib) runs north and south on the west of each bank, and the signal wires on its east.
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
    """An exit is a wire that leaves a circuit for a pad, from (x, y) in nm on its centre line."""

    net: str
    side: int
    """This is +1 if the wire leads north, and −1 if it leads south."""
    x: int
    y: int
    width: int
    serves: tuple[tuple[str, float], ...]
    """The wire carries the current of these devices, each with the squares of metal on the way here."""


def keep_off_nm(technology: Technology) -> int:
    """Returns a distance in nm that keeps metal far enough from both other metal and waveguides."""
    return nm(max(technology.wiring.gap_um, technology.waveguide.clearance_um))


def ground_band_nm(technology: Technology) -> int:
    """Returns the height in nm kept for east–west ground wires, just north and south of a circuit's row.

    Other wires may turn only beyond that.
    """
    return 2 * keep_off_nm(technology) + ground_nm(technology, ())


def wire_row(technology: Technology, row: CoreRow, excess: int = 0) -> tuple[list[Rectangle], list[Exit]]:
    """Returns the metal rectangles over one row of a folded circuit, and the wires that leave it for pads.

    Both are in the row's coordinates. `excess` is how many more pads the north side already has than the
    south, which this row evens out.
    """
    islands: list[list[Bank]] = []
    for bank in row.banks:
        if not islands or not islands[-1][-1].linked:
            islands.append([])
        islands[-1].append(bank)
    boxes: list[Rectangle] = []
    exits: list[Exit] = []
    for island, (ground_side, northward) in zip(
        islands, _choose_sides(islands, row.sides, excess), strict=True
    ):
        if ground_side:
            exits.append(_shared_ground(technology, row, island, ground_side, northward, boxes))
        else:
            exits += [_lone_ground(technology, row, island[0], rib, boxes) for rib in island[0].ribs]
        for bank, count in zip(island, northward, strict=True):
            exits += _signals(technology, bank, count, boxes)
    return boxes, sorted(exits, key=lambda wire: wire.x)


def _choose_sides(
    islands: Sequence[Sequence[Bank]], sides: tuple[int, ...], excess: int
) -> list[tuple[int, list[int]]]:
    """Chooses which heater wires lead north and which south, so that both sides get about as many pads.

    Each of `islands` is a run of heater columns that share a ground. For each, the result has the side of its
    ground pad (one of `sides`: +1 north, −1 south; or 0 if each ground wire has its own) and how many signals
    each column sends north. `excess` is how many more pads the north already has.
    """
    plans: list[tuple[int, list[int]]] = []
    for *linked, last in islands:
        northward = [0] * len(linked)
        for index in sorted(range(len(linked)), key=lambda index: -len(linked[index].terminals)):
            _, northward[index] = _most_level(linked[index], (0,), excess)
            excess += _north_excess(linked[index], northward[index])
        ground_side, north = _most_level(last, _ground_sides(last, sides), excess)
        excess += ground_side + _north_excess(last, north)
        plans.append((ground_side, [*northward, north]))
    # What is left over at the east end may be evened out by an island further west.
    for index, (ground_side, northward) in reversed(list(enumerate(plans))):
        last = islands[index][-1]
        from_others = excess - ground_side - _north_excess(last, northward[-1])
        other_side, north = _most_level(last, _ground_sides(last, sides), from_others)
        levelled = from_others + other_side + _north_excess(last, north)
        if abs(levelled) < abs(excess):
            plans[index] = other_side, [*northward[:-1], north]
            excess = levelled
    return plans


def _north_excess(bank: Bank, north: int) -> int:
    """Returns a heater column's north pads minus its south pads, if `north` of its signals go north.

    Ground wires that have a pad to themselves count too.
    """
    return 2 * north - len(bank.terminals) + sum(rib.side for rib in bank.ribs)


def _ground_sides(bank: Bank, sides: tuple[int, ...]) -> Sequence[int]:
    """Returns those `sides` (+1 north, −1 south) on which a heater column's ground pad may lie.

    The result is (0,) if the column's ground wires already have fixed sides.
    """
    return (0,) if bank.ribs[0].side else sides


def _most_level(bank: Bank, ground_sides: Sequence[int], excess: int) -> tuple[int, int]:
    """Returns the wiring of a heater column that best balances the numbers of north and south pads.

    That is its ground pad's side, from `ground_sides`, and how many signals go north. `excess` is how many
    more pads the north side has than the south without this column.
    """

    def imbalance(choice: tuple[int, int]) -> int:
        ground_side, north = choice
        return abs(excess + ground_side + _north_excess(bank, north))

    return min(product(ground_sides, bank.splits), key=imbalance)


def _middle_y(contact: Rectangle) -> int:
    return (contact[1] + contact[3]) // 2


def _link_y(technology: Technology, row: CoreRow, side: int) -> int:
    """Returns the y of the centre line on which ground wires run east and west, north or south of a row."""
    edge = row.box[3] if side == UP else row.box[1]
    return edge + side * (keep_off_nm(technology) + ground_nm(technology, ()) // 2)


def _add_rib(bank: Bank, rib: Rib, ends: Sequence[int], boxes: list[Rectangle]) -> list[tuple[str, float]]:
    """Appends to `boxes` the north–south ground wire `rib` of a heater column, with stubs to its contacts.

    The wire reaches each y in `ends`. Returns the name of each device that it serves, with the squares of
    metal from it to the first of `ends`.
    """
    terminals = bank.terminals[rib.serves.start : rib.serves.stop]
    bottom, top = min(terminals[-1].ground[1], *ends), max(terminals[0].ground[3], *ends)
    boxes.append((rib.x, bottom, rib.x + rib.width, top))
    squares = []
    for terminal in terminals:
        left, low, right, high = terminal.ground
        boxes.append((rib.x, low, right, high))
        stub = max(left - rib.x - rib.width, 0) / (high - low)
        squares.append((terminal.name, stub + abs(ends[0] - _middle_y(terminal.ground)) / rib.width))
    return squares


def _shared_ground(
    technology: Technology,
    row: CoreRow,
    island: Sequence[Bank],
    side: int,
    northward: Sequence[int],
    boxes: list[Rectangle],
) -> Exit:
    """Appends to `boxes` one ground wire that winds through the heater columns `island`.

    Returns its end, which leaves for a pad by `side` (+1 north, −1 south) at the first column. `northward`
    counts each column's signals that go north: the ground passes south of a column with any, and otherwise
    north.
    """
    width = ground_nm(technology, ())
    ribs = [bank.ribs[0] for bank in island]
    start = entry = _link_y(technology, row, side)
    serves: list[tuple[str, float]] = []
    squares = 0.0
    for index, (bank, rib) in enumerate(zip(island, ribs, strict=True)):
        link = _link_y(technology, row, DOWN if northward[index] else UP) if bank.linked else entry
        serves += [
            (name, squares + along_rib) for name, along_rib in _add_rib(bank, rib, (entry, link), boxes)
        ]
        if bank.linked:
            next_rib = ribs[index + 1]
            boxes.append((rib.x, link - width // 2, next_rib.x + next_rib.width, link + width // 2))
            squares += abs(link - entry) / rib.width + (next_rib.x - rib.x) / width
            entry = link
    return Exit(GROUND, side, ribs[0].x + width // 2, start, width, tuple(serves))


def _lone_ground(technology: Technology, row: CoreRow, bank: Bank, rib: Rib, boxes: list[Rectangle]) -> Exit:
    """Appends to `boxes` a heater column's ground wire `rib`, and returns its end that leads to a pad.

    The wire has that pad to itself. A column gets such wires if it draws too much current for one ground wire
    of the usual width.
    """
    width = max(rib.width, ground_nm(technology, ()))
    y = _link_y(technology, row, rib.side)
    return Exit(GROUND, rib.side, rib.x + width // 2, y, width, tuple(_add_rib(bank, rib, (y,), boxes)))


def _signals(technology: Technology, bank: Bank, north: int, boxes: list[Rectangle]) -> list[Exit]:
    """Returns the start of a signal wire for each heater or other electrical device in the column `bank`.

    The top `north` of them lead north, and the rest south. The stub from each contact to its wire is appended
    to `boxes`. Raises BuildError if a device's current needs a wire wider than its contact.
    """
    exits = []
    for number, terminal in enumerate(bank.terminals):
        width = terminal.wire_nm
        left, low, right, high = terminal.signal
        if width > high - low:
            raise BuildError(
                f"'{terminal.name}' draws {terminal.type.full_current_ma(technology):.1f} mA at full "
                f"drive. That needs a wire of {width / 1000:g} µm, which is wider than its contact.",
                f"Set wiring.contact_um to at least {width / 1000:g} in a copy of the technology.",
            )
        side, track = (UP, terminal.north_track) if number < north else (DOWN, terminal.south_track)
        y = _middle_y(terminal.signal)
        # A narrow stub to a track that is nearer than the gap would leave a notch.
        half = (high - low if track - right < nm(technology.wiring.gap_um) else width) // 2
        if track >= right:
            boxes.append((left, y - half, track + width, y + half))
        squares = max(track + width // 2 - right, 0) / (2 * half)
        exits.append(Exit(terminal.name, side, track + width // 2, y, width, ((terminal.name, squares),)))
    return exits
