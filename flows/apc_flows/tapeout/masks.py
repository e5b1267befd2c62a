"""Writes the GDS and OASIS files for the foundry, and proves that each holds the verified polygons."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from klayout import db

from apc_components.foundry_cells.cell_files import cell_gds
from apc_components.geometry.layout_files import NANOMETRE_UM, RescaledLayout, cell_name, opened
from apc_flows.layouts import read_layout, write_layout
from apc_flows.signoff.drc import check_layout
from apc_flows.signoff.drc.pieces import Pieces
from apc_flows.signoff.drc.unfolding import pieces_by_layer
from apc_flows.tapeout.approval import Approved, require_clean
from apc_pdk.errors import BuildError, InputError, Place
from apc_pdk.technology import Layer
from apc_pdk.technology.schema import Technology
from apc_pdk.technology_sections.base import layer_name

_PORTABLE = re.compile(r"[!-~]+")
"""OASIS allows only these characters in a cell's name."""
_REBUILD = "Build the design again. If another tool edited its GDS, convert that tool's paths to polygons."


def write_masks(approved: Approved, top_name: str, paths: Sequence[Path]) -> dict[Layer, int]:
    """Writes a verified chip as a GDS or OASIS file at each of `paths`, and reads each back to check it.

    The top cell is named `top_name`. Returns the number of polygons on each layer that the chip draws on. A
    layer that the technology lacks, which only a waiver lets through, is counted and not written. Raises
    BuildError if a file differs from the verified layout or breaks a design rule.
    """
    drawn = pieces_by_layer(approved.top)
    allowed = approved.technology.layers.allowed()
    kept = {layer: pieces for layer, pieces in drawn.items() if layer in allowed}
    layout = _submission(approved.top, top_name, allowed)
    for path in paths:
        try:
            write_layout(layout, path)
            written = read_layout(path)
        except (RuntimeError, InputError) as error:
            reason = error.cause if isinstance(error, InputError) else str(error)
            raise BuildError(f"The layout cannot be saved: {reason}", _REBUILD, Place(path.name)) from None
        if difference := _difference(written, top_name, kept):
            raise BuildError(f"This is not the verified layout: {difference}.", _REBUILD, Place(path.name))
        _require_foundry_cells(written, approved.technology, approved.stored.gds)
        for book in approved.rulebooks:
            findings = check_layout(written, book.technology)
            failure = f"Read back, it breaks {book.title}"
            require_clean(findings, approved.waivers, approved.top, failure, _REBUILD, Path(path.name))
    return {layer: len(np.unique(pieces.placed, axis=0)) for layer, pieces in drawn.items()}


def _submission(top: db.Cell, top_name: str, allowed: Sequence[Layer]) -> db.Layout:
    """Returns a copy of the chip with only the `allowed` layers, and with its top cell named `top_name`.

    Other cells keep their names, by which a foundry knows its own, unless a name clashes or OASIS forbids it.
    """
    layout = db.Layout()
    layout.dbu = NANOMETRE_UM
    new_top = layout.create_cell("top")
    new_top.copy_tree(top)
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        if (info.layer, info.datatype) in allowed:
            layout.set_info(index, db.LayerInfo(info.layer, info.datatype))
        else:
            layout.delete_layer(index)
    for cell in layout.each_cell():
        if cell_name(cell) == top_name or not _PORTABLE.fullmatch(cell_name(cell)):
            cell.name = layout.unique_cell_name(f"cell_{cell.cell_index()}")
    new_top.name = top_name
    return layout


def _require_foundry_cells(written: db.Layout, technology: Technology, source: Path) -> None:
    """Raises BuildError if a black box is no longer in the foundry's own cell, at its own origin.

    The foundry swaps such a cell for its masks by name. Extraction reads polygons alone, so it would pass a
    flattened layout, in which the stand-ins would be fabricated.
    """
    layer = technology.layers.black_box
    if layer is None or (index := written.find_layer(*layer)) is None:
        return
    unexplained = written.top_cell().begin_shapes_rec(index)
    for section, wanted in technology.cells().items():
        if cell := written.cell(wanted.name):
            file = opened(cell_gds(wanted, section))
            original = file.top_cell().begin_shapes_rec(file.layer(*layer))
            if (db.Region(cell.begin_shapes_rec(index)) ^ db.Region(original)).is_empty():
                unexplained.unselect_cells([cell.cell_index()])
    stray = next(iter(unexplained.each()), None)
    if stray is not None:
        centre = stray.shape().dbbox().transformed(stray.dtrans()).center()
        raise BuildError(
            f"The black box at ({centre.x:.3f}, {centre.y:.3f}) µm is no longer in the foundry's own cell, "
            "so the foundry would not replace it.",
            "Build the design again, and do not flatten, rename or shift the foundry's cells.",
            Place(str(source)),
        )


def _difference(written: db.Layout, top_name: str, verified: Mapping[Layer, Pieces]) -> str | None:
    """Says in words how a written layout differs from the verified one, or returns None if it does not.

    Polygons are compared unmerged, corner for corner, which is stricter than an exclusive or. What changes no
    mask does not count, since copying and OASIS may drop it: a vertex on a straight edge, a shape of no area,
    and the second copy of a polygon that is drawn twice in one place.
    """
    if (tops := [cell_name(cell) for cell in written.top_cells()]) != [top_name]:
        return f"its top cells are {', '.join(tops)}"
    if isinstance(written, RescaledLayout):
        return "its database unit is not 1 nm"
    read_back = pieces_by_layer(written.top_cell())
    numbers: dict[db.Polygon, int] = {}

    def placed(pieces: Pieces | None) -> set[tuple[int, int, int]]:
        """Returns each polygon of a layer as its lower left corner (nm) and a number for its shape."""
        if pieces is None:
            return set()
        shapes = {}
        for index, polygon in enumerate(map(_corners_only, pieces.polygons)):
            if polygon.area2():
                box = polygon.bbox()
                number = numbers.setdefault(polygon.moved(-box.left, -box.bottom), len(numbers))
                shapes[index] = box.left, box.bottom, number
        copies = ((x, y, *shapes[index]) for index, x, y in pieces.placed.tolist() if index in shapes)
        return {(x + left, y + bottom, number) for x, y, left, bottom, number in copies}

    for layer in sorted({*read_back, *verified}):
        if unmatched := placed(verified.get(layer)) ^ placed(read_back.get(layer)):
            x, y, _ = min(unmatched)
            return f"layer {layer_name(layer)} differs at ({x / 1000:.3f}, {y / 1000:.3f}) µm"
    return None


def _corners_only(polygon: db.Polygon) -> db.Polygon:
    """Returns a polygon without repeated vertices, vertices on a straight edge, or spikes of no width."""
    plain = polygon.dup()
    plain.compress(True)
    return plain
