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
    """Repeats every check, such as DRC, LVS and simulation, on the files in a built chip's folder.

    It reads the GDS, the circuit's description and the device settings, and writes nothing. `folder` is that
    of one design or of a die that several share, and `progress` is called with the name of each step. The
    result has `passed`, `findings` and `report`. Raises InputError if a file cannot be read.
    """
    if is_shared(folder):
        die = read_die(folder)
        result = check_die(die, read_layout(die.gds), progress)
    else:
        stored = read_folder(folder)
        result = check(stored, read_layout(stored.gds), progress)
    result.report["notes"][:0] = agreement.stale_report(result.folder, result.report)
    return result
