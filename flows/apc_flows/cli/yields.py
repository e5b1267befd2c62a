"""`apc yield`: how well made chips would work."""

from __future__ import annotations

import json
from typing import Annotated

import typer

from apc_flows.cli.lab import AsJson, Design, Folder, opened
from apc_flows.cli.progress import counting
from apc_pdk.errors import InputError, suggestion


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
    jobs: Annotated[int | None, typer.Option(min=1, max=4096, help="Workers.  [default: all cores]")] = None,
    backend: Annotated[str, typer.Option(help="joblib's back end: loky, threading or dask.")] = "loky",
    as_json: AsJson = False,
) -> None:
    """Simulate chips with fabrication errors, before and after correction."""
    from apc_flows.lab.workers import workers
    from apc_flows.lab.yields import yield_lines, yield_report
    from apc_pdk.variation import SOURCES

    for source in only or ():
        if source not in SOURCES:
            raise InputError(f"'{source}' is not a source of error.", suggestion(source, SOURCES))
    if not 0 < threshold <= 2:
        raise InputError(f"The threshold is {threshold:g}.", "Give an error above 0, and at most 2.")
    built = opened(folder, design)
    with workers(backend), counting("Simulating chips") as advance:
        sources = frozenset(only or SOURCES)
        report = yield_report(
            built, samples, seed, threshold, sources=sources, jobs=jobs or -1, progress=advance
        )
    typer.echo(json.dumps(report) if as_json else "\n".join(yield_lines(report)))
