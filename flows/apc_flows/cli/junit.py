"""Writes the result of a build or a verification as JUnit XML, which CI servers show."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from apc_flows.cli.outputs import Outputs, is_stream
from apc_flows.folder import kinds
from apc_pdk.errors import ApcError, InputError

if TYPE_CHECKING:
    from apc_flows.signoff.checks import Verification


@contextmanager
def failing_until_done(outputs: Outputs, path: Path | None, subject: str, case: str) -> Iterator[None]:
    """Writes a failed JUnit report to `path` before the `with` block runs, in case the run stops.

    An earlier report of a pass then cannot be taken for this run's. An ApcError in the block is written as
    the failure of the test `case` in the suite `subject`, and raised again. `outputs` writes the file, and
    guards the user's files against being overwritten.
    """

    outputs.claim(path, kinds.JUNIT)
    # Any other file there may yet be read as an input, and a stream takes one report only.
    if path and not is_stream(path) and (not path.exists() or kinds.JUNIT.describes(path)):
        outputs.save({path: _suite(subject, {case: ["The run did not finish."]})})
    try:
        yield
    except ApcError as error:
        if path:
            with suppress(InputError):
                outputs.save({path: _suite(subject, {case: [str(error)]})})
        raise


def recorded(
    outputs: Outputs, path: Path | None, design: str, run: Callable[[], Verification]
) -> Verification:
    """Calls `run`, which builds or verifies a chip, and returns its result after saving it as JUnit XML.

    Each check is a test case in the suite `design`, and an error that stops the checks is a failed case too.
    Without a `path` nothing is written.
    """
    with failing_until_done(outputs, path, design, "design"):
        result = run()
    if path is None:
        return result
    faults: dict[str, list[str]] = {check: [] for check in ("design", *result.report["checks"])}
    for finding in result.findings:
        if not finding.advised:
            faults[finding.check].append(str(finding))
    outputs.save({path: _suite(design, faults)})
    return result


def _suite(design: str, faults: Mapping[str, Sequence[str]]) -> bytes:
    """Returns JUnit XML with a test case for each check in `faults`, which fails if it has any messages."""
    from apc_flows.signoff.drc.reports import LISTED, junit_xml

    def failure(lines: Sequence[str]) -> tuple[str, str, list[str]]:
        """Returns a failed case's kind, headline and details, with a long list of findings cut short."""
        more = [f"and {len(lines) - LISTED} more"] if len(lines) > LISTED else []
        return "failure", lines[0], [*lines[:LISTED], *more]

    return junit_xml(
        design, design, {check: failure(messages) if messages else None for check, messages in faults.items()}
    )
