"""Makes the report of a shared die from the reports of its designs."""

from collections.abc import Mapping, Sequence

from apc_flows.folder.built import StoredDie
from apc_flows.folder.formats.report_figures import DesignMetrics, SharedDieMetrics
from apc_flows.folder.formats.report_json import REPORT_FORMAT, DesignReport, SharedDieReport
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.readiness import shared_readiness
from apc_flows.signoff.report.entries import failures_by_check, finding_json


def shared_die_report(
    die: StoredDie, reports: dict[str, DesignReport], findings: Sequence[Finding]
) -> SharedDieReport:
    """Returns the contents of report.json for a die with several designs.

    `reports` has each design's report by its folder's name, and `findings` has each fault on the die once.
    """
    first = next(iter(reports.values()))
    return {
        "format": REPORT_FORMAT,
        "passed": all(report["passed"] for report in reports.values()),
        "name": die.name,
        "technology": first["technology"],
        "die": first["die"],
        "template": first["template"],
        "checks": failures_by_check(findings),
        "metrics": _die_metrics(die, [report["metrics"] for report in reports.values()]),
        "readiness": shared_readiness(die, reports),
        "findings": [finding_json(finding) for finding in findings],
        "notes": _merged_notes({member: report["notes"] for member, report in reports.items()}),
        "assumptions": {
            path: reason for report in reports.values() for path, reason in report["assumptions"].items()
        },
        "designs": reports,
    }


def _die_metrics(die: StoredDie, designs: Sequence[DesignMetrics]) -> SharedDieMetrics:
    rises_k = [metrics["filament_rise_k"] for metrics in designs]
    return {
        "width_um": designs[0]["width_um"],
        "height_um": designs[0]["height_um"],
        "heaters": sum(metrics["heaters"] for metrics in designs),
        "power_mw": sum(metrics["power_mw"] for metrics in designs),
        "filament_rise_k": max((rise_k for rise_k in rises_k if rise_k is not None), default=None),
        "gratings": len(die.ports),
        "pads": sum(bool(pad.net) for pad in die.pads),
    }


def _merged_notes(notes_by_design: Mapping[str, list[str]]) -> list[str]:
    """Merges the report notes of the designs on one die into one list, with those common to all given once.

    A note that holds for only some designs starts with the design's name.
    """
    note_lists = list(notes_by_design.values())
    common = [note for note in note_lists[0] if all(note in notes for notes in note_lists)]
    particular = [
        f"{member}: {note}"
        for member, notes in notes_by_design.items()
        for note in notes
        if note not in common
    ]
    return particular + common
