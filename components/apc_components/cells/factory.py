"""The decorator of our cell functions. It checks their arguments, and makes errors name the caller's line.

`gf.cell` would not do. It names a cell by its arguments, though a path's file may have changed, its names
pass the length that foundries take, and it hands out a cached cell that someone has edited.
"""

import inspect
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from numbers import Integral, Number
from pathlib import Path
from typing import Any, ParamSpec

import gdsfactory as gf
import numpy as np

from apc_components.drawing.library import CellLibrary
from apc_pdk.description import Circuit
from apc_pdk.description.writer import number_text
from apc_pdk.errors import ApcError, InputError, Place, suggestion
from apc_pdk.technology import Technology, load_technology

Parameters = ParamSpec("Parameters")
TechnologySpec = str | Path | Technology
DEFAULT = Circuit.technology
_LIBRARIES = ("apc_components", "apc_pdk", "cachetools", "contextlib", "gdsfactory", "kfactory")


@dataclass(frozen=True)
class Recipe:
    """What a cell function returns in place of a component: how to draw it, should it not be cached."""

    technology: Technology
    draw: Callable[[CellLibrary, gf.Component], object]
    resolved: str = ""
    """What decides the cell besides its arguments: the contents of the files that they name."""


@contextmanager
def at_caller() -> Iterator[None]:
    """Gives an error the line of the user's script that called us, unless it names a file of the user's."""
    try:
        yield
    except ApcError as error:
        frame = sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
            frame = frame.f_back
        caller, here = Place(frame.f_code.co_filename, frame.f_lineno), Path(__file__).parent
        remedy = re.sub(rf"{re.escape(str(here))}.\w+\.py(:\d+)?", lambda _: str(caller), error.remedy)
        theirs = error.place and Path(error.place.file).parent != here
        raise type(error)(error.cause, remedy, error.place if theirs else caller) from None


def cell(function: Callable[Parameters, Recipe | gf.Component]) -> Callable[Parameters, gf.Component]:
    """Decorates a cell function, so that it checks its arguments and gives one cached component for them."""
    signature, name = inspect.signature(function), function.__name__

    @wraps(function)
    @at_caller()
    def make(*args: Parameters.args, **kwargs: Parameters.kwargs) -> gf.Component:
        arguments = _arguments(name, signature, args, kwargs)
        if not isinstance(made := function(*args, **kwargs), Recipe):
            return made
        del arguments["technology"]
        library = CellLibrary(made.technology)
        return library.cell(name, _plain(arguments), lambda new: made.draw(library, new), made.resolved)

    make.__signature__ = signature.replace(return_annotation=gf.Component)  # type: ignore[attr-defined]
    make.__annotations__ = function.__annotations__ | {"return": gf.Component}
    return make


@at_caller()
def technology_of(spec: TechnologySpec) -> Technology:
    """The technology for a shipped name, the path of a file, or one that is loaded already."""
    if not isinstance(spec, TechnologySpec):
        cause = f"A value of type {type(spec).__name__} is not a technology."
        raise InputError(cause, f"Give a name such as '{DEFAULT}', or the path of a technology file.")
    return spec if isinstance(spec, Technology) else load_technology(spec)


def _arguments(name: str, signature: inspect.Signature, args: Any, kwargs: Any) -> dict[str, Any]:
    for key in kwargs:
        if key not in signature.parameters:
            raise InputError(f"{name} has no parameter '{key}'.", suggestion(key, signature.parameters))
    try:
        bound = signature.bind(*args, **kwargs)
    except TypeError as error:
        raise InputError(f"{name}: {error}.", f"It takes {', '.join(signature.parameters)}.") from None
    bound.apply_defaults()
    return bound.arguments


def _plain(value: Any) -> Any:
    """An argument as gdsfactory can store it, and as the cell's function takes it back."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Number):
        number = complex(value)  # type: ignore[call-overload]
        return number_text(number) if number.imag else number.real
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else getattr(value, "name", type(value).__name__)
