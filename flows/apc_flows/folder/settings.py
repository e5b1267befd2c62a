"""Writes and reads settings.csv, which says how to drive each phase shifter and amplifier."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from apc_flows.folder.maps import Pad
from apc_flows.folder.table_numbers import number_in
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import limits, read_table, write_table
from apc_pdk.files.tables import loose
from apc_pdk.simulation.netlist import Netlist, Settings
from apc_pdk.technology import Technology

KEYS = ("state", "heater", "pad")
REQUIRED = ("phase_rad", "power_mw")
OPTIONAL = ("current_ma", "voltage_v", "gain_db")


@dataclass(frozen=True)
class Drive:
    """One row of settings.csv: how one device is driven in one control state."""

    state: int
    device: str
    pad: str
    columns: Mapping[str, float]
    """These are the row's numbers by column. Power is in the device alone, and voltage is at its pad."""
    line: int | None = None
    """This is the row's line in the file, if it was read from one."""


def drives(
    states: Sequence[Settings],
    netlist: Netlist,
    technology: Technology,
    pads: Iterable[Pad],
    wire_ohm: Mapping[str, float],
) -> list[Drive]:
    """Returns the rows of settings.csv, with the power, current and voltage that each phase or gain needs.

    `states` has, for each combination of the circuit's control bits, each device's phase in rad or gain in
    dB. `wire_ohm` has the resistance of the metal in series with each device.
    """
    pad_of = {pad.net: pad.name for pad in pads}
    return [
        Drive(state, name, pad_of[name], netlist.devices[name].drive(technology, value, wire_ohm[name]))
        for state, settings in enumerate(states)
        for name, value in settings.items()
    ]


def write_settings(path: Path, rows: Sequence[Drive]) -> None:
    """Writes settings.csv, the table of how to drive each phase shifter and amplifier.

    The columns for current, voltage and gain appear only if some row has such a value.
    """
    columns = [*REQUIRED, *(column for column in OPTIONAL if any(column in row.columns for row in rows))]
    cells = (
        [row.state, row.device, row.pad, *(row.columns.get(column, "") for column in columns)] for row in rows
    )
    write_table(path, [*KEYS, *columns], cells)


def read_settings(path: Path, netlist: Netlist, states: int) -> list[Drive]:
    """Reads settings.csv, the table of how to drive each phase shifter and amplifier of `netlist`.

    `states` is the number of combinations of the circuit's control bits. Raises InputError unless each device
    has exactly one row for each combination.
    """
    # Spelt as loosely as `read_table` allows, or a column that a lab reads would go unchecked.
    top = read_table(path, "settings file")[: limits.TITLE_ROWS]
    header = {loose(cell) for row in top for cell in row.cells}
    columns = [*REQUIRED, *(column for column in OPTIONAL if column in header)]
    devices = dict.fromkeys(netlist.where(lambda device_type: device_type.setting))
    rows: dict[tuple[int, str], Drive] = {}
    for row in read_table(path, "settings file", [*KEYS, *columns]):
        state, device, pad, *cells = row.cells
        number = number_in("state", state, row.place)
        if number != int(number) or not 0 <= number < states:
            cause = f"There is no state {state}."
            raise InputError(cause, f"States count from 0 to {states - 1}.", row.place)
        if device not in devices:
            raise InputError(f"The chip has no heater '{device}'.", suggestion(device, devices), row.place)
        if earlier := rows.get((int(number), device)):
            cause = f"'{device}' has two settings for state {state}, here and on line {earlier.line}."
            raise InputError(cause, "Remove one of them.", row.place)
        given = {
            column: number_in(column, cell, row.place)
            for column, cell in zip(columns, cells, strict=True)
            if cell or column in REQUIRED
        }
        device_type = netlist.devices[device].type
        if device_type.setting not in given:
            cause = f"The {device_type.kind} '{device}' has no {device_type.setting}."
            raise InputError(cause, "Fill in that column.", row.place)
        rows[int(number), device] = Drive(int(number), device, pad, given, row.place.line)
    for state_number, device in product(range(states), devices):
        if (state_number, device) not in rows:
            cause = f"'{device}' has no setting for state {state_number}."
            raise InputError(cause, "Restore its row, or build the design again.", Place(str(path)))
    return list(rows.values())


def value_of(row: Drive, netlist: Netlist) -> float:
    """Returns the number in a row of settings.csv that sets its device: a phase in rad or a gain in dB."""
    return row.columns[netlist.devices[row.device].type.setting]


def by_state(rows: Iterable[Drive], netlist: Netlist, states: int) -> tuple[dict[str, float], ...]:
    """Returns each device's phase in rad or gain in dB, by its name, from the rows of settings.csv.

    There is one dictionary for each of the `states` combinations of the circuit's control bits.
    """
    settings: tuple[dict[str, float], ...] = tuple({} for _ in range(states))
    for row in rows:
        settings[row.state][row.device] = value_of(row, netlist)
    return settings
