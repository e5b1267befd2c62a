"""One verdict on a shared die, from the checks of each of its designs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from klayout import db

from apc_flows.folder.built import StoredDie
from apc_flows.folder.formats.report_json import DesignReport, Report
from apc_flows.signoff.checks import LayoutCache, Progress, Verification, check
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.report.shared_die import shared_die_report


def check_die(
    die: StoredDie, layout: db.Layout, progress: Progress = str, strict: bool = True
) -> Verification[Report]:
    """Runs DRC, LVS and a simulation on each design on a die, and returns the violations with one report.

    With `strict`, the design rules that apc-pdk adds out of caution are required as well as the foundry's.
    """
    return verdict(die, check_designs(die, layout, progress, strict))


def check_designs(
    die: StoredDie, layout: db.Layout, progress: Progress = str, strict: bool = True
) -> list[Verification[DesignReport]]:
    """Runs DRC, LVS and a simulation on each design on a die, and returns a result for each.

    Each is checked as if it were a chip of its own, with the whole die as its layout. With `strict`, the
    design rules that apc-pdk adds out of caution are required too.
    """

    def progress_of(prefix: str) -> Progress:
        return lambda stage: progress(f"{prefix[:-1]}: {stage}" if prefix else stage)

    cache = LayoutCache(strict)
    return [check(design, layout, progress_of(design.prefix), cache) for design in die.designs]


def verdict(die: StoredDie, results: Sequence[Verification[DesignReport]]) -> Verification[Report]:
    """Merges the sign-off `results` of a die's designs into one list of violations and one report."""
    if not die.shared:
        return results[0]
    findings = _distinct_findings(die, results)
    reports = {
        design.record.member: result.report for design, result in zip(die.designs, results, strict=True)
    }
    return Verification(die.folder, tuple(findings), shared_die_report(die, reports, findings))


def _distinct_findings(die: StoredDie, results: Sequence[Verification[DesignReport]]) -> list[Finding]:
    """Returns the violations of all the designs on one die, without repeats and with advice last.

    Each design is checked against the whole layout, so a fault in that shows in every one of the `results`.
    """
    distinct: dict[tuple[Finding, int], Finding] = {}
    for design, result in zip(die.designs, results, strict=True):
        repeats: Counter[Finding] = Counter()
        for finding in result.findings:
            if finding.check == "function":
                finding = replace(finding, message=f"in {design.record.member}, {finding.message}")
                fault = finding
            else:
                fault = replace(finding, message="")
            repeats[fault] += 1
            key = fault, repeats[fault]
            # The longer message is from another design's view, where a name says whose it is.
            if key not in distinct or len(finding.message) > len(distinct[key].message):
                distinct[key] = finding
    return sorted(distinct.values(), key=lambda finding: finding.advised)
