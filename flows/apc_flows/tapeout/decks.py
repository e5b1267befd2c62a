"""Runs a foundry's own KLayout deck on the submission."""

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
from apc_pdk.technology import Layer
from apc_pdk.technology_sections.base import layer_name

RUNNER = Path(__file__).with_name("run_deck.rb")
_A_DECK = "Give a KLayout DRC deck (.lydrc or .drc) that writes its markers to a report."


@dataclass(frozen=True)
class DeckRun:
    """Records what a foundry's DRC deck checked, for the sign-off sheet."""

    file: str
    sha256: str
    klayout: str
    """This is the version of KLayout that ran the deck."""
    rules: int
    """The deck reported on this many rules."""
    accepted: dict[str, int]
    """This counts the markers of each rule that the user accepts."""
    layers: list[str]
    """The deck read shapes on these layers of the submission."""


def require_runnable(deck: Path | None, accepted: Collection[str]) -> None:
    """Raises InputError if a foundry's DRC deck cannot be run, because its file or KLayout is missing.

    `accepted` names the deck's rules whose violations the user accepts, so giving any without a deck is an
    error too.
    """
    if deck is None:
        if accepted:
            raise InputError("--accept-marker names a rule of the foundry's deck.", "Give that with --deck.")
    elif not deck.is_file():
        raise InputError("There is no such file.", "Give the foundry's .lydrc or .drc.", Place(str(deck)))
    elif not shutil.which("klayout"):
        cause = "A deck needs KLayout's `klayout` command, which is not on the PATH."
        raise InputError(cause, "Install the KLayout application, or leave out --deck.", Place(str(deck)))


def run_deck(deck: Path, layouts: Sequence[Path], accepted: Collection[str], outline: Layer) -> DeckRun:
    """Runs a foundry's KLayout DRC deck, unedited, on each layout file, and returns what it checked.

    Raises BuildError on a marker of any rule but the `accepted`. Raises InputError if the deck checked
    nothing, as when it read no layer but the die's `outline`.
    """
    markers: Counter[str] = Counter()
    for layout in layouts:
        rules, marked, layers = _run(deck, layout)
        # Foundries share the outline's layer, so the deck of another process may read that one.
        if not marked and layers <= {layer_name(outline)}:
            cause = "The deck checked nothing: it read no layer on which the design is drawn."
            raise InputError(cause, "Give the deck of this technology's process.", Place(str(deck)))
        markers |= marked
    if refused := [f"  '{rule}': {count}" for rule, count in markers.items() if rule not in accepted]:
        remedy = "Mend the design. If a rule does not apply to it, name that rule with --accept-marker."
        raise BuildError("\n".join(["The deck marks the submission:", *refused]), remedy, Place(str(deck)))
    version = _klayout("-b", "-v").stdout.strip()
    return DeckRun(deck.name, digest(deck), version, rules, dict(markers), sorted(layers))


def _klayout(*arguments: str) -> subprocess.CompletedProcess[str]:
    """Runs the KLayout application with these arguments, and captures its output."""
    command = ["klayout", *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")


def _run(deck: Path, layout: Path) -> tuple[int, Counter[str], set[str]]:
    """Runs a DRC deck on one file, and returns the number of rules, each rule's markers, and the layers read.

    The markers come from the deck's reports, since KLayout exits with 0 whatever a deck finds. Raises
    InputError if the deck fails, reports on no rule, or reads another layout.
    """
    rules = 0
    place = Place(str(deck))
    markers: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A deck writes its own files beside its layout, so it gets a copy.
        scratch = folder / "scratch"
        scratch.mkdir()
        variables = {
            "input": shutil.copy(layout, scratch),
            "report": scratch / "report.lyrdb",
            "apc_deck": deck.absolute(),
            "apc_folder": folder,
        }
        definitions = []
        for variable, value in variables.items():
            definitions += ["-rd", f"{variable}={value}"]
        run = _klayout("-b", "-r", str(RUNNER), *definitions)
        if run.returncode or not (folder / "reads.txt").exists():
            errors = [line for line in run.stderr.splitlines() if line.startswith("ERROR")]
            reason = next(iter(errors or run.stderr.strip().splitlines()), f"exit code {run.returncode}")
            raise InputError(f"The deck did not run: {reason}.", _A_DECK, place)
        layers = set((folder / "reads.txt").read_text(encoding="utf-8").split())
        for report in folder.glob("*.lyrdb"):
            database = rdb.ReportDatabase("")
            database.load(str(report))
            rules += sum(1 for _ in database.each_category())
            markers.update(
                database.category_by_id(marker.category_id()).name() for marker in database.each_item()
            )
    if not rules:
        raise InputError("The deck checked nothing: it reported on no rule.", _A_DECK, place)
    if "other" in layers:
        remedy = "It must check the top cell of the open layout, or of $input. Remove its own `source` line."
        raise InputError("The deck read another layout or cell than the submission.", remedy, place)
    return rules, markers, layers
