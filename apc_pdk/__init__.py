"""This package holds Analog Programmable-Photonic Computation: its theory, synthesis and simulation."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from apc_pdk.errors import ApcError, BuildError, InputError

if TYPE_CHECKING:
    from apc_pdk.description import Circuit, Design, evaluate, from_dict, ideal_matrix, load, to_yaml
    from apc_pdk.technology import load_technology

__all__ = [
    "ApcError",
    "BuildError",
    "Circuit",
    "Design",
    "InputError",
    "evaluate",
    "from_dict",
    "ideal_matrix",
    "load",
    "load_technology",
    "to_yaml",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a quick command pays for neither numpy nor pydantic.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(
        import_module("apc_pdk.technology" if name == "load_technology" else "apc_pdk.description"), name
    )


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
