"""Detector powers that a laboratory measured, turned back into anbits."""

from __future__ import annotations

from pathlib import Path

from apc_flows.probing import Bench
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import parse_real, read_table
from apc_pdk.synthesis.blocks import LASER, OSCILLATOR
from apc_pdk.theory.gates import Matrix

COLUMNS = ("port", "power_mw")


def measured_anbits(bench: Bench, path: Path, grating_db: float) -> Matrix:
    """The file's powers are in fibres, behind gratings that each lose `grating_db`."""
    circuit, devices = bench.built.circuit, bench.built.netlist.devices
    if circuit.measure == "fibre":
        cause = "The chip has no receivers, and powers alone do not give an anbit's phases."
        raise InputError(cause, "Build it with 'measure: differential' or 'measure: coherent'.")
    reference = LASER if circuit.source == "on_chip" else OSCILLATOR
    needed = [*bench.outputs, *[reference] * (circuit.measure == "coherent")]
    powers, passed = _read(path, needed, bench.inputs), 10 ** (-grating_db / 10)
    if circuit.measure == "coherent" and not powers[reference]:
        cause = f"'{reference}' is dark, and a coherent receiver needs its light."
        raise InputError(cause, "Give its power.", Place(str(path)))
    inside = {
        port: powers[port] / (passed if devices[port].kind == "grating" else 1) for port in bench.outputs
    }
    return bench.read(inside, (powers.get(reference, 1.0) * passed) ** 0.5)


def _read(path: Path, needed: list[str], allowed: list[str]) -> dict[str, float]:
    powers: dict[str, float] = {}
    for row in read_table(path, "list of powers", COLUMNS):
        port, cell = row.cells
        if port not in needed and port not in allowed:
            raise InputError(f"The chip has no detector '{port}'.", suggestion(port, needed), row.place)
        if port in powers:
            raise InputError(f"'{port}' is listed twice.", "Give one reading in a file.", row.place)
        powers[port] = parse_real(cell, row.place)
        if powers[port] < 0:
            remedy = "Give mW, not dBm, and write 0 for a reading below the dark level."
            raise InputError(f"'{port}' has a negative power, {cell}.", remedy, row.place)
    if missing := [port for port in needed if port not in powers]:
        remedy = f"Add a row for each of: {', '.join(missing[:40])}."
        raise InputError(f"No power is given for '{missing[0]}'.", remedy, Place(str(path)))
    return powers
