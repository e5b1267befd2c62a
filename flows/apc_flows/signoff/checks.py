"""Runs every check on a folder's files. All failures are reported together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from klayout import db

from apc_components.foundry_cells.cell_files import with_kept_cells
from apc_components.geometry.layout_files import largest_top
from apc_flows.folder import names
from apc_flows.folder.built import Built, Stored
from apc_flows.folder.formats.report_json import DesignReport, Report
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
from apc_flows.signoff.report.design import design_report
from apc_flows.signoff.report.notebook import result_html
from apc_pdk.errors import BuildError
from apc_pdk.synthesis.delay_gates import without_delays
from apc_pdk.technology import Technology, load_technology
from apc_pdk.technology.superseded import as_built

Progress = Callable[[str], object]
ReportType = TypeVar("ReportType", bound=Report, covariant=True)


@dataclass(frozen=True)
class Verification(Generic[ReportType]):
    """The result of checking a build: its findings, and its report."""

    folder: Path
    """This is the build's folder."""
    findings: tuple[Finding, ...]
    """These are all the faults that were found, including advice, which does not fail a chip."""
    report: ReportType = field(repr=False)
    """This is a plain dictionary with the contents of report.json, for one design or for a shared die."""
    built: Built | None = field(default=None, repr=False)
    """This is the chip with its extracted netlist. It is None if not simulated, and for a shared die."""

    @property
    def passed(self) -> bool:
        """This is true if every finding is only advice."""
        return bool(self.report["passed"])

    def _repr_html_(self) -> str:
        """Returns the HTML with which a notebook shows a checked build: verdict, figures and layout."""
        return result_html(self.folder, self.report)


class _Inspection(NamedTuple):
    """The result of DRC and extraction on a whole layout, under one technology."""

    technology: Technology
    any_outline: bool
    """This is true if the outline did not have to be one of the foundry's dies."""
    drc_findings: list[Finding]
    extraction: Extraction


@dataclass(frozen=True)
class LayoutCache:
    """Keeps one layout's DRC findings and extraction, so that the designs on a die need them only once."""

    strict: bool = True
    """This is true if the design rules that are only apc-pdk's caution are required too."""
    inspections: list[_Inspection] = field(default_factory=list)


def check(
    stored: Stored, layout: db.Layout, progress: Progress = str, cache: LayoutCache | None = None
) -> Verification[DesignReport]:
    """Runs DRC, LVS and a simulation on one design's layout, and returns the violations with a report.

    `stored` holds the build's files. The checks use the technology that the design names, and run again under
    the build's own copy of it if that differs. `progress` is called with each step's name, and `cache` lets
    designs on one die share their DRC and extraction.
    """
    agreement.require_sound_record(stored)
    cache = cache or LayoutCache()
    copy = stored.technology
    named, unread_notes = with_kept_cells(load_technology(stored.circuit.technology), copy)
    borrowed_notes = agreement.borrowed_name(named)
    named, superseded_notes = as_built(named, copy)
    described = replace(stored, technology=named)
    findings, bench, outcomes = _run_checks(described, layout, progress, cache)
    notes = [*borrowed_notes, *unread_notes, *superseded_notes, *stored.notes, *assembled.remarks(stored)]
    if changed := agreement.changed_parameters(named, copy):
        notes.append(
            f"{names.TECHNOLOGY} differs from {named.name}, which the description names, in {changed}. "
            "The chip was checked under both."
        )
        known = set(findings)
        findings_under_copy, _, _ = _run_checks(stored, layout, progress, cache)
        findings += [
            replace(finding, message=f"{finding.message} (under {names.TECHNOLOGY})")
            for finding in findings_under_copy
            if finding not in known
        ]
        if (named.name, named.foundry) != (copy.name, copy.foundry):
            message = f"{names.TECHNOLOGY} gives another name or foundry than {named.name} has."
            findings.append(Finding("lvs", "technology", message, stored.record.core_box_um))
    findings.sort(key=lambda finding: finding.advised)
    box = largest_top(layout).dbbox()
    report = design_report(described, bench, outcomes, findings, (box.width(), box.height()))
    report["notes"][:0] = [*outdated_notes(stored), *notes]
    return Verification(stored.folder, tuple(findings), report, bench.built if bench else None)


def _inspect(stored: Stored, layout: db.Layout, progress: Progress, cache: LayoutCache) -> _Inspection:
    """Returns a layout's design-rule violations and its extracted netlist, from `cache` if it has them."""
    technology = stored.technology
    any_outline = stored.record.die not in technology.dies
    for inspection in cache.inspections:
        if (inspection.technology, inspection.any_outline) == (technology, any_outline):
            return inspection
    progress("Checking the design rules")
    strict = cache.strict and not stored.record.assembled
    findings = check_layout(layout, technology, any_outline=any_outline, strict=strict)
    progress("Extracting the circuit")
    inspection = _Inspection(technology, any_outline, findings, assembled.extract_chip(stored, layout))
    cache.inspections.append(inspection)
    return inspection


def _run_checks(
    stored: Stored, layout: db.Layout, progress: Progress, cache: LayoutCache
) -> tuple[list[Finding], Bench | None, list[Outcome]]:
    """Runs DRC and LVS on one design, and checks by simulation that it computes what was specified.

    `stored` holds the build's files, and the technology to use. Returns the violations, the chip's simulator,
    and its result for each combination of its electrical control bits. The last two are None and empty if the
    chip could not be simulated, which is itself a violation.
    """
    inspection = _inspect(stored, layout, progress, cache)
    extraction = inspection.extraction
    comparison = assembled.compare_chip(stored, extraction)
    findings = [*inspection.drc_findings, *comparison.findings]
    if extraction.legible:
        findings += check_currents(extraction, stored.pads)
        findings += check_heat(extraction)
        findings += agreement.check_recorded_die(stored, extraction, largest_top(layout))
    why_not_simulated = "the layout does not match its schematic"
    if comparison.netlist is not None:
        built = Built(**vars(stored), netlist=comparison.netlist)
        findings += [*_skew_findings(built), *check_drives(built)]
        progress("Simulating")
        try:
            agreement.require_described_chip(stored)
            bench = Bench(built)
            outcomes = simulate(bench)
            return findings + _function_findings(bench, outcomes), bench, outcomes
        except BuildError as error:
            why_not_simulated = error.cause
    findings.append(Finding("function", "not simulated", why_not_simulated, stored.record.core_box_um))
    return findings, None, []


def _function_findings(bench: Bench, outcomes: list[Outcome]) -> list[Finding]:
    """Returns the violations in a simulated chip's transfer matrices or, if none, in its delay lines.

    `bench` simulates the chip, and `outcomes` compares it with the ideal for each combination of its control
    bits.
    """
    if findings := check_function(bench, outcomes):
        return [*findings, *assembled.unequal_leads(bench.built)]
    return list(check_delays(bench))


def _skew_findings(built: Built) -> list[Finding]:
    """Returns a violation wherever a chip's interfering paths differ in length, its intended delays aside."""
    schematic = built.schematic
    # Outputs of unlike nonlinear gates differ in length by design.
    at_outputs = built.circuit.is_linear
    netlist = without_delays(built.netlist, built.circuit, built.technology)
    return check_skew(netlist, built.technology, schematic.input_ports, schematic.returns, at_outputs)
