"""These are the gdsfactory cells of single devices, whose dimensions come from the technology.

Ports follow gdsfactory: `o1`, `o2`, … clockwise from the lowest on the west side. A wired device has
`e1` on its ground contact and `e2` on its signal contact. `cross_section` must be the technology's strip.
"""

import inspect
from collections.abc import Callable
from typing import Any

import gdsfactory as gf
from klayout import db

from apc_components.cells.factory import DEFAULT, Recipe, TechnologySpec, cell, technology_of
from apc_components.cells.waveguide_cells import length_nm, strip_library
from apc_components.devices import device_cell
from apc_components.drawing.library import CellLibrary, lead_nm
from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST
from apc_pdk import devices
from apc_pdk.devices import DIRECTIONAL, HEATER, RING, Device, DeviceType
from apc_pdk.errors import InputError
from apc_pdk.technology_sections.base import SHORTEST_NM, nm

_ARGUMENTS_HELP = """
Args:
    technology: The technology that gives the device's dimensions, as a shipped name, the path of a file,
        or a loaded `Technology`.
    cross_section: The waveguide's cross-section, which must be the technology's `strip`.

Returns:
    A gdsfactory component whose optical ports are `o1`, `o2`, … clockwise from the lowest on the west.

Raises:
    InputError: The technology has no such device, or the cross-section is not its strip.
"""


def device_function(device_type: DeviceType) -> Callable[..., gf.Component]:
    """Makes the gdsfactory cell function of a device that a technology has in one size, such as an MMI."""

    def function(
        technology: TechnologySpec = "reference_active" if device_type.black_box else DEFAULT,
        cross_section: Any = "strip",
    ) -> gf.Component:
        return strip_library(technology, cross_section).footprint(device_type).component

    function.__name__ = function.__qualname__ = device_cell(device_type).name
    function.__doc__ = f"{inspect.getdoc(device_cell(device_type).shape) or ''}\n{_ARGUMENTS_HELP}"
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
    """Draws a thermal phase shifter: a resistive filament over a straight waveguide.

    Args:
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.
        length: The length in µm from port to port, which includes a piece of plain waveguide at each end. By
            default the filament has the technology's length, which is the only one that the checks recognise.
        cross_section: The waveguide's cross-section, which must be the technology's `strip`.

    Returns:
        A gdsfactory component with the optical ports `o1` and `o2`, the ground `e1` and the signal `e2`.

    Raises:
        InputError: The technology has no heater, or an argument is not valid.
    """
    library = strip_library(technology, cross_section)
    if length is None or not library.technology.heater:
        return library.footprint(HEATER).component
    leads = 2 * lead_nm(library.technology, HEATER)
    port_to_port = length_nm(length, "length", leads + nm(library.technology.wiring.gap_um))
    return library.footprint(Device(HEATER.kind, port_to_port - leads)).component


@cell
def directional_coupler(
    length: float = 10.0,
    gap: float | None = None,
    technology: TechnologySpec = DEFAULT,
    cross_section: Any = "strip",
) -> gf.Component:
    """Draws a directional coupler: two straight waveguides side by side. Bends must lead away at its ports.

    Args:
        length: The length of the straights, in µm.
        gap: The gap between their edges in µm, an even number of nm. By default it is the technology's least.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.
        cross_section: The waveguide's cross-section, which must be the technology's `strip`.

    Returns:
        A gdsfactory component with the ports `o1` to `o4`, clockwise from the lower one on the west.

    Raises:
        InputError: The technology has no directional coupler, or an argument is not valid.
    """
    library = strip_library(technology, cross_section)
    coupler = library.technology.directional_coupler
    least = nm(coupler.min_gap_um) if coupler else 0
    gap_nm = least if gap is None else length_nm(gap, "gap", least)
    if gap_nm % 2:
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
    """Draws an all-pass racetrack resonator beside a bus waveguide, with a heater to tune it.

    Args:
        radius: The radius in µm. By default it is the technology's least.
        gap: The gap between the ring and the bus, in µm. By default it is the technology's least.
        length_x: The length of the racetrack's straights, in µm.
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.
        cross_section: The waveguide's cross-section, which must be the technology's `strip`.

    Returns:
        A gdsfactory component with the optical ports `o1` and `o2`, the ground `e1` and the signal `e2`.

    Raises:
        InputError: The technology has no ring, or an argument is not valid.
    """
    library = strip_library(technology, cross_section)
    process = library.technology
    if not RING.available(process):
        raise InputError(
            f"{process.name} has no ring.", "Use a technology that has one, such as cornerstone_si220."
        )
    smallest = RING.device(process)
    radius_nm = smallest.radius_nm if radius is None else length_nm(radius, "radius", smallest.radius_nm)
    gap_nm = smallest.gap_nm if gap is None else length_nm(gap, "gap", smallest.gap_nm)
    return library.footprint(
        RING.sized(process, radius_nm, gap_nm, length_nm(length_x, "length_x", 0))
    ).component


@cell
def pad(technology: TechnologySpec = DEFAULT) -> Recipe:
    """Draws a metal pad of the technology's size, centred on the origin, for a probe or a bond wire.

    Args:
        technology: The technology, as a shipped name, the path of a file, or a loaded `Technology`.

    Returns:
        A gdsfactory component with the ports `e1` to `e4` on its west, north, east and south sides. Each is
        as wide as a signal wire.
    """

    def draw(library: CellLibrary, component: gf.Component) -> None:
        style = library.technology.pads
        box = db.Box(nm(style.width_um), nm(style.height_um))
        library.add_pad(component, box, style)
        sides = (box.left, 0, WEST), (0, box.top, NORTH), (box.right, 0, EAST), (0, box.bottom, SOUTH)
        for number, port in enumerate(sides, 1):
            library.add_wire_port(component, f"e{number}", port)

    return Recipe(technology_of(technology), draw)
