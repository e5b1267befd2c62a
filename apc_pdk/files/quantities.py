"""This module tells from a heading or a name what its numbers are, such as real parts, dB or phases."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
FULL_TURN_RAD = 6.3
"""This is 2π, with room for rounding."""


class Quantity(Enum):
    """A quantity is what a file's real numbers say of complex amplitudes. Its value is for messages."""

    REAL = "real parts"
    IMAGINARY = "imaginary parts"
    AMPLITUDE = "amplitudes"
    POWER = "powers"
    PERCENT = "powers in per cent"
    DECIBELS = "dB"
    LOSS = "losses in dB"
    MAGNITUDE = "magnitudes"
    """These are magnitudes in no stated unit."""
    DEGREES = "phases in degrees"
    RADIANS = "phases in radians"
    PHASE = "phases"
    """These are phases in no stated unit."""


PHASES = (Quantity.DEGREES, Quantity.RADIANS, Quantity.PHASE)
MAGNITUDES = (
    Quantity.MAGNITUDE,
    Quantity.AMPLITUDE,
    Quantity.DECIBELS,
    Quantity.LOSS,
    Quantity.POWER,
    Quantity.PERCENT,
)
# The first quantity that has a word of the label is the label's, so `power (dB)` is in dB.
_WORDS = {
    Quantity.REAL: ("re", "real"),
    Quantity.IMAGINARY: ("im", "imag", "imaginary"),
    Quantity.DEGREES: ("deg", "degree", "degrees", "°", "º"),
    Quantity.RADIANS: ("rad", "radian", "radians"),
    Quantity.PHASE: ("phase", "phases", "angle", "angles", "ang", "arg", "phi"),
    Quantity.LOSS: ("loss", "il", "attenuation"),
    Quantity.DECIBELS: ("db", "log", "logmag"),
    Quantity.PERCENT: ("%", "percent"),
    Quantity.POWER: ("power", "powers", "intensity", "transmission", "transmittance", "efficiency"),
    Quantity.AMPLITUDE: ("amplitude", "amplitudes", "amp"),
    Quantity.MAGNITUDE: ("mag", "magnitude", "magnitudes", "abs", "modulus"),
}
_FILLERS = ("part", "parts", "of", "the", "lin", "linear", "unwrapped", "insertion")
_LETTERS = re.compile(r"(?i)(.*?)(real|imag|re|im|r|i)(\W*\d*)")


@dataclass(frozen=True)
class Label:
    """A label is a column's heading or an array's name, taken apart into its quantity and its subject."""

    quantity: Quantity | None
    subject: tuple[str, ...]
    """These are the label's other words in lower case, which say what the quantity is of."""


def parse_label(text: str) -> Label:
    """Splits a column heading or array name into the quantity that it names and its remaining words.

    For example, `c1_Real` is the real part of `c 1`, and `Log Mag (dB)` is dB. The quantity is None if no
    word names one.
    """
    spaced = re.sub(r"dBm?", lambda unit: f" {unit[0].lower()} ", text[:200])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", spaced)
    words = re.findall(r"[°º%]|\d+|[^\W\d_º]+", spaced.lower())
    named = (quantity for quantity, known in _WORDS.items() if any(word in known for word in words))
    known_words = {*_FILLERS}.union(*_WORDS.values())
    return Label(next(named, None), tuple(word for word in words if word not in known_words))


def _by_last_letters(text: str) -> Label:
    """Reads a terse label such as `Ur`, `Ui`, `wreal` or `R1` as a real or an imaginary part."""
    if not (match := _LETTERS.fullmatch(text[:200])):
        return Label(None, ())
    quantity = Quantity.REAL if match[2].lower().startswith("r") else Quantity.IMAGINARY
    return Label(quantity, (match[1].lower(), match[3]))


@dataclass(frozen=True)
class Pair:
    """A pair is two labels that name the halves of the same complex numbers, by their positions in a list."""

    first: int
    """This is the position of the real part, or of the magnitude."""
    second: int
    """This is the position of the imaginary part, or of the phase."""
    quantities: tuple[Quantity, Quantity]
    subject: tuple[str, ...]


def pairs_among(texts: Sequence[str], terse: bool = False) -> list[Pair]:
    """Pairs column headings of real parts with those of imaginary parts, and magnitudes with phases.

    Each pair holds two indices into `texts`, whose other words must agree. With `terse`, a last letter `r` or
    `i` names a part, as in `Ur` and `Ui`.
    """
    labels = [_by_last_letters(text) if terse else parse_label(text) for text in texts]
    pairs = []
    unused = dict(enumerate(labels))
    for first, label in enumerate(labels):
        if label.quantity is None or label.quantity not in (Quantity.REAL, *MAGNITUDES):
            continue
        partners = (Quantity.IMAGINARY,) if label.quantity is Quantity.REAL else PHASES
        for second, other in unused.items():
            if other.quantity and other.quantity in partners and other.subject == label.subject:
                pairs.append(Pair(first, second, (label.quantity, other.quantity), label.subject))
                del unused[second]
                break
    return pairs


def amplitudes(values: Real, quantity: Quantity) -> Real:
    """Converts dB, losses or powers to field amplitudes.

    A power that noise took below zero counts as zero.
    """
    if quantity is Quantity.DECIBELS:
        return 10 ** (values / 20)
    if quantity is Quantity.LOSS:
        return 10 ** (-abs(values) / 20)
    if quantity is Quantity.POWER:
        return np.sqrt(values.clip(0))
    if quantity is Quantity.PERCENT:
        return np.sqrt(values.clip(0) / 100)
    return values


def are_decibels(values: Real) -> bool:
    """Tells whether a passive device's magnitudes or powers, in no stated unit, can only be in dB.

    That is so if they are too negative to be noise around zero, or signed amplitudes.
    """
    finite = values[np.isfinite(values)]
    if not finite.size:
        return False
    lowest, highest = finite.min(), finite.max()
    mostly_negative = np.median(finite) < 0 and lowest < -0.02 and highest <= 0.2
    return bool(lowest < -1.02 or (lowest < 0 and highest <= 0) or mostly_negative)


def joined(first: Real, second: Real, quantities: tuple[Quantity, Quantity]) -> NDArray[np.complex128]:
    """Makes complex numbers from real and imaginary parts, or from magnitudes and phases.

    In no stated unit, magnitudes are amplitudes and phases are radians.
    """
    if quantities[0] is Quantity.REAL:
        return np.asarray(first + 1j * second, complex)
    phases = np.radians(second) if quantities[1] is Quantity.DEGREES else second
    return np.asarray(amplitudes(first, quantities[0]) * np.exp(1j * phases), complex)
