"""How long a bank must be for its devices and their wires, and where in it each of them lies.

Every wire that leaves a bank crosses the outermost lane, so each adds to the length of every path. A signal
therefore takes the nearer side, the topmost needs no track, and a rib is only as wide as its current needs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import zip_longest

from apc_components.geometry.points import Rectangle
from apc_components.routing.core import BOTH, DOWN, UP, Bank, Rib, Terminal
from apc_components.routing.patterns import Sizes
from apc_components.routing.widths import ground_nm, overloads, rib_nm, signal_nm
from apc_pdk.devices import Device, DeviceType
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

STAND_OFF_NM = 1000
"""Between a device and a wire of the net at that end of it, since any overlap is a contact."""
LEAN_NM = 500
"""What one more signal to the north is worth, since banks behind a dummy MZI send more of theirs south."""


@dataclass(frozen=True)
class Demand:
    """What a bank must hold. Lengths are in nanometres, from the bank's west edge."""

    types: tuple[DeviceType, ...]
    ys: tuple[int, ...]
    """Each device and the y of its waveguide, from the top down."""
    start: int = 0
    reach: int = 0
    """Where a dummy MZI that reaches into the bank ends, and from where metal may cross its lane."""
    top_only: bool = False
    """Whether that dummy is on the first device's lane alone."""
    cuts: tuple[Device | None, ...] = ()
    """Each device, if it is not of its technology's one size."""

    @property
    def drawn(self) -> list[DeviceType | Device]:
        return [cut or own for own, cut in zip_longest(self.types, self.cuts)]


@dataclass(frozen=True)
class BankPlan:
    bank: Bank
    """With its west edge at x = 0, and without names."""
    leads: tuple[int, ...]
    """The x at which each device starts."""
    length: int
    """To the end of its metal."""
    straight: int
    """The least length that its devices need, with the straights at their ports."""


def plan_banks(
    sizes: Sizes, demands: Sequence[Demand], sides: tuple[int, ...] = BOTH, narrow: bool = False
) -> list[BankPlan]:
    """For the banks of one row, whose wires leave by `sides`.

    Neighbours form an island, with one ground pad, for as long as a ground wire carries their current. With
    `narrow`, the signal wires are narrow.
    """
    islands: list[list[Demand]] = []
    for demand in demands:
        if not islands or overloads(sizes.technology, _types([*islands[-1], demand])):
            islands.append([])
        islands[-1].append(demand)
    plan = cache(partial(_shortest, sizes, sides, narrow))
    return [plan(tuple(island), index) for island in islands for index in range(len(island))]


def _types(demands: Sequence[Demand]) -> list[DeviceType]:
    return [own for demand in demands for own in demand.types]


def _shortest(
    sizes: Sizes, sides: tuple[int, ...], narrow: bool, island: Sequence[Demand], index: int
) -> BankPlan:
    """Of the ways to divide a bank's ground and its signals between north and south."""
    demand, technology, linked = island[index], sizes.technology, index < len(island) - 1
    count, widths = len(demand.types), [signal_nm(technology, own, narrow) for own in demand.types]
    shapes = [sizes.shape(own) for own in demand.drawn]
    spans = [sizes.length(own) + shape.overhang_nm for own, shape in zip(demand.drawn, shapes, strict=True)]
    found = []
    for ribs, leads in _grounds(sizes, demand, _types(island[index:]), sides):
        ends = [lead + span for lead, span in zip(leads, spans, strict=True)]
        top = leads[0] + (shapes[0].contacts[1][0] + shapes[0].contacts[1][2] - widths[0]) // 2
        north = _tracks(sizes, top, ends, widths)
        south = _tracks(sizes, ends[-1] + STAND_OFF_NM, ends[::-1], widths[::-1])[::-1]
        easts = [[x + width for x, width in zip(own, widths, strict=True)] for own in (north, south)]
        # By how many signals go north.
        lengths = dict(enumerate(map(max, [0, *easts[0]], [*easts[1], 0])))
        if sides != BOTH:
            splits = [count if sides == (UP,) else 0]
        elif linked or len(island) > 1:
            splits = [0, count] if linked else list(lengths)
        else:
            # A bank of one ground wire keeps a choice, with which the two rows of pads are kept level.
            halves = lengths[count // 2], lengths[count - count // 2]
            room = min(lengths.values()) if narrow or ribs[0].side else max(halves)
            splits = [number for number, length in lengths.items() if length <= room]
        found.append((max(map(lengths.__getitem__, splits)), max(ends), splits, ribs, leads, north, south))
    length, end, splits, ribs, leads, north, south = min(found, key=lambda own: own[0] - LEAN_NM * own[2][-1])
    terminals = []
    for i, (own, y) in enumerate(zip(demand.types, demand.ys, strict=True)):
        ground, signal = (_moved(box, leads[i], y) for box in shapes[i].contacts)
        terminals.append(Terminal("", own, ground, signal, widths[i], (north[i], south[i])))
    bank = Bank(tuple(terminals), ribs, tuple(splits), linked)
    return BankPlan(bank, leads, max(length, end), end + sizes.gap)


def _tracks(sizes: Sizes, first: int, ends: Sequence[int], widths: Sequence[int]) -> list[int]:
    """The west edges of the wires to one side, for devices from that side inward that end at `ends`.

    Each passes behind the devices and the wires before it.
    """
    tracks, taken = [first], 0
    for i in range(1, len(ends)):
        taken = max(taken, ends[i - 1], tracks[-1] + widths[i - 1])
        tracks.append(max(taken + sizes.gap, ends[i] + STAND_OFF_NM))
    return tracks


def _grounds(
    sizes: Sizes, demand: Demand, served: Sequence[DeviceType], sides: tuple[int, ...]
) -> Iterator[tuple[tuple[Rib, ...], tuple[int, ...]]]:
    """Choices of a bank's ribs, with where its devices start. `served` has its island's later ones too."""
    technology, types, count = sizes.technology, demand.types, len(demand.types)
    overhang = max(sizes.shape(own).overhang_nm for own in set(demand.drawn))
    shortest, contact = min(map(sizes.length, set(demand.drawn))), nm(technology.wiring.contact_um)
    outside = ground_nm(technology, served)

    def lead(x: int, clear: int, start: int) -> int:
        """Past `clear`, with room for the device's own straight, and for a ground that widens outside."""
        widened = x + outside + sizes.gap - shortest
        return max(clear + overhang, start + overhang + sizes.gap + SHORTEST_NM, widened)

    def ribbed(serves: range, side: int, carries: Sequence[DeviceType] = ()) -> tuple[Rib, tuple[int, ...]]:
        """A dummy on the top lane alone does not hold up a rib to the south, nor its devices."""
        x, start = (0, 0) if demand.top_only and serves.start else (demand.reach, demand.start)
        rib = Rib(x, rib_nm(technology, carries or types[serves.start : serves.stop]), serves, side)
        return rib, (lead(x, x + rib.width + STAND_OFF_NM, start),) * len(serves)

    if (light := not overloads(technology, types)) or sides != BOTH or count == 1:
        rib, leads = ribbed(range(count), 0, served) if light else ribbed(range(count), sides[0])
        yield (rib,), leads
        return
    halves = [(ribbed(range(cut), UP), ribbed(range(cut, count), DOWN)) for cut in range(1, count)]
    widths = [max(rib.width for rib, _ in own) for own in halves]
    for cut, ((north, upper), (south, lower)) in enumerate(halves, 1):
        if widths[cut - 1] > max(min(widths), nm(technology.pads.width_um)):
            continue
        if cut == 1 and rib_nm(technology, types[:1]) <= contact:
            # The first device's ground can go north from its contact.
            upper = (lead(demand.reach, demand.reach, demand.start),)
            north = Rib(
                upper[0] + sizes.shape(demand.drawn[0]).contacts[0][2] - contact, contact, range(1), UP
            )
        yield (north, south), upper + lower


def placed(bank: Bank, x: int, names: Sequence[str]) -> Bank:
    """A planned bank with its west edge at `x`, and with its devices' names."""
    terminals = (
        replace(
            own,
            name=name,
            ground=_moved(own.ground, x, 0),
            signal=_moved(own.signal, x, 0),
            tracks=(own.tracks[0] + x, own.tracks[1] + x),
        )
        for own, name in zip(bank.terminals, names, strict=True)
    )
    return replace(
        bank,
        terminals=tuple(terminals),
        ribs=tuple(replace(rib, x=rib.x + x) for rib in bank.ribs),
    )


def _moved(box: Rectangle, x: int, y: int) -> Rectangle:
    return box[0] + x, box[1] + y, box[2] + x, box[3] + y
