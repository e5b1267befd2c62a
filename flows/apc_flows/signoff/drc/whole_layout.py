"""The checks of a layout as a whole: its outline, layers, grid, polygons and cell names."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import klayout.db as kdb
import numpy as np

from apc_components.geometry.layout_files import NANOMETRE_UM, RescaledLayout, cell_name
from apc_flows.signoff.drc import cautions
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.drc.rules import Fault
from apc_flows.signoff.frame import frame_room, zone_fault
from apc_pdk.technology import Layer, nm
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import layer_name

NamedFault = tuple[str, kdb.Box, str, bool]
"""The rule, the place, the message, and whether the rule is only advice."""
CELL_NAME = "cell name"


def general_rules(technology: Technology, no_outline: bool) -> list[str]:
    """The names of this module's rules, but for `unknown layer`, which has a name for each layer found."""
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
    """The layers whose shapes reach no mask and bound no die, and so get only advice from these rules."""
    return technology.layers.never_fabricated() - {technology.layers.outline}


def general_faults(
    layout: kdb.Layout, top: kdb.Cell, drawn: dict[Layer, Pieces], technology: Technology, strict: bool
) -> Iterator[NamedFault]:
    """Unknown layers, shapes that are off the grid, empty or of too many vertices, and long cell names."""

    @cache
    def advised(limit: str) -> bool:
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
        for box in _without_area(pieces) if layer in fabricated else ():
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
    """The places of lines, points and paths of no width. A bow tie's halves cancel, yet it has area."""
    flat = [
        index
        for index, polygon in enumerate(pieces.polygons)
        if not polygon.area2() and (not polygon.bbox().area() or kdb.Region(polygon).merged().is_empty())
    ]
    return [kdb.Box(*box) for box in pieces.boxes[np.isin(pieces.placed[:, 0], flat)].tolist()]


def _leaving(pieces: Pieces, box: kdb.Box) -> np.ndarray:
    low, high = pieces.boxes[:, :2], pieces.boxes[:, 2:]
    return np.flatnonzero(((low < (box.left, box.bottom)) | (high > (box.right, box.top))).any(axis=1))


def _first_place(top: kdb.Cell, cell_index: int) -> kdb.Box:
    instances = top.begin_instances_rec()
    instances.targets = [cell_index]
    if instances.at_end():
        return top.bbox()
    return instances.inst_cell().bbox().transformed(instances.trans() * instances.inst_trans())


def off_grid(top: kdb.Cell, layer: Layer) -> Iterator[Fault]:
    """A fault for each shape of a layer that is off the 1 nm grid, with its box in nanometres."""
    layout = top.layout()
    scale = layout.dbu / NANOMETRE_UM
    found: dict[kdb.Box, str] = {}
    for index in layout.layer_indexes():
        if (layout.get_info(index).layer, layout.get_info(index).datatype) == layer:
            found |= dict(_vertices(top.begin_shapes_rec(index), scale))
            found |= dict(_paths(top.begin_shapes_rec(index), scale))
    return ((box.transformed(kdb.ICplxTrans(scale)), message) for box, message in found.items())


def _vertices(placed: kdb.RecursiveShapeIterator, scale: float) -> Iterator[Fault]:
    step = Fraction(scale).limit_denominator(10**6).denominator
    if step == 1:
        return
    shapes = kdb.Region(placed)
    shapes.merged_semantics = False
    for polygon in shapes.interacting(shapes.grid_check(step, step).polygons(1)).each():
        if any(edge.x1 % step or edge.y1 % step for edge in polygon.each_edge()):
            yield polygon.bbox(), "a vertex lies off the 1 nm grid"


def _paths(placed: kdb.RecursiveShapeIterator, scale: float) -> Iterator[Fault]:
    """Faults for paths whose edges or ends are off the grid, which their rounded polygons would not show."""
    placed.shape_flags = kdb.Shapes.SPaths
    for at in placed.each():
        path, trans = at.shape().path, at.trans()
        for part, length in (("edges", path.width / 2), ("ends", path.bgn_ext), ("ends", path.end_ext)):
            units = length * trans.mag
            if not _whole(units) and not _whole(units * scale):
                width_um = path.width * trans.mag * scale * NANOMETRE_UM
                box = path.polygon().transformed(trans).bbox()
                yield box, f"the {part} of a path {width_um:.6g} µm wide lie off the 1 nm grid"
                break


def _whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-6
