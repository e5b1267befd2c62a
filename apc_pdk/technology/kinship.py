"""This module finds the shipped technology that describes the same process as a user's or a build's."""

from typing import Any

from apc_pdk.shipped import shipped_technologies
from apc_pdk.technology.loader import load_technology
from apc_pdk.technology.schema import Technology, parameter_at


def same_process(technology: Technology) -> list[Technology]:
    """Returns the built-in technologies that describe the same fabrication process as this one.

    That is the one of the same name, or else those with the same foundry and the same waveguide layer.
    """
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
    """Returns a technology's parameter at a dotted path such as `heater.width_um`.

    If an older file lacks it, the value comes from a built-in technology of the same process, or is None.
    """
    values = (parameter_at(candidate, path) for candidate in (technology, *same_process(technology)))
    return next((value for value in values if value is not None), None)
