"""This module turns the detector powers that a laboratory measured back into anbits."""

import math
from pathlib import Path

from apc_flows.folder.table_numbers import reading_in
from apc_flows.probing import Bench
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import read_table
from apc_pdk.synthesis.diagram import LASER, OSCILLATOR
from apc_pdk.theory.gates import Matrix

COLUMNS = ("port", "power_mw")


def measured_anbits(
    bench: Bench, path: Path, grating_db: float, calibration: Path | None, notes: list[str]
) -> Matrix:
    """Returns a chip's complex output amplitudes, recovered from a file of its receivers' measured powers.

    The powers were read behind grating couplers that each lose `grating_db`, or what the file `calibration`
    gives. A note is added to `notes` for each missing reading that is not needed.
    """
    circuit = bench.built.circuit
    devices = bench.built.netlist.devices
    if circuit.measure == "fibre":
        cause = "The chip has no receivers, and powers alone do not give an anbit's phases."
        raise InputError(cause, "Build it with 'measure: differential' or 'measure: coherent'.")
    if calibration:
        gains = _fitted_gains(bench, calibration)
        powers = _read(path, bench.outputs, [], notes)
        return bench.read({port: powers[port] / gains[port] for port in gains}, 1.0)
    reference = LASER if circuit.source == "on_chip" else OSCILLATOR
    needed = list(bench.outputs)
    if circuit.measure == "coherent":
        needed.append(reference)
    powers = _read(path, needed, bench.inputs, notes)
    passed = 10 ** (-grating_db / 10)
    if circuit.measure == "coherent" and not powers[reference]:
        cause = f"'{reference}' is dark, and a coherent receiver needs its light."
        raise InputError(cause, "Give its power.", Place(str(path)))
    gains = {port: passed if devices[port].type.fibre else 1.0 for port in bench.outputs}
    oscillator = (powers.get(reference, 1.0) * passed) ** 0.5
    return bench.read({port: powers[port] / gains[port] for port in gains}, oscillator)


def _fitted_gains(bench: Bench, path: Path) -> dict[str, float]:
    """Returns the power gain from the laser to each output's meter, by port, from a calibration file.

    The gains include the power that the laser had during the calibration, and leave out the circuit itself.
    """
    from apc_flows.lab.calibration.fitted_chips import read_calibration
    from apc_flows.lab.chips import hardware_of

    if bench.built.circuit.source != "on_chip":
        cause = "The chip has no on-chip source, so its calibration holds no one gain for each meter."
        raise InputError(cause, "Use --grating-db.")
    laser_db, *meters_db = read_calibration(path, hardware_of(bench.built)).port_db.tolist()
    return {
        port: 10 ** ((laser_db + meter_db) / 10)
        for port, meter_db in zip(bench.outputs, meters_db, strict=True)
    }


def _read(path: Path, needed: list[str], allowed: list[str], notes: list[str]) -> dict[str, float]:
    """Reads a table of powers in mW by port. It must hold the `needed` ports, and may hold the `allowed`
    ones.
    """
    powers: dict[str, float] = {}
    for row in read_table(path, "list of powers", COLUMNS):
        port, cell = row.cells
        if port not in needed and port not in allowed:
            raise InputError(f"The chip has no detector '{port}'.", suggestion(port, needed), row.place)
        if port in powers:
            raise InputError(f"'{port}' is listed twice.", "Give one reading in a file.", row.place)
        powers[port] = reading_in("power_mw", cell, row.place)
        if math.isnan(powers[port]):
            why = f"holds {cell[:20]}, a meter's overload or no number" if cell else "is empty"
            cause = f"The reading of '{port}' is missing: the column 'power_mw' {why}."
            if port in needed:
                remedy = (
                    "The anbit needs it. Measure it again, on a higher range if the meter was overloaded."
                )
                raise InputError(cause, remedy, row.place)
            notes.append(f"{cause} The anbit does not need it.")
        if powers[port] < 0:
            remedy = "Give mW, not dBm, and write 0 for a reading below the dark level."
            raise InputError(
                f"'{port}' has a negative reading in the column 'power_mw', {cell}.", remedy, row.place
            )
    missing = [port for port in needed if port not in powers]
    if missing:
        remedy = f"Add a row for each of: {', '.join(missing[:40])}."
        raise InputError(f"No power is given for '{missing[0]}'.", remedy, Place(str(path)))
    return powers
