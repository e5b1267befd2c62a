"""`apc build` and `apc verify`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apc_flows.cli.progress import stages

if TYPE_CHECKING:
    from apc_flows.verify import Verification

MOST_FINDINGS = 12
AsJson = Annotated[bool, typer.Option("--json", help="Print the report as JSON, and nothing else.")]

Junit = Annotated[Path | None, typer.Option(help="Write the checks as JUnit XML here.")]


def build(
    design: Annotated[str, typer.Argument(help="A description's file, or the name of a shipped example.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="Where the build's folder goes.")] = Path(
        "gds_out"
    ),
    test_structures: Annotated[bool, typer.Option(help="Put test structures in spare room.")] = True,
    junit: Junit = None,
    as_json: AsJson = False,
) -> None:
    """Compile a design to a chip, check it from its GDS, and write its folder."""
    from apc_flows import examples
    from apc_flows.cli.junit import recorded
    from apc_pdk import load

    def run() -> Verification:
        circuit = load(examples.find(design))
        from apc_flows.build import build

        with stages() as progress:
            return build(circuit, out, progress, test_structures=test_structures)

    result = recorded(junit, design, run)
    _finish(result, as_json, "Wrote" if result.passed else "The layout and its KLayout markers are in")


def verify(
    folder: Annotated[Path, typer.Argument(help="A folder that `apc build` wrote.")],
    markers: Annotated[
        Path | None, typer.Option(help="Write the findings as KLayout markers (.lyrdb).")
    ] = None,
    junit: Junit = None,
    as_json: AsJson = False,
) -> None:
    """Repeat every check from a folder's GDS, description and settings."""
    from apc_flows.cli.junit import recorded
    from apc_flows.cli.outputs import require_apart, save
    from apc_flows.drc import write_markers
    from apc_flows.folder.names import FILES, MARKERS
    from apc_flows.verify import verify as run

    own = [*(folder / name for name in FILES if name != MARKERS), *folder.glob("*.gds")]
    require_apart([markers, junit], own)
    with stages() as progress:
        result = recorded(junit, str(folder), lambda: run(folder, progress))
    if markers:
        save(markers, lambda path: write_markers(result.findings, path))
    _finish(result, as_json, "Checked")


def _finish(result: Verification, as_json: bool, verb: str) -> None:
    print(json.dumps(result.report) if as_json else "\n".join([*summary(result), f"{verb} {result.folder}"]))
    if not result.passed:
        raise typer.Exit(1)


def summary(result: Verification) -> list[str]:
    if "designs" in result.report:
        from apc_flows.cli import share

        return share.summary(result)
    report, metrics, checks = result.report, result.report["metrics"], result.report["checks"]
    die = f"{report['die']} die" + (" on the packaging template" if report["template"] else "")
    kinds = (
        "mzis",
        "heaters",
        "amplifiers",
        "tunable_couplers",
        "fixed_couplers",
        "photodiodes",
        "crossings",
    )
    devices = [
        f"{metrics[kind]} {kind.replace('_', ' ').replace('mzi', 'MZI')}" for kind in kinds if metrics[kind]
    ]
    devices = [text.removesuffix("s") if text.startswith("1 ") else text for text in devices]
    errors = [state["error"] for state in report["states"]]
    states = f" in {len(errors)} control states" if len(errors) > 1 else ""
    gain_db = 0.0 - round(metrics["insertion_loss_db"], 2)
    rows = {
        "chip": f"{report['technology']}, {die}, {metrics['width_um']:.0f} × {metrics['height_um']:.0f} µm",
        "devices": f"{', '.join(devices) or 'none'}; {metrics['pads']} pads, {metrics['power_mw']:.0f} mW",
        "scale": f"{report['scale']:.4g} ({gain_db:.2f} dB, without the gratings)",
        "error": f"{max(errors):.1e}{states} (limit 1e-06)" if errors else "not simulated",
        "findings": f"DRC {checks['drc']}, LVS {checks['lvs']}, function {checks['function']}",
    }
    if "linear_input_dbm" in (amplifiers := report.get("amplifiers", {})):
        rows["gain"] = (
            f"linear up to {amplifiers['linear_input_dbm']:.1f} dBm in; "
            f"noise {amplifiers['noise_dbm_in_0.1_nm']:.1f} dBm in 0.1 nm"
        )
    lines = [f"{report['name']}: {'passed' if result.passed else 'FAILED'}"]
    lines += [f"  {key:9}{text}" for key, text in rows.items()]
    lines += [f"  {'advised' if f.advised else f.check:9}{f}" for f in result.findings[:MOST_FINDINGS]]
    if (more := len(result.findings) - MOST_FINDINGS) > 0:
        lines.append(f"  … and {more} more findings, which --json lists")
    return lines + [f"  note     {note}" for note in report["notes"]]
