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

from apc_flows.signoff.drc.deck import deck_macro
from apc_flows.tapeout.decks import RUNNER
from apc_pdk.technology import load_technology

NO_KLAYOUT = "the klayout command is not on the PATH"


def pre_check():
    """The text of the pre-check. Without it, that of a stand-in, which shows only that a command runs.

    The stand-in is our own deck, with the rules that the pre-check has, named by GDS layer.
    """
    if real := os.environ.get("APC_FOUNDRY_DECK"):
        return Path(real).read_text(encoding="utf-8")
    output = 'found.output("GDS" + name.sub("outline", "area")) unless name =~ /advised|outside|unknown|^151/'
    return deck_macro(load_technology()).replace("found.output(name)", output)


needs_precheck = pytest.mark.skipif(
    not os.environ.get("APC_FOUNDRY_DECK"), reason="APC_FOUNDRY_DECK does not name the foundry's pre-check"
)
"""Skips a test before it builds anything."""


def run_deck(gds, deck=None, **options):
    """The number of markers of each rule that has any. Skips the test if KLayout or the deck is absent.

    The pre-check assumes the full die, so it marks any other outline as a wrong design area.
    """
    return dict(Counter(rule for rule, _ in deck_markers(gds, deck, **options)))


def deck_markers(gds, deck=None, opened=False, **variables):
    """The rule and the box of each marker. The box is in the coordinates of the cell that holds it.

    With `opened`, and for the pre-check, the deck finds the layout open, as in `apc tapeout --deck`.
    """
    if not shutil.which("klayout"):
        pytest.skip(NO_KLAYOUT)
    opened, deck = opened or not deck, deck or os.environ.get("APC_FOUNDRY_DECK")
    if not deck:
        pytest.skip("APC_FOUNDRY_DECK does not name the foundry's pre-check")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "0.lyrdb"
        command = ["klayout", "-b", "-r", RUNNER if opened else deck]
        variables |= {"apc_deck": Path(deck).absolute(), "apc_folder": folder} if opened else {}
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
