"""Which net of metal is on each device's contacts, and where metal lies on the optics."""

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
"""The net on each contact of a device, or None if it is bare."""


class Metal:
    """One layer's metal, indexed by place and by net.

    It is cut into trapezoids, since the box of a whole wire holds much that the wire is nowhere near.
    """

    def __init__(
        self, drawn: db.Region | Iterable[tuple[db.Polygon, int]], nets: list[db.Polygon] | None = None
    ) -> None:
        """Of a plain layer, or of polygons that each have their index among `nets`."""
        self.nets = list(drawn.merged(False, 0).each()) if isinstance(drawn, db.Region) else nets or []
        boxes: list[Bounds] = []
        owners, slanted = [], {}
        for polygon, net in zip(self.nets, count()) if isinstance(drawn, db.Region) else drawn:
            for tile in polygon.decompose_trapezoids(db.Polygon.TD_simple):
                if not tile.is_box() and tile.num_points() > 2:
                    slanted[len(boxes)] = shapely.Polygon([(p.x, p.y) for p in tile.each_point()]).convex_hull
                boxes.append(corners(tile.bbox()))
                owners.append(net)
        self.boxes: Integers = np.array(boxes, np.int64).reshape(-1, 4)
        self.owners: Integers = np.array(owners, np.int64)
        self.tiles = shapely.box(*self.boxes.T)
        self.slanted = np.zeros(len(boxes), bool)
        for index, shape in slanted.items():
            self.tiles[index], self.slanted[index] = shape, True
        self._tree = shapely.STRtree(self.tiles)

    def touching(self, shapes: np.ndarray) -> tuple[Integers, Integers]:
        """Pairs of indexes: a shape, and a trapezoid of metal that touches or overlaps it."""
        shape, tile = self._tree.query(shapes, predicate="intersects")
        return shape, tile

    def cover(self, boxes: Integers) -> list[dict[int, float]]:
        """For each box, the area of it that each net covers."""
        own, tile = self.touching(shapely.box(*boxes.T))
        covers: list[dict[int, float]] = [{} for _ in boxes]
        areas = self.within(tile, boxes[own])[1]
        for index, net, area in zip(own.tolist(), self.owners[tile].tolist(), areas.tolist(), strict=True):
            if area:
                covers[index][net] = covers[index].get(net, 0) + area
        return covers

    def within(self, tiles: Integers, windows: Integers) -> tuple[Integers, np.ndarray]:
        """The box and the area of what each tile has inside its window."""
        boxes = clipped(self.boxes[tiles], windows)
        areas = sizes(boxes).astype(float)
        for i in np.flatnonzero(self.slanted[tiles]):
            common = self.tiles[tiles[i]].intersection(shapely.box(*windows[i]))
            areas[i] = common.area
            if common.area:
                boxes[i] = np.round(common.bounds)
        return boxes, areas

    def bounds(self, net: int) -> Bounds:
        return corners(self.nets[net].bbox())


def sizes(boxes: Integers) -> Integers:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def contacts(metal: Metal, wired: Sequence[DrawnPart]) -> tuple[dict[DrawnPart, Contacts], list[Finding]]:
    """The net on each device's contacts, and findings for a bare contact or for metal elsewhere on it."""
    boxes = np.array([part.placed(box) for part in wired for box in part.form.contacts], np.int64).reshape(
        -1, 4
    )
    covers = iter(zip(boxes.tolist(), metal.cover(boxes), strict=True))
    nets, findings = {}, []
    for part in wired:
        found = []
        for _ in part.form.contacts:
            box, cover = next(covers)
            found.append(max(cover, key=cover.__getitem__, default=None))
            if max(cover.values(), default=0) < (box[2] - box[0]) * (box[3] - box[1]) - 0.5:
                findings.append(
                    fault("contact", f"Metal does not cover this contact of {part.form.called}.", box)
                )
        nets[part] = tuple(found)

    wired = [part for part in wired if not part.form.envelope]
    bodies = np.array([part.body for part in wired], object)
    own, tile = metal.touching(bodies)
    inner = {
        form: form.body.difference(shapely.union_all([shapely.box(*box) for box in form.contacts]))
        for form in {part.form for part in wired}
    }
    known: dict[tuple[object, ...], bool] = {}
    origins = np.array([part[1:] * 2 for part in wired], np.int64).reshape(-1, 4)[own]
    lies = (clipped(metal.boxes[tile], boxes_of(wired)[own]) - origins).tolist()
    for index, t, lie in zip(own.tolist(), tile.tolist(), lies, strict=True):
        part = wired[index]
        key = part.form, *lie, metal.slanted[t] * (t + 1)
        if key not in known:
            local = shapely.transform(metal.tiles[t], lambda points, part=part: points - np.array(part[1:]))
            known[key] = inner[part.form].intersection(local).area > 0
        if known[key] or metal.owners[t] not in nets[part]:
            message = f"Metal lies on {part.form.called}, away from its contacts."
            findings.append(
                fault("metal on device", message, bodies[index].intersection(metal.tiles[t]).bounds)
            )
    return nets, findings


def inside_cells(drawn: Mapping[Layer, Pieces], wired: Sequence[DrawnPart]) -> Iterator[Finding]:
    """Findings where the metal or vias within a foundry's wired cell are not as the foundry drew them."""
    for part in wired:
        for layer, own in part.form.conductors.items():
            assert part.form.envelope is not None
            box, wanted = part.placed(part.form.envelope), own.moved(part.x, part.y)
            found = (
                drawn[layer].near(np.array([box]), 0) & db.Region(db.Box(*box))
                if layer in drawn
                else db.Region()
            )
            for rule, wrong, what in (
                ("open", wanted - found, "lacks metal or a via"),
                ("metal on device", found - wanted, "has metal that is not its own"),
            ):
                if not wrong.is_empty():
                    message = f"{part.form.called.capitalize()} {what} here, on {layer_name(layer)}."
                    yield fault(rule, message, corners(next(wrong.each()).bbox()))


def outside_cells(nets: Nets, wired: Sequence[DrawnPart]) -> Iterator[Metal]:
    """Each metal, less what lies within a foundry's wired cell."""
    envelopes = db.Region(
        [db.Polygon(db.Box(*part.placed(part.form.envelope))) for part in wired if part.form.envelope]
    )
    for polygons in nets.on_layer.values():
        yield Metal(
            ((rest, net) for own, net in polygons for rest in (db.Region(own) - envelopes).each()),
            nets.outlines,
        )


def metal_on_optics(
    metal: Metal, optics: PartIndex, nets: Mapping[DrawnPart, Contacts], technology: Technology
) -> Iterator[Finding]:
    """Findings for metal over waveguides and devices.

    It may only cross a straight at right angles, no wider than a ground wire for its current would be.
    """
    clear = keep_clear_nm(technology)
    pairs = [np.zeros((2, 0), np.int64), *map(np.array, optics.near(metal.boxes, clear - 1))]
    tile, index = np.hstack(pairs)
    straight = optics.straight[index]

    overlapping = ~straight & (sizes(clipped(metal.boxes[tile], optics.boxes[index])) > 0)
    for t, i in zip(tile[overlapping].tolist(), index[overlapping].tolist(), strict=True):
        part = optics.parts[i]
        if part.form.type.absorbs or part.form.contacts:
            continue
        if (common := part.body.intersection(metal.tiles[t])).area:
            yield fault("metal on device", f"Metal lies on {part.form.called}.", common.bounds)

    currents: dict[int | None, float] = defaultdict(float)
    for part, found in nets.items():
        for net in found:
            currents[net] += part.form.type.full_current_ma(technology)
    least = technology.wiring.ground_width_um
    widest = np.array(
        [width_nm(technology, currents[net], least) for net in range(len(metal.nets))], np.int64
    )
    yield from _along_straights(metal, optics, tile[straight], index[straight], widest, clear)


def _along_straights(
    metal: Metal, optics: PartIndex, tile: Integers, index: Integers, widest: Integers, clear: int
) -> Iterator[Finding]:
    """Within `clear` of a straight, each stretch of metal must be a rectangle from one side to the other."""
    upright = np.array([part.form.straight and part.form.ports[A][2] % 2 for part in optics.parts], bool)
    sideways = np.where(upright[index, None], [-clear, 0, clear, 0], [0, -clear, 0, clear])
    corridors = optics.boxes[index] + sideways
    boxes, areas = metal.within(tile, corridors)
    kept = np.flatnonzero(areas > 0)
    if not len(kept):
        return
    axis = upright[index].astype(np.int64)
    kept = kept[np.lexsort((boxes[kept, axis[kept]], index[kept]))]
    axis, boxes, rows = axis[kept], boxes[kept], np.arange(len(kept))
    # Coordinates have 32 bits, so this lays the straights end to end with room between them.
    starts, ends = (boxes[rows, axis + side] + (index[kept] << 33) for side in (0, 2))
    firsts = np.flatnonzero(np.r_[True, starts[1:] > np.maximum.accumulate(ends)[:-1]])
    lengths = np.maximum.reduceat(ends, firsts) - starts[firsts]
    across = (corridors[kept, 3 - axis] - corridors[kept, 1 - axis])[firsts]
    partial = np.add.reduceat(areas[kept], firsts) < lengths * across - 0.5
    wide = lengths > widest[metal.owners[tile[kept[firsts]]]]
    bounds = np.hstack([np.minimum.reduceat(boxes[:, :2], firsts), np.maximum.reduceat(boxes[:, 2:], firsts)])
    for i in np.flatnonzero(partial | wide):
        message = f"Metal runs on or right beside a waveguide for {lengths[i] / 1000:g} µm. "
        message += "A wire may only cross it."
        yield fault("metal along guide", message, bounds[i].tolist())
