"""This module defines a device's geometry, which both drawing and extraction use, and the table of all."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from apc_components.foundry_cells.port_checks import Fitted, fitted
from apc_components.foundry_cells.terminals import tapped
from apc_components.geometry.points import EAST, WEST, Point, Polygon, Port, Rectangle, rectangle
from apc_pdk.devices import DEVICE_TYPES, Device, DeviceType
from apc_pdk.devices.ports import A0, A1, B0, B1, A, B
from apc_pdk.errors import InputError
from apc_pdk.extend import PassiveDeviceType
from apc_pdk.technology import Layer, Technology, nm

Drawn = Mapping[Polygon, Collection[Point]]
"""This maps each of a layer's polygons, moved to the origin, to the lower left corners of its copies."""


@dataclass(frozen=True, eq=False)
class Shape:
    """A shape holds one device's polygons, optical ports and electrical contacts, in nanometres."""

    device: Device
    polygons: Mapping[Layer, tuple[Polygon, ...]]
    """These are the device's polygons by layer, without the metal, which merges with the wires."""
    ports: Mapping[str, Port]
    contacts: tuple[Rectangle, ...] = ()
    """These are the metal squares to which a driven device's wires run: ground first, then signal."""
    straights: tuple[int, ...] = ()
    """This gives the y of each plain waveguide that runs the device's whole length, as under a heater."""
    cell: Fitted | None = None
    """This is the foundry's cell from which the polygons come, or None if we draw them."""
    wires: tuple[Rectangle, ...] = ()
    """These rectangles of metal join a foundry cell's own terminals to the contacts."""
    widths: Mapping[str, int] = field(default_factory=dict)
    """This gives the width in nm of each port that may be wider than the waveguide."""
    field: int | None = None
    """This is the direction of a positive voltage's field across the waveguide, if a crystal axis matters."""

    @property
    def box(self) -> Rectangle:
        """This is the box round the device's polygons and metal, as left, bottom, right and top in nm."""
        points = [point for outlines in self.polygons.values() for outline in outlines for point in outline]
        xs, ys = zip(
            *points,
            *(corner for box in (*self.contacts, *self.wires) for corner in (box[:2], box[2:])),
            strict=True,
        )
        return min(xs), min(ys), max(xs), max(ys)

    @property
    def overhang_nm(self) -> int:
        """This is how far in nm a device's ground contact sticks out past its west optical port, or 0."""
        return -self.contacts[0][0] if self.contacts else 0


@dataclass(frozen=True)
class DeviceCell:
    """A device cell says how one type of device is drawn, and what its gdsfactory cell is called."""

    type: DeviceType
    name: str
    """This is the name of the device's gdsfactory cell, and of its SAX model."""
    shape: Callable[[Technology, Device], Shape]
    """This function gives the device's geometry. Its docstring becomes that of the gdsfactory cell."""
    fixed: bool = True
    """This is true if a technology has the device in one size, so that extraction knows its polygons."""
    settings: tuple[str, ...] = ()
    """These are the cell's sizing arguments, from `length`, `gap`, `radius`, `length_x`, `width` and
    `cross_section`.
    """
    sizes: Callable[[Technology, Drawn], Iterable[Device]] | None = None
    """For a device of many sizes, this function finds the sizes that a layout's silicon may hold."""


DEVICE_CELLS: dict[str, DeviceCell] = {}
"""This table says how each device is drawn, by the name of its kind."""


def register(*cells: DeviceCell) -> None:
    """Registers how each of these types of device is drawn, under the name of its type.

    Drawing, netlist extraction, the gdsfactory PDK and the SAX models all read that one table.
    """
    DEVICE_CELLS.update({cell.type.kind: cell for cell in cells})


def device_cell(device_type: DeviceType) -> DeviceCell:
    """Returns a device type's `DeviceCell`: its gdsfactory cell's name and the function that draws it.

    A built-in type is looked up. A passive type from a plug-in is drawn from the polygons that it gives.
    """
    if isinstance(device_type, PassiveDeviceType):
        return DeviceCell(device_type, device_type.kind, _passive_shape)
    return DEVICE_CELLS[device_type.kind]


def all_device_cells() -> list[DeviceCell]:
    """Returns the cell name and drawing function of every type of device, with plug-ins' types last."""
    added = [device_cell(known) for known in DEVICE_TYPES.values() if isinstance(known, PassiveDeviceType)]
    return [*DEVICE_CELLS.values(), *added]


def _passive_shape(technology: Technology, device: Device) -> Shape:
    """Draws a passive device that a plug-in package defines, in the size that the technology gives it."""
    device_type = device.type
    assert isinstance(device_type, PassiveDeviceType)
    device = device_type.device(technology)
    ports = two_ports(device.length_nm)
    if device_type.mixes:
        offset = device.gap_nm // 2 + half_width(technology)
        ports = four_ports(device.length_nm, offset, -offset)
    cores = tuple(tuple((nm(x), nm(y)) for x, y in corners) for corners in device_type.polygons(technology))
    clad = with_cladding(technology, device, tuple(corner for core in cores for corner in core), ports)
    return replace(clad, polygons={**clad.polygons, technology.layers.silicon: cores})


def shape_of(technology: Technology, device: Device) -> Shape:
    """Returns a device's polygons and ports. Raises InputError if the technology cannot draw that device."""
    device_type = device.type
    has_cell = device_type.kind in DEVICE_CELLS or isinstance(device_type, PassiveDeviceType)
    if not has_cell or not device_type.available(technology):
        cause = f"{technology.name} has no {device_type.noun or device_type.kind}."
        raise InputError(cause, "Use a technology that has one, such as reference_active.")
    return device_cell(device_type).shape(technology, device)


def fixed_shapes(technology: Technology) -> list[Shape]:
    """Returns the geometry of every device that the technology has in just one size, such as its MMI."""
    types = (cell.type for cell in all_device_cells() if cell.fixed and cell.type.available(technology))
    return [shape_of(technology, device_type.device(technology)) for device_type in types]


def sized_shapes(technology: Technology, silicon: Drawn) -> list[Shape]:
    """Returns the geometry of each device of variable size, such as a ring, that a layout may hold.

    `silicon` maps each outline on the layout's waveguide layer to the positions of its copies.
    """
    finders = (cell.sizes for cell in DEVICE_CELLS.values() if cell.sizes and cell.type.available(technology))
    devices = dict.fromkeys(device for sizes in finders for device in sizes(technology, silicon))
    return [shape_of(technology, device) for device in devices]


def half_width(technology: Technology) -> int:
    """Returns half the waveguide's width, in nanometres."""
    return nm(technology.waveguide.width_um / 2)


def two_ports(length: int) -> dict[str, Port]:
    """Returns the optical ports of a device that runs east from the origin for `length` nm."""
    return {A: (0, 0, WEST), B: (length, 0, EAST)}


def four_ports(length: int, upper: int, lower: int) -> dict[str, Port]:
    """Returns the optical ports of a 2×2 device `length` nm long, with waveguides at these two y in nm."""
    return {A0: (0, upper, WEST), A1: (0, lower, WEST), B0: (length, upper, EAST), B1: (length, lower, EAST)}


def end_contacts(technology: Technology, length: int) -> tuple[Rectangle, Rectangle]:
    """Returns the ground and signal contacts of a heater or other wired device `length` nm long.

    They are squares of metal north of the waveguide, just outside each end, each given as its left, bottom,
    right and top in nm.
    """
    side = nm(technology.wiring.contact_um)
    bottom = nm(technology.wiring.contact_offset_um) - side // 2
    return (-side, bottom, 0, bottom + side), (length, bottom, length + side, bottom + side)


def foundry_shape(technology: Technology, device: Device, ports: Mapping[str, Port]) -> Shape:
    """Returns a device's polygons and contacts, taken from the foundry's GDS cell for it.

    The cell is moved so that its waveguides end at `ports`, each an x and y in nm and a direction.
    """
    cell = fitted(technology, device.type, ports)
    polygons = {
        layer: tuple(tuple((point.x, point.y) for point in polygon.each_point_hull()) for polygon in on_layer)
        for layer, on_layer in cell.polygons.items()
    }
    contacts, wires = tapped(technology, device, cell) if device.type.wired else ((), ())
    return Shape(device, polygons, ports, contacts, cell=cell, wires=wires)


def with_cladding(
    technology: Technology, device: Device, outline: Polygon, ports: Mapping[str, Port]
) -> Shape:
    """Returns a device's geometry: `outline` on the waveguide layer, with the cladding layers added.

    The device lies along x. Each cladding reaches as far to its sides as it does beside a plain waveguide.
    """
    (left, right), (bottom, top) = (
        (min(coordinates), max(coordinates)) for coordinates in zip(*outline, strict=True)
    )
    polygons: dict[Layer, tuple[Polygon, ...]] = {technology.layers.silicon: (outline,)}
    for cladding in (technology.waveguide.cladding or {}).values():
        overhang = nm(cladding.width_um / 2) - half_width(technology)
        spans = [(bottom - overhang, top + overhang)]
        if cladding.offset_um:
            near = nm(cladding.offset_um) - nm(cladding.width_um / 2) - half_width(technology)
            far = near + nm(cladding.width_um)
            spans = [(bottom - far, bottom - near), (top + near, top + far)]
        strips = (rectangle(left, low, right, high) for low, high in spans)
        polygons[cladding.layer] = (*polygons.get(cladding.layer, ()), *strips)
    return Shape(device, polygons, ports)
