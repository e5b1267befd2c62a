"""Writes and reads JSON files that carry a format number and a checksum, such as chip.json."""

import json
import re
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from apc_pdk.errors import InputError, Place

FORMAT = 1
"""This is the number of the format that this version writes, and the highest that it reads."""
Contents = TypeVar("Contents")

_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def write_checked_json(path: Path, contents: object) -> None:
    """Writes a dataclass as JSON with a checksum. A field that has its default value is left out."""
    document = _adapter(type(contents)).dump_python(contents, mode="json", exclude_defaults=True)
    text = json.dumps({**document, "checksum": _checksum(document)}, separators=(",", ":"))
    path.write_bytes(text.encode() + b"\n")


def read_checked_json(path: Path, json_type: type[Contents]) -> Contents:
    """Reads a JSON file of a build as an instance of the dataclass `json_type`.

    Raises InputError if the file cannot be read, is in a newer format, is damaged or fails its checksum.
    """
    remedy = "Restore it, or build the design again."
    place = Place(str(path))
    try:
        data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", remedy, place) from None
    stated = re.search(rb'"format"\s*:\s*(\d+)', data)
    if stated and int(stated[1]) > FORMAT:
        cause = f"This build is in format {int(stated[1])}, and this apc-pdk reads format {FORMAT}."
        raise InputError(cause, "It is from a newer version: upgrade apc-pdk.", place)
    try:
        contents: Contents = _adapter(json_type).validate_json(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = f" at {json.dumps(first['loc'])}" if first["loc"] else ""
        raise InputError(f"The file is damaged{where}: {first['msg']}.", remedy, place) from None
    document = json.loads(data)
    if document.pop("checksum", None) != _checksum(document):
        raise InputError("The file was changed after the build: its checksum does not match.", remedy, place)
    return contents


def _checksum(document: object) -> str:
    """Hashes a JSON document's values and not its text, so that indents and line ends may change."""
    return sha256(json.dumps(document).encode()).hexdigest()
