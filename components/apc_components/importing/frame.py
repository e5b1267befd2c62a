"""This module reads a PDK's chip frame: the exclusion zone round its outline, and its die sizes."""

import inspect
import re
from dataclasses import dataclass
from itertools import product
from typing import Any

import gdsfactory as gf
from klayout import db

from apc_components.importing.roles import Unfit, layers_of, made
from apc_pdk.technology import Layer, nm
from apc_pdk.technology_sections.base import layer_name

NAME = r"^(chip|die)_?(frame|floor_?plan)$"
SIZE_FACTORS = 0.5, 1, 2, 4
"""To find the die sizes that a frame allows, it is asked for these multiples of its default sides."""
ODD_FACTOR = 1.137
"""A frame that accepts its default size times this odd factor is taken to accept any size."""


@dataclass(frozen=True)
class PdkFrame:
    """This record holds the exclusion zone and the die sizes that a PDK's chip frame shows, in nm."""

    name: str
    zone_layer: Layer | None
    zone_nm: int
    sizes_nm: tuple[tuple[int, int], ...]
    """These are the widths and heights that the frame allows. There are none if it allows any."""


def find_frame(pdk: gf.Pdk, outline: Layer, named: str | None) -> PdkFrame | None:
    """Reads the exclusion zone and allowed die sizes from the PDK's cell that draws a die's outline.

    That is the cell `named`, or else one with a name such as `chip_frame`. Raises Unfit if the named cell has
    no box on the layer `outline`, and returns None if the search finds no cell.
    """
    if named:
        try:
            return _frame(pdk, named, outline)
        except Unfit as unfit:
            raise Unfit(unfit.why, "frame") from None
    for name in pdk.cells:
        if re.search(NAME, name.lower()):
            try:
                frame = _frame(pdk, name, outline)
            except Unfit:
                continue
            if frame.zone_layer or frame.sizes_nm:
                return frame
    return None


def _box(component: gf.Component, layer: Layer) -> db.Box | None:
    """Returns the outer edge of a component's shapes on one layer in nm, or None unless that is one box."""
    layout = component.kcl.layout
    hulls = db.Region(component.kdb_cell.begin_shapes_rec(layout.layer(*layer))).merged().hulls()
    return hulls.bbox().to_dtype(layout.dbu).to_itype(0.001) if hulls.is_box() else None


def _frame(pdk: gf.Pdk, name: str, outline: Layer) -> PdkFrame:
    """Returns the exclusion zone and allowed die sizes of the PDK's cell `name`, which outlines a die.

    The zone is the widest box centred round the box on the layer `outline`. Raises Unfit if that layer has no
    box.
    """
    component = made(name)
    if (inner := _box(component, outline)) is None:
        raise Unfit(f"has no box on the outline's layer {layer_name(outline)}")
    zones = [
        (inner.left - box.left, layer)
        for layer in layers_of(component)
        if (box := _box(component, layer)) and box.left < inner.left
        if box == inner.enlarged(inner.left - box.left)
    ]
    zone_nm, zone_layer = max(zones) if zones else (0, None)
    return PdkFrame(name, zone_layer, zone_nm, _sizes(pdk, name, outline))


def _sizes(pdk: gf.Pdk, name: str, outline: Layer) -> tuple[tuple[int, int], ...]:
    """Returns the die sizes in nm that a PDK allows, by trying its die-outline cell `name` at many sizes.

    The result is empty if the cell has no `size` argument, or if it draws even an arbitrary size as asked,
    and so allows any.
    """
    argument = inspect.signature(pdk.cells[name]).parameters.get("size")
    usual: Any = argument.default if argument else None
    if not (isinstance(usual, tuple | list) and len(usual) == 2):
        return ()

    def drawn(size: tuple[float, ...]) -> tuple[int, int] | None:
        try:
            box = _box(gf.get_component(name, size=size), outline)
        except Exception:  # This is how a PDK refuses a size.
            return None
        return (box.width(), box.height()) if box else None

    odd = tuple(10 * round(side * ODD_FACTOR / 10) for side in usual)
    if drawn(odd) == tuple(map(nm, odd)):
        return ()
    sides = sorted({side * factor for side in usual for factor in SIZE_FACTORS})
    sizes = {size for asked in product(sides, sides) if (size := drawn(asked))}
    return tuple(sorted(sizes, key=lambda size: (size[0] * size[1], -size[0])))


def set_zone_apart(frame: PdkFrame | None, layers: dict[str, Any]) -> None:
    """Marks the layer of the exclusion zone round a die as not fabricated, as its box covers the die.

    `frame` gives that layer, if there is one. `layers` is that section of a technology file, and is changed
    in place.
    """
    if not (frame and (zone := frame.zone_layer)):
        return
    layers["etched"] = [layer for layer in layers.get("etched", ()) if layer != zone]
    layers["unfabricated"] = sorted({*layers.get("unfabricated", ()), zone})
    for entry in (layers.get("table") or {}).values():
        if entry["layer"] == zone:
            entry["fabricated"] = False


def frame_keys(frame: PdkFrame | None, overhang: dict[str, Any], has_facets: bool) -> dict[str, Any]:
    """Returns a technology file's sections `frame` and `dies`: the exclusion zone and the die sizes.

    `frame` holds what a PDK's die-outline cell shows, or is None. `has_facets` is true for edge couplers, and
    `overhang` is the default entry for how far they reach beyond an exclusion zone.
    """
    keys: dict[str, Any] = {"frame": None, "dies": {}}
    if has_facets:
        why = "the PDK has no frame with an exclusion zone, so facets end on the outline; ask where it dices"
        keys["frame"] = {"facet_overhang_um": {"value": 0, "assumed": why}}
    if frame is None:
        return keys

    def given(length_nm: int) -> dict[str, Any]:
        return {"value": length_nm / 1000, "source": f"the PDK's cell '{frame.name}'"}

    if frame.zone_layer:
        keys["frame"] = {
            "zone_layer": frame.zone_layer,
            "zone_um": given(frame.zone_nm),
            "facet_overhang_um": overhang,
        }
    for width, height in frame.sizes_nm:
        keys["dies"][f"{width // 1000}x{height // 1000}"] = {
            "width_um": given(width),
            "height_um": given(height),
        }
    return keys
