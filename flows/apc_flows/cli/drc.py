"""The command `apc drc`, which checks any layout against a technology's design rules."""

import json
from pathlib import Path
from typing import Annotated

import typer

from apc_flows.cli.junit import failing_until_done
from apc_flows.cli.outputs import Force, Outputs
from apc_flows.folder import kinds


def drc(
    layout: Annotated[Path, typer.Argument(help="A GDS or OASIS file, plain or gzipped.")],
    technology: Annotated[
        str, typer.Option("--technology", "-t", help="A shipped technology, or the path of a file.")
    ] = "cornerstone_si220",
    top: Annotated[str | None, typer.Option(help="Check this cell only, not every top cell.")] = None,
    any_outline: Annotated[
        bool, typer.Option("--any-outline", help="Accept an outline that is not the size of a die.")
    ] = False,
    no_outline: Annotated[
        bool,
        typer.Option("--no-outline", help="Check a cell that is not a die, without the outline's rules."),
    ] = False,
    waivers: Annotated[Path | None, typer.Option(help="A file of accepted violations.")] = None,
    markers: Annotated[Path | None, typer.Option(help="Write KLayout markers (.lyrdb) here.")] = None,
    junit: Annotated[Path | None, typer.Option(help="Write JUnit XML here.")] = None,
    force: Force = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every finding.")] = False,
) -> None:
    """Check any layout against a technology's design rules."""
    from apc_flows.layouts import read_layout
    from apc_flows.signoff.drc import judge, read_waivers, reports, write_markers
    from apc_pdk.technology import load_technology

    outputs = Outputs(force, layout, technology, waivers)
    outputs.claim(markers, kinds.MARKERS)
    with failing_until_done(outputs, junit, str(layout), "layout"):
        process = load_technology(technology)
        accepted = read_waivers(waivers, process) if waivers else ()
        verdict = judge(
            read_layout(layout), process, accepted, top=top, any_outline=any_outline, no_outline=no_outline
        )
    if markers:
        outputs.save({markers: lambda path: write_markers(verdict, path)})
    if junit:
        outputs.save({junit: reports.as_junit(verdict, str(layout))})
    if as_json:
        typer.echo(json.dumps(reports.as_json(verdict, str(layout))))
    else:
        typer.echo(reports.as_text(verdict, str(layout)))
    if not verdict.passed:
        raise typer.Exit(1)
