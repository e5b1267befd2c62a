"""Which shipped technology a user's own, or a build's copy, describes the same process as."""

from typing import Any

from apc_pdk.shipped import shipped_technologies
from apc_pdk.technology.loader import load_technology
from apc_pdk.technology.schema import Technology, parameter_at


def same_process(technology: Technology) -> list[Technology]:
    """The shipped technologies of its name, or else of its foundry with their waveguides on its layer."""
    if technology.name in shipped_technologies():
        return [load_technology(technology.name)]
    foundry = (technology.foundry or "").casefold()
    return [
        shipped
        for shipped in map(load_technology, shipped_technologies())
        if foundry
        and (shipped.foundry or "").casefold() == foundry
        and shipped.layers.silicon == technology.layers.silicon
    ]


def given_or_shipped(technology: Technology, path: str) -> Any:
    """A parameter of the technology. If a file lacks it, as an older one may, that of the same process."""
    values = (parameter_at(candidate, path) for candidate in (technology, *same_process(technology)))
    return next((value for value in values if value is not None), None)
