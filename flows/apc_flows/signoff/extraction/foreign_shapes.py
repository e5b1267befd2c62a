"""Collects the foreign shapes of a layout: whatever reaches a mask, and is no device, waveguide or wire."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from klayout import db

from apc_components.geometry.points import corners, polygon
from apc_flows.signoff.drc.pieces import Integers, Pieces
from apc_flows.signoff.extraction.parts import DrawnPart, Form
from apc_pdk.devices import DeviceType
from apc_pdk.technology import Layer, Technology
from apc_pdk.technology_sections.layers import PartKind

WIRING: frozenset[PartKind] = frozenset({"wires", "pads"})
_NO_DEVICE = DeviceType()


class ForeignShape(NamedTuple):
    """Holds a polygon that is no part of the circuit, and so must keep away from it."""

    layer: Layer
    polygon: DrawnPart
    belongs_on: frozenset[PartKind] = frozenset()
    """This very shape may lie on these kinds of part, as a via that joins two metals may on a wire."""


def foreign_shapes(
    drawn: Mapping[Layer, Pieces],
    unclaimed: Iterable[tuple[Layer, DrawnPart]],
    parts: Sequence[DrawnPart],
    technology: Technology,
) -> list[ForeignShape]:
    """Lists a layout's stray polygons: those that may be fabricated, and are no device, waveguide or wire.

    `unclaimed` are the polygons in which no device was recognised, and `parts` the circuit's devices and
    bends. Vias, and shapes on layers that are only guessed not to be fabricated, are taken from `drawn`,
    which has every layer's polygons. Metal is left to the electrical checks.
    """
    layers = technology.layers
    # The foundry puts a cell in the place of a black box, even if that layer itself reaches no mask.
    physical = layers.fabricated() | {layers.black_box}
    return [
        *(ForeignShape(layer, shape) for layer, shape in unclaimed if layer in physical),
        *_vias(drawn, parts, technology),
        *_on_guessed_layers(drawn, parts, technology),
    ]


def guessed_unfabricated(technology: Technology) -> set[Layer]:
    """Returns the layers that were guessed not to be fabricated when a PDK was imported, and never confirmed.

    Such a guess rests on one word of a layer's name, and so is wrong for names like `PIN_DOPING` and
    `ALIGNMENT_MARKER`. The technology's layer table would confirm it.
    """
    if not any(cell.generated for cell in technology.cells().values()):
        return set()
    marked = {technology.pins.layer, technology.pins.outline_layer} if technology.pins else set()
    return set(technology.layers.unfabricated) - set(technology.layers.names()) - marked


def as_part(shape: db.Polygon) -> DrawnPart:
    """Wraps a KLayout polygon in the type that extraction uses for devices, with no device type or ports.

    Its holes are joined to its hull by cuts.
    """
    points = tuple((point.x, point.y) for point in shape.resolved_holes().each_point_hull())
    return DrawnPart(Form(_NO_DEVICE, (points,), {}), 0, 0)


def envelopes(parts: Iterable[DrawnPart]) -> Integers:
    """Returns the bounding boxes (nm) of the devices that are foundry cells with their own metal and vias."""
    boxes = [part.placed(part.form.envelope) for part in parts if part.form.envelope]
    return np.array(boxes, np.int64).reshape(-1, 4)


def outside_boxes(shapes: Integers, rooms: Integers) -> Integers:
    """Returns the indices of the boxes in `shapes` that lie wholly in none of the boxes in `rooms`."""
    shape, room = shapely.STRtree(shapely.box(*rooms.T)).query(shapely.box(*shapes.T))
    inside = (shapes[shape, :2] >= rooms[room, :2]) & (shapes[shape, 2:] <= rooms[room, 2:])
    return np.setdiff1d(np.arange(len(shapes)), shape[inside.all(axis=1)])


def _vias(
    drawn: Mapping[Layer, Pieces], parts: Sequence[DrawnPart], technology: Technology
) -> Iterator[ForeignShape]:
    """Yields the vias outside the foundry's device cells, as stray polygons that must keep off the circuit.

    A via is marked as allowed on wires and pads only where both of the conductors that it joins cover it.
    """
    layers = technology.layers
    for layer in (layer for layer in layers.vias if layer in drawn):
        chosen = outside_boxes(drawn[layer].boxes, envelopes(parts))
        if not len(chosen):
            continue
        vias = drawn[layer].region(chosen)
        boxes = drawn[layer].boxes[chosen]
        covered = db.Region()
        for connection in (technology.connections or {}).values():
            lower, upper = layers.resolve(connection.lower), layers.resolve(connection.upper)
            if connection.via == layer and lower in drawn and upper in drawn:
                covered += drawn[lower].near(boxes) & drawn[upper].near(boxes)
        yield from (ForeignShape(layer, as_part(via), WIRING) for via in (vias & covered).each())
        yield from (ForeignShape(layer, as_part(via)) for via in (vias - covered).each())


def _on_guessed_layers(
    drawn: Mapping[Layer, Pieces], parts: Sequence[DrawnPart], technology: Technology
) -> Iterator[ForeignShape]:
    """Yields, as stray polygons, the shapes on layers that are only guessed not to be fabricated.

    The guess was made from the layer's name when a PDK was imported. Shapes that belong to the recognised
    devices in `parts` are left out.
    """
    for layer in sorted(guessed_unfabricated(technology) & drawn.keys()):
        in_forms = {
            form: [polygon(points) for drawn_on, points in form.other_layers if drawn_on == layer]
            for form in {part.form for part in parts}
        }
        of_devices = {
            (part.placed(corners(shape.bbox())), shape.area())
            for part in parts
            for shape in in_forms[part.form]
        }
        pieces = drawn[layer]
        areas = [shape.area() for shape in pieces.polygons]
        for (index, x, y), box in zip(pieces.placed.tolist(), pieces.boxes.tolist(), strict=True):
            if areas[index] and (tuple(box), areas[index]) not in of_devices:
                yield ForeignShape(layer, as_part(pieces.polygons[index].moved(x, y)))
