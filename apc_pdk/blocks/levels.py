"""This module defines the terms in which a block states its part of the power budget.

The budget's unknowns are levels. A level is the physical amplitude over the ideal one, in dB. Each net has a
level at its start and at its end, under the key (net, START) or (net, END), and three more levels have names.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

START, END = 0, 1
ZERO = "zero"
"""This is the level of the chip's inputs, which is 0 dB."""
SCALE = "scale"
"""This is the level that all the chip's outputs share."""
DRIVE = "drive"
"""This is the level that the light has in every nonlinear gate."""


class Bound(NamedTuple):
    """A bound in the power budget says that one level equals another plus a gain, or is at most that."""

    level: Hashable
    base: Hashable
    gain_db: float
    may_be_lower: bool = False
    """True if attenuators can also hold `level` below `base` plus the gain."""


def decibels(amplitude: float) -> float:
    """Converts a ratio of amplitudes to dB."""
    return 20 * math.log10(amplitude)


def branch_gains_db(share: float) -> tuple[float, float]:
    """Returns the gain in dB of each branch of a splitter that sends `share` of the power to its first."""
    return 10 * math.log10(share), 10 * math.log10(1 - share)
