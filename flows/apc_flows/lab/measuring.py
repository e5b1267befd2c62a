"""`calibrate`: measures a made chip through the laboratory's own function, and fits it."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from apc_flows.callers import from_python
from apc_flows.folder import kinds, output_files
from apc_flows.folder.built import Built
from apc_flows.folder.table_numbers import OVERLOAD, reading_in
from apc_flows.lab.calibrations import calibration_json
from apc_flows.lab.chips import pads_of, require_observable
from apc_flows.lab.journal import Journal
from apc_flows.lab.plans import new_plan, read_plan, require_noise
from apc_flows.lab.survey import surveyed
from apc_flows.lab.swaps import swap_notes
from apc_flows.signoff.opening import open_chip
from apc_pdk.calibration import repeats
from apc_pdk.calibration.fitting import fit_readings
from apc_pdk.calibration.readings import Readings
from apc_pdk.errors import ApcError, InputError, Place
from apc_pdk.simulation.sweep import Real
from apc_pdk.variation.hardware import Hardware

Measure = Callable[[str, dict[str, float]], Mapping[str, Any] | Sequence[Any] | Real]
_SHOWN_STEPS = 20
_FIRST_STEPS = 20
"""If no reading of so many steps is above 0, they are not linear powers."""


@dataclass(frozen=True)
class Calibration:
    """One made chip's errors, for `settings`."""

    misfit: float
    """The relative error with which it predicts readings that the fit had not seen."""
    readings: Path
    """The file that holds the readings."""
    notes: tuple[str, ...]
    text: str = field(repr=False)
    """The JSON that `apc calibrate fit` would write."""

    @from_python({"--force": "force=True"})
    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Writes the file that `apc program --calibration` reads, whole or not at all.

        It replaces an earlier calibration. Any other file needs `force`, and readings are never replaced.
        """
        output_files.write(Path(path), kinds.CALIBRATION, self.text.encode(), force)


@from_python({"--noise": "noise", "--steps": "steps", "--dbm": "dbm=True"})
def calibrate(
    folder: str | Path,
    measure: Measure,
    *,
    readings: str | Path | None = None,
    drive: str = "current",
    dbm: bool = False,
    noise: float = 0.01,
    steps: int | None = None,
    seed: int = 0,
    progress: Callable[[str], object] | None = None,
) -> Calibration:
    """Measures a chip made from the build in `folder`, and fits its errors.

    `measure(laser, currents_ma)` gets the input port to light and a current for each pad by its name.
    A heater's pad gets volts instead with `drive="voltage"`, and an electro-optic one always does.
    It returns a reading for each output port, by name or in the order of the ports: in any linear unit, or in
    decibels with `dbm`. None, NaN and a meter's overload are missing readings. `noise` is the meters' noise,
    as a share of a reading.

    Each reading is added at once to the file `readings`, or to a new one in the working folder. If the run is
    interrupted, the same call resumes it, once a few stored steps have been measured again and found alike.
    `progress` gets a line now and then, and by default prints it.
    Raises BuildError, with the suspects, if no chip of this layout explains the readings.
    """
    if not callable(measure):
        raise InputError("`measure` is not a function.", "Give one that takes a port and the pads' currents.")
    require_noise(noise, 1e-4)
    show, built = progress or (lambda line: print(line, file=sys.stderr, flush=True)), open_chip(folder)
    hardware = surveyed(built)
    require_observable(hardware)
    plan = new_plan(hardware, steps, seed, drive)
    journal, notes = Journal(None if readings is None else Path(readings), hardware, plan), list[str]()
    try:
        take = _instruments(built, hardware, plan, measure)
        if journal.done:
            _require_same_chip(journal.path, hardware, take, dbm, noise)
        _measure(take, len(plan.lit), journal, dbm, show)
        taken, places = read_plan(journal.path, hardware, "file of readings", decibels=dbm, note=notes.append)
    except BaseException:
        journal.close(finished=False)
        raise
    try:
        fit = fit_readings(hardware, taken, noise, show, pads=pads_of(built))
    except ApcError as error:
        journal.close(finished=True)
        remedy = error.remedy
        if readings is not None:
            remedy += " To measure afresh, name another file as `readings`."
        raise type(error)(error.cause, remedy, Place(str(journal.path))) from None
    except BaseException:
        journal.close(finished=False)
        raise
    journal.close(finished=True)
    notes += [f"A stray reading on line {places[step].line} got little weight." for step in fit.strays]
    notes += swap_notes(hardware)
    show(f"The fitted chip predicts readings that it had not seen to {fit.misfit:.2%}.")
    return Calibration(fit.misfit, journal.path, tuple(notes), calibration_json(fit))


def told_columns(hardware: Hardware, by_voltage: bool) -> np.ndarray:
    """For each driven device, as a column: whether its driver is told volts, and not mA."""
    return np.array([own == "voltage_v" for own in hardware.driver_columns(by_voltage)], bool)[:, None]


def _instruments(built: Built, hardware: Hardware, plan: Readings, measure: Measure) -> Callable[[int], Real]:
    """A function that measures one step of the plan, counted from 0, and gives each output's reading."""
    network, pads = hardware.network, pads_of(built)
    for name in (name for name in network.driven if not pads.get(name)):
        raise InputError(
            f"'{name}' has no pad, so it cannot be driven.", "Wire it, and verify the layout again."
        )
    columns = (hardware.column(name, plan.drives) for name in ("voltage_v", "current_ma"))
    told = np.where(told_columns(hardware, plan.by_voltage), *columns).T.tolist()

    def take(step: int) -> Real:
        values = {pads[name]: value for name, value in zip(network.driven, told[step], strict=True)}
        answer = measure(network.inputs[plan.lit[step]], values)
        return _powers(answer, network.outputs, Place(f"`measure`, in step {step + 1}"))

    return take


def _require_same_chip(
    path: Path, hardware: Hardware, take: Callable[[int], Real], dbm: bool, noise: float
) -> None:
    """Raises InputError unless some of the steps in the file give their stored readings again."""
    stored = read_plan(path, hardware, "file of readings", decibels=dbm)[0]
    if not len(steps := repeats.steps_to_repeat(stored)):
        return
    again = np.array([[take(step) for step in steps.tolist()] for _ in range(2)])
    if dbm:
        again = 10 ** (np.where(abs(again) < 10 * math.log10(OVERLOAD), again, np.nan) / 10)
    change, allowed = repeats.change_since(stored, steps, again, noise)
    if not change <= allowed:
        found = f"differ from the stored readings by {change:.0%}, where noise explains {allowed:.0%}"
        if math.isnan(change):
            found = "gave no readings"
        raise InputError(
            f"{len(steps)} steps of this file were measured again, and {found}. "
            "It is of another chip, or the chip's temperature, the wavelength or the bench has changed.",
            "To measure afresh, name another file as `readings`. To resume, restore the bench as it was. "
            "`apc calibrate fit` fits stored readings without the chip.",
            Place(str(path)),
        )


def _measure(
    take: Callable[[int], Real], total: int, journal: Journal, dbm: bool, show: Callable[[str], object]
) -> None:
    if journal.done < total:
        show(f"{'Resuming' if journal.done else 'Measuring'} at step {journal.done + 1}, into {journal.path}")
    most, first = -math.inf, journal.done
    for step in range(first, total):
        journal.add(powers := take(step))
        most = np.fmax.reduce(powers, initial=most)
        if step == first + _FIRST_STEPS and most <= 0 and not dbm:
            cause = f"No reading of {_FIRST_STEPS} steps is above 0."
            raise InputError(cause, "Check the laser and the fibres. For decibels, give dbm=True.")
        if _SHOWN_STEPS * (step + 1) // total > _SHOWN_STEPS * step // total:
            show(f"Measured {step + 1} of {total} steps")


def _powers(answer: Any, outputs: Sequence[str], place: Place) -> Real:
    remedy = f"Return a number for each of {', '.join(outputs)}: by name, or in that order."
    if hasattr(answer, "keys"):
        for name in (name for name in outputs if name not in answer):
            raise InputError(f"There is no reading for '{name}'.", remedy, place)
        answer = [answer[name] for name in outputs]
    cells = np.array(answer, object).ravel()
    if answer is None or len(cells) != len(outputs):
        raise InputError(f"It returned {str(answer)[:60]}, not {len(outputs)} readings.", remedy, place)
    return np.array([reading_in(name, str(cell), place) for name, cell in zip(outputs, cells, strict=True)])
