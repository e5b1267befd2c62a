"""The shape of the ring resonator, and how its size is read from a layout's polygons."""

import math
from collections.abc import Iterator
from itertools import product

from apc_components.devices.shape import DeviceCell, Drawn, Shape, end_contacts, half_width, two_ports
from apc_components.geometry.points import BEND_STEPS, Point, rectangle
from apc_pdk.devices import RING, Device
from apc_pdk.devices.ring import LARGEST_UM
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """An all-pass racetrack above a straight bus, with a filament over its upper half."""
    length, radius, half = device.length_nm, device.radius_nm, half_width(technology)
    west, centre = (length - device.coupled_nm) // 2, device.gap_nm + 2 * half + radius
    steps = math.ceil(BEND_STEPS * math.sqrt(radius / nm(technology.waveguide.radius_um)))

    def quarter(r: int) -> list[Point]:
        """From the west end up to the top."""
        angles = (math.pi / 2 * step / steps for step in range(steps + 1))
        return [(west - round(r * math.cos(a)), centre + round(r * math.sin(a))) for a in angles]

    def arch(points: list[Point]) -> list[Point]:
        return list(dict.fromkeys([*points, *((length - x, y) for x, y in reversed(points))]))

    upper = (*arch(quarter(radius + half)), *reversed(arch(quarter(radius - half))))
    lower = tuple((x, 2 * centre - y) for x, y in upper)

    film, (left, low, _, high) = (
        RING.filament_nm(technology, device) // 2,
        end_contacts(technology, length)[0],
    )
    side, leg = high - low, centre + film
    low = max(low, centre - film, leg - side)
    # Without this ramp, a leg's upper edge would face the filament's inner one across less than the gap.
    ramp = nm(technology.wiring.gap_um / 2)
    over = [(x, y) for x, y in quarter(radius + film) if y > leg + min(ramp, radius // 2)]
    outer = [
        (left, centre - film),
        (left, low + side),
        (0, low + side),
        (0, leg),
        (west - radius - film - ramp, leg),
        *over,
    ]
    inner = [(west - radius + film, centre - film), *quarter(radius - film)]
    assert technology.layers.heater
    polygons = {
        technology.layers.silicon: (upper, lower, rectangle(0, -half, length, half)),
        technology.layers.heater: ((*arch(outer), *reversed(arch(inner))),),
    }
    contacts = (left, low, 0, low + side), (length, low, length + side, low + side)
    return Shape(device, polygons, two_ports(length), contacts)


def _sizes(technology: Technology, silicon: Drawn) -> Iterator[Device]:
    """A half ring's box gives the radius and the straights, and a bus as long as those need gives the gap."""
    width, clear = 2 * half_width(technology), nm(technology.waveguide.clearance_um)
    for outline, places in silicon.items():
        if len(outline) < 2 * BEND_STEPS:
            continue
        size = tuple(map(max, zip(*outline, strict=True)))
        along = int(size[1] > size[0])
        radius = size[1 - along] - width // 2
        coupled = size[along] - 2 * radius - width
        if coupled < 0 or not technology.waveguide.radius_um <= radius / 1000 <= LARGEST_UM + 1:
            continue
        length = RING.sized(technology, radius, 0, coupled).length_nm
        buses = silicon.get(rectangle(0, 0, *((width, length) if along else (length, width))), ())
        for ring, bus in product(places, buses):
            across = bus[1 - along] - ring[1 - along]
            gap = max(across - size[1 - along], -across - width)
            if 2 * (ring[along] - bus[along]) == length - size[along] and 0 < gap < clear:
                yield RING.sized(technology, radius, gap, coupled)


CELL = DeviceCell(RING, "ring", _shape, fixed=False, settings=("radius", "gap", "length_x"), sizes=_sizes)
