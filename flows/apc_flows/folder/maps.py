"""Writes and reads the maps of a die: its pads.csv, its ports.csv and its structures.csv."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from apc_flows.folder.table_numbers import number_in
from apc_pdk.devices.propagation import waveguide_loss_db
from apc_pdk.errors import InputError
from apc_pdk.files import Row, read_table, write_table
from apc_pdk.simulation.netlist import Link, Netlist
from apc_pdk.technology import Technology

PAD_COLUMNS = ("pad", "net", "x_um", "y_um")
PORT_COLUMNS = ("port", "x_um", "y_um")
STRUCTURE_COLUMNS = ("structure", "in", "out", "straight_um", "bends", "couplers", "crossings", "loss_db")
Point = tuple[float, float]


@dataclass(frozen=True)
class Pad:
    """An electrical pad of the die, which is one row of pads.csv."""

    name: str
    """Pads are named N01, N02… from west to east along the north side, and S01… along the south."""
    net: str
    """This is the name of the device that the pad drives, or `GND`, or empty for a spare pad."""
    x_um: float
    y_um: float
    """`x_um` and `y_um` are the pad's centre on the die."""


def write_pads(path: Path, pads: Iterable[Pad]) -> None:
    write_table(path, PAD_COLUMNS, ((pad.name, pad.net, pad.x_um, pad.y_um) for pad in pads))


def write_ports(path: Path, ports: Mapping[str, Point]) -> None:
    write_table(path, PORT_COLUMNS, ((port, *point) for port, point in ports.items()))


def write_structures(path: Path, structures: Mapping[str, Netlist], technology: Technology) -> None:
    """Writes structures.csv: the lengths, devices and loss between each test structure's two gratings.

    For the test MZI, these are counted along the arm with the phase shifter.
    """
    rows = []
    for name, netlist in structures.items():
        links = _path_from(f"{name}_in", netlist)
        devices = [netlist.devices[link.b[0]] for link in links[:-1]]
        counted = [device.type.metric for device in devices]
        bends = sum(link.bends for link in links)
        straight_nm = sum(link.straight_nm for link in links)
        loss_db = waveguide_loss_db(technology, straight_nm, bends)
        loss_db += sum(device.type.loss_db(technology, device) for device in devices)
        counts = bends, counted.count("couplers"), counted.count("crossings")
        rows.append((name, f"{name}_in", f"{name}_out", straight_nm / 1000, *counts, round(loss_db, 3)))
    write_table(path, STRUCTURE_COLUMNS, rows)


def _path_from(grating: str, netlist: Netlist) -> list[Link]:
    """Returns the waveguides in order from a test structure's input grating to its output grating.

    At a splitter it follows the netlist's first branch that does not end in a terminator.
    """
    terminators = set(netlist.where(lambda device_type: device_type.absorbs))
    leaving = {link.a[0]: link for link in reversed(netlist.links) if link.b[0] not in terminators}
    links = [leaving[grating]]
    while links[-1].b[0] in leaving:
        links.append(leaving[links[-1].b[0]])
    return links


def read_pads(path: Path) -> tuple[Pad, ...]:
    """Reads a die's electrical pads from its pads.csv."""
    return tuple(Pad(row.cells[0], row.cells[1], *_point(row)) for row in _rows(path, "pad", PAD_COLUMNS))


def read_ports(path: Path) -> dict[str, Point]:
    """Reads from ports.csv the x and y in µm at which a fibre aims, by the name of each optical port."""
    return {row.cells[0]: _point(row) for row in _rows(path, "port", PORT_COLUMNS)}


def _rows(path: Path, what: str, columns: tuple[str, ...]) -> Iterator[Row]:
    """Yields the rows of pads.csv or ports.csv. Raises InputError if a name is listed twice.

    `what` is "pad" or "port", for error messages.
    """
    lines: dict[str, int | None] = {}
    for row in read_table(path, f"list of {what}s", columns):
        if (name := row.cells[0]) in lines:
            cause = f"The {what} '{name}' is listed twice, here and on line {lines[name]}."
            raise InputError(cause, "Remove one of them.", row.place)
        lines[name] = row.place.line
        yield row


def _point(row: Row) -> Point:
    return number_in("x_um", row.cells[-2], row.place), number_in("y_um", row.cells[-1], row.place)
