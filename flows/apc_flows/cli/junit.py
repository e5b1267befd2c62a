"""A build or a verification as JUnit XML, which CI servers show."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from apc_flows.cli.outputs import require_apart, save
from apc_pdk.errors import ApcError

if TYPE_CHECKING:
    from apc_flows.verify import Verification


@contextmanager
def failing_until_done(path: Path | None, subject: str, case: str) -> Iterator[None]:
    """Writes one failed case, so that a run which stops or is killed leaves no earlier pass behind."""
    if path:
        save(path, _suite(subject, {case: ["The run did not finish."]}))
    try:
        yield
    except ApcError as error:
        if path:
            save(path, _suite(subject, {case: [str(error)]}))
        raise


def recorded(path: Path | None, design: str, run: Callable[[], Verification]) -> Verification:
    """Runs, and writes a case for each check. An error that stops the checks is a failed case too."""
    if path is None:
        return run()
    require_apart([path], [design])
    with failing_until_done(path, design, "design"):
        result = run()
    faults: dict[str, list[str]] = {check: [] for check in ("design", *result.report["checks"])}
    for finding in result.findings:
        if not finding.advised:
            faults[finding.check].append(str(finding))
    save(path, _suite(design, faults))
    return result


def _suite(design: str, faults: Mapping[str, Sequence[str]]) -> bytes:
    from apc_flows.drc.markers import xml_text
    from apc_flows.drc.reports import LISTED

    totals = {"tests": str(len(faults)), "failures": str(sum(map(bool, faults.values()))), "errors": "0"}
    root, name = ElementTree.Element("testsuites", totals), xml_text(design)
    suite = ElementTree.SubElement(root, "testsuite", totals, name=name)
    for check, lines in faults.items():
        case = ElementTree.SubElement(suite, "testcase", name=check, classname=name)
        if lines:
            more = [f"and {len(lines) - LISTED} more"] if len(lines) > LISTED else []
            failure = ElementTree.SubElement(case, "failure", message=xml_text(lines[0]))
            failure.text = xml_text("\n".join([*lines[:LISTED], *more]))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"
