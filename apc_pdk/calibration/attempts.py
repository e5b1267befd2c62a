"""Makes attempts at fitting readings: each is a search for the offsets from a random start, then a
refinement.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from apc_pdk.calibration.readings import Readings
from apc_pdk.calibration.refinement import Refinement
from apc_pdk.calibration.search import FOUND, Search
from apc_pdk.calibration.unknowns import Unknowns, unknowns_of
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

HELD_BACK = 6
"""One step in this many is kept from the fit, so that the fit can be judged on readings it has not seen."""
SMALL = 16
"""A chip with more driven devices than this gets fewer starts in proportion, since each takes longer."""
_ACCEPTED = 2.0
"""The meters may account for a misfit of this multiple of their noise."""
_UNMODELLED, _SHALLOW, _MOST_UNMODELLED = 0.03, 8, 0.08
"""Reflections and the like may account for the first misfit in a circuit that is up to the second number of
couplers deep, and for the third at any depth.

An error of the fit as large costs half its square in fidelity.
"""
_MOST_FLOOR = 0.1
"""At most this share of the mean reading is put down to the meters' noise in the dark."""
_RISE_SHIFTS = 0.0, -0.2, 0.0, -0.15, 0.15
"""By voltage, a filament's rise bends its phase so much that a search must start near the true one.
Successive starts add these to the technology's rise at a full turn."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """An attempt is the outcome of fitting a chip's errors to its readings from one random start."""

    unknowns: Unknowns
    readings: Readings
    noise: float
    """This is the meters' noise, as a share of each reading."""
    searched: Real
    """This is the vector of errors at which the coarse search ended.

    Unlike the refined one, it cannot have bent to hide a fault.
    """
    point: Real
    """This is the refined vector of errors, or the searched one if that was too far off to be refined."""

    @cached_property
    def seen(self) -> Refinement:
        """Returns the least-squares problem of fitting the chip's errors to the training measurements."""
        return replace(self.whole, steps=np.flatnonzero(~held_back(self.readings)))

    @cached_property
    def unseen(self) -> Refinement:
        """Returns the least-squares problem over the measurements held out to validate this chip's fit."""
        return replace(self.whole, steps=np.flatnonzero(held_back(self.readings)))

    @cached_property
    def whole(self) -> Refinement:
        """Returns the least-squares problem over all the chip's measurements, training and held-out."""
        return Refinement(self.unknowns, self.readings, np.arange(len(self.readings.lit)), self.noise)

    @cached_property
    def misfit(self) -> float:
        """Returns this fit's rms relative error on held-out power readings, less the meters' dark noise."""
        return self.unseen.misfit(self.point, min(self.seen.floor(self.point), _MOST_FLOOR))

    @property
    def acceptable(self) -> bool:
        """Returns true if the fit's error can be put down to the meters' noise, reflections and the like."""
        depth = max(len(self.unknowns.hardware.network.sweep.levels) / _SHALLOW, 1)
        unmodelled = min(_UNMODELLED * math.sqrt(depth), _MOST_UNMODELLED)
        return self.misfit <= math.hypot(_ACCEPTED * self.noise, unmodelled)

    @property
    def was_refined(self) -> bool:
        """Returns true if this fit's coarse search for phase offsets came near enough to be refined.

        The refinement is by least squares, of all the chip's fabrication errors.
        """
        return self.point is not self.searched

    def refined_on(self, readings: Readings) -> "Attempt":
        """Returns this fit of a chip's errors, continued by least squares on other power readings.

        `readings` are the same measurements, corrected for a suspected fault such as swapped fibres.
        """
        moved = replace(self, readings=readings)
        return replace(moved, point=moved.seen.refined(self.point))


def attempts(
    hardware: Hardware, readings: Readings, noise: float, starts: int, progress: Callable[[str], object] = str
) -> Iterator[Attempt]:
    """Yields fits of a chip's fabrication errors to its power readings, one for each random start.

    There are at most `starts`. `noise` is the meters' noise as a share of a reading, and `progress` is called
    with a line that says what the fit is doing.
    """
    unknowns = unknowns_of(hardware, readings)
    random = np.random.default_rng(0)
    steps = np.flatnonzero(~held_back(readings))
    shifts = _RISE_SHIFTS if readings.by_voltage else _RISE_SHIFTS[:1]
    searches = [Search(unknowns, readings, steps, shift) for shift in shifts]
    for start in range(starts):
        search = searches[start % len(searches)]
        again = f", start {start + 1} of {starts}" if start else ""
        progress(f"Searching for the offsets{again}")
        point = searched = search.annealed(search.start(random), random)
        if search.cost(searched) < FOUND:
            progress(f"Refining{again}")
            point = Refinement(unknowns, readings, steps, noise).refined(searched)
        yield Attempt(unknowns, readings, noise, searched, point)


def held_back(readings: Readings) -> np.ndarray:
    """Returns a mask of the measurements held out to validate a fit: one in six for each input port."""
    held = np.zeros(len(readings.lit), bool)
    read = np.flatnonzero(~np.isnan(readings.powers).all(axis=1))
    held[read[np.argsort(readings.lit[read], kind="stable")][HELD_BACK // 2 :: HELD_BACK]] = True
    return held
