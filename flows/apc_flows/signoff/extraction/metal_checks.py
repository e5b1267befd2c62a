"""Finds which net of metal is on each device's contacts, and reports metal that lies on the optics."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

import numpy as np
import shapely
from klayout import db

from apc_components.geometry.nets import Nets
from apc_components.geometry.points import corners
from apc_components.routing.widths import width_nm
from apc_flows.signoff.drc.pieces import Integers, Pieces
from apc_flows.signoff.extraction.parts import Bounds, DrawnPart, boxes_of, fault, keep_clear_nm
from apc_flows.signoff.extraction.spacing import PartIndex, clipped
from apc_flows.signoff.findings import Finding
from apc_pdk.devices.ports import A
from apc_pdk.technology import Layer, Technology
from apc_pdk.technology_sections.base import layer_name

Contacts = tuple[int | None, ...]
"""A device's contacts each have the index of the net of metal on them, or None if bare."""


class Metal:
    """Holds one layer's metal, indexed by place and by net. Coordinates are in nm.

    The metal is cut into trapezoids, here called `tiles`, since the box of a whole wire holds much that the
    wire is nowhere near. `owners` gives each trapezoid's net, as an index into the outlines in `nets`.
    """

    def __init__(
        self, drawn: db.Region | Iterable[tuple[db.Polygon, int]], nets: list[db.Polygon] | None = None
    ) -> None:
        """Builds a spatial index of one layer's metal, in which each polygon belongs to a net.

        `drawn` is a region, whose connected pieces each become a net, or pairs of a polygon and its net's
        index in `nets`, the nets' outlines.
        """
        self.nets = list(drawn.merged(False, 0).each()) if isinstance(drawn, db.Region) else nets or []
        boxes: list[Bounds] = []
        owners = []
        slanted = {}
        for polygon, net in zip(self.nets, count()) if isinstance(drawn, db.Region) else drawn:
            for trapezoid in polygon.decompose_trapezoids(db.Polygon.TD_simple):
                if not trapezoid.is_box() and trapezoid.num_points() > 2:
                    slanted[len(boxes)] = shapely.Polygon(
                        [(point.x, point.y) for point in trapezoid.each_point()]
                    ).convex_hull
                boxes.append(corners(trapezoid.bbox()))
                owners.append(net)
        self.boxes: Integers = np.array(boxes, np.int64).reshape(-1, 4)
        self.owners: Integers = np.array(owners, np.int64)
        self.tiles = shapely.box(*self.boxes.T)
        self.slanted = np.zeros(len(boxes), bool)
        for index, shape in slanted.items():
            self.tiles[index] = shape
            self.slanted[index] = True
        self._tree = shapely.STRtree(self.tiles)

    def touching(self, shapes: np.ndarray) -> tuple[Integers, Integers]:
        """Finds which shapely `shapes` touch this layer's metal, which is stored cut into trapezoids.

        Returns two parallel arrays, with the index of the shape and of the trapezoid for each pair that
        touches.
        """
        shape, trapezoid = self._tree.query(shapes, predicate="intersects")
        return shape, trapezoid

    def cover(self, boxes: Integers) -> list[dict[int, float]]:
        """Returns, for each box, the area of it (nm²) that each net of this metal layer covers."""
        box_index, trapezoid = self.touching(shapely.box(*boxes.T))
        covers: list[dict[int, float]] = [{} for _ in boxes]
        areas = self.within(trapezoid, boxes[box_index])[1]
        for index, net, area in zip(
            box_index.tolist(), self.owners[trapezoid].tolist(), areas.tolist(), strict=True
        ):
            if area:
                covers[index][net] = covers[index].get(net, 0) + area
        return covers

    def within(self, trapezoids: Integers, windows: Integers) -> tuple[Integers, np.ndarray]:
        """Clips pieces of this layer's metal to boxes, and returns the bounding boxes and areas that remain.

        The metal is stored cut into trapezoids. `trapezoids` has their indices, and `windows` one box (nm)
        for each.
        """
        boxes = clipped(self.boxes[trapezoids], windows)
        areas = sizes(boxes).astype(float)
        for i in np.flatnonzero(self.slanted[trapezoids]):
            common = self.tiles[trapezoids[i]].intersection(shapely.box(*windows[i]))
            areas[i] = common.area
            if common.area:
                boxes[i] = np.round(common.bounds)
        return boxes, areas

    def bounds(self, net: int) -> Bounds:
        """Returns the bounding box of one net on this metal layer, as left, bottom, right and top in nm."""
        return corners(self.nets[net].bbox())


def sizes(boxes: Integers) -> Integers:
    """Returns the area of each box, where a box is a row of left, bottom, right and top."""
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def contacts(metal: Metal, wired: Sequence[DrawnPart]) -> tuple[dict[DrawnPart, Contacts], list[Finding]]:
    """Finds the net of metal on each contact of each wired device.

    Also returns a finding for each contact that metal does not wholly cover, and for metal that lies on a
    device away from its contacts.
    """
    boxes = np.array([part.placed(box) for part in wired for box in part.form.contacts], np.int64).reshape(
        -1, 4
    )
    covers = iter(zip(boxes.tolist(), metal.cover(boxes), strict=True))
    nets = {}
    findings = []
    for part in wired:
        contact_nets = []
        for _ in part.form.contacts:
            box, cover = next(covers)
            contact_nets.append(max(cover, key=cover.__getitem__, default=None))
            if max(cover.values(), default=0) < (box[2] - box[0]) * (box[3] - box[1]) - 0.5:
                findings.append(
                    fault("contact", f"Metal does not cover this contact of {part.form.called}.", box)
                )
        nets[part] = tuple(contact_nets)

    wired = [part for part in wired if not part.form.envelope]
    bodies = np.array([part.body for part in wired], object)
    part_indices, trapezoids = metal.touching(bodies)
    between_contacts = {
        form: form.body.difference(shapely.union_all([shapely.box(*box) for box in form.contacts]))
        for form in {part.form for part in wired}
    }
    covers_body: dict[tuple[object, ...], bool] = {}
    origins = np.array([part[1:] * 2 for part in wired], np.int64).reshape(-1, 4)[part_indices]
    relative_boxes = (clipped(metal.boxes[trapezoids], boxes_of(wired)[part_indices]) - origins).tolist()
    for index, trapezoid, relative_box in zip(
        part_indices.tolist(), trapezoids.tolist(), relative_boxes, strict=True
    ):
        part = wired[index]
        # Rectangles that lie alike on one kind of device share an answer. Each slanted piece has its own.
        key = part.form, *relative_box, trapezoid + 1 if metal.slanted[trapezoid] else 0
        if key not in covers_body:
            local = shapely.transform(
                metal.tiles[trapezoid], lambda points, part=part: points - np.array(part[1:])
            )
            covers_body[key] = between_contacts[part.form].intersection(local).area > 0
        if covers_body[key] or metal.owners[trapezoid] not in nets[part]:
            message = f"Metal lies on {part.form.called}, away from its contacts."
            findings.append(
                fault("metal on device", message, bodies[index].intersection(metal.tiles[trapezoid]).bounds)
            )
    return nets, findings


def inside_cells(drawn: Mapping[Layer, Pieces], wired: Sequence[DrawnPart]) -> Iterator[Finding]:
    """Yields a violation wherever the metal or vias inside a foundry's device cell differ from the original.

    `drawn` holds the layout's polygons by layer, and `wired` its devices that have electrical contacts.
    """
    for part in wired:
        for layer, conductor in part.form.conductors.items():
            assert part.form.envelope is not None
            box = part.placed(part.form.envelope)
            wanted = conductor.moved(part.x, part.y)
            present = (
                drawn[layer].near(np.array([box]), 0) & db.Region(db.Box(*box))
                if layer in drawn
                else db.Region()
            )
            for rule, wrong, what in (
                ("open", wanted - present, "lacks metal or a via"),
                ("metal on device", present - wanted, "has metal that is not its own"),
            ):
                if not wrong.is_empty():
                    message = f"{part.form.called.capitalize()} {what} here, on {layer_name(layer)}."
                    yield fault(rule, message, corners(next(wrong.each()).bbox()))


def outside_cells(nets: Nets, wired: Sequence[DrawnPart]) -> Iterator[Metal]:
    """Yields each metal layer of a layout, less what lies inside foundry cells that have their own metal.

    `wired` are the layout's devices with electrical contacts, among which are those cells.
    """
    envelopes = db.Region(
        [db.Polygon(db.Box(*part.placed(part.form.envelope))) for part in wired if part.form.envelope]
    )
    for polygons in nets.on_layer.values():
        yield Metal(
            ((rest, net) for polygon, net in polygons for rest in (db.Region(polygon) - envelopes).each()),
            nets.outlines,
        )


def metal_on_optics(
    metal: Metal, optics: PartIndex, nets: Mapping[DrawnPart, Contacts], technology: Technology
) -> Iterator[Finding]:
    """Reports metal over waveguides and optical devices, where it would absorb light.

    Metal may only cross a straight at right angles, no wider than a ground wire for its current would be.
    `nets` gives the nets on each device's contacts, from which each net's current follows.
    """
    clearance_nm = keep_clear_nm(technology)
    pairs = [np.zeros((2, 0), np.int64), *map(np.array, optics.near(metal.boxes, clearance_nm - 1))]
    trapezoids, index = np.hstack(pairs)
    straight = optics.straight[index]

    overlapping = ~straight & (sizes(clipped(metal.boxes[trapezoids], optics.boxes[index])) > 0)
    for trapezoid, i in zip(trapezoids[overlapping].tolist(), index[overlapping].tolist(), strict=True):
        part = optics.parts[i]
        if part.form.type.absorbs or part.form.contacts:
            continue
        if (common := part.body.intersection(metal.tiles[trapezoid])).area:
            yield fault("metal on device", f"Metal lies on {part.form.called}.", common.bounds)

    currents: dict[int | None, float] = defaultdict(float)
    for part, contact_nets in nets.items():
        for net in contact_nets:
            currents[net] += part.form.type.full_current_ma(technology)
    least = technology.wiring.ground_width_um
    widest = np.array(
        [width_nm(technology, currents[net], least) for net in range(len(metal.nets))], np.int64
    )
    yield from _along_straights(metal, optics, trapezoids[straight], index[straight], widest, clearance_nm)


def _along_straights(
    metal: Metal,
    optics: PartIndex,
    trapezoids: Integers,
    index: Integers,
    widest_nm: Integers,
    clearance_nm: int,
) -> Iterator[Finding]:
    """Yields a violation where metal runs along a straight waveguide instead of crossing it squarely.

    Within `clearance_nm` of the waveguide, each stretch of metal must be a rectangle from one side to the
    other, no wider than `widest_nm` allows its net. `trapezoids` and `index` list the pairs to look at: a
    piece of `metal`, and a straight of `optics` near it.
    """
    upright = np.array([part.form.straight and part.form.ports[A][2] % 2 for part in optics.parts], bool)
    sideways = np.where(
        upright[index, None], [-clearance_nm, 0, clearance_nm, 0], [0, -clearance_nm, 0, clearance_nm]
    )
    corridors = optics.boxes[index] + sideways
    boxes, areas = metal.within(trapezoids, corridors)
    kept = np.flatnonzero(areas > 0)
    if not len(kept):
        return
    axis = np.where(upright[index], 1, 0)
    kept = kept[np.lexsort((boxes[kept, axis[kept]], index[kept]))]
    axis, boxes, rows = axis[kept], boxes[kept], np.arange(len(kept))
    # Coordinates have 32 bits, so this lays the straights end to end with room between them.
    starts, ends = (boxes[rows, axis + side] + (index[kept] << 33) for side in (0, 2))
    firsts = np.flatnonzero(np.r_[True, starts[1:] > np.maximum.accumulate(ends)[:-1]])
    lengths = np.maximum.reduceat(ends, firsts) - starts[firsts]
    across = (corridors[kept, 3 - axis] - corridors[kept, 1 - axis])[firsts]
    partial = np.add.reduceat(areas[kept], firsts) < lengths * across - 0.5
    wide = lengths > widest_nm[metal.owners[trapezoids[kept[firsts]]]]
    bounds = np.hstack([np.minimum.reduceat(boxes[:, :2], firsts), np.maximum.reduceat(boxes[:, 2:], firsts)])
    for i in np.flatnonzero(partial | wide):
        message = f"Metal runs on or right beside a waveguide for {lengths[i] / 1000:g} µm. "
        message += "A wire may only cross it."
        yield fault("metal along guide", message, bounds[i].tolist())
