"""Writes a design-rule check's result for the terminal, as JSON, as JUnit XML and as KLayout markers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import klayout.db as kdb
import klayout.rdb as rdb

from apc_flows.signoff.drc.verdict import STATUSES, Judged, Status, Verdict
from apc_flows.signoff.drc.waivers import Waiver
from apc_flows.signoff.findings import Finding
from apc_pdk.files.fields import UNPRINTABLE, counted

SHOWN = 5
"""The terminal shows this many findings of each rule."""
LISTED = 200
"""JUnit XML lists this many findings of each rule, since CI servers limit its size."""
Case = tuple[str, str, list[str]]
"""A JUnit case that did not pass has a tag (`failure` or `skipped`), a message and lines of detail."""
HEADINGS = {"violation": "Required rules broken", "advised": "Advice not followed", "waived": "Waived"}


def as_text(verdict: Verdict, layout: str) -> str:
    """Formats a design-rule check's result for the terminal. `layout` is the name of the checked file."""
    lines = []
    for status in STATUSES:
        if by_rule := _by_rule(verdict, status):
            lines.append(f"{HEADINGS[status]}:")
        for rule, findings in by_rule.items():
            lines += [
                f"  {rule}: {len(findings)}",
                *(f"    {line}" for line in _lines(verdict, findings, SHOWN)),
            ]
    for waiver in verdict.unused:
        where = f"{waiver.place}: " if waiver.place else ""
        lines.append(f"{where}Waiver '{waiver.name}' covers nothing.")
    violations, advised, waived = (sum(verdict.counts(status).values()) for status in STATUSES)
    cells = f"{len(verdict.tops)} top cells" if len(verdict.tops) > 1 else f"cell {verdict.tops[0]}"
    lines.append(
        f"{'PASSED' if verdict.passed else 'FAILED'}: {layout} ({cells}) against {verdict.technology}: "
        f"{counted(violations, 'violation')}, {advised} advised, {waived} waived."
    )
    # A cell's name may hold a terminal's control codes.
    return "\n".join(UNPRINTABLE.sub("\ufffd", line) for line in lines)


def as_json(verdict: Verdict, layout: str) -> dict[str, Any]:
    """Returns a design-rule check's result as data for JSON. `layout` is the name of the checked file."""
    return {
        "format": 1,
        "passed": verdict.passed,
        "layout": layout,
        "technology": verdict.technology,
        "tops": verdict.tops,
        "violations": verdict.counts("violation"),
        "advised": verdict.counts("advised"),
        "waived": verdict.counts("waived"),
        "findings": [
            {
                "rule": judged.finding.rule,
                "status": judged.status,
                "top": judged.top,
                "box_um": judged.finding.box_um,
                "message": judged.finding.message,
                "waiver": judged.waiver and _waiver_json(judged.waiver),
            }
            for judged in verdict.judged
        ],
        "unused_waivers": [_waiver_json(waiver) for waiver in verdict.unused],
        "rules": verdict.rules,
    }


def as_junit(verdict: Verdict, layout: str) -> bytes:
    """Returns a design-rule check's result as JUnit XML, with a test case for each rule.

    A rule with only advised or waived findings counts as skipped. `layout` is the name of the checked file.
    """
    broken, advised, waived = (_by_rule(verdict, status) for status in STATUSES)
    cases: dict[str, Case | None] = dict.fromkeys(verdict.rules)
    for rule in {*broken, *advised, *waived}:
        tolerated = {"advised": advised.get(rule, []), "waived": waived.get(rule, [])}
        lines = _lines(verdict, [*broken.get(rule, []), *tolerated["advised"], *tolerated["waived"]], LISTED)
        if rule in broken:
            cases[rule] = "failure", counted(len(broken[rule]), "violation"), lines
        else:
            message = ", ".join(f"{len(findings)} {word}" for word, findings in tolerated.items() if findings)
            cases[rule] = "skipped", message, lines
    return junit_xml(f"apc drc {layout}", f"drc.{verdict.technology}", cases)


def junit_xml(name: str, classname: str, cases: Mapping[str, Case | None]) -> bytes:
    """Returns JUnit XML for one suite of test cases, given by title. A case that is None has passed."""
    tags = [case[0] for case in cases.values() if case]
    totals = {"tests": str(len(cases)), "failures": str(tags.count("failure")), "errors": "0"}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name=xml_text(name))
    suite.set("skipped", str(tags.count("skipped")))
    for title, case in cases.items():
        element = ElementTree.SubElement(suite, "testcase", name=title, classname=xml_text(classname))
        if case:
            tag, message, lines = case
            ElementTree.SubElement(element, tag, message=xml_text(message)).text = xml_text("\n".join(lines))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _by_rule(verdict: Verdict, status: Status) -> dict[str, list[Judged]]:
    """Returns a design-rule check's findings of one `status` (violation, advised or waived), by rule name."""
    grouped = defaultdict(list)
    for judged in verdict.judged:
        if judged.status == status:
            grouped[judged.finding.rule].append(judged)
    return dict(grouped)


def _lines(verdict: Verdict, findings: list[Judged], most: int) -> list[str]:
    """Formats the first `most` findings of a design-rule check, one to a line, and counts the rest.

    Each line starts with the finding's box in µm, in the form that a waiver file takes.
    """
    lines = []
    for judged in findings[:most]:
        box = ", ".join(f"{value:.10g}" for value in judged.finding.box_um)
        cell = f" in {judged.top}" if len(verdict.tops) > 1 else ""
        waived = f" ({judged.waiver.name}: {judged.waiver.reason})" if judged.waiver else ""
        lines.append(f"[{box}]{cell}: {judged.finding.message}{waived}")
    if len(findings) > most:
        lines.append(f"and {len(findings) - most} more")
    return lines


def _waiver_json(waiver: Waiver) -> dict[str, Any]:
    """Returns a design-rule waiver as data for JSON, without the file and line that it was read from."""
    return {key: value for key, value in asdict(waiver).items() if key != "place"}


def write_markers(findings: Iterable[Finding] | Verdict, path: str | Path, *, top: str = "") -> None:
    """Writes findings as a `.lyrdb` file for KLayout's Marker Browser, with a category for each rule.

    `top` names the layout's top cell; without it, KLayout shows the markers in the cell that is open. A
    verdict knows its own top cells. Raises OSError if the file cannot be written whole.
    """
    if isinstance(findings, Verdict):
        database = _database(findings.judged, findings.tops)
    else:
        database = _database((Judged(finding, top, None) for finding in findings), [top])
    # Python opens the file first, so that a path that cannot be written is an OSError.
    Path(path).touch()
    try:
        database.save(str(Path(path).absolute()))
        # KLayout does not report a write that a full disk cut short.
        rdb.ReportDatabase("").load(str(Path(path).absolute()))
    except RuntimeError as error:
        cause, _, step = str(error).rpartition(" in ReportDatabase.")
        raise OSError("it was cut short" if step == "load" else cause or step) from None


def _database(judged: Iterable[Judged], tops: Sequence[str]) -> rdb.ReportDatabase:
    """Builds KLayout's marker database for findings in the top cells `tops`, grouped by check and rule."""
    database = rdb.ReportDatabase("apc")
    database.top_cell_name = xml_text(tops[0])
    cells = {top: database.create_cell(xml_text(top)) for top in tops}
    groups: dict[str, rdb.RdbCategory] = {}
    categories: dict[tuple[str, str], rdb.RdbCategory] = {}
    for entry in judged:
        finding = entry.finding
        group = finding.check if entry.status == "violation" else f"{finding.check} ({entry.status})"
        if group not in groups:
            groups[group] = database.create_category(group)
        if (group, finding.rule) not in categories:
            categories[group, finding.rule] = database.create_category(groups[group], xml_text(finding.rule))
        marker = database.create_item(cells[entry.top], categories[group, finding.rule])
        marker.add_value(kdb.DBox(*finding.box_um))
        marker.add_value(xml_text(finding.message))
        if entry.waiver:
            marker.add_value(xml_text(f"{entry.waiver.name}: {entry.waiver.reason}"))
    return database


def xml_text(text: str) -> str:
    """Replaces each character that XML cannot hold, even escaped, with the replacement character."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
