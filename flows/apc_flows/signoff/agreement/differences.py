"""Finds where two JSON-like documents differ, such as two technologies or two reports."""

import math
from collections.abc import Iterator
from typing import Any

from apc_pdk.files.fields import abridged

MOST_NAMED = 6


def differences_in_words(one: Any, other: Any, skipped: set[str], rounding: float) -> str:
    """Lists the first dotted paths at which two nested documents differ, or is empty if they agree.

    Keys in `skipped` are ignored at any depth. Floats agree within `rounding`, relative or absolute.
    """
    return abridged(list(_differing_paths(one, other, skipped, rounding, "")), MOST_NAMED)


def _differing_paths(one: Any, other: Any, skipped: set[str], rounding: float, path: str) -> Iterator[str]:
    """Yields the dotted key paths, below `path`, at which two JSON-like documents differ.

    A list counts as one value. Keys in `skipped` are ignored, and floats agree within `rounding`.
    """
    if isinstance(one, dict) and isinstance(other, dict):
        for key in {**one, **other}:
            if key not in skipped:
                inner = f"{path}.{key}".lstrip(".")
                yield from _differing_paths(one.get(key), other.get(key), skipped, rounding, inner)
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        pairs = zip(one, other, strict=True)
        if one != other and any(any(_differing_paths(*pair, skipped, rounding, path)) for pair in pairs):
            yield path
    elif isinstance(one, float) and isinstance(other, float):
        if not math.isclose(one, other, rel_tol=rounding, abs_tol=rounding):
            yield path
    elif one != other:
        yield path
