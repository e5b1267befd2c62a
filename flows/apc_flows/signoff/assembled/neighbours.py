"""Checks that the other structures of an assembled layout keep off the circuit's heaters, wires and pads."""

from collections.abc import Iterator, Sequence

from apc_flows.folder.maps import Pad
from apc_flows.signoff.assembled.isolation import Isolated
from apc_flows.signoff.extraction.foreign_checks import foreign_on_filaments, foreign_on_wiring
from apc_flows.signoff.extraction.foreign_shapes import ForeignShape, as_part, envelopes, outside_boxes
from apc_flows.signoff.extraction.metal_checks import Metal
from apc_flows.signoff.extraction.parts import boxes_of
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.lvs.foreign import check_foreign, circuit_nets, dead_ends, pad_boxes


def check_neighbours(extraction: Isolated, pads: Sequence[Pad]) -> Iterator[Finding]:
    """Yields a violation for stray polygons or unrelated metal near a circuit's heaters, wires and pads.

    The circuit is one among other structures in a layout. Between two pieces of one metal layer the design
    rules decide, so only different layers are compared here.
    """
    technology, stack = extraction.technology, extraction.stack
    foreign = [*extraction.foreign, *dead_ends(extraction, pads)]
    yield from check_foreign(_outside_cells(foreign, extraction), extraction, pads)
    nets = circuit_nets(extraction, pads)
    boxes = pad_boxes(extraction, pads)
    for layer, polygons in stack.on_layer.items():
        strays = [ForeignShape(layer, as_part(shape)) for shape, net in polygons if net not in nets]
        yield from foreign_on_filaments(strays, list(extraction.parts.values()), technology)
        others = [pair for other, pairs in stack.on_layer.items() if other != layer for pair in pairs]
        if strays and others:
            pads_apart = boxes[:0] if layer == technology.layers.metal else boxes
            strays = _outside_cells(strays, extraction)
            yield from foreign_on_wiring(strays, Metal(others, stack.outlines), nets, pads_apart, technology)


def _outside_cells(shapes: Sequence[ForeignShape], extraction: Isolated) -> list[ForeignShape]:
    """Returns the given stray polygons, with those inside a neighbouring device marked as allowed on wires.

    Such a device is a foundry's cell with metal of its own. It is no part of the checked circuit, but may
    share its ground.
    """
    boxes = boxes_of([shape.polygon for shape in shapes])
    outside = set(outside_boxes(boxes, envelopes(extraction.loads)).tolist())
    return [
        shape if index in outside else shape._replace(belongs_on=shape.belongs_on | {"wires"})
        for index, shape in enumerate(shapes)
    ]
