"""This module finds values that an earlier release shipped wrongly, in a build's or a user's technology."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from apc_pdk.technology.kinship import same_process
from apc_pdk.technology.loader import load_technology
from apc_pdk.technology.schema import Technology, parameter_at

_WAVEGUIDE = ("waveguide.width_um", "waveguide.neff", "waveguide.ng")
"""A technology that keeps none of these values has another waveguide, so our corrections do not apply."""


@dataclass(frozen=True)
class Correction:
    """A correction names the wrong values, all of one cause, that a technology has from an earlier
    release.
    """

    cause: str
    shipped: Technology
    """This is the shipped technology that has the right values today."""
    paths: tuple[str, ...]
    """These are the dotted paths of the parameters that are still wrong."""
    devices: tuple[str, ...]
    """These are the kinds of device whose design depends on the wrong values."""
    decides_function: bool
    """This is true if such a device then does something else than was described, whatever its drive."""


@cache
def _entries() -> list[dict[str, Any]]:
    """Returns the entries of corrections.toml, which lists the values that earlier releases had wrong."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["correction"]


def corrections(technology: Technology) -> list[Correction]:
    """Returns the fixes that a technology needs because it has wrong values from an earlier apc-pdk release.

    A value for which the user cites another source is theirs, and is left alone.
    """
    lacking = []
    for entry in _entries():
        for shipped in map(load_technology, entry["technologies"]):
            if not any(parameter_at(technology, path) == parameter_at(shipped, path) for path in _WAVEGUIDE):
                continue
            values = entry["values"].items()
            if paths := tuple(path for path, old in values if _is_outdated(technology, shipped, path, old)):
                devices = tuple(entry["devices"])
                lacking.append(Correction(entry["cause"], shipped, paths, devices, entry["decides_function"]))
                break
    return lacking


def _is_outdated(technology: Technology, shipped: Technology, path: str, old: dict[str, Any]) -> bool:
    """Tells whether the parameter at `path` still has an earlier release's wrong value and citation.

    `old` records those, and `shipped` is today's built-in technology, which has the right value.
    """
    value = parameter_at(technology, path)
    if value != old.get("was") or value == parameter_at(shipped, path):
        return False
    if value is None:
        return any(other.layers.silicon == shipped.layers.silicon for other in same_process(technology))
    return (technology.sources.get(path) or technology.assumptions.get(path)) in old["cited"]


def what_changed(technology: Technology, correction: Correction) -> str:
    """Returns a sentence that explains a fix to process parameters that an earlier release had wrong.

    It gives the cause, and each value as it is today and as `technology` still has it.
    """
    changes = []
    for path in correction.paths:
        old, new = parameter_at(technology, path), parameter_at(correction.shipped, path)
        before = "and was not given" if old is None else f"not {old:g}"
        changes.append(f"{path} is now {new:g}, {before}")
    return f"{correction.cause}: {'; '.join(changes)}."


def corrected(technology: Technology) -> Technology:
    """Returns the technology with today's values in place of those that an earlier release had wrong.

    Those values best model a chip that was fabricated from the old ones.
    """
    for correction in corrections(technology):
        technology = with_values_of(technology, correction.shipped, correction.paths)
    return technology


def with_values_of(technology: Technology, other: Technology, paths: Iterable[str]) -> Technology:
    """Returns the technology with the values of `other` at dotted paths such as `waveguide.neff`.

    Each value brings along its cited source, or the reason for which it was assumed.
    """
    for path in paths:
        technology = replaced(technology, path.split("."), parameter_at(other, path))
        for citations in ("sources", "assumptions"):
            kept = {
                key: text for key, text in getattr(technology, citations).items() if not _under(key, path)
            }
            taken = {key: text for key, text in getattr(other, citations).items() if _under(key, path)}
            technology = technology.model_copy(update={citations: kept | taken})
    return technology


def _under(key: str, path: str) -> bool:
    """Tells whether the dotted path `key` is `path` or lies inside it."""
    return f"{key}.".startswith(f"{path}.")


def replaced(node: Any, keys: list[str], value: Any) -> Any:
    """Returns a copy of `node`, nested models and dicts, with `value` at the end of the path `keys`.

    A level on that path that is absent stays absent.
    """
    if not keys or node is None:
        return None if keys else value
    inner = replaced(dict(node).get(keys[0]), keys[1:], value)
    if isinstance(node, dict):
        entries = node | {keys[0]: inner} if keys[0] in node else node
        return {name: entry for name, entry in entries.items() if entry is not None}
    return node.model_copy(update={keys[0]: inner})
