"""This module writes a chip's S-parameters as a Touchstone file of version 1."""

import json
import re
from pathlib import Path

import numpy as np

from apc_flows.lab.simulate.anbits import state_name
from apc_flows.probing import Bench
from apc_pdk.encodings.refusals import require_one_channel
from apc_pdk.errors import InputError, Place
from apc_pdk.simulation import Solver
from apc_pdk.simulation.sweep import Real

FORMAT = 1
MOST_ENTRIES = 5_000_000
_LIGHT_GHZ_NM = 299_792_458
_ENTRIES_PER_LINE = 4
_AT_ONCE = 128


def touchstone_path(bench: Bench, path: Path, wavelengths: int) -> Path:
    """Returns the path with the suffix, such as .s4p, from which readers take the number of ports.

    Raises InputError if the path has another such suffix, or if this many wavelengths would make the file too
    large.
    """
    ports = len(bench.inputs) + len(bench.outputs)
    suffix = f".s{ports}p"
    place = Place(str(path))
    if ports**2 * wavelengths > MOST_ENTRIES:
        cause = f"{ports} ports at {wavelengths} wavelengths are over the limit of {MOST_ENTRIES:,} entries."
        raise InputError(cause, f"Give at most {MOST_ENTRIES // ports**2} wavelengths.", place)
    stream = path.parent.as_posix() in ("/dev", "/dev/fd", "/proc/self/fd") or path.is_fifo()
    if path.suffix.lower() == suffix or stream:
        return path
    if re.fullmatch(r"\.s(\d+|n)p", path.suffix.lower()) or path.is_dir():
        raise InputError(f"The chip has {ports} ports.", f"Give a file whose name ends in {suffix}.", place)
    return path.with_name(path.name + suffix)


def touchstone(bench: Bench, state: int, wavelengths_nm: Real) -> bytes:
    """Returns a Touchstone file of the S-parameters between a chip's input and output waveguides.

    It holds both directions. `bench` holds the chip, and `state` indexes the state of its electrical
    controls.
    """
    require_one_channel(bench.converters, "S-parameters between rails")
    built = bench.built
    ports = [*bench.inputs, *bench.outputs]
    foundry = bench.solver.foundry
    model = "The nominal model, without the gratings and without reflections."
    if foundry:
        model = f"The foundry model, without the gratings. It has data for: {', '.join(foundry.devices)}."
    solver = Solver(built.netlist, built.technology, ports, ports, foundry)
    when = state_name(built.circuit, state)
    comments = [
        f"apc-pdk S-parameters, format {FORMAT}: {built.circuit.name}" + (f" when {when}" if when else ""),
        model,
        "A delay has positive phase, exp(+i beta L). Conjugate for tools that take exp(+j omega t).",
        *(f"Port[{number}] = {port}" for number, port in enumerate(ports, 1)),
    ]
    # The file is ASCII, and a name must not end its comment's line.
    lines = [f"! {json.dumps(comment)[1:-1]}" for comment in comments] + ["# GHz S RI R 50"]
    # Two ports are the format's exception: one line, column by column.
    rows = [4] if len(ports) == 2 else [len(ports)] * len(ports)
    counts = [min(_ENTRIES_PER_LINE, row - at) for row in rows for at in range(0, row, _ENTRIES_PER_LINE)]
    form = "%.15g " + "\n ".join(" ".join(["%.12g %.12g"] * count) for count in counts)
    descending = np.sort(wavelengths_nm)[::-1]
    for start in range(0, len(descending), _AT_ONCE):
        chunk = descending[start : start + _AT_ONCE]
        for wavelength, matrix in zip(chunk, solver.transfer(bench.settings[state], chunk), strict=True):
            entries = (matrix + 0.0).ravel("F" if len(ports) == 2 else "C").view(float)
            lines.append(form % (_LIGHT_GHZ_NM / wavelength, *entries.tolist()))
    return "\n".join([*lines, ""]).encode("ascii")
