"""Findings as a KLayout marker database."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import klayout.db as kdb
import klayout.rdb as rdb

from apc_flows.findings import Finding


def write_markers(findings: Iterable[Finding], path: str | Path, *, top: str = "") -> None:
    """Write a `.lyrdb` file for Tools ▸ Marker Browser, with a category for each check and rule.

    `top` names the layout's top cell; without it, KLayout shows the markers in the cell that is open.
    """
    database = rdb.ReportDatabase("apc")
    database.top_cell_name = xml_text(top)
    cell = database.create_cell(xml_text(top))
    groups: dict[str, rdb.RdbCategory] = {}
    categories: dict[tuple[str, str], rdb.RdbCategory] = {}
    for finding in findings:
        group = f"{finding.check} (advised)" if finding.advised else finding.check
        if group not in groups:
            groups[group] = database.create_category(group)
        if (group, finding.rule) not in categories:
            categories[group, finding.rule] = database.create_category(groups[group], xml_text(finding.rule))
        item = database.create_item(cell, categories[group, finding.rule])
        item.add_value(kdb.DBox(*finding.box_um))
        item.add_value(xml_text(finding.message))
    # Python opens the file first, so that a path that cannot be written is an OSError.
    Path(path).touch()
    database.save(str(Path(path).absolute()))


def xml_text(text: str) -> str:
    """The text without the characters that XML cannot hold, even escaped."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)
