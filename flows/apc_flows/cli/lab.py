"""The commands `apc yield` and `apc program`, and the options that `apc calibrate` shares with them."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apc_flows.cli.outputs import Force, Outputs
from apc_flows.cli.progress import counting
from apc_flows.folder import kinds, names

if TYPE_CHECKING:
    from apc_flows.folder.built import Built

Folder = Annotated[Path, typer.Argument(help="A folder that `apc build` wrote.")]
Design = Annotated[
    str | None,
    typer.Argument(
        help="Another design for the same chip: a file, or an example.  [default: the chip's own]"
    ),
]
Inputs = Annotated[
    list[str] | None,
    typer.Option(
        "--input",
        metavar="NET=A,B",
        help="An anbit for the on-chip source to prepare, as psi=0.6,0.8i.  [default: the first rail]",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]


def opened(folder: Path, design: str | None) -> Built:
    """Loads the chip that `apc build` wrote into `folder`, and warns if it failed its checks.

    `design` may name another circuit, as a file or an example, to run on the same hardware.
    """
    from apc_flows.lab import chips

    built = chips.opened(folder, design)
    if built.gds.name.endswith(f"{names.FAILED}.gds"):
        typer.echo("Note: This build failed its checks.", err=True)
    return built


def yields(
    folder: Folder,
    design: Design = None,
    samples: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many chips to simulate.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same chips.")] = 0,
    threshold: Annotated[float, typer.Option(help="The error under which a chip counts as working.")] = 0.05,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOURCE",
            help="Keep only this source of error, and any others so named: phase, couplers, loss, crossings, "
            "heaters, thermal_crosstalk, drivers.",
        ),
    ] = None,
    model: Annotated[
        str,
        typer.Option(help="What the chips vary about: nominal, or foundry for the devices' S-parameters."),
    ] = "nominal",
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=4096, help="How many workers simulate chips.  [default: all cores]"),
    ] = None,
    backend: Annotated[
        str, typer.Option(help="The joblib back end that runs the workers: loky, threading or dask.")
    ] = "loky",
    as_json: AsJson = False,
) -> None:
    """Simulate chips with fabrication errors, before and after correction."""
    from apc_flows.lab.yields import checked_sources, workers, yield_lines, yield_report

    sources = checked_sources(only or (), threshold, model)
    built = opened(folder, design)
    with workers(backend), counting("Simulating chips") as advance:
        report = yield_report(
            built, samples, seed, threshold, sources=sources, model=model, jobs=jobs or -1, progress=advance
        )
    typer.echo(json.dumps(report) if as_json else "\n".join(yield_lines(report)))


def program(
    folder: Folder,
    design: Design = None,
    calibration: Annotated[
        Path | None, typer.Option(help="The file that `apc calibrate fit` wrote for this chip.")
    ] = None,
    inputs: Inputs = None,
    tolerance: Annotated[
        float, typer.Option(help="The largest relative error to accept on a calibrated chip.")
    ] = 0.05,
    out: Annotated[Path | None, typer.Option("-o", "--out", help="Write the settings as CSV.")] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Give a built chip new matrices, in mW, mA and V, or say why it cannot do them."""
    from apc_flows.folder.settings import write_settings
    from apc_flows.lab import programming
    from apc_flows.lab.calibration.fitted_chips import open_calibration
    from apc_flows.lab.survey import surveyed

    programming.require_tolerance(tolerance)
    outputs = Outputs(force, design, calibration)
    outputs.claim(out, kinds.SETTINGS)
    built = opened(folder, design)
    amplitudes = programming.prepared(built, inputs)
    if calibration:
        stored = open_calibration(calibration, surveyed(built))
        result = programming.calibrated_settings(
            built, stored.chip_model, amplitudes, tolerance, stored.uncertainty
        )
    else:
        result = programming.nominal_settings(built, amplitudes)
    report = programming.programme_report(built, result)
    lines = list(programming.programme_lines(report, table=not out))
    if out:
        outputs.save({out: lambda path: write_settings(path, result.rows)})
        lines.append(f"Wrote {out}")
    typer.echo(json.dumps(report) if as_json else "\n".join(lines))
