"""This module takes an S-parameter file into a technology, and checks its range, ports and passivity."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations, product
from pathlib import Path

import numpy as np

from apc_pdk.devices.base import DeviceType
from apc_pdk.devices.foundry_model import (
    NO_DELAY,
    STRONG,
    Complex,
    FoundryDevice,
    data_ports,
    equivalents,
    group_path_um,
    nominal_matrices,
    nominal_path_um,
)
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.sparameters import Table, read_s_parameters
from apc_pdk.sparameters.table import MOST_SAMPLES
from apc_pdk.technology.measured_power import is_power_alone, with_loss_judged, with_nominal_phases
from apc_pdk.technology_sections.device_data import KEY, DeviceData
from apc_pdk.technology_sections.process import Process

MOST_GAIN = 1.02
"""Data may have this much gain in amplitude, since field solvers give a lossless device up to 1.01."""
ALIKE, UNLIKE = 0.25, 0.5
"""An order of ports fits if its matrix is within ALIKE of the nominal one, and is wrong beyond UNLIKE."""
_MOST_PERMUTED = 6
Places = Mapping[str, Place]


def read_device_data(
    device_type: DeviceType, technology: Process, data: DeviceData, places: Places
) -> DeviceData:
    """Reads and checks the S-parameter file that `data` names, and returns data that embed its samples.

    `places` has the line of each key in the technology file, for the InputError that a bad file raises.
    """
    assert data.file
    name = Path(data.file).name
    design_nm = technology.waveguide.wavelength_nm
    if not Path(data.file).exists():
        remedy = "Give its path from the technology file's folder."
        raise InputError(f"There is no file {data.file}.", remedy, places["file"])
    table = read_s_parameters(data.file, nominal_path_um(device_type, technology))
    low, high = table.wavelengths_nm[[0, -1]]
    if not low <= design_nm <= high:
        cause = f"{name} runs from {low:.6g} to {high:.6g} nm, and the technology is for {design_nm:g} nm."
        raise InputError(
            cause, "Name the file for that band, or check its unit of frequency.", places["file"]
        )
    inferred = table.notes
    table = _selected(device_type, table, data.ports, name, places["ports"])
    table = _with_positive_delay(device_type, technology, table, data.delay_phase, name, places)
    _require_order(device_type, technology, table, name, places["ports"])
    complete = replace(_completed(device_type, table), notes=inferred)
    if is_power_alone(table):
        complete = with_nominal_phases(device_type, technology, complete, MOST_GAIN)
    notes = [
        f"In {name}, {note}."
        for note in with_loss_judged(device_type, technology, complete, name, places["file"]).notes
    ]
    loaded = DeviceData(origin=data.origin or name, notes=tuple(notes) or None, table=complete.packed())
    if fault := passivity_fault(FoundryDevice(device_type, technology, loaded)):
        remedy = (
            "Check that it holds amplitudes, each normalised to its port's mode. For dB or a loss, "
            "name a column as in s21_db or s21_loss_db."
        )
        raise InputError(" ".join([f"{name} {fault}", *notes]), remedy, places["file"])
    return loaded


def passivity_fault(device: FoundryDevice) -> str:
    """Checks that a device's S-parameters give out no more light than they take in.

    Returns the end of an error message if they do give out more, and otherwise an empty string.
    """
    wavelengths = device.table.wavelengths_nm if device.table else np.linspace(*device.range_nm, 41)
    with np.errstate(all="ignore"):
        matrices = np.nan_to_num(device.given(wavelengths), nan=1e6, posinf=1e6, neginf=1e6)
    gains = np.linalg.norm(matrices, 2, axis=(1, 2))
    if gains.max() <= MOST_GAIN:
        return ""
    where = wavelengths[gains.argmax()]
    return (
        f"is not passive: at {where:.6g} nm it gives out up to {gains.max() ** 2:.3g} times the power put in."
    )


def _plain(name: str) -> str:
    """Reduces a port's name to one spelling, so that `port 2`, `o2`, `opt_2` and `2` are the same."""
    return re.sub(r"^(port|opt|o)[ _]*(?=[0-9])", "", name.strip().lower())


def _selected(
    device_type: DeviceType, table: Table, ports: Mapping[str, str] | None, name: str, place: Place
) -> Table:
    """Returns a file's S-parameters for the device's ports only, in the device's order.

    `ports` gives the file's name for each. A file with too many wavelengths is thinned evenly.
    """
    wanted = data_ports(device_type)
    # A port that is named without a mode stands for its lowest: TE0 before TE1 and TM0.
    by_mode = sorted(enumerate(table.ports), key=lambda entry: _plain(entry[1]), reverse=True)
    known = {_plain(port).partition("@")[0]: index for index, port in by_mode}
    bare = sorted(known, key=lambda port: (len(port), port))
    known |= {_plain(port): index for index, port in enumerate(table.ports)}
    if len(bare) < len(wanted) or (ports is None and len(bare) > len(wanted)):
        cause = f"{name} has the ports {', '.join(bare)}, and {device_type.called} needs {', '.join(wanted)}."
        raise InputError(cause, "Name this device's file, or choose among its ports with 'ports'.", place)
    ports = dict(zip(wanted, bare, strict=True)) if ports is None else ports
    if sorted(ports) != sorted(wanted):
        cause = (
            f"{device_type.section}.{KEY}.ports must give the file's port for each of {', '.join(wanted)}."
        )
        raise InputError(cause, f"Write it as {_written(wanted, bare)}.", place)
    given = tuple(_plain(ports[port]) for port in wanted)
    for port in given:
        if port not in known:
            raise InputError(f"{name} has no port '{port}'.", suggestion(port, bare), place)
    order = [known[port] for port in given]
    if len(set(order)) < len(order):
        raise InputError(f"A port of {name} is named twice.", "Give each port its own.", place)
    count = len(table.wavelengths_nm)
    kept = np.linspace(0, count - 1, min(count, MOST_SAMPLES)).round().astype(int)
    return Table(table.wavelengths_nm[kept], given, table.matrices[kept][:, order][:, :, order])


def _written(ports: Sequence[str], names: Sequence[str]) -> str:
    """Writes a `ports:` entry as a user would type it in a technology file, for an error message."""
    return "'ports: {" + ", ".join(f"{port}: {name}" for port, name in zip(ports, names, strict=False)) + "}'"


def _completed(device_type: DeviceType, table: Table) -> Table:
    """Returns a device's S-parameters with missing entries filled by reciprocity, else symmetry, else 0."""
    matrices = np.zeros_like(table.matrices)
    for (row, leaving), (column, entering) in product(enumerate(data_ports(device_type)), repeat=2):
        equal = (table.matrices[:, *entry] for entry in equivalents(device_type, leaving, entering))
        matrices[:, row, column] = next((values for values in equal if not np.isnan(values[0])), 0)
    return Table(table.wavelengths_nm, table.ports, matrices)


def _with_positive_delay(
    device: DeviceType, technology: Process, table: Table, stated: str | None, name: str, places: Places
) -> Table:
    """Returns S-parameters in the convention exp(+iβL), conjugating them if their file has the other.

    Light leaves a device after it enters, so the slope of the phase shows the file's convention. Raises
    InputError if that contradicts `stated`, the user's 'positive' or 'negative', or if the wavelength steps
    are too wide to unwrap the phase.
    """
    wavelengths = table.wavelengths_nm
    nominal_um = nominal_path_um(device, technology)
    path_um = group_path_um(wavelengths, np.nan_to_num(table.matrices))
    delayed = abs(path_um) > max(NO_DELAY * nominal_um, 1e-6)
    steps = -np.diff(2000 * np.pi / wavelengths) * nominal_um
    if delayed and steps.max() > np.pi:
        step_nm = np.diff(wavelengths)[steps.argmax()]
        cause = f"{name} has steps of {step_nm:.3g} nm, too wide to follow the phase through {device.called}."
        raise InputError(
            cause, f"Export it in steps under {step_nm * 3 / steps.max():.2g} nm.", places["file"]
        )
    shown = ("positive" if path_um > 0 else "negative") if delayed else stated
    if stated not in (None, shown):
        cause = (
            f"With a {stated} phase of delay, light would leave {device.called} of {name} before it enters."
        )
        raise InputError(cause, f"Write 'delay_phase: {shown}', or leave it out.", places["delay_phase"])
    return Table(wavelengths, table.ports, table.matrices.conj()) if shown == "negative" else table


def _require_order(device: DeviceType, technology: Process, table: Table, name: str, place: Place) -> None:
    """Raises InputError unless a file's S-parameters resemble the ideal device's at the design wavelength.

    If another order of the ports fits far better, the error gives that order.
    """
    design = np.array([technology.waveguide.wavelength_nm])
    ports = data_ports(device)
    nominal = nominal_matrices(device, technology, design)[0]
    if not (abs(nominal) > STRONG).any():
        return
    near = np.sort(np.argsort(abs(table.wavelengths_nm - design))[:2])

    def distances(order: Sequence[int]) -> tuple[float, float]:
        """Returns how far the file's S-matrix, with its ports in this order, is from the ideal device's.

        The first distance compares magnitudes only, and the second complex values.
        """
        reordered = Table(table.wavelengths_nm[near], ports, table.matrices[near][:, order][:, :, order])
        matrix = _completed(device, reordered).at(design)[0]
        return _distance(abs(matrix) + 0j, abs(nominal) + 0j), _distance(matrix, nominal)

    given = tuple(range(len(ports)))
    orders = {
        order: distances(order)
        for order in (permutations(given) if len(given) <= _MOST_PERMUTED else [given])
    }
    for measure in (0,) if is_power_alone(table) else (1, 0):
        best = min(orders, key=lambda order: round(orders[order][measure], 2))
        if orders[given][measure] > UNLIKE and orders[best][measure] < ALIKE:
            what = "phases" if orders[given][0] < UNLIKE else "paths"
            cause = (
                f"With {_written(ports, table.ports)}, the {what} of {name} are not those of {device.called}."
            )
            remedy = f"They are with {_written(ports, [table.ports[index] for index in best])}."
            if what == "phases":
                remedy += f" If the order was right, correct the nominal model under '{device.section}'."
            raise InputError(cause, remedy, place)
    if orders[given][0] > UNLIKE:
        cause = f"At {design[0]:g} nm, {name} does not share out light as {device.called} does."
        raise InputError(cause, "Check that it is this device's file, and check 'ports'.", place)


def _distance(matrix: Complex, nominal: Complex) -> float:
    """Returns how unlike two S-matrices are, whatever their common factor: 0 if equal, and at most √2."""
    overlap = abs(np.vdot(matrix, nominal)) / (np.linalg.norm(matrix) * np.linalg.norm(nominal) or 1)
    return float(np.sqrt(max(0.0, 2 - 2 * overlap)))
