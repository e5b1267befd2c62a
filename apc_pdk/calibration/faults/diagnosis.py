"""Finds why readings do not fit: each likely fault is undone, and counts only if the readings then fit."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from apc_pdk.calibration.attempts import SMALL, Attempt, attempts
from apc_pdk.calibration.faults.base import MOST_NAMED, Fault
from apc_pdk.calibration.faults.clipping import clipping_near, common_clipping, gross_clipping
from apc_pdk.calibration.faults.lagging import gross_lag, lag_near
from apc_pdk.calibration.faults.port_order import likeliest_order
from apc_pdk.calibration.faults.wiring import Beats, Miswiring, device_faults, miswiring
from apc_pdk.calibration.readings import Readings
from apc_pdk.errors import BuildError

_MOST_TRIALS = 4
"""At most this many guesses at each kind of fault are tried, since a trial takes as long as a fit."""
_SHARPENINGS = 5
_EVIDENCE, _USUAL_STRAY = 20.0, 0.01
"""Undoing a fault must lower χ² by the first, or by more if the stray field left exceeds the second."""
_BETTER = 0.7
"""A fault that leaves too much misfit is still a suspect if it brings that down to this share."""
_ALIKE = 0.3
"""Errors count as drift if their correlation between successive steps is above this."""


class Diagnosis:
    """A diagnosis keeps the faults that have been tried on readings that do not fit a healthy chip.

    `pads` gives each device's pad, for the messages.
    """

    def __init__(self, pads: Mapping[str, str]) -> None:
        self.confirmed: Fault | None = None
        """This is a fault with which the readings fit, once one has been found."""
        self._pads = pads
        self._considered = 0
        self._tried: set[Fault] = set()
        self._misfits: dict[Fault, float] = {}

    def consider(self, attempt: Attempt) -> None:
        """Tries the faults that a failed fit suggests, until the readings fit with one of them undone."""
        self._considered += 1
        if self.confirmed:
            return
        for guess in self._guesses(attempt):
            trials = Counter(map(type, self._tried))
            if guess is None or guess in self._tried or trials[type(guess)] >= _MOST_TRIALS:
                continue
            self._tried.add(guess)
            fault, refitted = _sharpened(guess, attempt, _fit_without(guess, attempt))
            if fault is None or (fault.conclusive and not _needed(refitted, attempt.readings)):
                continue
            self._misfits[fault] = refitted.misfit
            if refitted.acceptable:
                self.confirmed = fault
                return

    def refusal(self, best: Attempt) -> BuildError:
        """Returns the error, with its suspects, for readings that no healthy chip explains.

        `best` is the fit that came nearest.
        """
        hardware = best.unknowns.hardware
        if self.confirmed:
            cause = " ".join(self.confirmed.sentences(hardware, self._pads))
            proof = "The readings fit a chip with that fault, and no fit without it was found."
            return BuildError(f"{cause} {proof}", self.confirmed.remedy)
        likeliest = min(self._misfits, key=self._misfits.__getitem__, default=None)
        if likeliest and self._misfits[likeliest] < _BETTER * best.misfit:
            suspects = likeliest.sentences(hardware, self._pads)
        else:
            suspects = _drifts(best)
        if best.readings.resumed:
            step = best.readings.resumed[0]
            suspects.append(f"The run resumed at step {step + 1}, perhaps on another chip.")
        remedy = (
            "Check which pad and which fibre each column stands for, that no driver is at its limit, "
            "and that the chip's temperature was steady. "
            "If the meters are noisier, say so with --noise. More --steps help the search on a large chip."
        )
        if any(device.radius_nm for device in hardware.netlist.devices.values()):
            remedy += " A ring's narrow resonance needs several times as many."
        return BuildError(
            f"No chip of this layout explains the readings: the best fit misses by {best.misfit:.1%}, "
            f"and the noise was given as {best.noise:.1%}."
            + "".join(f"\nSuspect: {suspect}" for suspect in suspects),
            remedy,
        )

    def _guesses(self, attempt: Attempt) -> Iterator[Fault | None]:
        """Yields a guess, or None, for each kind of fault that a failed fit may show, with the cheapest
        first.

        The guess at a meter that lags takes a search of its own, so it is made only now and then.
        """
        if self._considered == 1:
            yield likeliest_order(attempt.unknowns.hardware, attempt.readings)
        if attempt.was_refined:
            yield lag_near(attempt.readings, attempt)
        beats = Beats.of(attempt)
        yield miswiring(beats)
        yield gross_clipping(attempt, beats)
        if attempt.was_refined:
            yield clipping_near(attempt.readings, attempt)
        if self._considered == 1:
            yield common_clipping(attempt.unknowns.hardware, attempt.readings)
        if self._considered in (1, 3, 6):
            yield gross_lag(attempt)


def require_healthy(accepted: Attempt, pads: Mapping[str, str]) -> None:
    """Raises BuildError if a fit that was accepted still shows a fault, hidden within the stated noise.

    It looks for lagging meters, clipping drivers, dead phase shifters and broken couplers.
    """
    hardware, readings = accepted.unknowns.hardware, accepted.readings
    for find in (lag_near, clipping_near):
        if guess := find(readings, accepted):
            fault, refitted = _sharpened(guess, accepted, accepted.refined_on(guess.undone(readings)))
            if fault and _needed(refitted, readings):
                raise BuildError(" ".join(fault.sentences(hardware, pads)), fault.remedy)
    broken = device_faults(accepted.unknowns.chip_model(accepted.point), pads)
    if not broken:
        return
    # A heater whose driver clips very low passes for a dead one, but fits better as what it is.
    if guess := gross_clipping(accepted, Beats.of(accepted)):
        fault, refitted = _sharpened(guess, accepted, _fit_without(guess, accepted))
        if fault and refitted.misfit < _BETTER * accepted.misfit:
            raise BuildError(" ".join(fault.sentences(hardware, pads)), fault.remedy)
    raise BuildError(" ".join(broken[:MOST_NAMED]), Miswiring.remedy)


def _fit_without(fault: Fault, failed: Attempt) -> Attempt:
    """Corrects the readings of a failed fit for a fault, and returns the best fit from a few fresh starts."""
    hardware = failed.unknowns.hardware
    fits = []
    starts = 3 if len(hardware.types) <= SMALL else 1
    for attempt in attempts(hardware, fault.undone(failed.readings), failed.noise, starts):
        fits.append(attempt)
        if attempt.acceptable:
            break
    return min(fits, key=lambda attempt: attempt.misfit)


def _sharpened(fault: Fault, faulty: Attempt, refitted: Attempt) -> tuple[Fault | None, Attempt]:
    """Improves the guess at a fault and the fit without it in turn, and returns both.

    `faulty` is the fit of the raw readings, and `refitted` that of the corrected ones. The fault is None if
    the better fit does not bear it out.
    """
    for _ in range(_SHARPENINGS):
        sharper = fault.sharpened(faulty.readings, refitted)
        if sharper is None or sharper == fault:
            return sharper, refitted
        fault = sharper
        refitted = refitted.refined_on(sharper.undone(faulty.readings))
    return fault, refitted


def _needed(refitted: Attempt, readings: Readings) -> bool:
    """Returns true if a fit with a fault undone is clearly better than a healthy chip on the raw `readings`.

    A fresh start may succeed where the last one failed, and that must not be put down to the fault.
    """
    with_fault, healthy = refitted.whole, replace(refitted, readings=readings).whole
    faulty_point = with_fault.refined(refitted.point, 3)
    spreads = with_fault.spreads(with_fault.powers(faulty_point))
    without = healthy.chi_square(healthy.refined(faulty_point, 4), spreads)
    # Stray light is no noise: it follows the drives, so much of it makes any guess look a little right.
    needed = _EVIDENCE * max(1, (with_fault.stray_light(faulty_point) / _USUAL_STRAY) ** 2)
    return without - with_fault.chi_square(faulty_point, spreads) > needed


def _drifts(attempt: Attempt) -> list[str]:
    """Returns a sentence that names the drifting fibre or laser, if a fit's errors persist from step to step.

    Noise differs from one step to the next, and so does the error of a wrong fit. Drift does not.
    """
    measured, predicted = attempt.readings.powers, attempt.whole.powers(attempt.point)
    sizes = np.hypot(predicted, np.nanmean(measured, axis=0))
    errors = np.nan_to_num((measured - predicted) / sizes).clip(-1, 1)
    errors -= errors.mean(axis=0)
    correlations = (errors[1:] * errors[:-1]).sum(axis=0) / ((errors**2).sum(axis=0) + 1e-300)
    outputs = attempt.unknowns.hardware.network.outputs
    ports = [name for name, correlation in zip(outputs, correlations, strict=True) if correlation > _ALIKE]
    if not ports:
        return []
    worst = np.convolve(errors[:, correlations > _ALIKE].mean(axis=1), np.ones(5), "same")
    where = (
        "the laser or its fibre"
        if len(ports) == len(correlations) > 1
        else f"the fibre of {', '.join(ports)}"
    )
    return [f"Drift: {where} changed faster than the fit follows, most near step {abs(worst).argmax() + 1}."]
