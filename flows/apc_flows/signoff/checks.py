"""Runs every check on a folder's files. All failures are reported together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from klayout import db

from apc_components.foundry_cells.cell_files import with_kept_cells
from apc_components.geometry.layout_files import largest_top
from apc_flows.folder import names
from apc_flows.folder.built import Built, Stored
from apc_flows.folder.outdated import outdated_notes
from apc_flows.probing import Bench
from apc_flows.signoff import agreement, assembled
from apc_flows.signoff.drc import check_layout
from apc_flows.signoff.extraction import Extraction
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.function import Outcome, check_drives, check_function, simulate
from apc_flows.signoff.function.delays import check_delays
from apc_flows.signoff.heat import check_heat
from apc_flows.signoff.lvs import check_currents, check_skew
from apc_flows.signoff.report import report
from apc_flows.signoff.report.notebook import result_html
from apc_pdk.errors import BuildError
from apc_pdk.synthesis.delay_gates import without_delays
from apc_pdk.technology import Technology, load_technology
from apc_pdk.technology.superseded import as_built

Progress = Callable[[str], object]


@dataclass(frozen=True)
class Surveys:
    """A cache of one layout's DRC findings and extraction, which the designs on a die share."""

    strict: bool = True
    """Whether the design rules that are only apc-pdk's caution are required."""
    done: list[tuple[tuple[Technology, bool], list[Finding], Extraction]] = field(default_factory=list)


@dataclass(frozen=True)
class Verification:
    """The result of checking a build: its findings, and its report."""

    folder: Path
    findings: tuple[Finding, ...]
    """Every finding, including those of advised rules, which do not fail a chip."""
    report: dict[str, Any] = field(repr=False)
    """The contents of report.json."""
    built: Built | None = field(default=None, repr=False)
    """The chip with its extracted netlist; None if the layout could not be matched to its schematic."""

    @property
    def passed(self) -> bool:
        """Whether every finding is only advice."""
        return bool(self.report["passed"])

    def _repr_html_(self) -> str:
        """A notebook shows the result as its verdict, its main figures and a picture of the layout."""
        return result_html(self.folder, self.report)


def check(
    stored: Stored, layout: db.Layout, progress: Progress = str, surveys: Surveys | None = None
) -> Verification:
    """Runs every check on one design, under the technology that its description names.

    If the folder's copy of the technology differs from that, they run under the copy too.
    """
    agreement.require_sound_record(stored)
    copy, surveys = stored.technology, surveys or Surveys()
    named, unread = with_kept_cells(load_technology(stored.circuit.technology), copy)
    borrowed = agreement.borrowed_name(named)
    named, superseded = as_built(named, copy)
    described = replace(stored, technology=named)
    findings, bench, outcomes = _run(described, layout, progress, surveys)
    notes = [*borrowed, *unread, *superseded, *stored.notes, *assembled.remarks(stored)]
    if changed := agreement.changed_parameters(named, copy):
        notes.append(
            f"{names.TECHNOLOGY} differs from {named.name}, which the description names, in {changed}. "
            "The chip was checked under both."
        )
        known = set(findings)
        findings += [
            replace(finding, message=f"{finding.message} (under {names.TECHNOLOGY})")
            for finding in _run(stored, layout, progress, surveys)[0]
            if finding not in known
        ]
        if (named.name, named.foundry) != (copy.name, copy.foundry):
            message = f"{names.TECHNOLOGY} gives another name or foundry than {named.name} has."
            findings.append(Finding("lvs", "technology", message, stored.record.core_box_um))
    findings.sort(key=lambda finding: finding.advised)
    box = largest_top(layout).dbbox()
    summary = report(described, bench, outcomes, findings, (box.width(), box.height()))
    summary["notes"][:0] = [*outdated_notes(stored), *notes]
    return Verification(stored.folder, tuple(findings), summary, bench.built if bench else None)


def _survey(
    stored: Stored, layout: db.Layout, progress: Progress, surveys: Surveys
) -> tuple[list[Finding], Extraction]:
    key = stored.technology, stored.record.die not in stored.technology.dies
    if all(known != key for known, _, _ in surveys.done):
        progress("Checking the design rules")
        strict = surveys.strict and not stored.record.assembled
        findings = check_layout(layout, key[0], any_outline=key[1], strict=strict)
        progress("Extracting the circuit")
        surveys.done.append((key, findings, assembled.extract_chip(stored, layout)))
    return next((list(findings), extraction) for known, findings, extraction in surveys.done if known == key)


def _run(
    stored: Stored, layout: db.Layout, progress: Progress, surveys: Surveys
) -> tuple[list[Finding], Bench | None, list[Outcome]]:
    findings, extraction = _survey(stored, layout, progress, surveys)
    comparison = assembled.compare_chip(stored, extraction)
    findings += comparison.findings
    if extraction.legible:
        findings += check_currents(extraction, stored.pads)
        findings += check_heat(extraction)
        findings += agreement.check_recorded_die(stored, extraction, largest_top(layout))
    skipped = "the layout does not match its schematic"
    if comparison.netlist is not None:
        built = Built(**vars(stored), netlist=comparison.netlist)
        findings += [*_skew(built), *check_drives(built)]
        progress("Simulating")
        try:
            agreement.require_described_chip(stored)
            outcomes = simulate(bench := Bench(built))
            if wrong := check_function(bench, outcomes):
                wrong += assembled.unequal_leads(built)
            wrong = wrong or list(check_delays(bench))
            return findings + wrong, bench, outcomes
        except BuildError as error:
            skipped = error.cause
    return [*findings, Finding("function", "not simulated", skipped, stored.record.core_box_um)], None, []


def _skew(built: Built) -> list[Finding]:
    schematic = built.schematic
    # Outputs of unlike nonlinear gates differ in length by design.
    at_outputs = built.circuit.is_linear
    netlist = without_delays(built.netlist, built.circuit, built.technology)
    return check_skew(netlist, built.technology, schematic.input_ports, schematic.returns, at_outputs)
