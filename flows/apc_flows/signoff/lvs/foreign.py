"""Reports polygons that are no part of a circuit and lie on its wires or pads.

This is part of LVS and not of extraction, since only the list of pads tells a pad from a wire.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from apc_flows.folder.maps import Pad
from apc_flows.signoff.drc.pieces import Integers
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.extraction.foreign_checks import foreign_on_wiring
from apc_flows.signoff.extraction.foreign_shapes import ForeignShape, as_part, envelopes, outside_boxes
from apc_flows.signoff.extraction.metal_checks import Metal
from apc_flows.signoff.extraction.parts import boxes_of
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.lvs.pad_checks import centres, drawn_sizes_um, nets_under


def circuit_nets(extraction: Extraction, pads: Sequence[Pad]) -> set[int]:
    """Returns the indices of the nets of metal that reach a device of the circuit or one of its pads."""
    nets = {*nets_under(extraction, pads), *(net for nets in extraction.contacts.values() for net in nets)}
    return {net for net in nets if net is not None}


def pad_boxes(extraction: Extraction, pads: Sequence[Pad]) -> Integers:
    """Returns the boxes (nm) of those listed pads that the metal covers whole."""
    halves = np.round(500 * np.array(drawn_sizes_um(extraction, pads)).reshape(-1, 2)).astype(np.int64)
    return (centres(pads) + np.hstack([-halves, halves]))[halves.all(axis=1)]


def dead_ends(extraction: Extraction, pads: Sequence[Pad]) -> list[ForeignShape]:
    """Returns, as stray polygons, the pieces of extra metal layers that touch one wire or pad and no more.

    Extra layers are those besides the main wiring layer. Where two metals touch without a via, such a piece
    joins the net, but it leads nowhere.
    """
    stack = extraction.stack
    nets = circuit_nets(extraction, pads)
    neighbours = defaultdict(set)
    for one, other, _ in stack.joints:
        neighbours[one].add(other)
        neighbours[other].add(one)
    shapes = [
        ForeignShape(layer, as_part(shape))
        for layer in extraction.technology.layers.metals
        for index, (shape, net) in enumerate(stack.on_layer.get(layer, ()))
        if net in nets and len(touched := neighbours[layer, index]) == 1
        if all(other in stack.on_layer for other, _ in touched)
    ]
    boxes = boxes_of([shape.polygon for shape in shapes])
    return [shapes[index] for index in outside_boxes(boxes, envelopes(extraction.parts.values()))]


def check_foreign(
    shapes: Sequence[ForeignShape], extraction: Extraction, pads: Sequence[Pad]
) -> Iterator[Finding]:
    """Reports those stray polygons that lie on or near the circuit's pads, or its wires on any metal."""
    if not shapes:
        return iter(())
    stack, metal = extraction.stack, extraction.metal
    if len(stack.on_layer) > 1:
        metal = Metal((pair for pairs in stack.on_layer.values() for pair in pairs), stack.outlines)
    nets = circuit_nets(extraction, pads)
    boxes = pad_boxes(extraction, pads)
    return foreign_on_wiring(shapes, metal, nets, boxes, extraction.technology)
