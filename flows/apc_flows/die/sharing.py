"""Several cores on one die: as one circuit on the packaging template, or else as tiles.

On the template the cores step down from north-west to south-east. Each then has the die's whole length
for its leads and its whole height for its wires, which cross only other designs' straight leads.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from string import ascii_uppercase

from klayout import db

from apc_components.drawing.library import CellLibrary
from apc_components.drawing.router import Router
from apc_components.geometry.points import EAST, Point, Rectangle
from apc_components.routing.core import Core
from apc_components.routing.metal import MetalRouting, keep_off_nm, route_metal
from apc_components.routing.stairs import spread
from apc_flows.die import labels
from apc_flows.die.assembly import draw, outlined
from apc_flows.die.chip import Chip
from apc_flows.die.floorplan import FIT_GRID_NM, Floorplan, fitted_site, free_sites, template_site
from apc_flows.die.sites import Site
from apc_pdk.devices.ports import GROUND
from apc_pdk.errors import BuildError
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import nm
from apc_pdk.technology_sections.process import Die

APART_NM = 100_000
"""Between two designs."""
TITLE_BAND_NM = labels.TITLE_NM + APART_NM // 2


@dataclass(frozen=True)
class SharedChip:
    whole: Chip
    """Ports and nets have their design's prefix. Its loopbacks are those that belong to no design."""
    members: Mapping[str, Chip]
    """Each design's leads, core box, loopbacks and wires, under its own names, by its prefix."""


def share(library: CellLibrary, cores: Mapping[str, Core], name: str, die: str) -> SharedChip:
    """`cores` are by the prefix for their names. `die` is as for `assemble`."""
    technology = library.technology
    if technology.grating.edge:
        cause = f"{technology.name} has edge couplers, and not every design on a shared die reaches an edge."
        raise BuildError(cause, "Build each design on a die of its own.")
    for prefix in (prefix for prefix, core in cores.items() if core.facets):
        cause = f"'{prefix[:-1]}' is encoded for a facet, and on a shared die it may not reach an edge."
        raise BuildError(cause, "Build that design on a die of its own.")
    margins = 2 * nm(technology.margin_um)
    if not (dies := technology.dies_to_try(die)):
        sites = [fitted_site(library, core, route_metal(technology, core)) for core in cores.values()]
        side = round(math.sqrt(sum(site.box.enlarged(APART_NM // 2).area() for site in sites)))
        corners, used = _shelves(sites, max(side, *(site.box.width() for site in sites)))
        width, height = (-(-(size + margins) // FIT_GRID_NM) * FIT_GRID_NM for size in used)
        return _tiled(library, cores, name, Floorplan("fit", width, height, (0, 0), sites[0]), sites, corners)
    options = [free_sites(library, core, route_metal(technology, core)) for core in cores.values()]
    tilings = [[sites[0] for sites in options], [min(s, key=lambda site: site.box.area()) for s in options]]
    for choice, area in dies.items():
        if packaged := _packaged(library, cores, name, choice, area):
            return packaged
        width, height = nm(area.width_um), nm(area.height_um)
        for sites in tilings:
            corners, used = _shelves(sites, width - margins)
            if used[0] + margins <= width and used[1] + margins <= height:
                plan = Floorplan(choice, width, height, (0, 0), sites[0])
                return _tiled(library, cores, name, plan, sites, corners)
    longest = max(zip(sites, cores, strict=True), key=lambda pair: pair[0].box.width())[1]
    what, needs, needed, available = (
        ("length", f"'{longest[:-1]}' needs", used[0], width - margins)
        if used[0] + margins > width
        else ("height", "in rows across the die, they need", used[1], height - margins)
    )
    raise BuildError(
        f"The designs do not fit the {choice} die of {technology.name}. It runs out of {what}: "
        f"{needs} {-(-needed // 1000)} µm, and the die has {available // 1000} µm.",
        "Leave a design out, or choose a larger die. '--die fit' draws them on a die of any size.",
    )


def _shelves(sites: list[Site], width: int) -> tuple[list[Point], Point]:
    """Tallest first, each in the first row with room. Gives each one's corner, right of and below the
    room's north-west one, and the width and height that they take with the die's title.
    """
    corners: dict[int, Point] = {}
    ends: dict[int, int] = {}
    depth = TITLE_BAND_NM
    for i in sorted(range(len(sites)), key=lambda i: -sites[i].box.height()):
        box = sites[i].box
        row = next((top for top, end in ends.items() if end + box.width() <= width), depth)
        if row == depth:
            depth += box.height() + APART_NM
        corners[i] = ends.get(row, 0), row
        ends[row] = corners[i][0] + box.width() + APART_NM
    return [corners[i] for i in range(len(sites))], (max(ends.values()) - APART_NM, depth - APART_NM)


def _letter(index: int) -> str:
    """A to Z, then AA."""
    return (_letter(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]


def _tiled(
    library: CellLibrary,
    cores: Mapping[str, Core],
    name: str,
    plan: Floorplan,
    sites: list[Site],
    corners: list[Point],
) -> SharedChip:
    """Each design has gratings, loopbacks and pads of its own, as on a `fit` die."""
    room = db.Box(plan.width, plan.height).enlarged(-nm(library.technology.margin_um))
    top, members = library.new(name), {}
    labels.write(library, top, name, db.Box(room.left, room.top - labels.TITLE_NM, room.right, room.top), -1)
    for i, ((prefix, core), site, (x, y)) in enumerate(zip(cores.items(), sites, corners, strict=True)):
        centre = site.box.left - room.left - x, site.box.top - room.top + y
        own = replace(plan, centre=centre, site=site)
        members[prefix] = draw(
            library, core, route_metal(library.technology, core), own, prefix[:-1], _letter(i)
        )
        library.place(top, members[prefix].top, db.Trans())
    box = sum((db.DBox(*chip.core_box_um) for chip in members.values()), db.DBox())
    whole = replace(
        next(iter(members.values())),
        top=top,
        core_box_um=(box.left, box.bottom, box.right, box.top),
        ports={prefix + port: at for prefix, chip in members.items() for port, at in chip.ports.items()},
        pads=tuple(
            pad if pad.net == GROUND else replace(pad, net=prefix + pad.net)
            for prefix, chip in members.items()
            for pad in chip.pads
        ),
        loopbacks=Netlist({}, ()),
        wire_ohm={},
    )
    return SharedChip(outlined(library, whole), members)


def _moved(box: Rectangle, x: int, y: int) -> Rectangle:
    return box[0] + x, box[1] + y, box[2] + x, box[3] + y


def _stairs(library: CellLibrary, cores: list[Core], die: Die, reach: int) -> list[Point]:
    """How far to move each core, so that it lies as near its gratings as the others let it."""
    assert die.template is not None
    apart = max(APART_NM, reach + keep_off_nm(library.technology))
    boxes = [db.Box(*core.box) for core in cores]
    lefts = [0, *accumulate(box.width() + apart for box in boxes)]
    slots = [0, *accumulate(len(core.inputs) + len(core.outputs) for core in cores)]
    wanted = [nm(die.template.grating_pitch_um) * (a + b) // 4 for a, b in pairwise(slots)]
    steps = [(a.height() + b.height()) // 2 + apart + 2 for a, b in pairwise(boxes)]
    far = sum(steps) + wanted[-1]
    depths = spread(wanted, steps, -far, 2 * far)
    # An even shift keeps the leads of one length on the grid.
    return [
        (left - box.left, (-depth - box.center().y) // 2 * 2)
        for left, depth, box in zip(lefts, depths, boxes, strict=False)
    ]


def _joint_metal(library: CellLibrary, cores: Mapping[str, Core], shifts: list[Point]) -> MetalRouting:
    """No two designs share a ground. North and south stay level over them all."""
    boxes, exits, excess = [], [], 0
    for (prefix, core), (x, y) in zip(cores.items(), shifts, strict=True):
        own = route_metal(library.technology, core, excess)
        excess += sum(wire.side for wire in own.exits)
        boxes += [_moved(box, x, y) for box in own.boxes]
        for wire in own.exits:
            net = GROUND if wire.net == GROUND else prefix + wire.net
            serves = tuple((prefix + terminal, squares) for terminal, squares in wire.serves)
            exits.append(replace(wire, net=net, x=wire.x + x, y=wire.y + y, serves=serves))
    return MetalRouting(tuple(boxes), tuple(exits), own.reach)


def _packaged(
    library: CellLibrary, cores: Mapping[str, Core], name: str, choice: str, die: Die
) -> SharedChip | None:
    own = list(cores.values())
    if die.template is None or any(core.output_way < 0 for core in own):
        return None
    shifts = _stairs(library, own, die, route_metal(library.technology, own[0]).reach)
    metal, placed = _joint_metal(library, cores, shifts), list(zip(cores.items(), shifts, strict=True))
    boxes = {prefix: db.Box(*_moved(core.box, *shift)) for (prefix, core), shift in placed}
    box = sum(boxes.values(), db.Box())
    joint = Core(
        own[0].cell,
        (box.left, box.bottom, box.right, box.top),
        {prefix + port: at + y for (prefix, core), (_, y) in placed for port, at in core.inputs.items()},
        {prefix + port: at + y for (prefix, core), (_, y) in placed for port, at in core.outputs.items()},
        own[0].rows,
    )
    if not (site := template_site(library, joint, metal, die)):
        return None
    cell = library.new("designs")
    for (prefix, core), (x, y) in placed:
        library.place(cell, core.cell, db.Trans(x, y))
        for at in core.inputs.values():
            Router(library, cell, (box.left, at + y, EAST)).straight(boxes[prefix].left - box.left)
        for at in core.outputs.values():
            Router(library, cell, (boxes[prefix].right, at + y, EAST)).straight(
                box.right - boxes[prefix].right
            )
    centre = site.box.center()
    plan = Floorplan(choice, nm(die.width_um), nm(die.height_um), (centre.x, centre.y), site)
    whole = outlined(library, draw(library, replace(joint, cell=cell), metal, plan, name))
    return SharedChip(whole, {p: _member(whole, p, boxes[p], box, centre) for p in cores})


def _member(whole: Chip, prefix: str, own: db.Box, joint: db.Box, centre: db.Point) -> Chip:
    """A design's leads run on, past the other designs, to the joint core's ports."""
    box = own.moved(-centre.x, -centre.y)
    pads = (pad for pad in whole.pads if pad.net.startswith(prefix))
    return replace(
        whole,
        core_box_um=(box.left / 1000, box.bottom / 1000, box.right / 1000, box.top / 1000),
        lead_in=whole.lead_in._replace(straight_nm=whole.lead_in.straight_nm + own.left - joint.left),
        lead_out=whole.lead_out._replace(straight_nm=whole.lead_out.straight_nm + joint.right - own.right),
        ports={p.removeprefix(prefix): at for p, at in whole.ports.items() if p.startswith(prefix)},
        pads=tuple(replace(pad, net=pad.net.removeprefix(prefix)) for pad in pads),
        loopbacks=Netlist({}, ()),
        wire_ohm={n.removeprefix(prefix): ohm for n, ohm in whole.wire_ohm.items() if n.startswith(prefix)},
    )
