"""Files that a command writes where the user asks."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from apc_pdk.errors import InputError, Place

_SOURCES = (".yaml", ".yml", ".gds", ".oas", ".npy")
"""What a user draws or writes, and no option of a command does."""
_PACKED = (".xlsx", ".xls", ".ods", ".zip")


def require_apart(
    outputs: Iterable[Path | None], inputs: Iterable[str | Path | None], *, calibration: bool = False
) -> None:
    """Refuse an output that is misnamed, or would replace an input, an output, a design or a measurement.

    Only a `calibration` may replace one.
    """
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            cause = "The command already reads or writes this file."
            raise InputError(cause, "Give the output a name of its own.", Place(str(path)))
        if _is_source(path):
            cause = "This file is a description, a layout or a matrix, and the output would replace it."
            raise InputError(cause, "Give the output a name of its own.", Place(str(path)))
        require_plain_name(path)
        if os.path.isfile(path):
            _require_unmeasured(path, calibration)
        taken.add(os.path.realpath(path))


def _require_unmeasured(path: Path, calibration: bool) -> None:
    from apc_flows.lab.plans import require_no_readings

    require_no_readings(path)
    if not calibration and b'"coupler_errors_rad"' in path.read_bytes():
        raise InputError("This file holds a calibration.", "Give the output another name.", Place(str(path)))


def require_plain_name(path: Path) -> None:
    if (suffix := path.suffix.lower()) in _PACKED:
        cause = f"The command writes no workbook or archive, so a program would refuse this as {suffix}."
        raise InputError(
            cause, f"Give a name without {suffix}. A table is written as .csv.", Place(str(path))
        )


def _is_source(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    if path.suffix.lower() != ".json":
        return path.suffix.lower() in _SOURCES
    with suppress(OSError, ValueError, RecursionError):
        content = json.loads(path.read_bytes())
        return isinstance(content, dict) and "gates" in map(str.lower, content)
    return False


def save(path: Path, content: bytes | Callable[[Path], None]) -> None:
    """Write the bytes, or have the function write the file. Missing folders are made."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            content(path)
    except OSError as error:
        cause = f"The file cannot be written: {error.strerror or error}."
        raise InputError(cause, "Choose another path.", Place(str(path))) from None
