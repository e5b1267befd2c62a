"""Draws several designs on one die: as one circuit on the packaging template, or else side by side in rows.

On the template the designs step down from north-west to south-east. Each then has the die's whole length
for its leads and its whole height for its wires, which cross only other designs' straight leads.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from string import ascii_uppercase

from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, Point, Rectangle
from apc_components.routing.core import Core
from apc_components.routing.metal import MetalRouting, keep_off_nm, route_metal
from apc_components.routing.patterns import Sizes
from apc_components.routing.stairs import spread
from apc_flows.die import labels
from apc_flows.die.assembly import draw, outlined
from apc_flows.die.chip import Chip
from apc_flows.die.floorplan import Floorplan, fitted_site, fitted_size, free_sites, template_site
from apc_flows.die.sites import Site
from apc_pdk.devices.ports import GROUND
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Die

APART_NM = 100_000
"""Two designs on one die lie at least this far apart."""
TITLE_BAND_NM = labels.TITLE_NM + APART_NM // 2
"""The shared die's title takes this much height along the north edge."""


@dataclass(frozen=True)
class SharedChip:
    """This is a drawn die that several designs share, seen as a whole and as each design sees it."""

    whole: Chip
    """Here ports and nets start with their design's prefix. The loopbacks are those of no one design."""
    members: Mapping[str, Chip]
    """Under each design's prefix are its leads, box, loopbacks and wires, named as if it were alone."""


@dataclass(frozen=True)
class _Packing:
    """A packing lays designs out in rows across a die, each with its gratings and pads. Lengths are in nm."""

    sites: Sequence[Site]
    corners: Sequence[Point]
    """Each design's north-west corner lies so far east and south of that of the die's usable area."""
    width: int
    height: int
    """The designs take this height together with the die's title."""


def share(library: CellLibrary, cores: Mapping[str, Core], name: str, die: str) -> SharedChip:
    """Draws several circuits on one die, with their gratings and pads, in a new component of this name.

    `cores` is keyed by the prefix that each circuit's port and net names get. `die` is one of the
    technology's dies, `auto` for the smallest that fits, or `fit` for any size. Returns the whole chip and
    each design's part of it, or raises BuildError if they do not fit.
    """
    technology = library.technology
    _require_gratings(technology, cores)
    sizes = Sizes.of(technology)
    dies = technology.dies_to_try(die)
    if not dies:
        sites = [fitted_site(sizes, core, route_metal(technology, core)) for core in cores.values()]
        square_side = round(math.sqrt(sum(site.box.enlarged(APART_NM // 2).area() for site in sites)))
        packing = _pack(sites, max(square_side, *(site.box.width() for site in sites)))
        size = fitted_size(technology, packing.width, packing.height)
        return _draw_in_rows(library, cores, name, "fit", size, packing)

    choices = [free_sites(sizes, core, route_metal(technology, core)) for core in cores.values()]
    with_single_rows = [sites[0] for sites in choices]
    smallest = [min(sites, key=lambda site: site.box.area()) for sites in choices]
    margins = 2 * nm(technology.margin_um)
    for die_name, area in dies.items():
        if packaged := _draw_on_template(library, cores, name, die_name, area):
            return packaged
        width, height = nm(area.width_um), nm(area.height_um)
        for sites in (with_single_rows, smallest):
            packing = _pack(sites, width - margins)
            if packing.width + margins <= width and packing.height + margins <= height:
                return _draw_in_rows(library, cores, name, die_name, (width, height), packing)
    raise _refusal(technology, list(cores), packing, die_name, (width - margins, height - margins))


def _require_gratings(technology: Technology, cores: Mapping[str, Core]) -> None:
    """Raises BuildError if any of the circuits that are to share a die needs edge couplers.

    On a shared die a circuit may not reach an edge.
    """
    if technology.grating.edge:
        cause = f"{technology.name} has edge couplers, and not every design on a shared die reaches an edge."
        raise BuildError(cause, "Build each design on a die of its own.")
    for prefix, core in cores.items():
        if core.facets:
            cause = f"'{prefix[:-1]}' is encoded for a facet, and on a shared die it may not reach an edge."
            raise BuildError(cause, "Build that design on a die of its own.")


def _refusal(
    technology: Technology, prefixes: Sequence[str], packing: _Packing, die: str, usable: tuple[int, int]
) -> BuildError:
    """Returns the error for designs that, packed in rows, exceed a die's `usable` width or height in nm."""
    usable_width, usable_height = usable
    if packing.width > usable_width:
        lengths = {prefix: site.box.width() for prefix, site in zip(prefixes, packing.sites, strict=True)}
        longest = max(lengths, key=lengths.__getitem__)
        lack = f"length: '{longest[:-1]}' needs"
        needed, available = packing.width, usable_width
    else:
        lack = "height: in rows across the die, they need"
        needed, available = packing.height, usable_height
    return BuildError(
        f"The designs do not fit the {die} die of {technology.name}. It runs out of {lack} "
        f"{-(-needed // 1000)} µm, and the die has {available // 1000} µm.",
        "Leave a design out, or choose a larger die. '--die fit' draws them on a die of any size.",
    )


def _pack(sites: Sequence[Site], width: int) -> _Packing:
    """Packs designs' bounding boxes into rows `width` nm wide, and returns their corners and total size.

    `sites` are the designs with their gratings and pads. The tallest go first, each in the first row that has
    room.
    """
    corners: dict[int, Point] = {}
    row_ends: dict[int, int] = {}  # By the depth of each row's top, this is the x at which it is free.
    depth = TITLE_BAND_NM
    for index in sorted(range(len(sites)), key=lambda index: -sites[index].box.height()):
        box = sites[index].box
        row = next((top for top, end in row_ends.items() if end + box.width() <= width), depth)
        if row == depth:
            depth += box.height() + APART_NM
        left = row_ends.get(row, 0)
        corners[index] = left, row
        row_ends[row] = left + box.width() + APART_NM
    in_order = [corners[index] for index in range(len(sites))]
    return _Packing(sites, in_order, max(row_ends.values()) - APART_NM, depth - APART_NM)


def _letter(index: int) -> str:
    """Returns the letters that start the pad names of design number `index`: A to Z, then AA, AB…"""
    return (_letter(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]


def _draw_in_rows(
    library: CellLibrary,
    cores: Mapping[str, Core],
    name: str,
    die: str,
    size: tuple[int, int],
    packing: _Packing,
) -> SharedChip:
    """Draws circuits side by side on one die of this `size` in nm, each with its own gratings and pads.

    `packing` gives their positions. Returns the whole chip and each design's part of it.
    """
    technology = library.technology
    room = db.Box(*size).enlarged(-nm(technology.margin_um))
    top = library.new(name)
    labels.write(library, top, name, db.Box(room.left, room.top - labels.TITLE_NM, room.right, room.top), -1)
    members = {}
    for index, (prefix, core) in enumerate(cores.items()):
        site = packing.sites[index]
        east, south = packing.corners[index]
        centre = site.box.left - room.left - east, site.box.top - room.top + south
        plan = Floorplan(die, *size, centre, site)
        members[prefix] = draw(
            library, core, route_metal(technology, core), plan, prefix[:-1], _letter(index)
        )
        library.place(top, members[prefix].top, db.Trans())
    box = sum((db.DBox(*chip.core_box_um) for chip in members.values()), db.DBox())
    whole = replace(
        next(iter(members.values())),
        top=top,
        core_box_um=(box.left, box.bottom, box.right, box.top),
        ports={prefix + port: spot for prefix, chip in members.items() for port, spot in chip.ports.items()},
        pads=tuple(
            pad if pad.net == GROUND else replace(pad, net=prefix + pad.net)
            for prefix, chip in members.items()
            for pad in chip.pads
        ),
        loopbacks=Netlist({}, ()),
        wire_ohm={},
    )
    return SharedChip(outlined(library, whole), members)


def _draw_on_template(
    library: CellLibrary, cores: Mapping[str, Core], name: str, die_name: str, die: Die
) -> SharedChip | None:
    """Draws several circuits on one die, sharing out the fixed gratings and pads of its packaging template.

    Returns the whole chip and each design's part of it. The result is None, and nothing is drawn, if the die
    has no template or the circuits do not fit it.
    """
    technology = library.technology
    if die.template is None or any(core.output_way < 0 for core in cores.values()):
        return None
    first = next(iter(cores.values()))
    shifts = _diagonal_shifts(technology, cores, nm(die.template.grating_pitch_um))
    metal = _joint_metal(technology, cores, shifts)
    boxes = {prefix: db.Box(*_moved(core.box, *shifts[prefix])) for prefix, core in cores.items()}
    box = sum(boxes.values(), db.Box())
    inputs, outputs = {}, {}
    for prefix, core in cores.items():
        _, rise = shifts[prefix]
        inputs.update({prefix + port: y + rise for port, y in core.inputs.items()})
        outputs.update({prefix + port: y + rise for port, y in core.outputs.items()})
    joint = Core(first.cell, (box.left, box.bottom, box.right, box.top), inputs, outputs, first.rows)
    site = template_site(Sizes.of(technology), joint, metal, die)
    if not site:
        return None

    cell = library.new("designs")
    for prefix, core in cores.items():
        left, right = boxes[prefix].left, boxes[prefix].right
        library.place(cell, core.cell, db.Trans(*shifts[prefix]))
        for port in core.inputs:
            Router(library, cell, (box.left, inputs[prefix + port], EAST)).straight(left - box.left)
        for port in core.outputs:
            Router(library, cell, (right, outputs[prefix + port], EAST)).straight(box.right - right)
    centre = site.box.center()
    plan = Floorplan(die_name, nm(die.width_um), nm(die.height_um), (centre.x, centre.y), site)
    whole = outlined(library, draw(library, replace(joint, cell=cell), metal, plan, name))
    return SharedChip(whole, {prefix: _member(whole, prefix, boxes[prefix], box, centre) for prefix in cores})


def _moved(box: Rectangle, x: int, y: int) -> Rectangle:
    return box[0] + x, box[1] + y, box[2] + x, box[3] + y


def _diagonal_shifts(
    technology: Technology, cores: Mapping[str, Core], grating_pitch: int
) -> dict[str, Point]:
    """Returns an (x, y) shift in nm for each circuit on a shared die, to line them up on a diagonal.

    They step down from north-west to south-east, each as near to the y of its gratings as the others allow.
    """
    metal_beyond = route_metal(technology, next(iter(cores.values()))).reach
    apart = max(APART_NM, metal_beyond + keep_off_nm(technology))
    boxes = [db.Box(*core.box) for core in cores.values()]
    lefts = [0, *accumulate(box.width() + apart for box in boxes)]
    ports_above = [0, *accumulate(len(core.inputs) + len(core.outputs) for core in cores.values())]
    wanted = [grating_pitch * (first + last) // 4 for first, last in pairwise(ports_above)]
    steps = [(upper.height() + lower.height()) // 2 + apart + 2 for upper, lower in pairwise(boxes)]
    far = sum(steps) + wanted[-1]
    depths = spread(wanted, steps, -far, 2 * far)
    # An even shift keeps the leads of one length on the grid.
    return {
        prefix: (left - box.left, (-depth - box.center().y) // 2 * 2)
        for prefix, left, depth, box in zip(cores, lefts, depths, boxes, strict=False)
    }


def _joint_metal(
    technology: Technology, cores: Mapping[str, Core], shifts: Mapping[str, Point]
) -> MetalRouting:
    """Routes the metal of several circuits, each moved by its shift, as if they were one.

    No two designs share a ground. Over them all, about as many wires go north as south.
    """
    boxes, exits = [], []
    excess_north = 0
    for prefix, core in cores.items():
        x, y = shifts[prefix]
        metal = route_metal(technology, core, excess_north)
        excess_north += sum(wire.side for wire in metal.exits)
        boxes += [_moved(box, x, y) for box in metal.boxes]
        for wire in metal.exits:
            net = GROUND if wire.net == GROUND else prefix + wire.net
            serves = tuple((prefix + device, squares) for device, squares in wire.serves)
            exits.append(replace(wire, net=net, x=wire.x + x, y=wire.y + y, serves=serves))
    return MetalRouting(tuple(boxes), tuple(exits), metal.reach)


def _member(whole: Chip, prefix: str, design_box: db.Box, joint_box: db.Box, centre: db.Point) -> Chip:
    """Returns one design's view of the chip `whole`, on which several share fixed gratings and pads.

    It has only the ports, pads and wires named with `prefix`, which is removed. Its waveguides to the
    gratings include the straights from its `design_box` to the edges of `joint_box`, which holds all the
    designs.
    """
    box = design_box.moved(-centre.x, -centre.y)
    straight_in = whole.lead_in.straight_nm + design_box.left - joint_box.left
    straight_out = whole.lead_out.straight_nm + joint_box.right - design_box.right
    pads = (pad for pad in whole.pads if pad.net.startswith(prefix))
    return replace(
        whole,
        core_box_um=(box.left / 1000, box.bottom / 1000, box.right / 1000, box.top / 1000),
        lead_in=whole.lead_in._replace(straight_nm=straight_in),
        lead_out=whole.lead_out._replace(straight_nm=straight_out),
        ports={
            port.removeprefix(prefix): spot for port, spot in whole.ports.items() if port.startswith(prefix)
        },
        pads=tuple(replace(pad, net=pad.net.removeprefix(prefix)) for pad in pads),
        loopbacks=Netlist({}, ()),
        wire_ohm={
            net.removeprefix(prefix): ohm for net, ohm in whole.wire_ohm.items() if net.startswith(prefix)
        },
    )
