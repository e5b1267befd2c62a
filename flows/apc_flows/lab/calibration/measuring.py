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
from apc_flows.lab.calibration.fitted_chips import calibration_json
from apc_flows.lab.calibration.journal import Journal
from apc_flows.lab.calibration.plans import new_plan, read_plan, require_noise
from apc_flows.lab.calibration.swaps import swap_notes
from apc_flows.lab.chips import pads_of, require_observable
from apc_flows.lab.survey import surveyed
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
"""If no reading in this many first steps is above 0, the readings are not linear powers."""


@dataclass(frozen=True)
class Calibration:
    """A calibration holds the fitted errors of one made chip.

    `calibrate` returns it, and `settings` takes it.
    """

    misfit: float
    """The fitted chip predicts readings that the fit had not seen with this rms relative error."""
    readings: Path
    """This is the path of the CSV file that holds the readings."""
    notes: tuple[str, ...]
    """These sentences tell of missing or stray readings, and of swaps of fibres that no reading can show."""
    text: str = field(repr=False)
    """This is the JSON text that `apc calibrate fit` would write."""

    @from_python({"--force": "force=True"})
    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Writes the calibration to `path`, whole or not at all, for `apc program --calibration` to read.

        An earlier calibration at that path is replaced. Raises InputError if any other file is there, unless
        `force` is true. A file of readings is never replaced.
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
    """Measures a made chip through your own instruments, fits its errors, and returns the `Calibration`.

    - `folder` is the folder of the build from which the chip was made.
    - `measure(laser, currents_ma)` is your function for one step. It gets the name of the input port to
      light, and a current in mA for each pad by its name. An electro-optic phase shifter's pad gets volts
      instead. It returns a reading for each output port, by name or in the order of the ports. None, NaN and
      a meter's overload are missing readings.
    - `readings` is the CSV file to which each reading is added at once. By default it is a new file in the
      working folder. If the run is interrupted, the same call resumes it, once a few stored steps have been
      measured again and found alike.
    - `drive` is what the heaters' drivers set: "current", or "voltage", with which their pads get volts.
    - `dbm` is true if the readings are in decibels. Otherwise they are in any linear unit.
    - `noise` is the meters' noise as a share of a reading, from 0.0001 to 0.1.
    - `steps` is the number of measurements. The default is 15 or 25 for each phase shifter, and at least 200.
    - `seed` chooses the random drives of the steps.
    - `progress` is called with a line of text now and then. By default the line is printed.

    Raises InputError for a bad argument or reading, or if `readings` holds another run or another chip.
    Raises BuildError if powers cannot calibrate this layout, or, with the suspected faults, if no chip of
    this layout explains the readings.
    """
    if not callable(measure):
        raise InputError("`measure` is not a function.", "Give one that takes a port and the pads' currents.")
    require_noise(noise, 1e-4)
    show = progress or (lambda line: print(line, file=sys.stderr, flush=True))
    built = open_chip(folder)
    hardware = surveyed(built)
    require_observable(hardware)
    plan = new_plan(hardware, steps, seed, drive)
    journal = Journal(None if readings is None else Path(readings), hardware, plan)
    notes: list[str] = []
    try:
        measure_step = _instruments(built, hardware, plan, measure)
        if journal.done:
            _require_same_chip(journal.path, hardware, measure_step, dbm, noise)
        _measure(measure_step, len(plan.lit), journal, dbm, show)
        measured, places = read_plan(
            journal.path, hardware, "file of readings", decibels=dbm, note=notes.append
        )
    except BaseException:
        journal.close(finished=False)
        raise
    try:
        fit = fit_readings(hardware, measured, noise, show, pads=pads_of(built))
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


def driven_by_volts(hardware: Hardware, by_voltage: bool) -> np.ndarray:
    """Returns a column with a row for each driven device: true if its driver is set in V, false if in mA."""
    return np.array([column == "voltage_v" for column in hardware.driver_columns(by_voltage)], bool)[:, None]


def _instruments(built: Built, hardware: Hardware, plan: Readings, measure: Measure) -> Callable[[int], Real]:
    """Returns a function that takes one calibration measurement through the user's callback `measure`.

    It takes an index into `plan`, the list of measurements, and returns each output's power reading. Raises
    InputError if a driven device has no pad.
    """
    network = hardware.network
    pads = pads_of(built)
    for name in network.driven:
        if not pads.get(name):
            cause = f"'{name}' has no pad, so it cannot be driven."
            raise InputError(cause, "Wire it, and verify the layout again.")
    columns = (hardware.column(name, plan.drives) for name in ("voltage_v", "current_ma"))
    commands = np.where(driven_by_volts(hardware, plan.by_voltage), *columns).T.tolist()

    def measure_step(step: int) -> Real:
        """Sets the pads and the laser for the measurement of this index, and returns each output's power."""
        values = {pads[name]: value for name, value in zip(network.driven, commands[step], strict=True)}
        answer = measure(network.inputs[plan.lit[step]], values)
        return _powers(answer, network.outputs, Place(f"`measure`, in step {step + 1}"))

    return measure_step


def _require_same_chip(
    path: Path, hardware: Hardware, measure_step: Callable[[int], Real], dbm: bool, noise: float
) -> None:
    """Repeats a few measurements of an interrupted calibration, to check that the chip is still the same.

    `measure_step` takes one by its index. Raises InputError if the new powers differ from those stored at
    `path` by more than noise explains.
    """
    stored = read_plan(path, hardware, "file of readings", decibels=dbm)[0]
    steps = repeats.steps_to_repeat(stored)
    if not len(steps):
        return
    again = np.array([[measure_step(step) for step in steps.tolist()] for _ in range(2)])
    if dbm:
        again = 10 ** (np.where(abs(again) < 10 * math.log10(OVERLOAD), again, np.nan) / 10)
    change, allowed = repeats.change_since(stored, steps, again, noise)
    if not change <= allowed:
        outcome = f"differ from the stored readings by {change:.0%}, where noise explains {allowed:.0%}"
        if math.isnan(change):
            outcome = "gave no readings"
        raise InputError(
            f"{len(steps)} steps of this file were measured again, and {outcome}. "
            "It is of another chip, or the chip's temperature, the wavelength or the bench has changed.",
            "To measure afresh, name another file as `readings`. To resume, restore the bench as it was. "
            "`apc calibrate fit` fits stored readings without the chip.",
            Place(str(path)),
        )


def _measure(
    measure_step: Callable[[int], Real],
    total: int,
    journal: Journal,
    dbm: bool,
    show: Callable[[str], object],
) -> None:
    """Takes those of a calibration's `total` measurements that its CSV file, `journal`, does not hold yet.

    `measure_step` takes one by its index. Each is saved at once, and `show` gets lines of progress. Raises
    InputError if the first measurements show no light, unless `dbm` says that they are in decibels.
    """
    if journal.done < total:
        show(f"{'Resuming' if journal.done else 'Measuring'} at step {journal.done + 1}, into {journal.path}")
    brightest = -math.inf
    first = journal.done
    for step in range(first, total):
        powers = measure_step(step)
        journal.add(powers)
        brightest = np.fmax.reduce(powers, initial=brightest)
        if step == first + _FIRST_STEPS and brightest <= 0 and not dbm:
            cause = f"No reading of {_FIRST_STEPS} steps is above 0."
            raise InputError(cause, "Check the laser and the fibres. For decibels, give dbm=True.")
        if _SHOWN_STEPS * (step + 1) // total > _SHOWN_STEPS * step // total:
            show(f"Measured {step + 1} of {total} steps")


def _powers(answer: Any, outputs: Sequence[str], place: Place) -> Real:
    """Turns what the user's `measure` function returned into one number for each output, in their order.

    A missing reading becomes NaN. Raises InputError if the answer does not cover every output.
    """
    remedy = f"Return a number for each of {', '.join(outputs)}: by name, or in that order."
    if hasattr(answer, "keys"):
        for name in outputs:
            if name not in answer:
                raise InputError(f"There is no reading for '{name}'.", remedy, place)
        answer = [answer[name] for name in outputs]
    cells = np.array(answer, object).ravel()
    if answer is None or len(cells) != len(outputs):
        raise InputError(f"It returned {str(answer)[:60]}, not {len(outputs)} readings.", remedy, place)
    return np.array([reading_in(name, str(cell), place) for name, cell in zip(outputs, cells, strict=True)])
