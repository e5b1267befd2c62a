"""What a public function does when a Python program calls it, and not a command.

A command keeps a list of the files that it reads, so that it never writes over one, and its errors name its
options. A call from Python gets a list of its own, and errors that name the function's arguments.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from apc_pdk.errors import ApcError
from apc_pdk.files.text import recording

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_IN_COMMAND = ContextVar("in a command", default=False)
_OPTION = re.compile(r"(?<![\w/`'-])--?[a-z][a-z-]*")


@contextmanager
def as_command() -> Iterator[None]:
    """Marks a `with` block as a run of the command line, and records the files that it reads.

    Public functions that are called inside it then keep the options' names, such as --force, in their errors.
    """
    token = _IN_COMMAND.set(True)
    try:
        with recording():
            yield
    finally:
        _IN_COMMAND.reset(token)


def from_python(
    arguments: Mapping[str, str],
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Returns a decorator for a public function, which makes its errors name arguments and not options.

    `arguments` maps each option to what a Python caller writes, such as "--force" to "force=True". Each call
    from Python also gets a fresh list of the files that it has read, which it must not overwrite.
    """

    def respelt(text: str) -> str:
        """Replaces each command-line option in an error's text with the matching Python argument."""
        return _OPTION.sub(lambda word: f"`{arguments[word[0]]}`" if word[0] in arguments else word[0], text)

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @wraps(function)
        def call(*given: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            if _IN_COMMAND.get():
                return function(*given, **named)
            try:
                with recording():
                    return function(*given, **named)
            except ApcError as error:
                error.cause, error.remedy = respelt(error.cause), respelt(error.remedy)
                error.args = error.cause, error.remedy, error.place
                raise

        return call

    return decorate


writes_folder = from_python(
    {
        "--force": "force=True",
        "-o": "out_dir",
        "--no-test-structures": "test_structures=False",
        "--die": "die",
        "--waivers": "waivers",
        "--deck": "deck",
        "--accept-marker": "accepted_markers",
        "--institution": "institution",
    }
)
"""This decorates the public functions that write a build or a package, so that errors name their arguments.
"""
