"""Plans each column of heaters or other wired devices (a bank): its length, and where its wires run.

Every wire that leaves a bank crosses the outermost waveguide, so each adds to the length of every path. A
signal therefore takes the nearer side, the topmost goes straight up from its contact, and the ground wire
that runs north and south past the devices (the rib) is only as wide as its current needs.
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
"""A wire keeps this far from the end of a device that is on its own net, since any overlap is a contact."""
NORTH_BONUS_NM = 500
"""A column may be this much longer for each further signal that it can send north.

Columns behind a dummy MZI send more of theirs south, and this keeps the two rows of pads level.
"""


@dataclass(frozen=True)
class Demand:
    """This says what a column of wired devices must hold. Lengths are in nm from the column's west edge."""

    types: tuple[DeviceType, ...]
    """These are the types of the devices, from the top down."""
    ys: tuple[int, ...]
    """Each device's waveguide lies at this y."""
    dummy_end: int = 0
    """A dummy MZI that extends into the column from the west ends at this x."""
    metal_start: int = 0
    """Metal may cross the waveguide of that dummy MZI from this x on."""
    top_only: bool = False
    """This is true if only the topmost device has such a dummy MZI before it."""
    sized_devices: tuple[Device | None, ...] = ()
    """Each device that is not of its technology's one size is given here, and the others are None."""

    @property
    def drawn(self) -> list[DeviceType | Device]:
        """Returns the heaters or other electrical devices that this column must hold, from the top down.

        Each is a `Device` if it has a special size, and otherwise just its type.
        """
        return [sized or device_type for device_type, sized in zip_longest(self.types, self.sized_devices)]


@dataclass(frozen=True)
class BankPlan:
    """This is the plan of one column of wired devices, in nm from the column's west edge."""

    bank: Bank
    """These are its contacts and wires. The devices have no names yet."""
    leads: tuple[int, ...]
    """Each device, from the top down, starts at this x."""
    length: int
    """The column's metal ends at this x."""
    straight: int
    """The devices alone need this length, with the straight waveguides at their ports."""


@dataclass(frozen=True)
class _Wiring:
    """This is one way to wire a column of devices. Each list runs from the top down, and each x is in nm."""

    ribs: tuple[Rib, ...]
    leads: tuple[int, ...]
    """Each device starts at this x."""
    devices_end: int
    north_tracks: list[int]
    south_tracks: list[int]
    """Each device's signal wire has its west edge at the one x if it leads north, and the other if south."""
    splits: list[int]
    """Any of these numbers of signals may lead north, and the others then lead south."""
    length: int
    """The wires end at this x, whichever of those numbers is chosen."""


def plan_banks(
    sizes: Sizes, demands: Sequence[Demand], sides: tuple[int, ...] = BOTH, narrow: bool = False
) -> list[BankPlan]:
    """Returns device and wire positions for each column of heaters or other electrical devices in a row.

    `demands` says what each column holds, and wires leave by `sides` (+1 north, −1 south). Neighbouring
    columns share one ground pad for as long as one ground wire can carry their current. With `narrow`, signal
    wires may shrink to half the technology's width.
    """
    islands: list[list[Demand]] = []
    for demand in demands:
        if not islands or overloads(sizes.technology, _types([*islands[-1], demand])):
            islands.append([])
        islands[-1].append(demand)
    plan = cache(partial(_shortest_plan, sizes, sides, narrow))
    return [plan(tuple(island), index) for island in islands for index in range(len(island))]


def placed(bank: Bank, x: int, names: Sequence[str]) -> Bank:
    """Returns a column of heaters or other electrical devices, with its wires, shifted east by `x` nm.

    Its devices get these `names`, from the top down.
    """
    terminals = (
        replace(
            terminal,
            name=name,
            ground=_moved(terminal.ground, x, 0),
            signal=_moved(terminal.signal, x, 0),
            north_track=terminal.north_track + x,
            south_track=terminal.south_track + x,
        )
        for terminal, name in zip(bank.terminals, names, strict=True)
    )
    return replace(
        bank, terminals=tuple(terminals), ribs=tuple(replace(rib, x=rib.x + x) for rib in bank.ribs)
    )


def _types(demands: Sequence[Demand]) -> list[DeviceType]:
    return [device_type for demand in demands for device_type in demand.types]


def _shortest_plan(
    sizes: Sizes, sides: tuple[int, ...], narrow: bool, island: Sequence[Demand], index: int
) -> BankPlan:
    """Returns the wiring of a column of heaters or other electrical devices that takes least chip length.

    The column is number `index` of `island`, the columns that share one ground pad. Its ground and signal
    wires are divided between `sides` (+1 north, −1 south). `narrow` allows thinner signal wires.
    """
    demand, linked = island[index], index < len(island) - 1
    count = len(demand.types)
    widths = [signal_nm(sizes.technology, device_type, narrow) for device_type in demand.types]
    shapes = [sizes.shape(device) for device in demand.drawn]
    spans = [
        sizes.length(device) + shape.overhang_nm for device, shape in zip(demand.drawn, shapes, strict=True)
    ]
    contact_left, _, contact_right, _ = shapes[0].contacts[1]

    wirings = []
    for ribs, leads in _ground_choices(sizes, demand, _types(island[index:]), sides):
        ends = [lead + span for lead, span in zip(leads, spans, strict=True)]
        over_top_contact = leads[0] + (contact_left + contact_right - widths[0]) // 2
        north = _tracks(sizes, over_top_contact, ends, widths)
        south = _tracks(sizes, ends[-1] + STAND_OFF_NM, ends[::-1], widths[::-1])[::-1]
        lengths = _lengths_by_split(north, south, widths)
        if sides != BOTH:
            splits = [count if sides == (UP,) else 0]
        elif linked:  # The ground's link takes one side, so all the signals take the other.
            splits = [0, count]
        elif len(island) > 1:
            splits = list(range(count + 1))
        else:
            # A column with one ground wire keeps a choice, with which the two rows of pads are kept level.
            if_halved = max(lengths[count // 2], lengths[count - count // 2])
            room = min(lengths) if narrow or ribs[0].side else if_halved
            splits = [northward for northward, length in enumerate(lengths) if length <= room]
        length = max(lengths[northward] for northward in splits)
        wirings.append(_Wiring(ribs, leads, max(ends), north, south, splits, length))
    best = min(wirings, key=lambda wiring: wiring.length - NORTH_BONUS_NM * wiring.splits[-1])

    terminals = []
    for i, (device_type, y) in enumerate(zip(demand.types, demand.ys, strict=True)):
        ground, signal = (_moved(contact, best.leads[i], y) for contact in shapes[i].contacts)
        tracks = best.north_tracks[i], best.south_tracks[i]
        terminals.append(Terminal("", device_type, ground, signal, widths[i], *tracks))
    bank = Bank(tuple(terminals), best.ribs, tuple(best.splits), linked)
    return BankPlan(bank, best.leads, max(best.length, best.devices_end), best.devices_end + sizes.gap)


def _lengths_by_split(north: Sequence[int], south: Sequence[int], widths: Sequence[int]) -> list[int]:
    """Returns the east edge of a heater column's signal wires for each way to divide them north and south.

    Entry k is the x if the top k wires lead north and the rest south. `north` and `south` give the west edge
    of each device's wire if it leads that way, from the top down.
    """
    north_ends = [x + width for x, width in zip(north, widths, strict=True)]
    south_ends = [x + width for x, width in zip(south, widths, strict=True)]
    return [max(ends) for ends in zip([0, *north_ends], [*south_ends, 0], strict=True)]


def _tracks(sizes: Sizes, first: int, ends: Sequence[int], widths: Sequence[int]) -> list[int]:
    """Returns the x of the west edge of each signal wire that runs north, or south, from a heater column.

    The devices are listed from that side inward, and `ends` has the x of their east ends. The outermost wire
    lies at `first`, and each of the others passes east of the devices and the wires before it.
    """
    tracks = [first]
    taken = 0
    for i in range(1, len(ends)):
        taken = max(taken, ends[i - 1], tracks[-1] + widths[i - 1])
        tracks.append(max(taken + sizes.gap, ends[i] + STAND_OFF_NM))
    return tracks


def _ground_choices(
    sizes: Sizes, demand: Demand, served: Sequence[DeviceType], sides: tuple[int, ...]
) -> Iterator[tuple[tuple[Rib, ...], tuple[int, ...]]]:
    """Yields each way to lay a heater column's ground wires, as those wires and the x of every device.

    `demand` describes the column, and `served` lists its devices and those of later columns whose current
    returns through it. A column that draws too much for one ground wire gets two, one north and one south, if
    `sides` has both.
    """
    technology, types, count = sizes.technology, demand.types, len(demand.types)
    overhang = max(sizes.shape(device).overhang_nm for device in set(demand.drawn))
    shortest = min(map(sizes.length, set(demand.drawn)))
    contact = nm(technology.wiring.contact_um)
    width_outside = ground_nm(technology, served)

    def device_x(rib_x: int, clear_from: int, dummy_end: int) -> int:
        """Returns the least x in nm at which a heater can start in its column.

        It must lie past `clear_from`, and a short straight past any dummy MZI, which ends at `dummy_end`. Its
        signal wire must also clear the ground wire at `rib_x`, which widens outside the column.
        """
        past_widened = rib_x + width_outside + sizes.gap - shortest
        return max(clear_from + overhang, dummy_end + overhang + sizes.gap + SHORTEST_NM, past_widened)

    def ground_for(
        serves: range, side: int, carries: Sequence[DeviceType] = ()
    ) -> tuple[Rib, tuple[int, ...]]:
        """Returns a ground wire for the column's devices numbered in `serves`, and the x of each device.

        The wire leaves north (`side` +1), south (−1) or either way (0). It is sized for the current of the
        devices in `carries`, by default those that it serves.
        """
        x, dummy_end = demand.metal_start, demand.dummy_end
        if demand.top_only and serves.start:  # A dummy MZI on the top waveguide alone is not in its way.
            x = dummy_end = 0
        rib = Rib(x, rib_nm(technology, carries or types[serves.start : serves.stop]), serves, side)
        return rib, (device_x(x, x + rib.width + STAND_OFF_NM, dummy_end),) * len(serves)

    if not overloads(technology, types):
        rib, leads = ground_for(range(count), 0, served)
        yield (rib,), leads
        return
    if sides != BOTH or count == 1:
        rib, leads = ground_for(range(count), sides[0])
        yield (rib,), leads
        return
    divisions = {
        above: (ground_for(range(above), UP), ground_for(range(above, count), DOWN))
        for above in range(1, count)
    }
    widths = {above: max(rib.width for rib, _ in halves) for above, halves in divisions.items()}
    widest = max(min(widths.values()), nm(technology.pads.width_um))
    for above, ((north, upper_leads), (south, lower_leads)) in divisions.items():
        if widths[above] > widest:
            continue
        if above == 1 and rib_nm(technology, types[:1]) <= contact:
            # The first device's ground can go north from its contact.
            upper_leads = (device_x(demand.metal_start, demand.metal_start, demand.dummy_end),)
            _, _, contact_right, _ = sizes.shape(demand.drawn[0]).contacts[0]
            north = Rib(upper_leads[0] + contact_right - contact, contact, range(1), UP)
        yield (north, south), upper_leads + lower_leads


def _moved(box: Rectangle, x: int, y: int) -> Rectangle:
    return box[0] + x, box[1] + y, box[2] + x, box[3] + y
