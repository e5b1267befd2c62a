"""Finds the pads on a circuit's nets from the metal's shape, and names them by what they drive."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely
from klayout import db

from apc_components.geometry.points import Rectangle, corners, polygon
from apc_components.routing.widths import ground_nm
from apc_flows.folder.maps import Pad
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.metal_checks import Metal
from apc_flows.signoff.extraction.parts import fault
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.lvs.pad_checks import CENTRED_NM, at_pad, centres, nets_under
from apc_pdk.devices.ports import GROUND, A, side_of
from apc_pdk.simulation.netlist import Netlist, Pin
from apc_pdk.technology import Technology, nm

LEAST_PAD_UM = 40
"""A pad needs sides this long to take a bond or a probe, unless the technology's own pad is smaller."""
LONGEST = 3
"""A pad is at most this many times as long as it is wide. Longer metal is a wire."""
FULLEST = 0.75
"""A pad covers at least this share of its box. A disc covers π/4."""
_STEP = 1.1


def least_pad_nm(technology: Technology) -> int:
    """Returns the shortest side (nm) with which a piece of a user's metal counts as a pad."""
    return nm(min(LEAST_PAD_UM, technology.pads.width_um, technology.pads.height_um))


def find_pads(extraction: Extraction) -> tuple[Rectangle, ...]:
    """Finds the pads on the devices' nets by the metal's shape, and returns their boxes in nm.

    Where some pads of a net have openings in the oxide, only those count.
    """
    technology = extraction.technology
    types = defaultdict(list)
    for name, nets in extraction.contacts.items():
        for net in nets:
            types[net].append(extraction.parts[name].form.type)
    usual_side_nm = nm(min(technology.pads.width_um, technology.pads.height_um))
    devices = sum((db.Box(*extraction.parts[name].box) for name in extraction.contacts), db.Box())
    pad_boxes: list[Rectangle] = []
    for net in sorted(net for net in types if net is not None):
        metal = _region(extraction.metal, net)
        ground = ground_nm(technology, types[net])
        # The cell's own ground may be wider than a small pad, and its bare end is no pad.
        cell = devices.enlarged(nm(technology.lane_pitch_um) + ground)
        pads = [
            pad
            for pad in _pad_shapes(metal, least_pad_nm(technology))
            if not pad.overlaps(cell)
            or (min(pad.width(), pad.height()) > ground and _is_clear_of_devices(extraction, pad))
        ]
        pads = pads or [
            pad for pad in _wide_end(metal, usual_side_nm, devices.center()) if not pad.overlaps(cell)
        ]
        pad_boxes += map(corners, [pad for pad in pads if _is_open(extraction, pad)] or pads)
    return tuple(pad_boxes)


def _region(metal: Metal, net: int) -> db.Region:
    """Returns one net's metal as a merged KLayout region."""
    trapezoids = (
        shapely.get_coordinates(trapezoid).astype(int).tolist()
        for trapezoid in metal.tiles[metal.owners == net]
    )
    return db.Region(list(map(polygon, trapezoids))).merged()


def _pad_shapes(metal: db.Region, side_nm: int) -> Iterator[db.Box]:
    """Yields the boxes of the pads in one net's metal: compact, convex pieces at least `side_nm` wide.

    Ever wider wires are eroded away, until each pad stands alone.
    """
    while True:
        metal = metal.sized(1 - side_nm // 2).sized(side_nm // 2 - 1) & metal
        if metal.is_empty():
            return
        wires = db.Region()
        for piece in metal.each_merged():
            box = piece.bbox()
            short, long = sorted((box.width(), box.height()))
            if long <= LONGEST * short and piece.area() >= FULLEST * box.area() and _is_convex(piece):
                yield box
            else:
                wires.insert(piece)
        metal = wires
        side_nm = round(side_nm * _STEP)


def _is_convex(piece: db.Polygon) -> bool:
    """Returns True if a piece of metal is convex, allowing 2% of its area for the stub of its wire."""
    hull = shapely.convex_hull(shapely.multipoints([(point.x, point.y) for point in piece.each_point_hull()]))
    return bool(piece.area() >= 0.98 * hull.area)


def _wide_end(metal: db.Region, side_nm: int, circuit: db.Point) -> list[db.Box]:
    """Takes the far end of a wire or plane that is at least `side_nm` wide for a pad of that size.

    Returns the box of the one such square that is furthest from the point `circuit`, or none.
    """
    points = [point for piece in metal.sized(1 - side_nm // 2).each() for point in piece.each_point_hull()]
    return [db.Box(end, end).enlarged(side_nm // 2 - 1) for end in sorted(points, key=circuit.distance)[-1:]]


def _is_clear_of_devices(extraction: Extraction, pad: db.Box) -> bool:
    """Returns True if a candidate pad's box overlaps no device's contacts or electrodes, however large."""
    for part in map(extraction.parts.__getitem__, extraction.contacts):
        boxes = filter(None, (*part.form.contacts, part.form.envelope))
        if any(pad.overlaps(db.Box(*part.placed(box))) for box in boxes):
            return False
    return True


def _is_open(extraction: Extraction, pad: db.Box) -> bool:
    """Returns True if a pad can be bonded: under oxide, it needs a large enough opening within it."""
    if extraction.technology.layers.pad_opening is None:
        return True
    room = least_pad_nm(extraction.technology) // 2
    inside = db.Region(
        [opening for opening in extraction.openings.nets if opening.bbox().inside(pad.enlarged(1))]
    )
    return not inside.sized(1 - room // 2).is_empty()


def name_pads(extraction: Extraction, schematic: Netlist, names: Mapping[str, str]) -> list[Pad]:
    """Returns the bond pads found in a user's layout, each named and labelled with the device it drives.

    Pads are N01… north of the circuit's middle and S01… south of it, from west to east; ground pads are
    labelled as such. `names` gives the extracted name of each device of the schematic. A short puts several
    devices on one net, and then each takes the pad nearest to it, so that LVS can find the bridge.
    """
    grounds = set()
    signals = defaultdict(list)
    wanted, drawn = _neighbours(schematic), _neighbours(extraction.netlist)
    for name in schematic.where(lambda device_type: device_type.wired):
        extracted = names[name]
        part, nets = extraction.parts[extracted], extraction.contacts[extracted]
        # A filament looks the same from both ends. Its ground is at the one where the light comes in.
        entries = [port for port in part.form.ports if side_of(port) == A]
        first = part.form.ports[entries[0]][:2]
        apart = [math.dist(first, box[:2]) + math.dist(first, box[2:]) for box in part.form.contacts]
        backward = {drawn[extracted, port][0] for port in entries} != {
            names[wanted[name, port][0]] for port in entries
        }
        end_for_end = (apart[0] > apart[1]) != backward and not part.form.type.polar
        ground, signal = nets[::-1] if end_for_end else nets
        grounds.add(ground)
        signals[signal].append((name, extraction.netlist.devices[extracted]))
    free = defaultdict(list)
    points = [
        Pad("", GROUND, (left + right) / 2000, (bottom + top) / 2000)
        for left, bottom, right, top in extraction.pad_boxes
    ]
    for pad, net in zip(points, nets_under(extraction, points), strict=True):
        free[net].append((pad.x_um, pad.y_um))
    labelled = []
    for net, places in free.items():
        kept_for_ground = 1 if net in grounds else 0
        for name, device in signals[net][: max(len(places) - kept_for_ground, 0)]:
            places.sort(key=lambda place, at=(device.x_um, device.y_um): -math.dist(place, at))  # type: ignore[misc]
            labelled.append((*places.pop(), name))
        labelled += [(*place, GROUND if net in grounds else "") for place in places]
    middle = np.mean([device.y_um for device in extraction.netlist.devices.values()])
    rows = {
        side: [entry for entry in sorted(labelled) if (entry[1] > middle) == (side == "N")] for side in "NS"
    }
    return [
        Pad(f"{side}{number:02}", net, x, y)
        for side, row in rows.items()
        for number, (x, y, net) in enumerate(row, 1)
    ]


def _neighbours(netlist: Netlist) -> dict[Pin, Pin]:
    """Maps each device port of a netlist to the port at the other end of its waveguide."""
    return {near: far for link in netlist.links for near, far in ((link.a, link.b), (link.b, link.a))}


def check_found_pads(extraction: Extraction, pads: Sequence[Pad]) -> Iterator[Finding]:
    """Yields a violation wherever the listed `pads` differ from the bond pads found in the layout's metal.

    A pad without an opening in the oxide is reported too.
    """
    boxes = np.array(extraction.pad_boxes, np.int64).reshape(-1, 4)
    middles = (boxes[:, :2] + boxes[:, 2:]) / 2
    same = abs(centres(pads)[:, None, :2] - middles).max(axis=2, initial=0) <= CENTRED_NM
    for pad, matches in zip(pads, same, strict=True):
        if not matches.any():
            yield at_pad(pad, "pad", f"The circuit has no pad centred where {pad.name} is listed.")
        elif not _is_open(extraction, db.Box(*boxes[matches.argmax()].tolist())):
            yield at_pad(pad, "pad opening", f"The pad {pad.name} has no opening that lies within it.")
    for box in boxes[~same.any(axis=0)].tolist():
        yield fault("pad", "This pad is on a net of the circuit, and is not listed.", box)
