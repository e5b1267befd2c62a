"""Compares the report.json in a folder, which may be old or edited, with what the checks find now."""

import json
from pathlib import Path
from typing import Any

from apc_flows.folder import names
from apc_flows.folder.formats.report_json import Report
from apc_flows.signoff.agreement.differences import differences_in_words

ROUNDING = 1e-9
"""The numbers in the reports of two computers may differ by this much."""
_UNCOMPARED = {"notes", "findings", "assumptions", "readiness"}
_NEW_KEYS = {"band", "delays", "coupler_splits", "converted_if_narrower", "converted_if_wider"}
"""An earlier release did not write these keys of a report."""


def stale_report(folder: Path, fresh: Report) -> list[str]:
    """Returns a list of one warning if the report.json in a build's folder differs from a `fresh` report.

    An unreadable file gets a warning too; one that agrees, or is absent, gives an empty list. No check relies
    on the file.
    """
    path = folder / names.REPORT
    if not path.exists():
        return []
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict):
        return [f"{names.REPORT} cannot be read. `apc verify --json` prints a new one."]
    current = json.loads(json.dumps(fresh))
    _add_new_figures(stored, current)
    comparable = {key: stored.get(key) for key in current}
    if changed := differences_in_words(comparable, current, _UNCOMPARED, ROUNDING):
        return [f"{names.REPORT} is out of date in {changed}. `apc verify --json` prints a new one."]
    return []


def _add_new_figures(stored: Any, current: Any) -> None:
    """Copies into an old `stored` report the entries of the `current` one that its release did not write.

    A comparison of the two then does not count those entries as differences.
    """
    if not (isinstance(stored, dict) and isinstance(current, dict)):
        return
    for key in current.keys() & _NEW_KEYS:
        stored.setdefault(key, current[key])
    for key in stored.keys() & current.keys():
        if key in ("metrics", "nonlinear") and isinstance(stored[key], dict):
            stored[key] = current[key] | stored[key]
        else:
            _add_new_figures(stored[key], current[key])
    if isinstance(stored.get("converters"), list):
        for pair in zip(stored["converters"], current.get("converters", ()), strict=False):
            _add_new_figures(*pair)
