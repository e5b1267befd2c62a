"""pads.csv and ports.csv: where the wires are bonded and the fibres aimed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from apc_pdk.errors import InputError
from apc_pdk.files import Row, parse_real, read_table, write_table

PAD_COLUMNS, PORT_COLUMNS = ("pad", "net", "x_um", "y_um"), ("port", "x_um", "y_um")
Point = tuple[float, float]


@dataclass(frozen=True)
class Pad:
    name: str
    net: str
    """A wired device's name, `GND`, or empty for a spare."""
    x_um: float
    y_um: float


def write_pads(path: Path, pads: Iterable[Pad]) -> None:
    write_table(path, PAD_COLUMNS, ((pad.name, pad.net, pad.x_um, pad.y_um) for pad in pads))


def write_ports(path: Path, ports: Mapping[str, Point]) -> None:
    write_table(path, PORT_COLUMNS, ((port, *point) for port, point in ports.items()))


def read_pads(path: Path) -> tuple[Pad, ...]:
    return tuple(Pad(row.cells[0], row.cells[1], *_point(row)) for row in _rows(path, "pad", PAD_COLUMNS))


def read_ports(path: Path) -> dict[str, Point]:
    return {row.cells[0]: _point(row) for row in _rows(path, "port", PORT_COLUMNS)}


def _rows(path: Path, what: str, columns: tuple[str, ...]) -> Iterator[Row]:
    lines: dict[str, int | None] = {}
    for row in read_table(path, f"list of {what}s", columns):
        if (name := row.cells[0]) in lines:
            cause = f"The {what} '{name}' is listed twice, here and on line {lines[name]}."
            raise InputError(cause, "Remove one of them.", row.place)
        lines[name] = row.place.line
        yield row


def _point(row: Row) -> Point:
    return parse_real(row.cells[-2], row.place), parse_real(row.cells[-1], row.place)
