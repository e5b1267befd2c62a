"""From findings to a verdict: what is required, what is only advised, and what is waived."""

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
    """A finding, with the waiver that covers it if there is one."""

    finding: Finding
    top: str
    """The top cell that the finding lies in."""
    waiver: Waiver | None

    @property
    def status(self) -> Status:
        return "waived" if self.waiver else "advised" if self.finding.advised else "violation"


@dataclass(frozen=True)
class Verdict:
    """The result of a design-rule check, with waivers applied."""

    technology: str
    tops: tuple[str, ...]
    rules: tuple[str, ...]
    """Every rule that was applied."""
    judged: tuple[Judged, ...]
    unused: tuple[Waiver, ...]
    """Waivers that cover nothing."""

    @property
    def passed(self) -> bool:
        """Whether every finding is advised or waived."""
        return not self.counts("violation")

    def counts(self, status: Status) -> dict[str, int]:
        """The number of findings of each rule that are a "violation", "advised" or "waived"."""
        return dict(Counter(item.finding.rule for item in self.judged if item.status == status))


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
    """Checks a layout as `check_layout` does, with the same keywords, and applies the waivers."""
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
    rules = dict.fromkeys([*rule_names(technology, no_outline), *(item.finding.rule for item in judged)])
    unused = tuple(waiver for waiver in waivers if waiver not in used)
    return Verdict(technology.name, tuple(map(cell_name, cells)), tuple(rules), tuple(judged), unused)
