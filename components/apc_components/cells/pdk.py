"""A technology as a `gf.Pdk`."""

from collections.abc import Callable
from functools import partial, update_wrapper
from importlib.metadata import version
from inspect import isfunction
from typing import Any

import gdsfactory as gf
from gdsfactory.technology import LayerLevel, LayerStack, LayerView, LayerViews, LogicalLayer
from kfactory.layer import LayerEnum, LayerInfos, layerenum_from_dict
from klayout import db

from apc_components.cells import device_cells as cells
from apc_components.cells import gate_cells as gates
from apc_components.cells import waveguide_cells as waveguides
from apc_components.cells.factory import DEFAULT, TechnologySpec, technology_of
from apc_components.cells.sax_models import models
from apc_components.devices import DEVICE_CELLS
from apc_components.drawing.workspaces import drop_stale_names, layer_index
from apc_pdk.technology import Layer, Technology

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
    """A new `gf.Pdk`, not yet active, with a technology's layers, stack, cross-sections, cells and models.

    `technology` is a shipped name, the path of a file, or a loaded technology.
    """
    own = technology_of(technology)
    functions = {cell.name: cells.device_function(cell.type) for cell in DEVICE_CELLS.values()}
    functions |= {
        name: value
        for module in (cells, gates, waveguides)
        for name, value in vars(module).items()
        if hasattr(value, "__signature__") and isfunction(value)
    }
    functions |= {"bend_circular": waveguides.bend, "wire_corner": waveguides.bend}
    lacking = {cell.name for cell in DEVICE_CELLS.values() if not cell.type.available(own)}
    lacking |= {name for name, device in gates.NEEDS.items() if not device.available(own)}
    bound = {
        name: _bound(function, technology=own) for name, function in functions.items() if name not in lacking
    }
    bound["wire_corner"] = _bound(waveguides.bend, technology=own, cross_section="metal")
    layers = {role.upper(): layer for role, layer in own.layers.roles().items()}
    layers |= {f"L{a}_{b}": (a, b) for a, b in own.layers.allowed() if (a, b) not in layers.values()}
    return _Pdk(
        name=own.name,
        version=version("apc-pdk"),
        cells=bound,
        models=models(own),
        cross_sections={
            name: _cross_section(own, *section) for name, section in waveguides.sections(own).items()
        },
        layers=_layer_map(layers),
        layer_stack=_layer_stack(own),
        connectivity=[("HEATER", "METAL")],
        layer_views=LayerViews(layer_views={name: _view(name, layer) for name, layer in layers.items()}),
    )


def _layer_stack(technology: Technology) -> LayerStack | None:
    """gdsfactory's layer stack, without the levels on layers that the technology lacks."""
    roles, levels = technology.layers.roles(), {}

    def logical(layer: Layer | str | None) -> LogicalLayer | None:
        found = roles.get(layer) if isinstance(layer, str) else layer
        return found and LogicalLayer(layer=found)

    for name, level in (technology.stack or {}).items():
        if own := logical(level.layer):
            shown: Any = own & within if (within := logical(level.within)) else own
            shown = shown - without if (without := logical(level.without)) else shown
            levels[name] = LayerLevel(
                name=name,
                layer=shown,
                derived_layer=None if shown is own else own,
                zmin=level.bottom_um,
                thickness=level.thickness_um,
                material=level.material,
            )
    return LayerStack(layers=levels) if levels else None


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
    """gdsfactory's map of these layers. Making one renames them, so the old names are put back."""
    layout = gf.kcl.layout
    before = {index: layout.get_info(index).dup() for index in map(layer_index, layers.values())}
    made = layerenum_from_dict(LayerInfos(**{name: db.LayerInfo(*at) for name, at in layers.items()}))
    for index, info in before.items():
        layout.set_info(index, info)
    return made
