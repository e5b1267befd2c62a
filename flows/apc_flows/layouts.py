"""Reads and writes layout files. In memory, a layout's database unit is 1 nm."""

import gzip
from pathlib import Path

import klayout.db as kdb

from apc_components.geometry.layout_files import layout_bytes, read_layout

__all__ = ["read_layout"]


def write_layout(layout: kdb.Layout, path: str | Path) -> None:
    """Writes a layout as OASIS if the name ends in `.oas` or `.oasis`, and otherwise as GDS.

    A further `.gz` compresses the file. The file has no timestamps and no metadata, so the same layout gives
    the same bytes.
    """
    name = Path(path).name.lower()
    data = layout_bytes(layout, "OASIS" if name.removesuffix(".gz").endswith((".oas", ".oasis")) else "GDS2")
    Path(path).write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
