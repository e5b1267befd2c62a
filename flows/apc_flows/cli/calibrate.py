"""The commands of `apc calibrate`, which lead from a plan of measurements to a fitted chip."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apc_flows.cli.lab import AsJson, Design, Folder, Inputs, opened
from apc_flows.cli.outputs import Force, Outputs
from apc_flows.cli.progress import stages
from apc_flows.folder import kinds
from apc_pdk.files.fields import abridged

if TYPE_CHECKING:
    from apc_pdk.calibration.observability import Unobservable
    from apc_pdk.variation.hardware import Hardware

calibrate = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Measure a made chip with power meters, and fit its errors.",
)

_Chip = Annotated[
    int, typer.Option("--seed", min=0, help="The seed that chooses the virtual chip's hidden errors.")
]
_Noise = Annotated[float, typer.Option(help="The meters' noise, as a share of each reading.")]
_LISTED = 12


@calibrate.command()
def plan(
    folder: Folder,
    out: Annotated[Path, typer.Option("--out", "-o", help="The plan to write.")] = Path("plan.csv"),
    steps: Annotated[
        int | None,
        typer.Option(
            min=1, help="How many steps to measure.  [default: 15 or 25 for each phase shifter, at least 200]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed that chooses the random drives.")] = 0,
    drive: Annotated[
        str, typer.Option(help="What the heaters' drivers set: current or voltage.")
    ] = "current",
    force: Force = False,
) -> None:
    """Write the steps that the lab measures."""
    from apc_flows.lab.calibration.plans import new_plan, write_plan
    from apc_flows.lab.chips import hardware_of, require_observable

    outputs = Outputs(force)
    outputs.claim(out, kinds.PLAN)
    hardware = hardware_of(opened(folder, None))
    readings = new_plan(hardware, steps, seed, drive)
    hidden = require_observable(hardware)
    outputs.save({out: lambda path: write_plan(path, hardware, readings)})
    typer.echo(
        f"{out}: {len(readings.lit)} steps. In each, put the laser on the port that is named, "
        "set the phase shifters, and fill in the readings."
    )
    typer.echo("\n".join(_unobservable_lines(hidden, hardware)))


@calibrate.command()
def virtual(
    folder: Folder,
    plan: Annotated[Path, typer.Argument(help="A plan for this chip.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The readings to write.")] = Path("virtual.csv"),
    seed: _Chip = 0,
    noise: _Noise = 0.01,
    force: Force = False,
) -> None:
    """Run a plan on a simulated chip with hidden errors, in place of a lab."""
    from apc_flows.lab.calibration.plans import read_plan, require_noise, write_plan
    from apc_flows.lab.survey import surveyed
    from apc_pdk.calibration.virtual import virtual_chip

    require_noise(noise, 0)
    outputs = Outputs(force, plan)
    outputs.claim(out, kinds.VIRTUAL)
    hardware = surveyed(opened(folder, None), leaks=True)
    readings = virtual_chip(hardware, seed).readings(read_plan(plan, hardware)[0], noise)
    outputs.save({out: lambda path: write_plan(path, hardware, readings, virtual=True)})
    typer.echo(f"{out}: {readings.powers.size} readings of virtual chip {seed}, with {noise:.1%} of noise.")


@calibrate.command()
def fit(
    folder: Folder,
    readings: Annotated[Path, typer.Argument(help="A plan with its readings filled in.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The calibration to write.")] = Path(
        "calibration.json"
    ),
    noise: _Noise = 0.01,
    starts: Annotated[int, typer.Option(min=1, help="The most starting points to try.")] = 50,
    dbm: Annotated[bool, typer.Option("--dbm", help="The readings are in decibels.")] = False,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Fit offsets, heaters, couplers, losses, crosstalk and drift to the readings."""
    from apc_flows.lab.calibration.fitted_chips import calibration_json
    from apc_flows.lab.calibration.plans import read_plan, require_noise
    from apc_flows.lab.calibration.swaps import swappable_names
    from apc_flows.lab.chips import pads_of, require_observable
    from apc_flows.lab.survey import surveyed
    from apc_pdk.calibration.fitting import fit_readings

    require_noise(noise, 1e-4)
    outputs = Outputs(force, readings)
    outputs.claim(out, kinds.CALIBRATION)
    built = opened(folder, None)
    hardware = surveyed(built)
    hidden = require_observable(hardware)
    notes: list[str] = []
    measured, places = read_plan(readings, hardware, "file of readings", decibels=dbm, note=notes.append)
    for note in notes:  # Before the fit, which may stop for want of those readings.
        typer.echo(f"Note: {note}", err=as_json)
    with stages() as show:
        fitted = fit_readings(hardware, measured, noise, show, starts, pads_of(built))
    outputs.save({out: calibration_json(fitted).encode()})
    strays = [places[step].line for step in fitted.strays]
    if as_json:
        figures = {"misfit": fitted.misfit, "stray_lines": strays, "unobservable": hidden.shifts}
        typer.echo(
            json.dumps({"format": 1, **figures, "swappable": swappable_names(hardware), "notes": notes})
        )
        return
    typer.echo(f"{out}: the fitted chip predicts readings that it had not seen to {fitted.misfit:.2%}.")
    if strays:
        lines = abridged(list(map(str, strays)), _LISTED)
        typer.echo(f"Stray readings, which got little weight, are on line {lines}.")
    typer.echo("\n".join(_unobservable_lines(hidden, hardware)))


@calibrate.command("try")
def try_settings(
    folder: Folder,
    settings: Annotated[Path, typer.Argument(help="A settings file for this chip.")],
    design: Design = None,
    seed: _Chip = 0,
    inputs: Inputs = None,
    calibration: Annotated[
        Path | None, typer.Option(help="A calibration that gives the gains of a receiver's meters.")
    ] = None,
    drive: Annotated[
        str | None,
        typer.Option(help="Apply the heaters' current or voltage.  [default: as calibrated, or current]"),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Apply settings to a virtual chip, and compare what it does with the design."""
    from apc_flows.folder.settings import read_settings
    from apc_flows.lab.calibration.fitted_chips import read_calibration
    from apc_flows.lab.calibration.plans import is_voltage
    from apc_flows.lab.calibration.trials import reads_anbits, virtual_fidelities
    from apc_flows.lab.chips import hardware_of
    from apc_flows.lab.programming import prepared
    from apc_flows.lab.survey import surveyed
    from apc_pdk.calibration.virtual import virtual_chip

    built = opened(folder, design)
    circuit = built.circuit
    rows = read_settings(settings, built.schematic.netlist, len(circuit.states))
    fitted = read_calibration(calibration, hardware_of(built)) if calibration else None
    by_voltage = is_voltage(drive) if drive else bool(fitted and fitted.by_voltage)
    chip = virtual_chip(surveyed(built, leaks=True), seed)
    fidelities = virtual_fidelities(built, chip, rows, prepared(built, inputs), fitted, by_voltage)
    if as_json:
        states = [
            {"controls": controls, "fidelity": fidelity}
            for controls, fidelity in zip(circuit.states, fidelities, strict=True)
        ]
        typer.echo(json.dumps({"format": 1, "states": states}))
        return
    forgiven = (
        " of the anbits that its receivers read" if reads_anbits(built) else ", up to the phases of the ports"
    )
    for controls, fidelity in zip(circuit.states, fidelities, strict=True):
        when = "".join(f", {name}={bit}" for name, bit in controls.items())
        typer.echo(f"Virtual chip {seed}{when}: fidelity {fidelity:.5f}{forgiven}.")


def _unobservable_lines(hidden: Unobservable, hardware: Hardware) -> Iterator[str]:
    """Yields lines that tell the user what calibrating a chip with power meters cannot reveal.

    That is which fibres could be swapped unnoticed, and which phase shifts, listed in `hidden`, change no
    measured power.
    """
    from apc_flows.lab.calibration.swaps import swap_notes

    yield from swap_notes(hardware)
    if not hidden.shifts:
        yield "The readings show the phase of every phase shifter."
        return
    shifts = [
        " with ".join(shift) if len(shift) < 4 else f"{len(shift)} phase shifters together"
        for shift in hidden.shifts
    ]
    yield f"Power readings cannot show {len(shifts)} of the phases: {abridged(shifts, _LISTED)}."
    yield "They are phases of the ports. An on-chip source with a coherent receiver shows them all."
