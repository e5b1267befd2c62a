"""The cell functions of single devices. Their dimensions are the technology's, and lengths are in µm.

Ports follow gdsfactory: `o1`, `o2`, … clockwise from the lowest on the west side. A wired device has
`e1` on its ground contact and `e2` on its signal contact. `cross_section` must be the technology's strip.
"""

from collections.abc import Callable
from typing import Any

import gdsfactory as gf
from klayout import db

from apc_components.cells.factory import DEFAULT, Recipe, TechnologySpec, cell, technology_of
from apc_components.cells.waveguide_cells import length_nm, strip_library
from apc_components.devices import DEVICE_CELLS
from apc_components.drawing.library import CellLibrary, lead_nm
from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST
from apc_pdk import devices
from apc_pdk.devices import DIRECTIONAL, HEATER, RING, Device, DeviceType
from apc_pdk.errors import InputError
from apc_pdk.technology_sections.base import SHORTEST_NM, nm


def device_function(own: DeviceType) -> Callable[..., gf.Component]:
    """The cell function of a device that a technology has in one size."""

    def function(
        technology: TechnologySpec = "reference_active" if own.black_box else DEFAULT,
        cross_section: Any = "strip",
    ) -> gf.Component:
        return strip_library(technology, cross_section).footprint(own).component

    function.__name__ = function.__qualname__ = DEVICE_CELLS[own.kind].name
    function.__doc__ = DEVICE_CELLS[own.kind].shape.__doc__
    return cell(function)


mmi, crossing, terminator, grating = map(
    device_function, (devices.COUPLER, devices.CROSSING, devices.TERMINATOR, devices.GRATING)
)
amplifier, tunable_coupler, photodiode = map(
    device_function, (devices.AMPLIFIER, devices.TUNABLE, devices.PHOTODIODE)
)
mode_converter, splitter_rotator = map(device_function, (devices.MODE_CONVERTER, devices.SPLITTER_ROTATOR))


@cell
def heater(
    technology: TechnologySpec = DEFAULT, length: float | None = None, cross_section: Any = "strip"
) -> gf.Component:
    """A thermal phase shifter: a filament over a straight waveguide.

    `length` is in µm from port to port, with a lead at each end; by default the filament is the technology's.
    """
    library = strip_library(technology, cross_section)
    if length is None or not library.technology.heater:
        return library.footprint(HEATER).component
    leads = 2 * lead_nm(library.technology, HEATER)
    whole = length_nm(length, "length", leads + nm(library.technology.wiring.gap_um))
    return library.footprint(Device(HEATER.kind, whole - leads)).component


@cell
def directional_coupler(
    length: float = 10.0,
    gap: float | None = None,
    technology: TechnologySpec = DEFAULT,
    cross_section: Any = "strip",
) -> gf.Component:
    """Two straights side by side, `length` µm long and `gap` µm apart, by default the technology's least gap.

    Bends must lead away at its ports.
    """
    library = strip_library(technology, cross_section)
    least = nm(own.min_gap_um) if (own := library.technology.directional_coupler) else 0
    if (gap_nm := least if gap is None else length_nm(gap, "gap", least)) % 2:
        raise InputError(f"A gap of {gap_nm} nm puts its edges off the grid.", "Give an even number of nm.")
    return library.footprint(
        Device(DIRECTIONAL.kind, length_nm(length, "length", SHORTEST_NM), gap_nm)
    ).component


@cell
def ring(
    radius: float | None = None,
    gap: float | None = None,
    length_x: float = 0.0,
    technology: TechnologySpec = DEFAULT,
    cross_section: Any = "strip",
) -> gf.Component:
    """An all-pass racetrack with a filament, `gap` µm from its bus, whose straights are `length_x` µm long.

    The radius and the gap are by default the technology's least.
    """
    library = strip_library(technology, cross_section)
    own = library.technology
    if not RING.available(own):
        raise InputError(
            f"{own.name} has no ring.", "Use a technology that has one, such as cornerstone_si220."
        )
    least = RING.device(own)
    radius_nm = least.radius_nm if radius is None else length_nm(radius, "radius", least.radius_nm)
    gap_nm = least.gap_nm if gap is None else length_nm(gap, "gap", least.gap_nm)
    return library.footprint(RING.sized(own, radius_nm, gap_nm, length_nm(length_x, "length_x", 0))).component


@cell
def pad(technology: TechnologySpec = DEFAULT) -> Recipe:
    """A probe pad round the origin, with a port as wide as a signal wire on each side."""

    def draw(library: CellLibrary, component: gf.Component) -> None:
        style = library.technology.pads
        library.add_pad(component, box := db.Box(nm(style.width_um), nm(style.height_um)), style)
        sides = (box.left, 0, WEST), (0, box.top, NORTH), (box.right, 0, EAST), (0, box.bottom, SOUTH)
        for number, port in enumerate(sides, 1):
            library.add_wire_port(component, f"e{number}", port)

    return Recipe(technology_of(technology), draw)
