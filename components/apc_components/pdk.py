"""A technology as a `gf.Pdk`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, update_wrapper
from importlib.metadata import version
from typing import Any

import gdsfactory as gf
from gdsfactory.technology import LayerView, LayerViews
from kfactory.layer import LayerEnum, LayerInfos, layerenum_from_dict
from klayout import db

from apc_components import devices, gates, guides
from apc_components.drawing import DEFAULT, TechnologySpec, technology_of
from apc_components.factory import at_caller, drop_stale_names, layer_index
from apc_pdk.errors import ApcError
from apc_pdk.technology import Layer, Technology

__all__ = ["get_pdk"]

OPTIONAL = ("amplifier", "tunable_coupler", "photodiode")
"""Cells that need the technology's section of the same name."""
BENDS = ("bend_euler", "bend_circular", "wire_corner")
"""The names by which gdsfactory's routers ask for a bend."""
COLOURS = {
    "SILICON": "#12509b",
    "GRATING": "#56c1e9",
    "HEATER": "#d5480f",
    "METAL": "#e6b450",
    "BLACK_BOX": "#a9d8c2",
}


class _Pdk(gf.Pdk):
    def activate(self, force: bool = False) -> None:
        # Activating another PDK deletes our empty layers, whose indexes the old map still holds. And
        # gdsfactory would take a changed technology file of the same name for the PDK that is active.
        members: Any = self.layers
        self.layers = _layer_map({name: tuple(layer) for name, layer in members.__members__.items()})
        super().activate(force=True)
        drop_stale_names()


def get_pdk(technology: TechnologySpec = DEFAULT) -> gf.Pdk:
    """A new PDK with the technology's layers, cross-sections and cells. It is not yet active."""
    try:
        own = technology_of(technology)
    except ApcError as error:
        raise at_caller(error) from None
    functions = {
        name: getattr(module, name) for module in (devices, gates, guides) for name in module.__all__
    }
    del functions["read_anbits"]
    cells = {
        name: _bound(function, technology=own)
        for name, function in functions.items()
        if name not in OPTIONAL or getattr(own, name)
    }
    cells |= dict.fromkeys(BENDS, cells["bend"])
    cells["wire_corner"] = _bound(guides.bend, technology=own, cross_section="metal")
    layers = {role.upper(): layer for role, layer in own.layers.roles().items()}
    layers |= {f"L{a}_{b}": (a, b) for a, b in own.layers.allowed() if (a, b) not in layers.values()}
    return _Pdk(
        name=own.name,
        version=version("apc-pdk"),
        cells=cells,
        cross_sections={
            name: _cross_section(own, *section) for name, section in guides.sections(own).items()
        },
        layers=_layer_map(layers),
        layer_views=LayerViews(layer_views={name: _view(name, layer) for name, layer in layers.items()}),
    )


def _view(name: str, layer: Layer) -> LayerView:
    colour = COLOURS.get(name, "#8a8f98")
    return LayerView(name=name, layer=layer, color=colour, transparent=name not in COLOURS)


def _bound(function: Callable[..., Any], **keywords: Any) -> Callable[..., Any]:
    bound = update_wrapper(partial(function, **keywords), function, ("__name__", "__doc__", "__module__"), ())
    del bound.__wrapped__
    return bound


def _cross_section(technology: Technology, layer: Layer, width_nm: int) -> Callable[..., gf.CrossSection]:
    wired = layer == technology.layers.metal
    radius_um = width_nm / 2000 if wired else technology.waveguide.radius_um
    return partial(
        gf.cross_section.cross_section,
        layer=layer,
        width=width_nm / 1000,
        radius=radius_um,
        radius_min=radius_um,
        port_names=("e1", "e2") if wired else ("o1", "o2"),
        port_types=("electrical" if wired else "optical",) * 2,
    )


def _layer_map(layers: dict[str, Any]) -> type[LayerEnum]:
    """Making a map renames its layers in gdsfactory's one layout, so the active PDK's names are put back."""
    layout = gf.kcl.layout
    before = {index: layout.get_info(index).dup() for index in map(layer_index, layers.values())}
    made = layerenum_from_dict(LayerInfos(**{name: db.LayerInfo(*at) for name, at in layers.items()}))
    for index, info in before.items():
        layout.set_info(index, info)
    return made
