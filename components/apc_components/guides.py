"""The straight and the bend that gdsfactory's routers place, for guides and for wires.

Their parameters are named as the routers pass them, and are in micrometres.
"""

from __future__ import annotations

import math
from typing import Any

import gdsfactory as gf
from klayout import db

from apc_components.canvas import Canvas
from apc_components.drawing import DEFAULT, Drawing, Outlet, Recipe, TechnologySpec, technology_of
from apc_components.factory import cell, layer_index
from apc_components.parameters import real
from apc_components.shapes import EAST, NORTH, WEST, Port, quarter_ring
from apc_pdk.errors import InputError, suggestion
from apc_pdk.synthesis.floor import LONGEST_NM
from apc_pdk.technology import Layer, Technology, nm
from apc_pdk.technology.current import ground_nm, width_nm

__all__ = ["bend", "straight"]


def sections(technology: Technology) -> dict[str, tuple[Layer, int]]:
    """The layer and the width in nm of each cross-section."""
    layers, wire = technology.layers, width_nm(technology, 0, technology.wiring.width_um)
    return {
        "strip": (layers.silicon, 2 * nm(technology.waveguide.width_um / 2)),
        "metal": (layers.metal, wire),
        "ground": (layers.metal, ground_nm(technology, ())),
        "metal_routing": (layers.metal, wire),  # gdsfactory's default for wires
    }


@cell
def straight(
    length: float = 10.0,
    cross_section: Any = "strip",
    width: float | None = None,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """A guide or a wire, heading east from the origin."""
    own = technology_of(technology)
    layer, wide = _section(own, cross_section, width)
    long, wired = _length(length, "length", 0), layer == own.layers.metal

    def draw() -> Drawing:
        canvas = Canvas(own)
        drawn = canvas.cell("straight")
        if long and not wired and wide == 2 * canvas.half_width:
            canvas.place(drawn, canvas.straight(long), 0, 0)
        elif long:
            drawn.shapes(canvas.layer(layer)).insert(db.Box(0, -wide // 2, long, wide // 2))
        return _two_ports(canvas, drawn, (0, 0, WEST), (long, 0, EAST), wide, wired, long / 1000)

    return Recipe(own, draw, settings=_settings(wired, wide, length=long / 1000))


@cell
def bend(
    radius: float | None = None,
    cross_section: Any = "strip",
    width: float | None = None,
    technology: TechnologySpec = DEFAULT,
) -> Recipe:
    """A quarter turn to the left: a circle for a guide, and a square corner for a wire."""
    own = technology_of(technology)
    layer, wide = _section(own, cross_section, width)
    wired, half = layer == own.layers.metal, wide // 2
    least = max(nm(own.waveguide.radius_um), wide)
    reach = half if wired else least if radius is None else _length(radius, "radius", least)

    def draw() -> Drawing:
        canvas = Canvas(own)
        drawn = canvas.cell("turn")
        if wired:
            drawn.shapes(canvas.layer(layer)).insert(db.Box(0, -half, wide, half))
        elif (reach, half) == (canvas.radius, canvas.half_width):
            canvas.place(drawn, canvas.device("bend"), 0, 0)
        else:
            drawn.shapes(canvas.silicon).insert(
                db.Polygon([db.Point(*at) for at in quarter_ring(reach, half)])
            )
        length_um = (wide if wired else reach * math.pi / 2) / 1000
        return _two_ports(canvas, drawn, (0, 0, WEST), (reach, reach, NORTH), wide, wired, length_um)

    return Recipe(own, draw, settings=_settings(wired, wide, radius=reach / 1000))


def _settings(wired: bool, width_nm: int, **size_um: float) -> dict[str, Any]:
    return {**size_um, "cross_section": "metal" if wired else "strip", "width": width_nm / 1000}


def _two_ports(
    canvas: Canvas, drawn: db.Cell, first: Port, second: Port, width: int, wired: bool, length_um: float
) -> Drawing:
    letter = "e" if wired else "o"
    outlets = [Outlet(f"{letter}1", *first, width, wired), Outlet(f"{letter}2", *second, width, wired)]
    return Drawing(canvas, drawn, outlets, {"length": length_um})


def _length(value: Any, what: str, least_nm: int) -> int:
    length_um = real(value, what)
    if not least_nm <= nm(length_um) <= LONGEST_NM:
        remedy = f"Give {least_nm / 1000:g} to {LONGEST_NM / 1000:g} µm."
        raise InputError(f"{length_um:g} µm is not allowed for {what}.", remedy)
    return nm(length_um)


def _section(technology: Technology, spec: Any, width: float | None) -> tuple[Layer, int]:
    known = sections(technology)
    spec = spec() if callable(spec) else spec
    if isinstance(spec, gf.CrossSection):
        given = spec.layer if isinstance(spec.layer, tuple | int) else gf.get_layer(spec.layer)
        layers = [layer for layer, _ in known.values() if given == layer or given == layer_index(layer)]
        if not layers or len(spec.sections) > 1:
            raise InputError(
                f"The cross-section '{spec.name}' is not plain silicon or metal of {technology.name}.",
                "Draw it with gdsfactory's own cells, such as gf.components.straight.",
            )
        layer, wide = layers[0], nm(spec.width)
    elif isinstance(spec, str) and spec in known:
        layer, wide = known[spec]
    else:
        raise InputError(f"There is no cross-section '{spec}'.", suggestion(str(spec), known))
    wide = wide if width is None else _length(width, "width", 2)
    if wide % 2:
        raise InputError(f"A width of {wide} nm puts its edges off the grid.", "Give an even number of nm.")
    return layer, wide
