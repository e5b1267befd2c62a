"""Runs a foundry's own KLayout deck on the submission."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from klayout import rdb

from apc_flows.tapeout.approval import digest
from apc_pdk.errors import BuildError, InputError, Place


@dataclass(frozen=True)
class DeckRun:
    file: str
    sha256: str
    klayout: str
    rules: int
    accepted: dict[str, int]
    """The markers of each rule that the user accepts."""


def require_runnable(deck: Path | None, accepted: Collection[str]) -> None:
    if deck is None:
        if accepted:
            raise InputError("--accept-marker names a rule of the foundry's deck.", "Give that with --deck.")
    elif not deck.is_file():
        raise InputError("There is no such file.", "Give the foundry's .lydrc or .drc.", Place(str(deck)))
    elif not shutil.which("klayout"):
        cause = "A deck needs KLayout's `klayout` command, which is not on the PATH."
        raise InputError(cause, "Install the KLayout application, or leave out --deck.", Place(str(deck)))


def run_deck(deck: Path, layouts: Sequence[Path], accepted: Collection[str]) -> DeckRun:
    """Raises BuildError on a marker of any rule but the `accepted`."""
    markers: Counter[str] = Counter()
    for layout in layouts:
        rules, found = _markers(deck, layout)
        markers |= found
    if refused := [f"  '{rule}': {count}" for rule, count in markers.items() if rule not in accepted]:
        raise BuildError(
            "\n".join(["The deck marks the submission:", *refused]),
            "Mend the design. If a rule does not apply to it, name that rule with --accept-marker.",
            Place(str(deck)),
        )
    return DeckRun(deck.name, digest(deck), _klayout("-b", "-v").stdout.strip(), rules, dict(markers))


def _klayout(*arguments: str) -> subprocess.CompletedProcess[str]:
    command = ["klayout", *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")


def _markers(deck: Path, layout: Path) -> tuple[int, Counter[str]]:
    """How many rules ran, and their markers. KLayout exits with 0 whatever a deck finds."""
    database = rdb.ReportDatabase("")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.lyrdb"
        variables = "-rd", f"input={layout.absolute()}", "-rd", f"report={report}"
        run = _klayout("-b", "-r", str(deck.absolute()), *variables)
        if run.returncode == 0 and report.exists():
            database.load(str(report))
    if not (rules := sum(1 for _ in database.each_category())):
        said = next(iter(run.stderr.strip().splitlines()), "it reported on no rule")
        remedy = "It must read the layout that $input names, and write its report to $report."
        raise InputError(f"The deck did not run: {said}.", remedy, Place(str(deck)))
    return rules, Counter(database.category_by_id(item.category_id()).name() for item in database.each_item())
