"""The time and the memory of whole processes."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

APC = str(Path(sys.executable).with_name("apc"))


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float
    output: str


def once(command: Sequence[str], folder: Path) -> Cost:
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{output}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output)


def medians(commands: Mapping[str, Sequence[str]], folder: Path, rounds: int) -> dict[str, Cost]:
    """The commands take turns, so that a change in the machine's load reaches them all alike."""
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for turn in range(rounds):
        for name, command in commands.items():
            print(f"Round {turn + 1} of {rounds}: {name}", file=sys.stderr)
            runs[name].append(once(command, folder))
    return {
        name: Cost(median(run.seconds for run in own), max(run.peak_mb for run in own), own[-1].output)
        for name, own in runs.items()
    }
