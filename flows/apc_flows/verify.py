"""Checks a build's folder again, or opens it for simulation."""

from pathlib import Path

from apc_flows.folder.built import is_shared, read_die, read_folder
from apc_flows.layouts import read_layout
from apc_flows.signoff import agreement
from apc_flows.signoff.checks import Progress, Verification, check
from apc_flows.signoff.opening import open_chip
from apc_flows.signoff.shared_die import check_die

__all__ = ["Verification", "open_chip", "verify"]


def verify(folder: str | Path, progress: Progress = str) -> Verification:
    """Repeats every check on a build's folder, from its GDS, description and settings. It writes nothing.

    `folder` is that of one design or of a shared die, and `progress` is called with the name of each stage.
    The result has `passed`, `findings` and `report`. Raises InputError if a file cannot be read.
    """
    if is_shared(folder):
        die = read_die(folder)
        result = check_die(die, read_layout(die.gds), progress)
    else:
        stored = read_folder(folder)
        result = check(stored, read_layout(stored.gds), progress)
    result.report["notes"][:0] = agreement.stale_report(result.folder, result.report)
    return result
