"""Checks a layout as a whole: its outline, layers, grid, polygons and cell names."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import klayout.db as kdb
import numpy as np

from apc_components.geometry.layout_files import NANOMETRE_UM, RescaledLayout, cell_name
from apc_flows.signoff.drc import cautions
from apc_flows.signoff.drc.frame import frame_room, zone_fault
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.drc.rules import Fault
from apc_pdk.technology import Layer, nm
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import layer_name

NamedFault = tuple[str, kdb.Box, str, bool]
"""A named fault has the rule's name, a box in nm, a message, and whether the rule is only advice."""
CELL_NAME = "cell name"


def general_rules(technology: Technology, no_outline: bool) -> list[str]:
    """Returns the names of the design rules about the die's outline, the grid, polygons and cell names.

    With `no_outline`, those about the outline are left out. `unknown layer` is not listed, since it is named
    after whichever stray layer a layout holds.
    """
    outline = technology.layers.outline
    names = [f"{layer_name(outline)} outline", CELL_NAME]
    fabricated = technology.layers.fabricated()
    for layer in technology.layers.allowed():
        words = ["grid", "vertices"] if layer == outline else ["outside", "grid", "vertices"]
        if layer in fabricated:
            words.append("no area")
        names += [f"{layer_name(layer)} {word}" for word in words]
    return [name for name in names if not (no_outline and name.endswith(("outline", "outside")))]


def mark_layers(technology: Technology) -> set[Layer]:
    """Returns the annotation layers: those that reach no mask and are not the die's outline.

    A shape on one that is off the grid or outside the die gets only advice.
    """
    return technology.layers.never_fabricated() - {technology.layers.outline}


def general_faults(
    layout: kdb.Layout, top: kdb.Cell, drawn: dict[Layer, Pieces], technology: Technology, strict: bool
) -> Iterator[NamedFault]:
    """Yields the faults of a cell that no width or space rule covers.

    They are unknown layers, long cell names, and shapes that are off the grid, have no area or have too many
    vertices. `drawn` holds each layer's polygons. Unless `strict`, a limit that no foundry states is only
    advice.
    """

    @cache
    def advised(limit: str) -> bool:
        """Returns True if breaking a limit, such as `drc.max_vertices`, gives advice and no violation.

        That is so if apc-pdk only assumes the limit, and the check is not strict.
        """
        return not strict and cautions.is_caution(technology, limit)

    allowed, fabricated = technology.layers.allowed(), technology.layers.fabricated()
    marks = mark_layers(technology)
    as_saved = layout.original.cell(top.cell_index()) if isinstance(layout, RescaledLayout) else top
    for layer, pieces in drawn.items():
        name = layer_name(layer)
        if layer not in allowed:
            box = top.bbox(layout.find_layer(*layer)) if layer[0] >= 0 else top.bbox()
            yield f"{name} unknown layer", box, f"{technology.name} has no layer {name}", False
            continue
        most = technology.drc.max_vertices
        for piece in np.flatnonzero(pieces.vertices > most):
            message = f"a polygon has {pieces.vertices[piece]} vertices; the most is {most}"
            box = kdb.Box(*pieces.boxes[piece].tolist())
            yield f"{name} vertices", box, message, layer in marks or advised(cautions.VERTICES)
        for box, message in off_grid(as_saved, layer):
            yield f"{name} grid", box, message, layer in marks
        if layer in fabricated:
            for box in _without_area(pieces):
                yield f"{name} no area", box, "a shape has no area, so the mask will have nothing here", True
    most = technology.drc.max_cell_name
    for index in [top.cell_index(), *top.called_cells()]:
        name = cell_name(layout.cell(index))
        if (length := len(name.encode())) > most:
            message = f"'{name}' has {length} characters; the most is {most}"
            yield CELL_NAME, _first_place(top, index), message, advised(cautions.CELL_NAME)


def outline_faults(
    top: kdb.Cell, drawn: dict[Layer, Pieces], technology: Technology, any_outline: bool
) -> Iterator[NamedFault]:
    """Yields a fault if the die's outline is not one box of an offered size, and for each shape outside it.

    `drawn` holds each layer's polygons. With `any_outline`, the box may have any size.
    """
    layer = technology.layers.outline
    rule = f"{layer_name(layer)} outline"
    outline = drawn[layer].whole.merged() if layer in drawn else kdb.Region()
    if outline.is_empty():
        message = "there is no outline; draw one box round the design, or check a bare cell with --no-outline"
        yield rule, top.bbox(), message, False
        return
    box = outline.bbox()
    dies = technology.dies.values()
    offered = [(nm(die.width_um), nm(die.height_um)) for die in dies]
    if outline.count() > 1:
        yield rule, box, f"there are {outline.count()} outlines; there must be one", False
    elif not outline.is_box():
        yield rule, box, "the outline is not a box", False
    elif dies and not any_outline and (box.width(), box.height()) not in offered:
        sizes = " or ".join(f"{die.width_um:.10g} × {die.height_um:.10g}" for die in dies)
        size = f"{box.width() / 1000:.10g} × {box.height() / 1000:.10g}"
        yield rule, box, f"the outline is {size} µm; a design area is {sizes} µm", False

    if message := zone_fault(drawn, box, technology):
        yield rule, box, message, False

    room = frame_room(drawn, box, technology)
    marks = mark_layers(technology)
    for other in drawn.keys() & set(technology.layers.allowed()):
        pieces = drawn[other]
        shapes = pieces.whole if not outline.is_box() else pieces.region(_leaving(pieces, box))
        message = "a shape lies outside the outline"
        if other in marks:
            message += ", on a layer that is never fabricated"
        for polygon in (shapes - outline - room.get(other, kdb.Region())).each_merged():
            yield f"{layer_name(other)} outside", polygon.bbox(), message, other in marks


def _without_area(pieces: Pieces) -> list[kdb.Box]:
    """Returns the boxes of a layer's shapes that have no area: lines, points and paths of no width.

    A bow tie's halves cancel in its signed area, yet it does have area, and is not among them.
    """
    flat = [
        index
        for index, polygon in enumerate(pieces.polygons)
        if not polygon.area2() and (not polygon.bbox().area() or kdb.Region(polygon).merged().is_empty())
    ]
    return [kdb.Box(*box) for box in pieces.boxes[np.isin(pieces.placed[:, 0], flat)].tolist()]


def _leaving(pieces: Pieces, box: kdb.Box) -> np.ndarray:
    """Returns the indices of a layer's polygons (`pieces`) that extend beyond a box."""
    low, high = pieces.boxes[:, :2], pieces.boxes[:, 2:]
    return np.flatnonzero(((low < (box.left, box.bottom)) | (high > (box.right, box.top))).any(axis=1))


def _first_place(top: kdb.Cell, cell_index: int) -> kdb.Box:
    """Returns the bounding box of a cell's first instance under `top`, or that of `top` if it has none."""
    instances = top.begin_instances_rec()
    instances.targets = [cell_index]
    if instances.at_end():
        return top.bbox()
    return instances.inst_cell().bbox().transformed(instances.trans() * instances.inst_trans())


def off_grid(top: kdb.Cell, layer: Layer) -> Iterator[Fault]:
    """Yields a box (nm) and a message for each shape of a layer that is off the 1 nm grid."""
    layout = top.layout()
    scale = layout.dbu / NANOMETRE_UM
    messages: dict[kdb.Box, str] = {}
    for index in layout.layer_indexes():
        if (layout.get_info(index).layer, layout.get_info(index).datatype) == layer:
            messages |= dict(_off_grid_vertices(top.begin_shapes_rec(index), scale))
            messages |= dict(_off_grid_paths(top.begin_shapes_rec(index), scale))
    return ((box.transformed(kdb.ICplxTrans(scale)), message) for box, message in messages.items())


def _off_grid_vertices(placed: kdb.RecursiveShapeIterator, scale: float) -> Iterator[Fault]:
    """Yields a fault for each polygon with a vertex off the 1 nm grid. `scale` is nm per database unit."""
    step = Fraction(scale).limit_denominator(10**6).denominator
    if step == 1:
        return
    shapes = kdb.Region(placed)
    shapes.merged_semantics = False
    for polygon in shapes.interacting(shapes.grid_check(step, step).polygons(1)).each():
        if any(edge.x1 % step or edge.y1 % step for edge in polygon.each_edge()):
            yield polygon.bbox(), "a vertex lies off the 1 nm grid"


def _off_grid_paths(placed: kdb.RecursiveShapeIterator, scale: float) -> Iterator[Fault]:
    """Yields a fault for each path whose edges or ends are off the 1 nm grid.

    The path's rounded polygon would not show that. `scale` is the number of nm in a database unit.
    """
    placed.shape_flags = kdb.Shapes.SPaths
    for position in placed.each():
        path, trans = position.shape().path, position.trans()
        for part, length in (("edges", path.width / 2), ("ends", path.bgn_ext), ("ends", path.end_ext)):
            units = length * trans.mag
            if not _is_whole_number(units) and not _is_whole_number(units * scale):
                width_um = path.width * trans.mag * scale * NANOMETRE_UM
                box = path.polygon().transformed(trans).bbox()
                yield box, f"the {part} of a path {width_um:.6g} µm wide lie off the 1 nm grid"
                break


def _is_whole_number(number: float) -> bool:
    return abs(number - round(number)) < 1e-6
