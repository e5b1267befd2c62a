"""This module keeps an earlier release's builds valid after a shipped technology has been corrected."""

import tomllib
from pathlib import Path

from apc_pdk.technology.corrections import corrections, with_values_of
from apc_pdk.technology.schema import Technology, parameter_at


def as_built(current: Technology, copy: Technology) -> tuple[Technology, list[str]]:
    """Returns today's technology with the old values that an earlier chip was built with, and notes on them.

    `copy` is the technology saved with that chip. Only values listed as changed in superseded.toml and
    corrections.toml are taken from it, so any other edit of it still shows as a difference. The notes are
    those of superseded.toml alone, since what a correction means depends on the circuit.
    """
    notes = []
    for path, entry in tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).items():
        if parameter_at(copy, path) == entry.get("was") != parameter_at(current, path):
            current = with_values_of(current, copy, [path])
            if "note" in entry:
                notes.append(entry["note"])
    for correction in corrections(copy):
        current = with_values_of(current, copy, correction.paths)
    return current, notes
