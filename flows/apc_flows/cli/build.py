"""The commands `apc build`, `apc verify` and `apc share`, and the summary with which each ends."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apc_flows import examples
from apc_flows.cli.junit import recorded
from apc_flows.cli.outputs import Force, Outputs
from apc_flows.cli.progress import stages
from apc_flows.folder import kinds, names
from apc_pdk.errors import InputError, Place

if TYPE_CHECKING:
    from apc_flows.folder.formats.report_figures import AmplifierFigures
    from apc_flows.folder.formats.report_json import DesignReport, SharedDieReport
    from apc_flows.signoff.checks import Verification

Out = Annotated[Path, typer.Option("-o", "--out", help="Where the folder of the die goes.")]
TestStructures = Annotated[bool, typer.Option(help="Put test structures in spare room.")]
Junit = Annotated[Path | None, typer.Option(help="Write the checks as JUnit XML here.")]
MOST_FINDINGS = 12
AsJson = Annotated[bool, typer.Option("--json", help="Print the report as JSON, and nothing else.")]
_KINDS = {
    "mzis": "MZIs",
    "heaters": "heaters",
    "electro_optic_shifters": "electro-optic phase shifters",
    "amplifiers": "amplifiers",
    "tunable_couplers": "tunable couplers",
    "fixed_couplers": "fixed couplers",
    "photodiodes": "photodiodes",
    "crossings": "crossings",
    "kerr_couplers": "Kerr couplers",
    "rings": "rings",
}
"""This maps each metric of a report that counts devices to what the summary calls those devices."""

Row = tuple[str, str]


def build(
    design: Annotated[str, typer.Argument(help="A description's file, or the name of a shipped example.")],
    out: Out = Path("gds_out"),
    test_structures: TestStructures = True,
    junit: Junit = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Compile a design to a chip, check it from its GDS, and write its folder."""
    from apc_pdk import load

    def run() -> Verification:
        circuit = load(examples.find(design))
        from apc_flows.build import build

        with stages() as progress:
            return build(circuit, out, progress, test_structures=test_structures, force=force)

    result = recorded(Outputs(force, design), junit, design, run)
    finish(result, as_json, written=True)


def verify(
    folder: Annotated[Path, typer.Argument(help="A build's folder, or a layout that you assembled.")],
    design: Annotated[str | None, typer.Option(help="For a layout: the description of its circuit.")] = None,
    ports: Annotated[
        Path | None, typer.Option(help="For a layout: a table of port, x_um, y_um, on each fibre coupler.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="For a layout: where a build's folder for it goes.")
    ] = None,
    markers: Annotated[
        Path | None, typer.Option(help="Write the findings as KLayout markers (.lyrdb).")
    ] = None,
    junit: Junit = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Repeat every check from a folder's GDS, description and settings, or prove a layout of your own."""
    from apc_flows.signoff.drc import write_markers
    from apc_flows.verify import verify as verify_folder

    def run() -> Verification:
        if not (design or ports or out):
            return verify_folder(folder, progress)
        if not (design and ports) or folder.is_dir():
            cause = "--design and --ports go together, and like -o they are for a layout's file."
            remedy = "Run `apc verify LAYOUT --design DESIGN --ports PORTS.csv`, or `apc verify FOLDER`."
            raise InputError(cause, remedy, Place(str(folder)))
        from apc_flows.assembled import verify_layout

        return verify_layout(folder, design, ports, out, progress, force)

    outputs = Outputs(force, folder, design, ports)
    outputs.renewable_markers = folder / names.MARKERS
    outputs.claim(markers, kinds.MARKERS)
    with stages() as progress:
        result = recorded(outputs, junit, str(folder), run)
    if markers:
        outputs.save({markers: lambda path: write_markers(result.findings, path)})
    finish(result, as_json, written=out is not None)


def share(
    designs: Annotated[list[str], typer.Argument(help="Descriptions' files, or names of shipped examples.")],
    name: Annotated[str, typer.Option(help="The name of the die, and of its folder.")],
    out: Out = Path("gds_out"),
    die: Annotated[
        str | None,
        typer.Option(
            help="The die to use, named as for a description's key `die`.  "
            "[default: the largest foundry die that a design names, or auto]"
        ),
    ] = None,
    test_structures: TestStructures = True,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Put several designs on one die, and check each of them from the shared GDS."""
    from apc_pdk import load

    circuits = [load(examples.find(design)) for design in designs]
    from apc_flows.build import share as run

    with stages() as progress:
        result = run(circuits, name, out, progress, die=die, test_structures=test_structures, force=force)
    finish(result, as_json, written=True)


def finish(result: Verification, as_json: bool, *, written: bool) -> None:
    """Prints the result of a chip's build or verification, and exits with 1 if a check failed.

    It prints JSON or a summary. `written` says whether the command wrote the chip's output folder, or only
    checked an existing one.
    """

    if as_json:
        print(json.dumps(result.report))
    else:
        wrote = "Wrote" if result.passed else "The layout and its KLayout markers are in"
        print("\n".join([*_summary(result), f"{wrote if written else 'Checked'} {result.folder}"]))
        if written and not result.passed:
            earlier = result.folder.with_suffix("")
            if names.is_build(earlier):
                print(f"{earlier} is still the earlier build.")
    if not result.passed:
        raise typer.Exit(1)


def _summary(result: Verification) -> list[str]:
    """Returns the lines of text that `apc build` and `apc verify` print about a chip.

    They give its size, devices and loss, the violations that the checks found, how ready it is for
    fabrication, and notes.
    """
    report = result.report
    metrics, checks = report["metrics"], report["checks"]
    die = f"{report['die']} die" + (" on the packaging template" if report["template"] else "")
    size = f"{metrics['width_um']:.0f} × {metrics['height_um']:.0f} µm"
    rows = [
        ("chip", f"{report['technology']}, {die}, {size}"),
        *(_shared_rows(report) if "designs" in report else _design_rows(report)),
        ("findings", f"DRC {checks['drc']}, LVS {checks['lvs']}, function {checks['function']}"),
        *_gain_rows(report.get("amplifiers", {})),
        *(
            ("advised" if finding.advised else finding.check, str(finding))
            for finding in result.findings[:MOST_FINDINGS]
        ),
    ]
    lines = [f"{report['name']}: {'passed' if result.passed else 'FAILED'}"]
    lines += [f"  {key:9}{text}" for key, text in rows]
    more = len(result.findings) - MOST_FINDINGS
    if more > 0:
        lines.append(f"  … and {more} more findings, which --json lists")
    lines.append("  readiness")
    lines += [f"    {line['topic']:13}{line['status']:9}{line['text']}" for line in report["readiness"]]
    return lines + [f"  note     {note}" for note in report["notes"]]


def _design_rows(report: DesignReport) -> Iterator[Row]:
    """Yields (label, text) rows for the printed summary of a chip that holds one circuit.

    They give its device counts, its loss in dB, and the error of its simulated response against the ideal
    one.
    """
    metrics = report["metrics"]
    counts: Mapping[str, Any] = metrics
    devices = [f"{counts[kind]} {called}" for kind, called in _KINDS.items() if counts[kind]]
    devices = [text.removesuffix("s") if text.startswith("1 ") else text for text in devices]
    drive = (
        f"up to {metrics['voltage_v']:.1f} V" if "voltage_v" in metrics else f"{metrics['power_mw']:.0f} mW"
    )
    yield "devices", f"{', '.join(devices) or 'none'}; {metrics['pads']} pads, {drive}"
    # Adding 0.0 turns a rounded -0.0 into 0.0.
    on_chip_db = round(metrics["insertion_loss_db"], 2) + 0.0
    whole_db = round(metrics["fibre_loss_db"], 2) + 0.0
    loss = f"{whole_db:.2f} dB with the fibre couplers, and {on_chip_db:.2f} dB without"
    yield "loss", f"{loss} (a scale of {report['scale']:.4g})"
    errors = [state["error"] for state in report["states"]]
    states = f" in {len(errors)} control states" if len(errors) > 1 else ""
    yield "error", f"{max(errors):.1e}{states} (limit 1e-06)" if errors else "not simulated"


def _shared_rows(report: SharedDieReport) -> Iterator[Row]:
    """Yields a (label, text) row of the printed summary for each circuit on a die that holds several.

    It gives the number of phase shifters, the factor by which the circuit scales the ideal amplitudes, and
    the simulated error.
    """
    for folder, design in report["designs"].items():
        errors = [state["error"] for state in design["states"]]
        error = f"error {max(errors):.1e}" if errors else "not simulated"
        shifters = design["metrics"]["electro_optic_shifters"]
        count = f"phase shifters {shifters}" if shifters else f"heaters {design['metrics']['heaters']}"
        yield "design", f"{folder}: {count}, scale {design['scale']:.4g}, {error}"


def _gain_rows(amplifiers: AmplifierFigures) -> Iterator[Row]:
    """Yields a (label, text) row to print on a chip's optical amplifiers, if it has any.

    It gives the greatest input power at which they stay linear, and their noise.
    """
    if "linear_input_dbm" in amplifiers:
        linear = f"linear up to {amplifiers['linear_input_dbm']:.1f} dBm in"
        yield "gain", f"{linear}; noise {amplifiers['noise_dbm_in_0.1_nm']:.1f} dBm in 0.1 nm"
