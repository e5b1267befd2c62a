"""These are the straight and bend cells that gdsfactory's routers place, for waveguides and for wires.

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
    """Returns the GDS layer and the width in nm of each of a technology's cross-sections, by name."""
    layers = technology.layers
    wire = width_nm(technology, 0, technology.wiring.width_um)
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
    """Draws a straight waveguide or wire that heads east from the origin.

    Args:
        length: The length in µm.
        cross_section: `strip` for a waveguide, `metal` or `ground` for a wire, or a gdsfactory cross-section.
        width: The width in µm, an even number of nm. By default it is the cross-section's.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with the ports `o1` and `o2`, or for a wire `e1` and `e2`.

    Raises:
        InputError: An argument is not valid.
    """
    library = CellLibrary(technology_of(technology))
    drawn_length = length_nm(length, "length", 0)
    section = _section(library.technology, cross_section, width)
    if drawn_length and section == sections(library.technology)["strip"]:
        return library.straight(drawn_length)
    _, drawn_width = section
    outline = rectangle(0, -drawn_width // 2, drawn_length, drawn_width // 2) if drawn_length else ()
    length_um = drawn_length / 1000
    return _piece(
        library, "straight", section, outline, (drawn_length, 0, EAST), {"length": length_um}, length_um
    )


def _bend(
    euler: bool, radius: float | None, cross_section: Any, width: float | None, technology: TechnologySpec
) -> gf.Component:
    """Draws a 90° left turn: a square corner in metal, and in silicon an Euler bend or a quarter circle.

    The radius and the width are in µm.
    """
    process = technology_of(technology)
    library = CellLibrary(process)
    section = _section(process, cross_section, width)
    layer, drawn_width = section
    half = drawn_width // 2
    least_radius = max(library.radius, drawn_width)
    if layer != process.layers.silicon:
        corner = rectangle(0, -half, drawn_width, half)
        size = {"radius": half / 1000}
        return _piece(library, "bend", section, corner, (half, half, NORTH), size, drawn_width / 1000)
    radius_nm = least_radius if radius is None else length_nm(radius, "radius", least_radius)
    end = radius_nm, radius_nm, NORTH
    size = {"radius": radius_nm / 1000}
    if euler:
        outline = euler_outline(radius_nm, half)
        length_um = radius_nm * euler_length() / 1000
        return _piece(library, "bend_euler", section, outline, end, size, length_um)
    if (radius_nm, half) == (library.radius, half_width(process)):
        return library.footprint(BEND).component
    return _piece(
        library, "bend", section, quarter_ring(radius_nm, half), end, size, radius_nm * math.pi / 2000
    )


@cell
def bend(
    radius: float | None = None,
    cross_section: Any = "strip",
    width: float | None = None,
    technology: TechnologySpec = DEFAULT,
) -> gf.Component:
    """Draws a 90° turn to the left: a quarter circle for a waveguide, and a square corner for a wire.

    Args:
        radius: A waveguide's radius in µm. The technology's is the default, and the least allowed.
        cross_section: `strip` for a waveguide, `metal` or `ground` for a wire, or a gdsfactory cross-section.
        width: The width in µm, an even number of nm. By default it is the cross-section's.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with the ports `o1` and `o2`, or for a wire `e1` and `e2`.

    Raises:
        InputError: An argument is not valid.
    """
    return _bend(False, radius, cross_section, width, technology)


@cell
def bend_euler(
    radius: float | None = None,
    cross_section: Any = "strip",
    width: float | None = None,
    technology: TechnologySpec = DEFAULT,
) -> gf.Component:
    """Draws a 90° Euler bend to the left, whose curvature grows from zero at its ports.

    Args:
        radius: The radius in µm of the quarter circle that has the same ports. The technology's is the
            default, and the least allowed.
        cross_section: `strip` for a waveguide, `metal` or `ground` for a wire, or a gdsfactory cross-section.
        width: The width in µm, an even number of nm. By default it is the cross-section's.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with the ports `o1` and `o2`. A wire gets a square corner, with `e1` and `e2`.

    Raises:
        InputError: An argument is not valid.
    """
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
    """Makes the cell of a straight or a bend: a wire, or a waveguide of non-standard size or shape.

    The cell holds `outline`, in nm, with a port at the origin and one at `end`. `section` is its GDS layer
    and width in nm. `function` and `size` are the cell function's name and arguments to record.
    """
    layer, drawn_width = section
    is_wire = layer != library.technology.layers.silicon

    def draw(component: gf.Component) -> None:
        if outline:
            library.add(component, layer, polygon(outline))
        add, letter = (library.add_wire_port, "e") if is_wire else (library.add_port, "o")
        for number, port in enumerate(((0, 0, WEST), end), 1):
            add(component, f"{letter}{number}", port, drawn_width)
        component.info.update({**size, "length": length_um})

    return library.cell(
        function,
        {**size, "cross_section": "metal" if is_wire else "strip", "width": drawn_width / 1000},
        draw,
    )


def strip_library(technology: TechnologySpec, cross_section: Any) -> CellLibrary:
    """Returns the `CellLibrary` that draws a technology's devices as gdsfactory components.

    Raises InputError unless `cross_section` is the technology's standard strip waveguide.
    """
    process = technology_of(technology)
    if _section(process, cross_section, None) != sections(process)["strip"]:
        width_um = process.waveguide.width_um
        cause = f"The devices of {process.name} have waveguides {width_um:g} µm wide, and no other."
        raise InputError(cause, "Give the cross-section 'strip', or extend the technology.")
    return CellLibrary(process)


def length_nm(value: Any, what: str, least_nm: int) -> int:
    """Converts a length `value` from µm to whole nm.

    Raises InputError, which calls the argument `what`, if it is under `least_nm` or too long to draw.
    """
    length_um = real(value, what)
    if not least_nm <= nm(length_um) <= LONGEST_NM:
        remedy = f"Give {least_nm / 1000:g} to {LONGEST_NM / 1000:g} µm."
        raise InputError(f"{length_um:g} µm is not allowed for {what}.", remedy)
    return nm(length_um)


def _section(technology: Technology, spec: Any, width: float | None) -> tuple[Layer, int]:
    """Returns the GDS layer and the width in nm of a cross-section. A `width` in µm replaces its own."""
    known = sections(technology)
    spec = spec() if callable(spec) else spec
    if isinstance(spec, gf.CrossSection):
        given = spec.layer if isinstance(spec.layer, tuple | int) else gf.get_layer(spec.layer)
        layers = [layer for layer, _ in known.values() if given == layer or given == layer_index(layer)]
        if not layers or len(spec.sections) > 1:
            cause = f"The cross-section '{spec.name}' is not plain silicon or metal of {technology.name}."
            raise InputError(cause, "Draw it with gdsfactory's own cells, such as gf.components.straight.")
        layer, drawn_width = layers[0], nm(spec.width)
    elif isinstance(spec, str) and spec in known:
        layer, drawn_width = known[spec]
    else:
        raise InputError(f"There is no cross-section '{spec}'.", suggestion(str(spec), known))
    drawn_width = drawn_width if width is None else length_nm(width, "width", 2)
    if drawn_width % 2:
        raise InputError(
            f"A width of {drawn_width} nm puts its edges off the grid.", "Give an even number of nm."
        )
    return layer, drawn_width
