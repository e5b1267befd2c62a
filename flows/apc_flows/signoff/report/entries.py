"""Maps findings and matrices to the form that they have in every report."""

from collections import Counter
from collections.abc import Iterable

from apc_flows.folder.formats.report_json import FindingJson, MatrixJson
from apc_flows.signoff.findings import Finding
from apc_pdk.description.notation import to_parts
from apc_pdk.theory.gates import Matrix


def finding_json(finding: Finding) -> FindingJson:
    """Returns a fault that a check found as an entry of `findings` in report.json."""
    return {
        "check": finding.check,
        "rule": finding.rule,
        "message": finding.message,
        "box_um": finding.box_um,
        "advised": finding.advised,
    }


def failures_by_check(findings: Iterable[Finding]) -> dict[str, int]:
    """Counts the violations of each check: `drc`, `lvs` and `function` (simulation).

    Advice does not count.
    """
    failures = Counter(finding.check for finding in findings if not finding.advised)
    return {check: failures[check] for check in ("drc", "lvs", "function")}


def matrix_json(matrix: Matrix) -> MatrixJson:
    """Returns a complex matrix for JSON, as `re` and `im` parts that hold only finite numbers."""
    parts = to_parts(matrix)
    return {"re": parts["re"], "im": parts["im"]}
