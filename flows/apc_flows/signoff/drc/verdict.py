"""Sorts a design-rule check's findings into violations, unheeded advice and waived findings."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import klayout.db as kdb

from apc_components.geometry.layout_files import cell_name, in_nanometres
from apc_flows.signoff.drc.checker import check_layout, rule_names, top_cells
from apc_flows.signoff.drc.waivers import Waiver
from apc_flows.signoff.findings import Finding
from apc_pdk.technology import Technology

Status = Literal["violation", "advised", "waived"]
STATUSES: tuple[Status, ...] = ("violation", "advised", "waived")


@dataclass(frozen=True)
class Judged:
    """Pairs a finding of a check with the waiver that covers it, if there is one."""

    finding: Finding
    """The finding gives the broken rule, a message and a box in µm."""
    top: str
    """This is the name of the top cell in which the finding lies."""
    waiver: Waiver | None
    """This is the first waiver that covers the finding, or None."""

    @property
    def status(self) -> Status:
        """Returns "waived" if a waiver covers the finding, "advised" for advice, or else "violation"."""
        if self.waiver:
            return "waived"
        return "advised" if self.finding.advised else "violation"


@dataclass(frozen=True)
class Verdict:
    """Holds the result of a design-rule check, with waivers applied."""

    technology: str
    """This is the name of the technology whose rules were checked."""
    tops: tuple[str, ...]
    """These are the names of the cells that were checked."""
    rules: tuple[str, ...]
    """These are the names of all the rules that were applied, broken or not."""
    judged: tuple[Judged, ...]
    """These are all the findings, each with its top cell, its status and any waiver."""
    unused: tuple[Waiver, ...]
    """These waivers cover no finding."""

    @property
    def passed(self) -> bool:
        """Returns True if the layout has no violation, so that every finding is advised or waived."""
        return not self.counts("violation")

    def counts(self, status: Status) -> dict[str, int]:
        """Counts each rule's findings of one status: "violation", "advised" or "waived"."""
        return dict(Counter(judged.finding.rule for judged in self.judged if judged.status == status))


def judge(
    layout: kdb.Layout,
    technology: Technology,
    waivers: Iterable[Waiver] = (),
    *,
    top: str | kdb.Cell | None = None,
    any_outline: bool = False,
    no_outline: bool = False,
    strict: bool = False,
) -> Verdict:
    """Checks a KLayout layout against a technology's design rules, and applies a designer's waivers.

    Args:
        layout: The layout to check, in any database unit.
        technology: The technology whose rules apply.
        waivers: The accepted violations, as `read_waivers` returns them.
        top: The one cell to check, or its name. Without it, each top cell is checked as a chip of its own.
        any_outline: If True, the outline need not have the size of a die.
        no_outline: If True, the cell is no die, and the rules about the outline are left out.
        strict: If True, the rules that are only apc-pdk's caution are required too.

    Returns:
        A verdict. Its `passed` says whether every finding is advised or waived, `judged` lists the findings,
        and `unused` lists the waivers that cover nothing.

    Raises:
        InputError: The layout is empty, has no cell `top`, or is too large to check.
    """
    layout, waivers = in_nanometres(layout), tuple(waivers)
    cells = top_cells(layout, top)
    judged, used = [], set()
    for cell in cells:
        name = cell_name(cell)
        for finding in check_layout(
            layout, technology, top=cell, any_outline=any_outline, no_outline=no_outline, strict=strict
        ):
            covering = [waiver for waiver in waivers if waiver.covers(finding, name)]
            used.update(covering)
            judged.append(Judged(finding, name, covering[0] if covering else None))
    rules = dict.fromkeys([*rule_names(technology, no_outline), *(entry.finding.rule for entry in judged)])
    unused = tuple(waiver for waiver in waivers if waiver not in used)
    return Verdict(technology.name, tuple(map(cell_name, cells)), tuple(rules), tuple(judged), unused)
