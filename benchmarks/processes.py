"""The time and the memory of whole processes."""

from __future__ import annotations

import json
import resource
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
    """A child inherits its parent's peak memory, so a small process stands between."""
    launcher = [sys.executable, __file__, *command]
    run = subprocess.run(launcher, cwd=folder, stdout=subprocess.PIPE, text=True)
    if run.returncode:
        raise SystemExit(f"{' '.join(command)} failed.")
    return Cost(*json.loads(run.stdout))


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


if __name__ == "__main__":
    start = time.perf_counter()
    output = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(json.dumps([seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), output]))
