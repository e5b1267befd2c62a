"""These are the errors that a user can cause. Each gives a place, a cause and a remedy."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Place:
    """A place is where an error lies: a file, and a line in it that is counted from 1."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class ApcError(Exception):
    """This is the base of the errors that a user can cause, which commands show without a traceback.

    Args:
        cause: A sentence that says what is wrong.
        remedy: A sentence that says what to do about it.
        place: The file and line at fault, if they are known.
    """

    exit_code = 1

    def __init__(self, cause: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(cause, remedy, place)
        self.cause, self.remedy, self.place = cause, remedy, place

    def __str__(self) -> str:
        where = f"{self.place}: " if self.place else ""
        return f"{where}{self.cause}" + (f"\n{self.remedy}" if self.remedy else "")


class InputError(ApcError):
    """This error says that a file or an argument is not valid. A command then exits with status 2.

    Its `cause` says what is wrong, its `remedy` what to do, and its `place` the file and line, if known.
    """

    exit_code = 2


class BuildError(ApcError):
    """This error says that no chip can be made of a valid design. A command then exits with status 1.

    Its `cause` says what is wrong, its `remedy` what to do, and its `place` the file and line, if known.
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """Returns the remedy for a misspelt word: the closest of the known words, or else a list of them."""
    choices = list(known)
    close = get_close_matches(word, choices, n=1, cutoff=0.5)
    if close:
        return f"Did you mean '{close[0]}'?"
    return "Choose from: " + ", ".join(choices[:30]) + "." if choices else "Remove it."
