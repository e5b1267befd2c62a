"""Runs every check on a folder's files. All failures are reported together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from klayout import db

from apc_flows.drc import check_layout
from apc_flows.extraction import extract
from apc_flows.findings import Finding
from apc_flows.folder.built import Built, Stored, read_folder
from apc_flows.layouts import read_layout
from apc_flows.lvs import check_currents, check_skew, compare
from apc_flows.probing import Bench
from apc_flows.verify.function import Outcome, check_drives, check_function, simulate
from apc_flows.verify.report import report
from apc_pdk.description import Circuit
from apc_pdk.errors import BuildError

Progress = Callable[[str], object]


@dataclass(frozen=True)
class Verification:
    folder: Path
    findings: tuple[Finding, ...]
    """With those of advised rules, which do not fail a chip."""
    report: dict[str, Any]
    """As in report.json."""
    built: Built | None = None
    """None if the layout could not be matched to its schematic."""

    @property
    def passed(self) -> bool:
        return bool(self.report["passed"])


def verify(folder: str | Path, progress: Progress = str) -> Verification:
    """Repeats every check from the folder's GDS, description and settings. It writes nothing."""
    stored = read_folder(folder)
    return check(stored, read_layout(stored.gds), progress)


def check(stored: Stored, layout: db.Layout, progress: Progress = str) -> Verification:
    technology, schematic = stored.technology, stored.schematic
    progress("Checking the design rules")
    findings = check_layout(layout, technology, any_outline=stored.circuit.die == "fit")
    progress("Extracting the circuit")
    extraction = extract(layout, technology)
    comparison = compare(extraction, stored.record.netlist, stored.ports, stored.pads)
    findings += [*comparison.findings, *check_currents(extraction, stored.pads)]
    bench, outcomes, skipped = None, list[Outcome](), "the layout does not match its schematic"
    if comparison.netlist is not None:
        built = Built(**vars(stored), netlist=comparison.netlist)
        findings += _skew(built)
        findings += check_drives(built)
        progress("Simulating")
        try:
            _require_same_ports(stored.circuit, stored)
            outcomes = simulate(bench := Bench(built))
            findings += check_function(bench, outcomes)
        except BuildError as error:
            bench, skipped = None, error.cause
    if not outcomes:
        findings.append(Finding("function", "not simulated", skipped, stored.record.core_box_um))
    findings.sort(key=lambda finding: finding.advised)
    box = max((cell.dbbox() for cell in layout.top_cells()), key=lambda box: box.area())
    summary = report(stored, bench, outcomes, findings, (box.width(), box.height()))
    return Verification(stored.folder, tuple(findings), summary, bench.built if bench else None)


def _skew(built: Built) -> list[Finding]:
    schematic = built.schematic
    # Outputs of unlike nonlinear gates differ in length by design.
    return check_skew(
        built.netlist,
        built.technology,
        schematic.input_ports,
        schematic.returns,
        at_outputs=built.circuit.is_linear,
    )


def _require_same_ports(circuit: Circuit, stored: Stored) -> None:
    """The description may have been edited since the build."""
    diagram = stored.schematic.diagram
    rails = [
        [f"{net}[{rail}]" for net in nets for rail in range(diagram.rails[net])]
        for nets in (diagram.operands, diagram.results)
    ]
    if rails != [circuit.input_rails, circuit.output_rails]:
        raise BuildError("the description's inputs and outputs are not the chip's")
    if (circuit.source, circuit.measure) != (diagram.source, diagram.measure):
        raise BuildError("the description's source and receivers are not the chip's")
    spirals = {block.name for block in diagram.blocks if block.kind == "SPM"}
    if spirals != {gate.name for gate in circuit.gates if gate.kind == "SPM"}:
        raise BuildError("the description's nonlinear gates are not the chip's")
