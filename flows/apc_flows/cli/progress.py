"""Shows which stage long work has reached, on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_S = 10
"""A log gets a line for each stage only once the work has taken this long."""
_SHOWN_STEPS = 20


@contextmanager
def stages() -> Iterator[Callable[[str], object]]:
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Starting…") as status:
            yield lambda stage: status.update(f"{stage}…")
        return
    start = time.monotonic()

    def log(stage: str) -> None:
        if (taken := time.monotonic() - start) > QUIET_S:
            print(f"{stage}… ({taken:.0f} s)", file=sys.stderr, flush=True)

    yield log


@contextmanager
def counting(work: str) -> Iterator[Callable[[int, int], None]]:
    with stages() as show:
        shown = -1

        def advance(done: int, total: int) -> None:
            nonlocal shown
            if (step := _SHOWN_STEPS * done // total) > shown:
                shown = step
                show(f"{work}: {done} of {total}")

        yield advance
