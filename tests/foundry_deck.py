"""Running KLayout decks: CORNERSTONE's pre-check, which is not ours to ship, and any other.

Set APC_FOUNDRY_DECK to the path of the pre-check, and put KLayout's `klayout` command on the PATH.
"""

import os
import shutil
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import klayout.db as kdb
import klayout.rdb as rdb
import pytest


def run_deck(gds, deck=None, **variables):
    """The number of markers of each rule that has any. Skips the test if KLayout or the deck is absent.

    The pre-check assumes the full die, so it marks any other outline as a wrong design area.
    """
    return dict(Counter(rule for rule, _ in deck_markers(gds, deck, **variables)))


def deck_markers(gds, deck=None, **variables):
    """The rule and the box of each marker. The box is in the coordinates of the cell that holds it."""
    if not shutil.which("klayout"):
        pytest.skip("the klayout command is not on the PATH")
    deck = deck or os.environ.get("APC_FOUNDRY_DECK")
    if not deck:
        pytest.skip("APC_FOUNDRY_DECK does not name the foundry's pre-check")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.lyrdb"
        command = ["klayout", "-b", "-r", deck]
        for name, value in {"input": Path(gds).absolute(), "report": report, **variables}.items():
            command += ["-rd", f"{name}={value}"]
        run = subprocess.run(command, capture_output=True, text=True)
        assert run.returncode == 0 and report.exists(), f"the deck did not run:\n{run.stdout}{run.stderr}"
        database = rdb.ReportDatabase()
        database.load(str(report))
    assert list(database.each_category()), "the deck applied no rule"
    return [(database.category_by_id(item.category_id()).name(), _box(item)) for item in database.each_item()]


def _box(item):
    for value in item.each_value():
        for kind in ("edge_pair", "polygon", "edge", "box", "path"):
            if getattr(value, f"is_{kind}")():
                return getattr(value, kind)().bbox()
    return kdb.DBox()
