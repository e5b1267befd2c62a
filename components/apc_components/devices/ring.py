"""This module draws the ring resonator, and reads a ring's size back from a layout's polygons."""

import math
from collections.abc import Iterator
from itertools import product

from apc_components.devices.shape import DeviceCell, Drawn, Shape, end_contacts, half_width, two_ports
from apc_components.geometry.points import BEND_STEPS, Point, rectangle
from apc_pdk.devices import RING, Device
from apc_pdk.devices.ring import LARGEST_UM
from apc_pdk.technology import Technology, nm


def _shape(technology: Technology, device: Device) -> Shape:
    """Draws an all-pass racetrack above a straight bus waveguide, with a heater over its upper half."""
    length, radius, half = device.length_nm, device.radius_nm, half_width(technology)
    west = (length - device.coupled_nm) // 2
    centre = device.gap_nm + 2 * half + radius
    steps = math.ceil(BEND_STEPS * math.sqrt(radius / nm(technology.waveguide.radius_um)))

    def quarter(arc_radius: int) -> list[Point]:
        """Returns the points of a quarter circle, from the racetrack's west end up to its top."""
        angles = (math.pi / 2 * step / steps for step in range(steps + 1))
        return [
            (west - round(arc_radius * math.cos(angle)), centre + round(arc_radius * math.sin(angle)))
            for angle in angles
        ]

    def arch(points: list[Point]) -> list[Point]:
        """Completes points on the racetrack's west half with their mirror image on the east."""
        return list(dict.fromkeys([*points, *((length - x, y) for x, y in reversed(points))]))

    upper = (*arch(quarter(radius + half)), *reversed(arch(quarter(radius - half))))
    lower = tuple((x, 2 * centre - y) for x, y in upper)

    filament_half = RING.filament_nm(technology, device) // 2
    left, low, _, high = end_contacts(technology, length)[0]
    side = high - low
    leg = centre + filament_half
    low = max(low, centre - filament_half, leg - side)
    # Without this ramp, a leg's upper edge would face the filament's inner one across less than the gap.
    ramp = nm(technology.wiring.gap_um / 2)
    over = [(x, y) for x, y in quarter(radius + filament_half) if y > leg + min(ramp, radius // 2)]
    outer = [
        (left, centre - filament_half),
        (left, low + side),
        (0, low + side),
        (0, leg),
        (west - radius - filament_half - ramp, leg),
        *over,
    ]
    inner = [(west - radius + filament_half, centre - filament_half), *quarter(radius - filament_half)]
    assert technology.layers.heater
    polygons = {
        technology.layers.silicon: (upper, lower, rectangle(0, -half, length, half)),
        technology.layers.heater: ((*arch(outer), *reversed(arch(inner))),),
    }
    contacts = (left, low, 0, low + side), (length, low, length + side, low + side)
    return Shape(device, polygons, two_ports(length), contacts)


def _sizes(technology: Technology, silicon: Drawn) -> Iterator[Device]:
    """Yields a ring resonator of each size that a layout's silicon polygons may hold.

    `silicon` maps each outline to the positions of its copies. A ring is drawn as two halves. A half's
    bounding box gives the radius and the length of the straights, and the distance to a bus waveguide of the
    matching length gives the gap.
    """
    width = 2 * half_width(technology)
    clearance = nm(technology.waveguide.clearance_um)
    for outline, places in silicon.items():
        if len(outline) < 2 * BEND_STEPS:
            continue
        size = tuple(map(max, zip(*outline, strict=True)))
        along = 1 if size[1] > size[0] else 0  # The axis that the bus follows: 0 for x, and 1 for y.
        radius = size[1 - along] - width // 2
        coupled = size[along] - 2 * radius - width
        if coupled < 0 or not technology.waveguide.radius_um <= radius / 1000 <= LARGEST_UM + 1:
            continue
        length = RING.sized(technology, radius, 0, coupled).length_nm
        buses = silicon.get(rectangle(0, 0, *((width, length) if along else (length, width))), ())
        for ring, bus in product(places, buses):
            across = bus[1 - along] - ring[1 - along]
            gap = max(across - size[1 - along], -across - width)
            if 2 * (ring[along] - bus[along]) == length - size[along] and 0 < gap < clearance:
                yield RING.sized(technology, radius, gap, coupled)


CELL = DeviceCell(RING, "ring", _shape, fixed=False, settings=("radius", "gap", "length_x"), sizes=_sizes)
