"""This module reads and writes GDS and OASIS files. In memory, the database unit is always 1 nm."""

import gzip
import math
import re
import zlib
from itertools import product
from pathlib import Path

import klayout.db as kdb

from apc_pdk.errors import InputError, Place

NANOMETRE_UM = 0.001
# KLayout's coordinates have 32 bits, and a check takes their differences.
REACH_UM = 2**30 * NANOMETRE_UM
GDS_MAGIC, OASIS_MAGIC, GZIP_MAGIC = b"\x00\x06\x00\x02", b"%SEMI-OASIS\r\n", b"\x1f\x8b"
EXPORT_AGAIN = "Export or copy the layout again, as GDS or OASIS."


class RescaledLayout(kdb.Layout):
    """This layout was brought to a unit of 1 nm, and keeps its original to show what lay off the grid."""

    original: kdb.Layout


def read_layout(path: str | Path) -> kdb.Layout:
    """Reads a GDS or OASIS file, plain or gzipped. The content decides the format, and the name does not.

    Args:
        path: The path of the file.

    Returns:
        A KLayout layout whose database unit is 1 nm.

    Raises:
        InputError: The file cannot be read, is damaged, or lacks a cell that it places.
    """
    place = Place(str(path))
    start = _start(Path(path), place)
    if not start:
        raise InputError("The file is empty.", EXPORT_AGAIN, place)
    if not start.startswith((GDS_MAGIC, OASIS_MAGIC)):
        raise InputError("The file is neither GDS nor OASIS.", EXPORT_AGAIN, place)

    layout = kdb.Layout()
    options = kdb.LoadLayoutOptions()
    options.warn_level = 0
    try:
        # KLayout takes a name that starts with `pipe:` for a command; an absolute path cannot.
        layout.read(str(Path(path).absolute()), options)
    except (RuntimeError, UnicodeError) as error:
        cause = f"The file is cut short or damaged: {_reason(error)}."
        raise InputError(cause, EXPORT_AGAIN, place) from None
    if not layout.cells():
        raise InputError("The file holds no cell.", EXPORT_AGAIN, place)
    for cell in layout.each_cell():
        if cell.is_ghost_cell():
            cause = f"The cell '{cell_name(cell)}' is placed, but the file does not hold it."
            raise InputError(cause, "Export the layout with all the cells that it uses.", place)
    return in_nanometres(layout, place)


def _reason(error: Exception) -> str:
    """Turns KLayout's error about a damaged layout file into a short phrase for the user."""
    if "topological_sort" in str(error):
        return "a cell is placed inside itself"
    if str(error).startswith("Internal error"):
        return "a record holds an impossible value"
    return re.split(r" \(position=|, in file:| in Layout\.read", str(error))[0]


def _start(path: Path, place: Place) -> bytes:
    """Returns a layout file's first bytes, unzipped, from which its format can be told.

    A gzipped file is read whole, to test its checksum. A failure raises InputError, located at `place`.
    """
    try:
        with path.open("rb") as file:
            start = file.read(len(OASIS_MAGIC))
        if start.startswith(GZIP_MAGIC):
            with gzip.open(path) as unpacked:
                start = unpacked.read(len(OASIS_MAGIC))
                while start.startswith((GDS_MAGIC, OASIS_MAGIC)) and unpacked.read(1 << 20):
                    pass
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError("The gzipped file is cut short or damaged.", EXPORT_AGAIN, place) from None
    except OSError as error:
        cause = f"The file cannot be read: {error.strerror}."
        raise InputError(cause, "Give the path of a GDS or OASIS file.", place) from None
    return start


def cell_name(cell: kdb.Cell) -> str:
    """Returns a layout cell's name, or a description by its index if the name is not valid UTF-8."""
    try:
        return cell.name
    except (RuntimeError, UnicodeError):
        return f"(cell {cell.cell_index()}, whose name is not UTF-8)"


def in_nanometres(layout: kdb.Layout, place: Place | None = None) -> kdb.Layout:
    """Returns the layout itself if its database unit is 1 nm, and otherwise a copy rescaled to that unit."""
    for top in layout.top_cells():
        box = top.dbbox()
        extent_um = 0 if box.empty() else max(-box.left, -box.bottom, box.right, box.top)
        if not extent_um < REACH_UM:
            cause = f"The layout reaches {extent_um / 1e6:.3g} m from its origin; the limit is 1 m."
            raise InputError(cause, f"Check its database unit, which is {layout.dbu:g} µm.", place)
    if math.isclose(layout.dbu, NANOMETRE_UM, rel_tol=1e-9):
        layout.dbu = NANOMETRE_UM
        return layout
    rescaled = RescaledLayout()
    rescaled.assign(layout)
    if layout.dbu < NANOMETRE_UM:
        # A path's centre line may lie off the grid while its edges are on it.
        for cell, index in product(rescaled.each_cell(), rescaled.layer_indexes()):
            shapes = cell.shapes(index)
            for shape in list(shapes.each(kdb.Shapes.SPaths)):
                shape.polygon = shape.polygon
    rescaled.transform(kdb.ICplxTrans(layout.dbu / NANOMETRE_UM))
    rescaled.dbu = NANOMETRE_UM
    rescaled.original = layout
    return rescaled


def layout_bytes(layout: kdb.Layout, file_format: str = "GDS2", top: kdb.Cell | None = None) -> bytes:
    """Returns a layout as a file's bytes, without timestamps or metadata.

    If `top` is given, only that cell and the cells inside it are written.
    """
    options = kdb.SaveLayoutOptions()
    options.format = file_format
    options.write_context_info = False
    options.gds2_write_timestamps = False
    options.gds2_write_cell_properties = False
    options.gds2_write_file_properties = False
    if top:
        options.select_cell(top.cell_index())
    return layout.write_bytes(options)


def opened(gds: bytes) -> kdb.Layout:
    """Reads a layout from the bytes of a GDS file that we wrote, without checking it for damage."""
    layout = kdb.Layout()
    options = kdb.LoadLayoutOptions()
    options.warn_level = 0
    layout.read_bytes(gds, options)
    return layout


def largest_top(layout: kdb.Layout) -> kdb.Cell:
    """Returns the layout's top cell with the largest bounding box, which is taken to be the chip."""
    return max(layout.top_cells(), key=lambda cell: cell.bbox().area())
