"""This module gives the decorator of our cell functions, which checks arguments and caches components.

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
    """A cell function returns a recipe for its component, which is drawn only if it is not yet cached."""

    technology: Technology
    draw: Callable[[CellLibrary, gf.Component], object]
    resolved: str = ""
    """This text is what decides the cell besides its arguments: the contents of files that they name."""


@contextmanager
def at_caller() -> Iterator[None]:
    """Re-raises any ApcError of the `with` block, located at the calling line of the user's script.

    An error that already points into one of the user's files keeps that location.
    """
    try:
        yield
    except ApcError as error:
        frame = sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
            frame = frame.f_back
        caller = Place(frame.f_code.co_filename, frame.f_lineno)
        package_folder = Path(__file__).parent
        remedy = re.sub(
            rf"{re.escape(str(package_folder))}.\w+\.py(:\d+)?", lambda _: str(caller), error.remedy
        )
        names_user_file = error.place and Path(error.place.file).parent != package_folder
        raise type(error)(error.cause, remedy, error.place if names_user_file else caller) from None


def cell(function: Callable[Parameters, Recipe | gf.Component]) -> Callable[Parameters, gf.Component]:
    """Decorates a function that draws a gdsfactory cell, so that a bad call raises InputError.

    The function returns a component, or a `Recipe` that says how to draw one. A recipe is drawn only once for
    equal arguments, and its component is cached.
    """
    signature = inspect.signature(function)
    name = function.__name__

    @wraps(function)
    @at_caller()
    def make(*args: Parameters.args, **kwargs: Parameters.kwargs) -> gf.Component:
        arguments = _arguments(name, signature, args, kwargs)
        if not isinstance(result := function(*args, **kwargs), Recipe):
            return result
        del arguments["technology"]
        library = CellLibrary(result.technology)
        return library.cell(name, _plain(arguments), lambda new: result.draw(library, new), result.resolved)

    make.__signature__ = signature.replace(return_annotation=gf.Component)  # type: ignore[attr-defined]
    make.__annotations__ = function.__annotations__ | {"return": gf.Component}
    return make


@at_caller()
def technology_of(spec: TechnologySpec) -> Technology:
    """Loads a technology by its shipped name or its path. One that is loaded already is returned as it is."""
    if not isinstance(spec, TechnologySpec):
        cause = f"A value of type {type(spec).__name__} is not a technology."
        raise InputError(cause, f"Give a name such as '{DEFAULT}', or the path of a technology file.")
    return spec if isinstance(spec, Technology) else load_technology(spec)


def _arguments(name: str, signature: inspect.Signature, args: Any, kwargs: Any) -> dict[str, Any]:
    """Returns a cell function's arguments by name, with defaults.

    A call that does not fit is an InputError.
    """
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
    """Converts a cell function's argument to numbers, text, lists and dicts, for gdsfactory to store.

    A complex number becomes text, which the cell function accepts again.
    """
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Number):
        number = complex(value)  # type: ignore[call-overload]
        return number_text(number) if number.imag else number.real
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return str(value) if isinstance(value, Path) else getattr(value, "name", type(value).__name__)
