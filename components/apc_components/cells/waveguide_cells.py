"""The straight and the bend that gdsfactory's routers place, for waveguides and for wires.

Their parameters are named as the routers pass them, and are in micrometres.
"""

import math
from typing import Any

import gdsfactory as gf

from apc_components.cells.arguments import real
from apc_components.cells.factory import DEFAULT, TechnologySpec, cell, technology_of
from apc_components.devices.shape import half_width
from apc_components.drawing.library import CellLibrary
from apc_components.drawing.workspaces import layer_index
from apc_components.geometry.euler import euler_length, euler_outline
from apc_components.geometry.points import (
    EAST,
    NORTH,
    WEST,
    Polygon,
    Port,
    polygon,
    quarter_ring,
    rectangle,
)
from apc_components.routing.columns import LONGEST_NM
from apc_components.routing.widths import ground_nm, width_nm
from apc_pdk.devices import BEND
from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology import Layer, Technology, nm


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
) -> gf.Component:
    """A straight waveguide or wire, heading east from the origin. `length` and `width` are in µm.

    `cross_section` is `strip`, `metal` or `ground`, and gives the width unless `width` does.
    """
    library, long = CellLibrary(technology_of(technology)), length_nm(length, "length", 0)
    section = _, wide = _section(library.technology, cross_section, width)
    if long and section == sections(library.technology)["strip"]:
        return library.straight(long)
    outline, size = rectangle(0, -wide // 2, long, wide // 2) if long else (), {"length": long / 1000}
    return _piece(library, "straight", section, outline, (long, 0, EAST), size, long / 1000)


def _bend(
    euler: bool, radius: float | None, cross_section: Any, width: float | None, technology: TechnologySpec
) -> gf.Component:
    library = CellLibrary(own := technology_of(technology))
    section = layer, wide = _section(own, cross_section, width)
    half, least = wide // 2, max(library.radius, wide)
    if layer != own.layers.silicon:
        corner, size = rectangle(0, -half, wide, half), {"radius": half / 1000}
        return _piece(library, "bend", section, corner, (half, half, NORTH), size, wide / 1000)
    reach = least if radius is None else length_nm(radius, "radius", least)
    end, size = (reach, reach, NORTH), {"radius": reach / 1000}
    if euler:
        outline, length_um = euler_outline(reach, half), reach * euler_length() / 1000
        return _piece(library, "bend_euler", section, outline, end, size, length_um)
    if (reach, half) == (library.radius, half_width(own)):
        return library.footprint(BEND).component
    return _piece(library, "bend", section, quarter_ring(reach, half), end, size, reach * math.pi / 2000)


@cell
def bend(
    radius: float | None = None,
    cross_section: Any = "strip",
    width: float | None = None,
    technology: TechnologySpec = DEFAULT,
) -> gf.Component:
    """A quarter turn to the left: a circle for a waveguide, and a square corner for a wire.

    `radius`, by default the technology's least, and `width` are in µm. `cross_section` is as for `straight`.
    """
    return _bend(False, radius, cross_section, width, technology)


@cell
def bend_euler(
    radius: float | None = None,
    cross_section: Any = "strip",
    width: float | None = None,
    technology: TechnologySpec = DEFAULT,
) -> gf.Component:
    """A quarter turn whose curvature grows from 0 at its ports, in the room of a circle of `radius` µm."""
    return _bend(True, radius, cross_section, width, technology)


def _piece(
    library: CellLibrary,
    function: str,
    section: tuple[Layer, int],
    outline: Polygon,
    end: Port,
    size: dict[str, float],
    length_um: float,
) -> gf.Component:
    """A straight or a bend that is no device of the technology: a wire, or a waveguide of another size."""
    layer, wide = section
    wired = layer != library.technology.layers.silicon

    def draw(component: gf.Component) -> None:
        library.add(component, layer, *[polygon(outline)] * bool(outline))
        add, letter = (library.add_wire_port, "e") if wired else (library.add_port, "o")
        for number, port in enumerate(((0, 0, WEST), end), 1):
            add(component, f"{letter}{number}", port, wide)
        component.info.update({**size, "length": length_um})

    return library.cell(
        function, {**size, "cross_section": "metal" if wired else "strip", "width": wide / 1000}, draw
    )


def strip_library(technology: TechnologySpec, cross_section: Any) -> CellLibrary:
    """The cell library for a device. Raises InputError unless the cross-section is the technology's strip."""
    own = technology_of(technology)
    if _section(own, cross_section, None) != sections(own)["strip"]:
        cause = f"The devices of {own.name} have waveguides {own.waveguide.width_um:g} µm wide, and no other."
        raise InputError(cause, "Give the cross-section 'strip', or extend the technology.")
    return CellLibrary(own)


def length_nm(value: Any, what: str, least_nm: int) -> int:
    """An argument in µm as whole nanometres. Raises InputError if it is out of range."""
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
            cause = f"The cross-section '{spec.name}' is not plain silicon or metal of {technology.name}."
            raise InputError(cause, "Draw it with gdsfactory's own cells, such as gf.components.straight.")
        layer, wide = layers[0], nm(spec.width)
    elif isinstance(spec, str) and spec in known:
        layer, wide = known[spec]
    else:
        raise InputError(f"There is no cross-section '{spec}'.", suggestion(str(spec), known))
    wide = wide if width is None else length_nm(width, "width", 2)
    if wide % 2:
        raise InputError(f"A width of {wide} nm puts its edges off the grid.", "Give an even number of nm.")
    return layer, wide
