"""This module reads a foundry's own layout cells, and keeps a copy of them inside a technology."""

import gzip
import zlib
from collections.abc import Callable, Mapping
from functools import lru_cache
from hashlib import file_digest
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path

from klayout import db

from apc_components.geometry.layout_files import (
    NANOMETRE_UM,
    RescaledLayout,
    cell_name,
    layout_bytes,
    opened,
    read_layout,
)
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology import Layer, Technology
from apc_pdk.technology_sections.base import Cell

EXTRAS = {"siepic_ebeam_pdk": "siepic"}
MAX_BYTES, MAX_PACKED_BYTES = 8 * 2**20, 2**19
"""One cell may take this many bytes as GDS, plain and gzipped. Four such cells fit in a technology file."""
MAX_SHAPES = 20_000


def self_contained(technology: Technology) -> Technology:
    """Returns the technology with each foundry cell's gzipped GDS inside it, in place of a file's path.

    This is saved beside a built chip, which can then be verified after those files have changed or gone.
    """
    cells = {}
    for kind, cell in technology.cells().items():
        packed = cell.gds or gzip.compress(cell_gds(cell, kind), mtime=0)
        cells[kind] = _holding(cell, packed)
    return _with_cells(technology, cells)


def with_kept_cells(named: Technology, kept: Technology) -> tuple[Technology, list[str]]:
    """Embeds in the technology `named` those of its foundry cells that are unchanged in `kept`.

    `kept` is the copy of the technology that was saved with a built chip, with its cells' GDS inside. The two
    then compare equal unless something has changed. A cell whose file cannot be read is taken from `kept`
    too. Returns the new technology, and a list with a note on any such cells.
    """
    cells, unread = {}, []
    for kind, cell in named.cells().items():
        copy = kept.cells().get(kind)
        if copy is None or copy != _holding(cell, copy.gds) or copy.gds is None:
            continue
        try:
            if cell_gds(cell, kind) != cell_gds(copy, kind):
                continue
        except InputError:
            unread.append(cell.name)
        cells[kind] = copy
    note = f"{', '.join(unread)} could not be read from {named.name}, so the folder's copies went uncompared."
    return _with_cells(named, cells), [note] if unread else []


def _holding(cell: Cell, packed: bytes | None) -> Cell:
    """Returns a technology's entry for a foundry cell, with the gzipped GDS `packed` in place of a path."""
    return cell.model_copy(update={"file": None, "package": None, "gds": packed})


def _with_cells(technology: Technology, cells: dict[str, Cell]) -> Technology:
    """Returns a copy of a technology with other foundry cells for some of its devices.

    `cells` gives each by the device's key in the technology file, such as `coupler`.
    """
    devices = {kind: getattr(technology, kind).model_copy(update={"cell": cells[kind]}) for kind in cells}
    return technology.model_copy(update=devices)


def cell_gds(cell: Cell, kind: str) -> bytes:
    """Returns the bytes of a GDS file, in nm, that holds only one foundry cell and the cells inside it.

    `kind` is the device's key in the technology file, such as `coupler`. The InputError that a missing or bad
    file raises names it.
    """
    if cell.gds is not None:
        return _unpacked(cell, kind)
    path = _path(cell, kind)
    try:
        with path.open("rb") as file:
            digest = file_digest(file, "sha256").digest()
    except OSError as error:
        start = "the package's folder" if cell.package else "the technology file's folder"
        cause = f"The {kind}'s layout {path} cannot be read: {error.strerror}."
        raise InputError(
            cause, f"Correct {kind}.cell.file. A path starts from {start}.", cell.place("file")
        ) from None
    return _from_file(cell, kind, path, digest)


def _path(cell: Cell, kind: str) -> Path:
    """Returns the path of a foundry cell's layout file, which may lie inside an installed Python package."""
    assert cell.file is not None
    if cell.package is None:
        return Path(cell.file)
    try:
        # For a top-level name this runs none of the package's code.
        spec = find_spec(cell.package)
    except ValueError:
        spec = None
    if spec is None or not spec.submodule_search_locations:
        remedy = "Install it in the environment that runs apc, or correct the name."
        if extra := EXTRAS.get(cell.package):
            remedy = f'In the folder of apc-pdk\'s source, run: pip install ".[{extra}]"'
        cause = f"The {kind}'s cell is in the Python package {cell.package}, which is not installed."
        raise InputError(cause, remedy, cell.place("package"))
    paths = [Path(folder, cell.file.replace("\\", "/")) for folder in spec.submodule_search_locations]
    return next(filter(Path.exists, paths), paths[0])


@lru_cache(maxsize=32)
def _from_file(cell: Cell, kind: str, path: Path, _digest: bytes) -> bytes:
    """Reads one foundry cell from a layout file, and returns it as the bytes of a GDS file of its own.

    `kind` names the device in errors. `_digest`, the file's hash, only renews the cache if the file changes.
    """
    try:
        layout = read_layout(path)
    except InputError as error:
        cause = f"The {kind}'s layout {path} cannot be used. {error.cause}"
        raise InputError(cause, error.remedy, cell.place("file")) from None
    return _alone(layout, cell, kind, str(path))


@lru_cache(maxsize=32)
def _unpacked(cell: Cell, kind: str) -> bytes:
    """Unzips the foundry cell that a technology file holds, as GDS. Raises InputError if it is damaged."""
    try:
        with gzip.open(BytesIO(cell.gds or b"")) as file:
            data = file.read(MAX_BYTES + 1)
        layout = opened(data)
        if len(data) <= MAX_BYTES and round(layout.dbu / NANOMETRE_UM, 9) == 1 and layout.top_cells():
            return _alone(layout, cell, kind, f"{kind}.cell.gds")
    except (OSError, EOFError, zlib.error, RuntimeError, UnicodeError):
        pass
    remedy = "Restore the technology file, or build the design again."
    raise InputError(f"The layout in {kind}.cell.gds is cut short or damaged.", remedy, cell.place("gds"))


def _alone(layout: db.Layout, cell: Cell, kind: str, source: str) -> bytes:
    """Extracts one foundry cell from a layout, and returns it as the bytes of a GDS file of its own.

    Raises InputError if the cell is missing, too large or off the 1 nm grid. For that message, `kind` names
    the device and `source` the layout's file.
    """
    named = {cell_name(other): other for other in layout.each_cell()}
    if cell.name not in named:
        meant = next((name for name in named if name.lower() == cell.name.lower()), cell.name)
        raise InputError(f"{source} has no cell '{cell.name}'.", suggestion(meant, named), cell.place("name"))
    top = named[cell.name]
    remedy = f"Name the cell of the {kind} alone."
    too_large = InputError(
        f"The cell '{cell.name}' is larger than the limit of {MAX_SHAPES:,} shapes and instances, "
        f"or of {MAX_PACKED_BYTES // 1024} KiB gzipped.",
        remedy,
        cell.place("name"),
    )
    if _flat_size(top) > MAX_SHAPES:
        raise too_large
    if isinstance(layout, RescaledLayout):
        _require_on_grid(layout.original.cell(top.cell_index()), cell, source)
    alone = db.Layout()
    alone.dbu = NANOMETRE_UM
    for layer in sorted((info.layer, info.datatype) for info in layout.layer_infos()):
        alone.layer(*layer)
    copy_cell(top, alone, {}, lambda layer: alone.layer(*layer))
    data = layout_bytes(alone)
    if len(data) > MAX_BYTES or len(gzip.compress(data)) > MAX_PACKED_BYTES:
        raise too_large
    return data


def _flat_size(top: db.Cell) -> int:
    """Counts the shapes and instances that a layout cell would hold if flattened, without flattening it."""
    layout = top.layout()
    sizes: dict[int, int] = {}
    for index in filter({top.cell_index(), *top.called_cells()}.__contains__, layout.each_cell_bottom_up()):
        cell = layout.cell(index)
        sizes[index] = sum(cell.shapes(layer).size() for layer in layout.layer_indexes())
        sizes[index] += sum(inst.size() * (1 + sizes[inst.cell_index]) for inst in cell.each_inst())
    return sizes[top.cell_index()]


def _require_on_grid(original: db.Cell, cell: Cell, source: str) -> None:
    """Raises InputError if a foundry cell has a vertex off the 1 nm grid, since rounding would change it."""
    layout = original.layout()
    for layer in layout.layer_indexes():
        for polygon in db.Region(original.begin_shapes_rec(layer)).each():
            for point in polygon.to_dtype(layout.dbu / NANOMETRE_UM).each_point_hull():
                if max(abs(point.x - round(point.x)), abs(point.y - round(point.y))) > 1e-4:
                    raise InputError(
                        f"{source} has a database unit of {layout.dbu:g} µm, and the cell '{cell.name}' "
                        f"has a vertex off the 1 nm grid, at ({point.x / 1000:.10g}, {point.y / 1000:.10g}).",
                        "Snap the cell to 1 nm in a layout editor, or ask the foundry for it on that grid.",
                        cell.place("file"),
                    )


def cell_content(cell: db.Cell, children: Mapping[int, db.Cell] | None = None) -> frozenset[object]:
    """Returns a layout cell's shapes and instances as a set, so that two cells can be compared.

    `children` gives, by index, cells that stand in for those that it places.
    """
    layout = cell.layout()
    layers = ((index, layout.get_info(index)) for index in layout.layer_indexes())
    shapes = [
        (info.layer, info.datatype, shape.polygon, shape.text)
        for index, info in layers
        for shape in cell.each_shape(index)
    ]
    return frozenset([*shapes, *map(str, _arrays(cell, children))])


def _arrays(cell: db.Cell, children: Mapping[int, db.Cell] | None) -> list[db.CellInstArray]:
    """Returns copies of a KLayout cell's instance arrays.

    If `children` is given, each copy places the cell that it gives for the index of the one placed before.
    """
    arrays = [instance.cell_inst.dup() for instance in cell.each_inst()]
    if children:
        for array in arrays:
            array.cell_index = children[array.cell_index].cell_index()
    return arrays


def copy_cell(
    source: db.Cell,
    layout: db.Layout,
    copies: dict[object, db.Cell],
    layer_of: Callable[[Layer], int],
    suffix: str = "",
) -> db.Cell:
    """Copies a KLayout cell and the cells inside it into another layout, and returns the copy.

    `suffix` goes after each name, and `layer_of` gives a GDS layer's index in the new layout. `copies`
    remembers what has been copied, so that equal cells share one copy.
    """
    origin = source.layout()
    made: dict[int, db.Cell] = {}
    used = {source.cell_index(), *source.called_cells()}
    for index in filter(used.__contains__, origin.each_cell_bottom_up()):
        cell = origin.cell(index)
        name = cell_name(cell) + suffix
        content = cell_content(cell, made)
        key = name, content
        if (old := copies.get(key)) and not old.destroyed() and cell_content(old) != content:
            # Someone has edited it, and the foundry's name belongs to the true copy.
            old.locked = False
            old.name = layout.unique_cell_name(name)
            del copies[key]
        if (existing := layout.cell(name)) and cell_content(existing) == content:
            copies[key] = existing
        if key not in copies or copies[key].destroyed():
            copies[key] = copy = layout.create_cell(name)
            for layer, layer_index in sorted(
                ((info.layer, info.datatype), origin.layer(info)) for info in origin.layer_infos()
            ):
                if not cell.shapes(layer_index).is_empty():
                    copy.shapes(layer_of(layer)).insert(cell.shapes(layer_index))
            for array in _arrays(cell, made):
                copy.insert(array)
        made[index] = copies[key]
    return made[source.cell_index()]
