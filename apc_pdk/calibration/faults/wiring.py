"""Finds pads that are swapped or lead nowhere, and devices that are broken."""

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
"""A suspect drive must match a device's phase by the first (1 is exact), and beat its own by the second."""
_DEAD = 0.25
"""A phase shifter counts as dead if its efficiency is under this share of the median."""
_BROKEN_RAD = 0.35
"""A coupler counts as broken if its angle is off by this much, at which a 50:50 coupler splits 18:82."""


@dataclass(frozen=True, eq=False)
class Beats:
    """This holds the interference (beat) between the light that passed each phase shifter and all other
    light.

    The beat shows the shifter's real phase in each step, as far as the fit has the other devices right.
    """

    shifters: Index
    """This is the index of each phase shifter among the driven devices."""
    beats: Complex
    """These are the beats as shifters × steps, scaled so that their correlation with the true phases is 1."""
    phases: Real
    """This is the phase in rad that each drive would give a typical device, as driven devices × steps."""

    @classmethod
    def of(cls, attempt: Attempt) -> "Beats":
        """Measures in the readings how each phase shifter's light interferes with the rest, step by step.

        It uses the errors from the attempt's coarse search, which cannot have bent to hide a fault.
        """
        unknowns, readings, point = attempt.unknowns, attempt.readings, attempt.searched
        shifters, paths = unknowns.hardware.network.heaters
        near = Heats.about(unknowns, readings, point)
        rates = (unknowns.warming(point) * unknowns.hardware.shifter_sites).sum(axis=0)[shifters]
        beats = []
        strengths = np.zeros(len(paths))
        means = np.nanmean(readings.powers, axis=0)
        whole = Prediction(unknowns, readings, near, point, np.arange(len(readings.lit)))
        for part in whole.in_parts(_STEPS_AT_ONCE):
            fields, passed = part.through(paths)
            rest = fields - passed
            weights = np.where(np.isnan(readings.powers[part.steps]), 0.0, 1 / means**2)
            swings = np.nan_to_num(readings.powers[part.steps]) - abs(rest) ** 2 - abs(passed) ** 2
            undriven = np.exp(-1j * rates[:, None] * part.heats[shifters])[..., None]
            expected = 2 * rest.conj() * passed * undriven
            beats.append((weights * swings * expected).sum(axis=-1))
            strengths += (weights * abs(expected) ** 2).sum(axis=(1, 2)) / 2
        scaled = np.hstack(beats) / (strengths[:, None] + 1e-3 * len(readings.lit))
        return cls(shifters, scaled, point[unknowns.blocks["laws"].start] * near.values)

    def matches(self, phases: Real, rows: int | slice = slice(None)) -> Real:
        """Returns how well each row of `phases` explains the interference seen at the phase shifters `rows`.

        A perfect match gives 1, whatever its constant offset, and an unrelated one about 0.
        """
        return abs(self.beats[rows] @ np.exp(1j * phases).T)


@dataclass(frozen=True)
class Miswiring(Fault):
    """In this fault some devices do not get their own drive, because pads are swapped or not connected."""

    follows: tuple[tuple[int, int | None], ...]
    """Each pair is such a device's index and that of the device whose drive it follows, or None for none."""

    remedy = "Check those bonds, cables and drivers, and measure again."

    def undone(self, readings: Readings) -> Readings:
        """Returns the readings with each miswired device given the drive that it really got."""
        drives = readings.drives.copy()
        for device, other in self.follows:
            drives[device] = 0 if other is None else readings.drives[other]
        return replace(readings, drives=drives)

    def sentences(self, hardware: Hardware, pads: Mapping[str, str]) -> list[str]:
        """Returns a sentence for each swapped pair of pads, and each device that is miswired or dead."""
        names = [called(name, pads) for name in hardware.network.driven]
        sentences = []
        for device, other in self.follows:
            if other is None:
                sentences.append(f"The phase shifter {names[device]} has next to no effect.")
            elif (other, device) not in self.follows:
                sentences.append(f"{names[device]} follows the drive that is meant for {names[other]}.")
            elif device < other:
                sentences.append(f"The pads of {names[device]} and {names[other]} are swapped.")
        return sentences


def miswiring(beats: Beats) -> Miswiring | None:
    """Finds the phase shifters whose light follows another's drive, or none, better than their own.

    Returns None if there are none, or too many to be believed.
    """
    matches = beats.matches(np.vstack([beats.phases, np.zeros(beats.phases.shape[1])]))
    follows: dict[int, int | None] = {}
    for shifter, row in zip(beats.shifters.tolist(), matches, strict=True):
        if row.max() > max(_LEAST_MATCH, row[shifter] + _LEAD):
            best = int(row.argmax())
            follows[shifter] = None if best == len(beats.phases) else best
    follows = {other: shifter for shifter, other in follows.items() if other is not None} | follows
    return Miswiring(tuple(sorted(follows.items()))) if 0 < len(follows) <= MOST_NAMED else None


def device_faults(chip_model: ChipModel, pads: Mapping[str, str]) -> list[str]:
    """Returns a sentence for each dead phase shifter and each badly splitting coupler of a fitted chip."""
    hardware, efficiency = chip_model.hardware, chip_model.efficiency
    usual = np.median(efficiency[hardware.shifters]) if hardware.shifters.any() else 0
    dead = np.flatnonzero(hardware.shifters & (efficiency < _DEAD * usual))
    sentences = Miswiring(tuple((device, None) for device in dead.tolist())).sentences(hardware, pads)
    # An MZI that ignores its heater reads just like one with a coupler that does not split.
    for (name, _), angle in zip(hardware.network.nodes, chip_model.angle_rad, strict=True):
        if abs(angle) > _BROKEN_RAD and not hardware.netlist.devices[name].type.setting:
            paths = hardware.network.paths
            beside = (path for path in paths if name in (path.start[0], (path.end or path.start)[0]))
            heaters = ", ".join(called(heater, pads) for path in beside for heater in path.heaters)
            sentences.append(
                f"The coupler '{name}' splits badly, or a phase shifter beside it has next to no effect"
                + (f": {heaters}." if heaters else ".")
            )
    return sentences
