"""Pads that are swapped or lead nowhere, and devices that are broken."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.calibration.attempts import Attempt
from apc_pdk.calibration.faults.base import MOST_NAMED, Fault, called
from apc_pdk.calibration.prediction import Heats, Prediction
from apc_pdk.calibration.readings import Readings
from apc_pdk.simulation.sweep import Complex, Index, Real
from apc_pdk.variation.chip_model import ChipModel
from apc_pdk.variation.hardware import Hardware

_STEPS_AT_ONCE = 128
_LEAST_MATCH, _LEAD = 0.4, 0.15
"""A drive that gives a device's phase exactly has a match of 1. A suspect's must also lead its own."""
_DEAD = 0.25
"""Of the median efficiency."""
_BROKEN_RAD = 0.35
"""A 50:50 coupler that splits 18:82."""


@dataclass(frozen=True, eq=False)
class Beats:
    """The light that passed a phase shifter interferes with the rest.

    That beat shows the shifter's phase in each step, as far as the fit has the other devices right.
    """

    shifters: Index
    """The place of each among the driven devices."""
    beats: Complex
    """Shifters × steps, scaled so that the true phases have a match of 1."""
    phases: Real
    """Driven devices × steps: the phase that each drive gives a typical device."""

    @classmethod
    def of(cls, attempt: Attempt) -> "Beats":
        """At the point where the attempt's search ended."""
        unknowns, readings, point = attempt.unknowns, attempt.readings, attempt.searched
        (shifters, paths), near = unknowns.hardware.network.heaters, Heats.about(unknowns, readings, point)
        rates = (unknowns.warming(point) * unknowns.hardware.own_sites).sum(axis=0)[shifters]
        beats, strengths, means = [], np.zeros(len(paths)), np.nanmean(readings.powers, axis=0)
        whole = Prediction(unknowns, readings, near, point, np.arange(len(readings.lit)))
        for part in whole.in_parts(_STEPS_AT_ONCE):
            fields, passed = part.through(paths)
            rest, weights = fields - passed, ~np.isnan(readings.powers[part.steps]) / means**2
            swings = np.nan_to_num(readings.powers[part.steps]) - abs(rest) ** 2 - abs(passed) ** 2
            undriven = np.exp(-1j * rates[:, None] * part.heats[shifters])[..., None]
            expected = 2 * rest.conj() * passed * undriven
            beats.append((weights * swings * expected).sum(axis=-1))
            strengths += (weights * abs(expected) ** 2).sum(axis=(1, 2)) / 2
        scaled = np.hstack(beats) / (strengths[:, None] + 1e-3 * len(readings.lit))
        return cls(shifters, scaled, point[unknowns.blocks["laws"].start] * near.values)

    def matches(self, phases: Real, rows: int | slice = slice(None)) -> Real:
        """How well each row of phases, with any offset, explains the beats of those shifters."""
        return abs(self.beats[rows] @ np.exp(1j * phases).T)


@dataclass(frozen=True)
class Miswiring(Fault):
    """Some devices do not get their own drive."""

    follows: tuple[tuple[int, int | None], ...]
    """Each such device, and the other one whose drive it follows, or None if it follows none."""

    remedy = "Check those bonds, cables and drivers, and measure again."

    def undone(self, readings: Readings) -> Readings:
        drives = readings.drives.copy()
        for device, other in self.follows:
            drives[device] = 0 if other is None else readings.drives[other]
        return replace(readings, drives=drives)

    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        names, found = [called(name, pads) for name in hardware.network.driven], []
        for device, other in self.follows:
            if other is None:
                found.append(f"The phase shifter {names[device]} has next to no effect.")
            elif (other, device) not in self.follows:
                found.append(f"{names[device]} follows the drive that is meant for {names[other]}.")
            elif device < other:
                found.append(f"The pads of {names[device]} and {names[other]} are swapped.")
        return found


def miswiring(beats: Beats) -> Miswiring | None:
    """The phase shifters that another's drive, or none, explains better than their own, if they are few."""
    matches = beats.matches(np.vstack([beats.phases, np.zeros(beats.phases.shape[1])]))
    found: dict[int, int | None] = {}
    for shifter, row in zip(beats.shifters.tolist(), matches, strict=True):
        if row.max() > max(_LEAST_MATCH, row[shifter] + _LEAD):
            found[shifter] = None if (best := int(row.argmax())) == len(beats.phases) else best
    found = {other: shifter for shifter, other in found.items() if other is not None} | found
    return Miswiring(tuple(sorted(found.items()))) if 0 < len(found) <= MOST_NAMED else None


def device_faults(chip_model: ChipModel, pads: Mapping[str, str]) -> list[str]:
    """What is broken on a chip that does explain the readings."""
    hardware, efficiency = chip_model.hardware, chip_model.efficiency
    usual = np.median(efficiency[hardware.shifters]) if hardware.shifters.any() else 0
    dead = np.flatnonzero(hardware.shifters & (efficiency < _DEAD * usual))
    found = Miswiring(tuple((device, None) for device in dead.tolist())).sentences(hardware, pads)
    # An MZI that ignores its heater reads just like one with a coupler that does not split.
    for (name, _), angle in zip(hardware.network.nodes, chip_model.angle_rad, strict=True):
        if abs(angle) > _BROKEN_RAD and not hardware.netlist.devices[name].type.setting:
            paths = hardware.network.paths
            beside = (path for path in paths if name in (path.start[0], (path.end or path.start)[0]))
            heaters = ", ".join(called(heater, pads) for path in beside for heater in path.heaters)
            found.append(
                f"The coupler '{name}' splits badly, or a phase shifter beside it has next to no effect"
                + (f": {heaters}." if heaters else ".")
            )
    return found
