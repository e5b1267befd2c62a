"""Takes an S-parameter file into a technology, after checking its range, ports, phases and passivity."""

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
"""In amplitude. Field solvers give a lossless device up to about 1.01."""
ALIKE, UNLIKE = 0.25, 0.5
"""An order of ports fits if it is this near the nominal matrix, and is wrong if it is this far."""
_MOST_PERMUTED = 6
Places = Mapping[str, Place]


def taken_in(own: DeviceType, technology: Process, data: DeviceData, places: Places) -> DeviceData:
    """The data with their file's samples in place of its name. `places` has the line of each key."""
    assert data.file
    name, design_nm = Path(data.file).name, technology.waveguide.wavelength_nm
    if not Path(data.file).exists():
        remedy = "Give its path from the technology file's folder."
        raise InputError(f"There is no file {data.file}.", remedy, places["file"])
    table = read_s_parameters(data.file, nominal_path_um(own, technology))
    low, high = table.wavelengths_nm[[0, -1]]
    if not low <= design_nm <= high:
        cause = f"{name} runs from {low:.6g} to {high:.6g} nm, and the technology is for {design_nm:g} nm."
        raise InputError(
            cause, "Name the file for that band, or check its unit of frequency.", places["file"]
        )
    inferred = table.notes
    table = _selected(own, table, data.ports, name, places["ports"])
    table = _with_positive_delay(own, technology, table, data.delay_phase, name, places)
    _require_order(own, technology, table, name, places["ports"])
    whole = replace(_completed(own, table), notes=inferred)
    if is_power_alone(table):
        whole = with_nominal_phases(own, technology, whole, MOST_GAIN)
    notes = [
        f"In {name}, {note}." for note in with_loss_judged(own, technology, whole, name, places["file"]).notes
    ]
    found = DeviceData(origin=data.origin or name, notes=tuple(notes) or None, table=whole.packed())
    if fault := active(FoundryDevice(own, technology, found)):
        remedy = (
            "Check that it holds amplitudes, each normalised to its port's mode. For dB or a loss, "
            "name a column as in s21_db or s21_loss_db."
        )
        raise InputError(" ".join([f"{name} {fault}", *notes]), remedy, places["file"])
    return found


def active(device: FoundryDevice) -> str:
    """The end of a sentence if the data give out more light than they take, and otherwise nothing."""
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
    """`port 2`, `o2`, `opt_2` and `2` are one name."""
    return re.sub(r"^(port|opt|o)[ _]*(?=[0-9])", "", name.strip().lower())


def _selected(
    own: DeviceType, table: Table, ports: Mapping[str, str] | None, name: str, place: Place
) -> Table:
    """The device's ports in its order, under the user's names for them, and thinned to the most samples."""
    wanted = data_ports(own)
    # A port that is named without a mode stands for its lowest: TE0 before TE1 and TM0.
    by_mode = sorted(enumerate(table.ports), key=lambda each: _plain(each[1]), reverse=True)
    known = {_plain(port).partition("@")[0]: index for index, port in by_mode}
    bare = sorted(known, key=lambda port: (len(port), port))
    known |= {_plain(port): index for index, port in enumerate(table.ports)}
    if len(bare) < len(wanted) or (ports is None and len(bare) > len(wanted)):
        cause = f"{name} has the ports {', '.join(bare)}, and {own.called} needs {', '.join(wanted)}."
        raise InputError(cause, "Name this device's file, or choose among its ports with 'ports'.", place)
    ports = dict(zip(wanted, bare, strict=True)) if ports is None else ports
    if sorted(ports) != sorted(wanted):
        cause = f"{own.section}.{KEY}.ports must give the file's port for each of {', '.join(wanted)}."
        raise InputError(cause, f"Write it as {_written(wanted, bare)}.", place)
    given = tuple(_plain(ports[port]) for port in wanted)
    for port in given:
        if port not in known:
            raise InputError(f"{name} has no port '{port}'.", suggestion(port, bare), place)
    if len(set(order := [known[port] for port in given])) < len(order):
        raise InputError(f"A port of {name} is named twice.", "Give each port its own.", place)
    count = len(table.wavelengths_nm)
    kept = np.linspace(0, count - 1, min(count, MOST_SAMPLES)).round().astype(int)
    return Table(table.wavelengths_nm[kept], given, table.matrices[kept][:, order][:, :, order])


def _written(ports: Sequence[str], names: Sequence[str]) -> str:
    return "'ports: {" + ", ".join(f"{port}: {name}" for port, name in zip(ports, names, strict=False)) + "}'"


def _completed(own: DeviceType, table: Table) -> Table:
    """What a file leaves out follows from reciprocity, or else from the device's symmetry, or else is 0."""
    found = np.zeros_like(table.matrices)
    for (row, leaving), (column, entering) in product(enumerate(data_ports(own)), repeat=2):
        equal = (table.matrices[:, *entry] for entry in equivalents(own, leaving, entering))
        found[:, row, column] = next((values for values in equal if not np.isnan(values[0])), 0)
    return Table(table.wavelengths_nm, table.ports, found)


def _with_positive_delay(
    own: DeviceType, technology: Process, table: Table, stated: str | None, name: str, places: Places
) -> Table:
    """Light leaves a device after it enters, so the slope of the phase shows the file's convention."""
    wavelengths, nominal_um = table.wavelengths_nm, nominal_path_um(own, technology)
    path_um = group_path_um(wavelengths, np.nan_to_num(table.matrices))
    delayed = abs(path_um) > max(NO_DELAY * nominal_um, 1e-6)
    steps = -np.diff(2000 * np.pi / wavelengths) * nominal_um
    if delayed and steps.max() > np.pi:
        step_nm = np.diff(wavelengths)[steps.argmax()]
        cause = f"{name} has steps of {step_nm:.3g} nm, too wide to follow the phase through {own.called}."
        raise InputError(
            cause, f"Export it in steps under {step_nm * 3 / steps.max():.2g} nm.", places["file"]
        )
    shown = ("positive" if path_um > 0 else "negative") if delayed else stated
    if stated not in (None, shown):
        cause = f"With a {stated} phase of delay, light would leave {own.called} of {name} before it enters."
        raise InputError(cause, f"Write 'delay_phase: {shown}', or leave it out.", places["delay_phase"])
    return Table(wavelengths, table.ports, table.matrices.conj()) if shown == "negative" else table


def _require_order(own: DeviceType, technology: Process, table: Table, name: str, place: Place) -> None:
    """At the design wavelength the data must resemble the nominal model, and in no other order far more."""
    design, ports = np.array([technology.waveguide.wavelength_nm]), data_ports(own)
    nominal = nominal_matrices(own, technology, design)[0]
    if not (abs(nominal) > STRONG).any():
        return
    near = np.sort(np.argsort(abs(table.wavelengths_nm - design))[:2])

    def distances(order: Sequence[int]) -> tuple[float, float]:
        """Between the magnitudes, and between the matrices."""
        turned = Table(table.wavelengths_nm[near], ports, table.matrices[near][:, order][:, :, order])
        found = _completed(own, turned).at(design)[0]
        return _distance(abs(found) + 0j, abs(nominal) + 0j), _distance(found, nominal)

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
                f"With {_written(ports, table.ports)}, the {what} of {name} are not those of {own.called}."
            )
            remedy = f"They are with {_written(ports, [table.ports[index] for index in best])}."
            other = f" If the order was right, correct the nominal model under '{own.section}'."
            raise InputError(cause, remedy + other * (what == "phases"), place)
    if orders[given][0] > UNLIKE:
        cause = f"At {design[0]:g} nm, {name} does not share out light as {own.called} does."
        raise InputError(cause, "Check that it is this device's file, and check 'ports'.", place)


def _distance(found: Complex, nominal: Complex) -> float:
    """Relative, and free of a common factor: 0 between equals, and at most √2."""
    overlap = abs(np.vdot(found, nominal)) / (np.linalg.norm(found) * np.linalg.norm(nominal) or 1)
    return float(np.sqrt(max(0.0, 2 - 2 * overlap)))
