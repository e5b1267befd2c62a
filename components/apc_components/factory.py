"""Turns a function that gives a recipe into a gdsfactory cell function.

`gf.cell` would not do. It names a cell by its arguments, though a path's file may have changed, and
its names pass the length that foundries take.
"""

from __future__ import annotations

import inspect
import json
import re
import sys
from collections.abc import Callable, Mapping
from functools import wraps
from hashlib import sha256
from numbers import Integral, Number
from pathlib import Path
from typing import Any, ParamSpec

import gdsfactory as gf
import numpy as np
from kfactory.settings import Info, KCellSettings
from klayout import db

from apc_components.drawing import Drawing, Recipe
from apc_components.foundry import cell_gds, opened
from apc_pdk.description.writer import number_text
from apc_pdk.errors import ApcError, InputError, Place, suggestion
from apc_pdk.synthesis import Programme, Schematic
from apc_pdk.technology import Layer, Technology, load_technology, shipped_technologies

Parameters = ParamSpec("Parameters")
STEM, DIGITS = 16, 12
"""Of a cell's name. Three of a foundry's 32 characters are left, for KLayout's `$1`."""
_LIBRARIES = ("apc_components", "apc_pdk", "gdsfactory", "kfactory")

_made: dict[str, gf.Component] = {}
_hardware: dict[str, tuple[Schematic, Programme]] = {}


def cell(function: Callable[Parameters, Recipe]) -> Callable[Parameters, gf.Component]:
    signature = inspect.signature(function)

    @wraps(function)
    def make(*args: Parameters.args, **kwargs: Parameters.kwargs) -> gf.Component:
        try:
            arguments = _arguments(function.__name__, signature, args, kwargs)
            return _component(function.__name__, function(*args, **kwargs), arguments)
        except ApcError as error:
            raise at_caller(error) from None

    make.__signature__ = signature.replace(return_annotation=gf.Component)  # type: ignore[attr-defined]
    make.__annotations__ = function.__annotations__ | {"return": gf.Component}
    return make


def at_caller(error: ApcError) -> ApcError:
    """Where an error names no file, or a file of this package, it gets the user's line that called us."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
    caller, here = Place(frame.f_code.co_filename, frame.f_lineno), Path(__file__).parent
    remedy = re.sub(rf"{re.escape(str(here))}.\w+\.py(:\d+)?", lambda _: str(caller), error.remedy)
    theirs = error.place and Path(error.place.file).parent != here
    return type(error)(error.cause, remedy, error.place if theirs else caller)


def hardware_of(component: Any) -> tuple[Schematic, Programme]:
    """Of a gate's cell, or of an instance of one."""
    name = getattr(getattr(component, "cell", component), "name", "")
    if name not in _hardware:
        raise InputError("This is not the cell of a circuit.", "Give what receiver() or circuit() returned.")
    return _hardware[name]


def layer_index(layer: Layer) -> int:
    """In gdsfactory's layout. A free index is never reused: an inactive PDK's layer map may still hold it."""
    layout = gf.kcl.layout
    if layout.find_layer(*layer) is None:
        # kfactory 3 hides this method of its layout behind its own map of layers.
        layout.insert_layer_at(db.Layout.layers(layout), db.LayerInfo(*layer))
    return layout.layer(*layer)


def drop_stale_names() -> None:
    """kfactory finds a port's layer by its name, which an earlier PDK may have left on another layer."""
    layout, active = gf.kcl.layout, gf.kcl.layers.__members__
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        if info.name in active and tuple(active[info.name]) != (info.layer, info.datatype):
            layout.set_info(index, db.LayerInfo(info.layer, info.datatype))


def _arguments(name: str, signature: inspect.Signature, args: Any, kwargs: Any) -> dict[str, Any]:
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
    """An argument as gdsfactory can store it, and as the cell's function takes it back."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Number):
        number = complex(value)  # type: ignore[call-overload]
        return number_text(number) if number.imag else number.real
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else getattr(value, "name", type(value).__name__)


def _name(stem: str, *identity: Any) -> str:
    return f"{stem[:STEM]}_{sha256(json.dumps(identity).encode()).hexdigest()[:DIGITS]}"


def _fingerprint(technology: Technology) -> str:
    """The foundry's cells count by what they hold, not by where their files lie."""
    cells = technology.cells()
    figures = technology.model_dump_json(exclude={kind: {"cell": {"file", "gds"}} for kind in cells})
    return sha256(
        b"".join([figures.encode(), *(cell_gds(own, kind) for kind, own in cells.items())])
    ).hexdigest()


def _existing(name: str) -> gf.Component | None:
    """`gf.clear_cache` deletes cells behind our back."""
    found = _made.get(name)
    return None if found is None or found.destroyed() else found


def _new(name: str) -> gf.Component:
    # The name is taken only if the user has read in a file that holds this cell, or a foundry's of its name.
    return gf.Component(name=gf.kcl.layout.unique_cell_name(name))


def _keep(name: str, component: gf.Component) -> gf.Component:
    component.lock()
    _made[name] = component
    return component


def _component(function: str, recipe: Recipe, arguments: Mapping[str, Any]) -> gf.Component:
    own, settings = recipe.technology, _plain({**arguments, **recipe.settings})
    # Only a shipped technology can be asked for again by its name. A PDK supplies any other.
    del settings["technology"]
    if own.name in shipped_technologies() and own == load_technology(own.name):
        settings["technology"] = own.name
    technology = _fingerprint(own)
    name = _name(function, function, settings, technology, recipe.resolved)
    drop_stale_names()
    if (found := _existing(name)) is not None:
        return found
    units = _units_per_nm()
    drawing = recipe.draw()
    children = _children(drawing, technology, units)
    component = _new(name)
    _fill(component, drawing.cell, children, units)
    _add_ports(component, drawing, own, units)
    component.function_name = function
    component.settings = KCellSettings(**settings)
    component.info = Info(technology=own.name, **drawing.info)
    if drawing.hardware:
        _hardware[component.name] = drawing.hardware
    return _keep(name, component)


def _units_per_nm() -> int:
    units = round(0.001 / gf.kcl.dbu)
    if abs(units * gf.kcl.dbu - 0.001) > 1e-12:
        raise InputError(
            f"The active PDK's database unit, {gf.kcl.dbu:g} µm, cannot hold a grid of 1 nm.",
            "Give the PDK dbu=0.001. Rounding the cell would move its phases.",
        )
    return units


def _children(drawing: Drawing, technology: str, units: int) -> dict[int, gf.Component]:
    """Every cell under a drawing's own, named by what it holds, so that gates share their devices.

    A foundry knows its cells by name, so those keep theirs.
    """
    layout, below = drawing.canvas.layout, set(drawing.cell.called_cells())
    files = [opened(shape.cell.gds) for shape in drawing.canvas.shapes.values() if shape.cell]
    foundrys = {own.name for file in files for own in file.each_cell()}
    children: dict[int, gf.Component] = {}
    names: dict[int, str] = {}
    for index in filter(below.__contains__, layout.each_cell_bottom_up()):
        drawn = layout.cell(index)
        shapes = [
            f"{layout.get_info(layer)} {shape}"
            for layer in layout.layer_indexes()
            for shape in drawn.shapes(layer).each()
        ]
        placed = [f"{names[instance.cell_index]} {instance.cplx_trans}" for instance in drawn.each_inst()]
        kept = drawn.name in foundrys
        # The canvas numbers cells of one name in the order of drawing.
        stem = drawn.name if kept else re.sub(r"_\d+$", "", drawn.name)
        name = names[index] = _name(stem, stem if kept else technology, sorted(shapes), sorted(placed))
        if (child := _existing(name)) is None:
            child = _keep(name, _fill(_new(stem if kept else name), drawn, children, units))
        children[index] = child
    return children


def _fill(
    component: gf.Component, drawn: db.Cell, children: Mapping[int, gf.Component], units: int
) -> gf.Component:
    layout = drawn.layout()
    for layer in layout.layer_indexes():
        if not drawn.shapes(layer).is_empty():
            info = layout.get_info(layer)
            own = component.kdb_cell.shapes(layer_index((info.layer, info.datatype)))
            own.insert(drawn.shapes(layer), db.ICplxTrans(float(units)))
    for instance in drawn.each_inst():
        for at in instance.cell_inst.each_trans():
            moved = db.Trans(at.angle, at.is_mirror(), at.disp * units)
            component.kdb_cell.insert(db.CellInstArray(children[instance.cell_index].cell_index(), moved))
    return component


def _add_ports(component: gf.Component, drawing: Drawing, technology: Technology, units: int) -> None:
    """gdsfactory's `add_port` needs an active PDK, and kfactory's `create_port` does not."""
    for outlet in drawing.outlets:
        component.to_itype().create_port(
            name=outlet.name,
            trans=db.Trans(outlet.direction, False, outlet.x * units, outlet.y * units),
            width=outlet.width * units,
            layer=layer_index(technology.layers.metal if outlet.electrical else technology.layers.silicon),
            port_type="electrical" if outlet.electrical else "optical",
        )
