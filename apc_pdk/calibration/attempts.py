"""One try at explaining readings: a search for the offsets from a random start, and then a refinement."""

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
"""One step in so many is kept from the fit, to judge it."""
SMALL = 16
"""A chip with more driven devices than this gets fewer starts in proportion, since each takes longer."""
_ACCEPTED = 2.0
"""The misfit that is allowed for the meters, as a multiple of their noise."""
_UNMODELLED, _SHALLOW, _MOST_UNMODELLED = 0.03, 8, 0.08
"""The misfit allowed for reflections and the like: up to a depth of so many couplers, and at any depth.
An error of the fit as large costs half its square in fidelity."""
_MOST_FLOOR = 0.1
"""Of the mean reading: the most that is put down to the meters' noise in the dark."""
_RISE_SHIFTS = 0.0, -0.2, 0.0, -0.15, 0.15
"""By voltage, a filament's rise bends its phase so much that a search must start near the true one.
Successive starts add these to the technology's rise at a full turn."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """Where one try ended, for readings whose noise is the share `noise` of each."""

    unknowns: Unknowns
    readings: Readings
    noise: float
    searched: Real
    """The point at which the search ended. Unlike the refined one, it cannot have hidden a fault."""
    point: Real
    """The refined point, or the searched one if that was too far from the readings to be refined."""

    @cached_property
    def seen(self) -> Refinement:
        """The steps that the fit was given."""
        return replace(self.whole, steps=np.flatnonzero(~held_back(self.readings)))

    @cached_property
    def unseen(self) -> Refinement:
        """The steps that were held back."""
        return replace(self.whole, steps=np.flatnonzero(held_back(self.readings)))

    @cached_property
    def whole(self) -> Refinement:
        """All steps."""
        return Refinement(self.unknowns, self.readings, np.arange(len(self.readings.lit)), self.noise)

    @cached_property
    def misfit(self) -> float:
        """The relative error on the steps that were held back, without what the meters' floor explains."""
        return self.unseen.misfit(self.point, min(self.seen.floor(self.point), _MOST_FLOOR))

    @property
    def acceptable(self) -> bool:
        """Whether noise, reflections and the like explain the misfit."""
        depth = max(len(self.unknowns.hardware.network.sweep.levels) / _SHALLOW, 1)
        unmodelled = min(_UNMODELLED * math.sqrt(depth), _MOST_UNMODELLED)
        return self.misfit <= math.hypot(_ACCEPTED * self.noise, unmodelled)

    @property
    def was_refined(self) -> bool:
        return self.point is not self.searched

    def refined_on(self, readings: Readings) -> "Attempt":
        """Goes on from this point, with readings of the same steps that were corrected for some fault."""
        moved = replace(self, readings=readings)
        return replace(moved, point=moved.seen.refined(self.point))


def attempts(
    hardware: Hardware, readings: Readings, noise: float, starts: int, progress: Callable[[str], object] = str
) -> Iterator[Attempt]:
    """One for each start, for as long as the caller asks."""
    unknowns, random = unknowns_of(hardware, readings), np.random.default_rng(0)
    steps = np.flatnonzero(~held_back(readings))
    shifts = _RISE_SHIFTS if readings.by_voltage else _RISE_SHIFTS[:1]
    searches = [Search(unknowns, readings, steps, shift) for shift in shifts]
    for start in range(starts):
        search, again = searches[start % len(searches)], f", start {start + 1} of {starts}" if start else ""
        progress(f"Searching for the offsets{again}")
        point = searched = search.annealed(search.start(random), random)
        if search.cost(searched) < FOUND:
            progress(f"Refining{again}")
            point = Refinement(unknowns, readings, steps, noise).refined(searched)
        yield Attempt(unknowns, readings, noise, searched, point)


def held_back(readings: Readings) -> np.ndarray:
    """For each step, whether it is kept from the fit. Each input gets its share of those."""
    held = np.zeros(len(readings.lit), bool)
    read = np.flatnonzero(~np.isnan(readings.powers).all(axis=1))
    held[read[np.argsort(readings.lit[read], kind="stable")][HELD_BACK // 2 :: HELD_BACK]] = True
    return held
