"""`apc share`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apc_flows.cli.progress import stages

if TYPE_CHECKING:
    from apc_flows.verify import Verification

MOST_FINDINGS = 12


def share(
    designs: Annotated[list[str], typer.Argument(help="Descriptions' files, or names of shipped examples.")],
    name: Annotated[str, typer.Option(help="The name of the die, and of its folder.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="Where the die's folder goes.")] = Path("gds_out"),
    die: Annotated[
        str | None,
        typer.Option(help="As the key `die`. Default: the largest foundry die that a design names, or auto."),
    ] = None,
    test_structures: Annotated[bool, typer.Option(help="Put test structures in spare room.")] = True,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the report as JSON, and nothing else.")
    ] = False,
) -> None:
    """Put several designs on one die, and check each of them from the shared GDS."""
    from apc_flows import examples
    from apc_pdk import load

    circuits = [load(examples.find(design)) for design in designs]
    from apc_flows.build import share as run

    with stages() as progress:
        result = run(circuits, name, out, progress, die=die, test_structures=test_structures)
    verb = "Wrote" if result.passed else "The layout and its KLayout markers are in"
    print(json.dumps(result.report) if as_json else "\n".join([*summary(result), f"{verb} {result.folder}"]))
    if not result.passed:
        raise typer.Exit(1)


def summary(result: Verification) -> list[str]:
    """Of a shared die."""
    report, metrics, checks = result.report, result.report["metrics"], result.report["checks"]
    die = f"{report['die']} die" + (" on the packaging template" if report["template"] else "")
    size = f"{metrics['width_um']:.0f} × {metrics['height_um']:.0f} µm"
    lines = [
        f"{report['name']}: {'passed' if result.passed else 'FAILED'}",
        f"  chip     {report['technology']}, {die}, {size}",
    ]
    for folder, own in report["designs"].items():
        errors = [state["error"] for state in own["states"]]
        error = f"error {max(errors):.1e}" if errors else "not simulated"
        heaters = own["metrics"]["heaters"]
        lines.append(f"  design   {folder}: heaters {heaters}, scale {own['scale']:.4g}, {error}")
    lines.append(f"  findings DRC {checks['drc']}, LVS {checks['lvs']}, function {checks['function']}")
    lines += [f"  {'advised' if f.advised else f.check:9}{f}" for f in result.findings[:MOST_FINDINGS]]
    if (more := len(result.findings) - MOST_FINDINGS) > 0:
        lines.append(f"  … and {more} more findings, which --json lists")
    return lines + [f"  note     {note}" for note in report["notes"]]
