"""This module presents a technology as a gdsfactory `Pdk`, with its layers, cells and SAX models."""

from collections.abc import Callable
from functools import partial, update_wrapper
from importlib.metadata import version
from inspect import isfunction
from typing import Any

import gdsfactory as gf
from gdsfactory.technology import LayerLevel, LayerStack, LayerView, LayerViews, LogicalLayer
from kfactory.layer import LayerEnum, LayerInfos, layerenum_from_dict
from klayout import db

from apc_components.cells import circuit_cells as circuits
from apc_components.cells import device_cells as cells
from apc_components.cells import gate_cells as gates
from apc_components.cells import waveguide_cells as waveguides
from apc_components.cells.factory import DEFAULT, TechnologySpec, technology_of
from apc_components.cells.sax_models import models
from apc_components.devices import all_device_cells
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
    """This gdsfactory PDK renews its map of layers each time that it is activated."""

    def activate(self, force: bool = False) -> None:
        # Activating another PDK deletes our empty layers, whose indexes the old map still holds. And
        # gdsfactory would take a changed technology file of the same name for the PDK that is active.
        members: Any = self.layers
        self.layers = _layer_map({name: tuple(layer) for name, layer in members.__members__.items()})
        super().activate(force=True)
        drop_stale_names()


def get_pdk(technology: TechnologySpec = DEFAULT) -> gf.Pdk:
    """Makes a gdsfactory PDK with a technology's layers, stack, cross-sections, cells and SAX models.

    Args:
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A new `gf.Pdk`, which is not yet active. It has only the cells whose devices the technology has.

    Raises:
        InputError: The technology cannot be found, or its file is not valid.
    """
    process = technology_of(technology)
    functions = {cell.name: cells.device_function(cell.type) for cell in all_device_cells()}
    functions |= {
        name: value
        for module in (cells, gates, circuits, waveguides)
        for name, value in vars(module).items()
        if hasattr(value, "__signature__") and isfunction(value)
    }
    functions |= {"bend_circular": waveguides.bend, "wire_corner": waveguides.bend}
    lacking = {cell.name for cell in all_device_cells() if not cell.type.available(process)}
    lacking |= {name for name, device in gates.NEEDS.items() if not device.available(process)}
    bound = {
        name: _bound(function, technology=process)
        for name, function in functions.items()
        if name not in lacking
    }
    bound["wire_corner"] = _bound(waveguides.bend, technology=process, cross_section="metal")
    layers = {role.upper(): layer for role, layer in process.layers.roles().items()}
    layers |= {f"L{a}_{b}": (a, b) for a, b in process.layers.allowed() if (a, b) not in layers.values()}
    return _Pdk(
        name=process.name,
        version=version("apc-pdk"),
        cells=bound,
        models=models(process),
        cross_sections={
            name: _cross_section(process, *section) for name, section in waveguides.sections(process).items()
        },
        layers=_layer_map(layers),
        layer_stack=_layer_stack(process),
        connectivity=[("HEATER", "METAL")],
        layer_views=LayerViews(layer_views={name: _view(name, layer) for name, layer in layers.items()}),
    )


def _layer_stack(technology: Technology) -> LayerStack | None:
    """Returns a technology's gdsfactory `LayerStack`, or None if it would be empty.

    A level is left out if the technology has no GDS layer for it.
    """
    roles = technology.layers.roles()
    levels = {}

    def logical(layer: Layer | str | None) -> LogicalLayer | None:
        numbers = roles.get(layer) if isinstance(layer, str) else layer
        return numbers and LogicalLayer(layer=numbers)

    for name, level in (technology.stack or {}).items():
        if drawn := logical(level.layer):
            shown: Any = drawn
            if within := logical(level.within):
                shown = shown & within
            if without := logical(level.without):
                shown = shown - without
            levels[name] = LayerLevel(
                name=name,
                layer=shown,
                derived_layer=None if shown is drawn else drawn,
                zmin=level.bottom_um,
                thickness=level.thickness_um,
                material=level.material,
            )
    return LayerStack(layers=levels) if levels else None


def _view(name: str, layer: Layer) -> LayerView:
    colour = COLOURS.get(name, "#8a8f98")
    return LayerView(name=name, layer=layer, color=colour, transparent=name not in COLOURS)


def _bound(function: Callable[..., Any], **keywords: Any) -> Callable[..., Any]:
    """Returns a cell function with other default arguments, under the same name and docstring."""
    bound = update_wrapper(partial(function, **keywords), function, ("__name__", "__doc__", "__module__"), ())
    del bound.__wrapped__
    return bound


def _cross_section(technology: Technology, layer: Layer, width_nm: int) -> Callable[..., gf.CrossSection]:
    """Returns the function that makes gdsfactory's cross-section for a waveguide or a wire of this width."""
    is_wire = layer == technology.layers.metal
    radius_um = width_nm / 2000 if is_wire else technology.waveguide.radius_um
    return partial(
        gf.cross_section.cross_section,
        layer=layer,
        width=width_nm / 1000,
        radius=radius_um,
        radius_min=radius_um,
        port_names=("e1", "e2") if is_wire else ("o1", "o2"),
        port_types=("electrical" if is_wire else "optical",) * 2,
    )


def _layer_map(layers: dict[str, Any]) -> type[LayerEnum]:
    """Returns gdsfactory's enumeration of these named GDS layers.

    Making one renames the layers in the user's layout, so their old names are put back.
    """
    layout = gf.kcl.layout
    before = {index: layout.get_info(index).dup() for index in map(layer_index, layers.values())}
    layer_map = layerenum_from_dict(
        LayerInfos(**{name: db.LayerInfo(*numbers) for name, numbers in layers.items()})
    )
    for index, info in before.items():
        layout.set_info(index, info)
    return layer_map
