"""Shows which stage long work has reached, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

FIRST_SIGN_S = 0.3
"""A command that has shown nothing after this long says that it is working."""
QUIET_S = 10
"""A log gets a line for each stage only once the work has taken this long."""
_SHOWN_STEPS = 20
_shown = threading.Event()


@contextmanager
def sign_of_life() -> Iterator[None]:
    """Prints "Working…" if the command shows nothing soon. A thread does it, so imports cannot delay it."""

    def say() -> None:
        if not _shown.wait(FIRST_SIGN_S):
            print("Working…", file=sys.stderr, flush=True)

    thread = threading.Thread(target=say)
    thread.start()
    try:
        yield
    finally:
        _shown.set()
        thread.join()


@contextmanager
def stages() -> Iterator[Callable[[str], object]]:
    """Provides, for a `with` block, a function that shows the user which step long work has reached.

    The function takes the step's name. A terminal shows it beside a spinner, and a log gets a line for it
    once the work has run for long.
    """
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Starting…") as status:
            _shown.set()
            yield lambda stage: status.update(f"{stage}…")
        return
    start = time.monotonic()

    def log(stage: str) -> None:
        """Prints a step's name and the elapsed time to stderr, once `QUIET_S` seconds have passed."""
        elapsed_s = time.monotonic() - start
        if elapsed_s > QUIET_S:
            print(f"{stage}… ({elapsed_s:.0f} s)", file=sys.stderr, flush=True)

    yield log


@contextmanager
def counting(work: str) -> Iterator[Callable[[int, int], None]]:
    """Provides, for a `with` block, a function of (done, total) that shows progress on stderr.

    `work` labels the message, which is renewed at most once for every 5%.
    """
    with stages() as show:
        shown = -1

        def advance(done: int, total: int) -> None:
            nonlocal shown
            step = _SHOWN_STEPS * done // total
            if step > shown:
                shown = step
                show(f"{work}: {done} of {total}")

        yield advance
