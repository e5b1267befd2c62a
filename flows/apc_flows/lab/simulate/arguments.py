"""This module reads anbits, controls, wavelengths and pulse shapes as they are typed on the command line."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from apc_pdk.description import Circuit
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import parse_number, parse_real
from apc_pdk.files.fields import counted
from apc_pdk.simulation.sweep import Real
from apc_pdk.theory.gates import Matrix

MOST_WAVELENGTHS = 100_001
MOST_PULSES = 256
MOST_DETUNING = 0.2
"""A sweep may go this fraction of the design wavelength to each side. The linear index holds no further."""
FAINTEST = 1e-12
"""Some input must exceed this amplitude in √mW, or the powers would be lost in rounding."""


def example_inputs(circuit: Circuit) -> str:
    """Returns `--input` options that this circuit accepts, for use in a message."""
    nets = [(net, ",".join(["1", *"0" * (circuit.dimensions[net] - 1)])) for net in circuit.inputs]
    return " ".join(f"--input {net}={anbit}" for net, anbit in nets)


def parse_inputs(circuit: Circuit, texts: Sequence[str], train: bool = False) -> Matrix:
    """Reads `--input` options such as "psi=0.6,0.8i" into amplitudes, as pulses × input waveguides.

    Only with `train` may an input be given several times. One that is given once is then the same in every
    pulse.
    """
    given: dict[str, list[list[complex]]] = {net: [] for net in circuit.inputs}
    for text in texts:
        place = Place(f"--input {text}")
        net, values = _assignment(text, "input", circuit.inputs, "0.6,0.8i")
        values = values[1:-1] if values.startswith("[") and values.endswith("]") else values
        cells = values.split(",")
        rails = circuit.dimensions[net]
        if len(cells) != rails:
            cause = (
                f"'{net}' has {counted(rails, 'rail')}, and this gives {counted(len(cells), 'amplitude')}."
            )
            raise InputError(
                cause, "Give one for each rail, with commas between them and decimal points.", place
            )
        if given[net] and not train:
            raise InputError(f"'{net}' is given twice.", "Give it once, or add --pulses for a train.", place)
        given[net].append([parse_number(cell, place) for cell in cells])
    count = max(map(len, given.values()))
    for net, anbits in given.items():
        if not anbits:
            dark = ",".join("0" * circuit.dimensions[net])
            cause = f"No anbit is given for '{net}'."
            raise InputError(cause, f"To leave it dark, add --input {net}={dark}.")
        if len(anbits) not in (1, count):
            cause = f"'{net}' is given {len(anbits)} times, and another input {count} times."
            raise InputError(cause, "Give each input once, or once for every pulse.")
    if count > MOST_PULSES:
        raise InputError(f"{count} pulses are more than the limit of {MOST_PULSES}.", "Send fewer.")
    inputs = np.hstack([np.array(anbits * (count // len(anbits))) for anbits in given.values()])
    if np.abs(inputs).max() < FAINTEST:
        raise InputError("Every input is dark.", f"Give some rail an amplitude above {FAINTEST:g}.")
    return inputs


def parse_controls(circuit: Circuit, texts: Sequence[str]) -> list[int]:
    """Returns the indices of the states that agree with `--control` options such as "c=1".

    A state is one combination of 0 or 1 on each of the circuit's electrical controls.
    """
    bits: dict[str, int] = {}
    for text in texts:
        place = Place(f"--control {text}")
        if not circuit.controls:
            raise InputError("The circuit has no electrical controls.", "Leave --control out.", place)
        control, bit = _assignment(text, "control", circuit.controls, "1")
        if bit not in ("0", "1"):
            raise InputError("A control is 0 or 1.", "Give each control its own --control.", place)
        if control in bits:
            raise InputError(f"'{control}' is given twice.", "Leave it out to see both of its states.", place)
        bits[control] = int(bit)
    return [index for index, state in enumerate(circuit.states) if bits.items() <= state.items()]


def _assignment(text: str, what: str, known: Sequence[str], example: str) -> tuple[str, str]:
    """Splits the text "name=value" of the option `--what`. Raises InputError unless the name is known."""
    # A name may hold '=', and a value cannot.
    name, equals, value = text.rpartition("=")
    place = Place(f"--{what} {text}")
    if not equals:
        raise InputError(f"This does not name its {what}.", f"Write it as {known[0]}={example}.", place)
    name = name if name in known else name.strip()
    if name not in known:
        raise InputError(f"The circuit has no {what} '{name}'.", suggestion(name, known), place)
    return name, value.strip()


def parse_wavelengths(text: str, design_nm: float) -> Real:
    """Reads "first:last:count", or one wavelength, into ascending wavelengths in nm."""
    place = Place(f"--wavelengths {text}")
    form = (
        f"Write first:last:count in nm, as in {design_nm - 20:g}:{design_nm + 20:g}:101, or one wavelength."
    )
    if text.count(":") not in (0, 2):
        raise InputError("This is not a range of wavelengths.", form, place)
    numbers = [parse_real(part, place) for part in text.split(":")]
    first, last, count = numbers if len(numbers) == 3 else (*numbers * 2, 1)
    if count != int(count) or not 1 <= count <= MOST_WAVELENGTHS:
        raise InputError(f"The count must be a whole number from 1 to {MOST_WAVELENGTHS:,}.", form, place)
    low, high = design_nm * (1 - MOST_DETUNING), design_nm * (1 + MOST_DETUNING)
    if not (low <= first <= high and low <= last <= high):
        raise InputError(f"The model holds from {low:g} to {high:g} nm at most.", form, place)
    wavelengths = np.linspace(min(first, last), max(first, last), int(count))
    if (count == 1 and first != last) or (np.diff(wavelengths) < 1e-8).any():
        raise InputError("A range needs two ends, and two or more distinct wavelengths.", form, place)
    return wavelengths


def checked_wavelengths(given: ArrayLike, design_nm: float) -> Real:
    """Returns the given wavelengths as an array in nm.

    Raises InputError if they are not a list of numbers, are too many, or lie more than 20% from `design_nm`,
    where the waveguide's model no longer holds.
    """
    remedy = f"Give from 1 to {MOST_WAVELENGTHS:,} wavelengths in nm, as [{design_nm - 10:g}, {design_nm:g}]."
    try:
        wavelengths = np.atleast_1d(np.array(given, float))
    except (TypeError, ValueError):
        raise InputError("The wavelengths are not numbers.", remedy) from None
    if wavelengths.ndim != 1 or not 1 <= len(wavelengths) <= MOST_WAVELENGTHS:
        raise InputError(f"The wavelengths are an array of the shape {wavelengths.shape}.", remedy)
    if not (abs(wavelengths - design_nm) <= MOST_DETUNING * design_nm).all():
        low, high = design_nm * (1 - MOST_DETUNING), design_nm * (1 + MOST_DETUNING)
        raise InputError(f"The model holds from {low:g} to {high:g} nm at most.", remedy)
    return wavelengths


def parse_duty(text: str) -> float:
    """Reads a pulse shape such as "nrz", "rz" or "rz33" into the fraction of a period that a pulse lasts."""
    shape = re.fullmatch(r"nrz|rz(?::?(\d+(?:\.\d+)?)%?)?", text.strip().lower())
    if not shape or not 1 <= float(shape[1] or 50) <= 100:
        remedy = "Write nrz, rz for a duty of 50%, or another duty from 1 to 100% as in rz33."
        raise InputError("This is not a pulse shape.", remedy, Place(f"--pulses {text}"))
    return 1.0 if shape[0] == "nrz" else float(shape[1] or 50) / 100


def require_within(option: str, value: float, low: float, high: float) -> None:
    """Raises InputError, naming the command-line option, if its value is outside the range."""
    if not low <= value <= high:
        cause = "This is out of range."
        raise InputError(cause, f"Give from {low:g} to {high:g}.", Place(f"{option} {value:g}"))
