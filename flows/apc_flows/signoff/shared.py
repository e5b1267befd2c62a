"""One verdict on a shared die, from the checks of each of its designs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from klayout import db

from apc_flows.folder.built import StoredDie
from apc_flows.signoff.checks import Progress, Surveys, Verification, check
from apc_flows.signoff.findings import Finding
from apc_flows.signoff.readiness import shared_readiness


def check_die(
    die: StoredDie, layout: db.Layout, progress: Progress = str, strict: bool = True
) -> Verification:
    """Every check of every design, on a die that is shared or not."""
    return verdict(die, check_designs(die, layout, progress, strict))


def check_designs(
    die: StoredDie, layout: db.Layout, progress: Progress = str, strict: bool = True
) -> list[Verification]:
    """Checks each design of a die as if it were a chip of its own, with the whole die as its layout."""

    def named(prefix: str) -> Progress:
        return lambda stage: progress(f"{prefix[:-1]}: {stage}" if prefix else stage)

    surveys = Surveys(strict)
    return [check(design, layout, named(design.prefix), surveys) for design in die.designs]


def verdict(die: StoredDie, results: Sequence[Verification]) -> Verification:
    """Joins the results of a die's designs into one."""
    if not die.shared:
        return results[0]
    findings = _findings(die, results)
    failed = Counter(finding.check for finding in findings if not finding.advised)
    reports = {own.record.member: result.report for own, result in zip(die.designs, results, strict=True)}
    first = results[0].report
    rises = [report["metrics"]["filament_rise_k"] for report in reports.values()]
    summary: dict[str, Any] = {
        "format": first["format"],
        "passed": all(result.passed for result in results),
        "name": die.name,
        **{key: first[key] for key in ("technology", "die", "template")},
        "checks": {name: failed[name] for name in first["checks"]},
        "metrics": {
            **{key: first["metrics"][key] for key in ("width_um", "height_um")},
            **{key: sum(own["metrics"][key] for own in reports.values()) for key in ("heaters", "power_mw")},
            "filament_rise_k": max((rise for rise in rises if rise is not None), default=None),
            "gratings": len(die.ports),
            "pads": sum(bool(pad.net) for pad in die.pads),
        },
        "readiness": shared_readiness(die, reports),
        "findings": [asdict(finding) for finding in findings],
        "notes": _notes({member: own["notes"] for member, own in reports.items()}),
        "assumptions": {path: why for own in reports.values() for path, why in own["assumptions"].items()},
        "designs": reports,
    }
    return Verification(die.folder, tuple(findings), summary)


def _findings(die: StoredDie, results: Sequence[Verification]) -> list[Finding]:
    """All the designs' findings. A fault of the layout shows in every design's checks, and is listed once."""
    found: dict[object, Finding] = {}
    for design, result in zip(die.designs, results, strict=True):
        seen: Counter[object] = Counter()
        for finding in result.findings:
            if finding.check == "function":
                finding = replace(finding, message=f"in {design.record.member}, {finding.message}")
            key = finding if finding.check == "function" else replace(finding, message="")
            seen[key] += 1
            # The longer message is from another design's view, where a name says whose it is.
            known = found.get((key, seen[key]), finding)
            found[key, seen[key]] = max(known, finding, key=lambda own: len(own.message))
    return sorted(found.values(), key=lambda finding: finding.advised)


def _notes(notes: dict[str, list[str]]) -> list[str]:
    """All the designs' notes. One that holds for only some of them starts with the design's name."""
    common = [note for note in next(iter(notes.values())) if all(note in own for own in notes.values())]
    return [f"{member}: {n}" for member, own in notes.items() for n in own if n not in common] + common
