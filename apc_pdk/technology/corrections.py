"""Finds the wrong values of an earlier release in a technology, be it a build's copy or a user's own file."""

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
"""A technology that keeps none of these has a waveguide of its own, of which our values say nothing."""


@dataclass(frozen=True)
class Correction:
    """A wrong value of an earlier release, or several of one cause, that a technology still holds."""

    cause: str
    shipped: Technology
    """The technology that has the right values today."""
    paths: tuple[str, ...]
    """The dotted paths of the parameters that are still wrong."""
    devices: tuple[str, ...]
    """The kinds of device that rest on them."""
    decides_function: bool
    """Whether such a device then does something else than was described, whatever its drive."""


@cache
def _entries() -> list[dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["correction"]


def corrections(technology: Technology) -> list[Correction]:
    """The corrections that this technology lacks. A value to which its user gave another source is theirs."""
    found = []
    for entry in _entries():
        for shipped in map(load_technology, entry["technologies"]):
            if not any(parameter_at(technology, path) == parameter_at(shipped, path) for path in _WAVEGUIDE):
                continue
            values = entry["values"].items()
            if paths := tuple(path for path, old in values if _is_outdated(technology, shipped, path, old)):
                devices = tuple(entry["devices"])
                found.append(Correction(entry["cause"], shipped, paths, devices, entry["decides_function"]))
                break
    return found


def _is_outdated(technology: Technology, shipped: Technology, path: str, old: dict[str, Any]) -> bool:
    value = parameter_at(technology, path)
    if value != old.get("was") or value == parameter_at(shipped, path):
        return False
    if value is None:
        return any(other.layers.silicon == shipped.layers.silicon for other in same_process(technology))
    return (technology.sources.get(path) or technology.assumptions.get(path)) in old["cited"]


def what_changed(technology: Technology, correction: Correction) -> str:
    """A sentence with the cause, and with each value as it is today and as this technology has it."""
    changes = []
    for path in correction.paths:
        old, new = parameter_at(technology, path), parameter_at(correction.shipped, path)
        before = "and was not given" if old is None else f"not {old:g}"
        changes.append(f"{path} is now {new:g}, {before}")
    return f"{correction.cause}: {'; '.join(changes)}."


def corrected(technology: Technology) -> Technology:
    """The technology with today's values in place of the wrong ones: our best account of the made chip."""
    for correction in corrections(technology):
        technology = with_values_of(technology, correction.shipped, correction.paths)
    return technology


def with_values_of(technology: Technology, other: Technology, paths: Iterable[str]) -> Technology:
    """The technology with the other's values at these dotted paths, and with their sources or reasons."""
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
    return f"{key}.".startswith(f"{path}.")


def replaced(node: Any, keys: list[str], value: Any) -> Any:
    """A copy of a technology or a section with one value replaced. A section that it lacks stays absent."""
    if not keys or node is None:
        return None if keys else value
    inner = replaced(dict(node).get(keys[0]), keys[1:], value)
    if isinstance(node, dict):
        entries = node | {keys[0]: inner} if keys[0] in node else node
        return {name: entry for name, entry in entries.items() if entry is not None}
    return node.model_copy(update={keys[0]: inner})
