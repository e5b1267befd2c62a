"""Files that a command writes where the user asks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from apc_pdk.errors import InputError, Place


def require_apart(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output that would replace an input, or another output."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            cause = "The command already reads or writes this file."
            raise InputError(cause, "Give the output a name of its own.", Place(str(path)))
        taken.add(os.path.realpath(path))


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
