"""chip.json, the hardware as it was synthesised, and extracted.json, the netlist read from the GDS."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from apc_pdk.errors import InputError, Place
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.synthesis import Schematic

FORMAT = 1
Stored = TypeVar("Stored")


@dataclass(frozen=True)
class Record:
    format: int
    die: str
    template: bool
    core_box_um: tuple[float, float, float, float]
    pad_size_um: tuple[float, float]
    scale: float
    """As the compiler predicted it."""
    wire_ohm: dict[str, float]
    loopbacks: Netlist
    schematic: Schematic

    @property
    def netlist(self) -> Netlist:
        """All that the layout must hold."""
        core = self.schematic.netlist
        return Netlist({**core.devices, **self.loopbacks.devices}, core.links + self.loopbacks.links)


@dataclass(frozen=True)
class Extracted:
    """It saves reading the GDS again, for as long as the files that it came from are unchanged."""

    format: int
    sha256: str
    netlist: Netlist


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def write(path: Path, stored: Record | Extracted) -> None:
    path.write_bytes(_adapter(type(stored)).dump_json(stored, exclude_defaults=True) + b"\n")


def read(path: Path, kind: type[Stored]) -> Stored:
    remedy, place = "Restore it, or build the design again.", Place(str(path))
    try:
        data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", remedy, place) from None
    stated = re.search(rb'"format"\s*:\s*(\d+)', data)
    if stated and int(stated[1]) > FORMAT:
        cause = f"This build is in format {int(stated[1])}, and this apc-pdk reads format {FORMAT}."
        raise InputError(cause, "It is from a newer version: upgrade apc-pdk.", place)
    try:
        return _adapter(kind).validate_json(data)  # type: ignore[no-any-return]
    except ValidationError as error:
        first = error.errors()[0]
        where = f" at {json.dumps(first['loc'])}" if first["loc"] else ""
        raise InputError(f"The file is damaged{where}: {first['msg']}.", remedy, place) from None
