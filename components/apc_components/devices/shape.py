"""The geometry of a device, which drawing makes a cell of and extraction looks for, and the table of all."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

from apc_components.foundry_cells.port_checks import Fitted, fitted
from apc_components.foundry_cells.terminals import tapped
from apc_components.geometry.points import EAST, WEST, Point, Polygon, Port, Rectangle, rectangle
from apc_pdk.devices import Device, DeviceType
from apc_pdk.devices.ports import A0, A1, B0, B1, A, B
from apc_pdk.errors import InputError
from apc_pdk.technology import Layer, Technology, nm

Drawn = Mapping[Polygon, Collection[Point]]
"""A layer's polygons, each moved to the origin, and the lower left corner of every copy."""


@dataclass(frozen=True, eq=False)
class Shape:
    """A device's polygons, ports and contacts, in nanometres."""

    device: Device
    polygons: Mapping[Layer, tuple[Polygon, ...]]
    """Its polygons by layer, without the metal, which merges with the wires."""
    ports: Mapping[str, Port]
    contacts: tuple[Rectangle, ...] = ()
    """The metal on a wired device: ground, then signal."""
    straights: tuple[int, ...] = ()
    """The y of each plain straight that runs its whole length, as one does under a filament."""
    cell: Fitted | None = None
    """The foundry's cell, if these are its polygons."""
    wires: tuple[Rectangle, ...] = ()
    """The metal that joins a foundry cell's own terminals to the contacts."""
    widths: Mapping[str, int] = field(default_factory=dict)
    """Of the ports that may be wider than the waveguide."""
    field: int | None = None
    """The way in which a positive voltage's field crosses the waveguide, if a crystal's axis matters."""

    @property
    def box(self) -> Rectangle:
        """Holds its polygons and its metal."""
        points = [point for some in self.polygons.values() for own in some for point in own]
        xs, ys = zip(
            *points, *(at for box in (*self.contacts, *self.wires) for at in (box[:2], box[2:])), strict=True
        )
        return min(xs), min(ys), max(xs), max(ys)

    @property
    def overhang_nm(self) -> int:
        """How far a wired device needs other metal to keep from its ends. Its contacts lie within that."""
        return -self.contacts[0][0] if self.contacts else 0


@dataclass(frozen=True)
class DeviceCell:
    """How a type of device is drawn."""

    type: DeviceType
    name: str
    """The name of its gdsfactory cell, and of its SAX model."""
    shape: Callable[[Technology, Device], Shape]
    """Gives its geometry. That function's docstring becomes the cell's."""
    fixed: bool = True
    """Whether a technology has it in one size only, so that extraction can look for its polygons."""
    settings: tuple[str, ...] = ()
    """Its sizing arguments, of `length`, `gap`, `radius`, `length_x`, `width` and `cross_section`."""
    sizes: Callable[[Technology, Drawn], Iterable[Device]] | None = None
    """If it is not fixed: the sizes in which a layout's silicon may hold it, for extraction to look for."""


DEVICE_CELLS: dict[str, DeviceCell] = {}
"""By the kind of device."""


def register(*cells: DeviceCell) -> None:
    """Adds cells to the table, which drawing, extraction, the PDK and the SAX models all read."""
    DEVICE_CELLS.update({own.type.kind: own for own in cells})


def shape_of(technology: Technology, device: Device) -> Shape:
    """A device's geometry. Raises InputError if the technology lacks the device, or it has no cell."""
    own = device.type
    if own.kind not in DEVICE_CELLS or not own.available(technology):
        cause = f"{technology.name} has no {own.noun or own.kind}."
        raise InputError(cause, "Use a technology that has one, such as reference_active.")
    return DEVICE_CELLS[own.kind].shape(technology, device)


def fixed_shapes(technology: Technology) -> list[Shape]:
    """The geometry of every device that the technology has in one size."""
    types = (own.type for own in DEVICE_CELLS.values() if own.fixed and own.type.available(technology))
    return [shape_of(technology, own.device(technology)) for own in types]


def sized_shapes(technology: Technology, silicon: Drawn) -> list[Shape]:
    """The geometry of the devices of other sizes that this silicon may hold."""
    finders = (own.sizes for own in DEVICE_CELLS.values() if own.sizes and own.type.available(technology))
    found = dict.fromkeys(device for sizes in finders for device in sizes(technology, silicon))
    return [shape_of(technology, device) for device in found]


def half_width(technology: Technology) -> int:
    """Half the waveguide's width, in nanometres."""
    return nm(technology.waveguide.width_um / 2)


def two_ports(length: int) -> dict[str, Port]:
    return {A: (0, 0, WEST), B: (length, 0, EAST)}


def four_ports(length: int, upper: int, lower: int) -> dict[str, Port]:
    return {A0: (0, upper, WEST), A1: (0, lower, WEST), B0: (length, upper, EAST), B1: (length, lower, EAST)}


def end_contacts(technology: Technology, length: int) -> tuple[Rectangle, Rectangle]:
    """The ground and signal contacts of a wired device: above the waveguide, just outside each end."""
    side = nm(technology.wiring.contact_um)
    bottom = nm(technology.wiring.contact_offset_um) - side // 2
    return (-side, bottom, 0, bottom + side), (length, bottom, length + side, bottom + side)


def foundry_shape(technology: Technology, device: Device, ports: Mapping[str, Port]) -> Shape:
    """The cell that the device's section of the technology names, moved to these ports."""
    cell = fitted(technology, device.type, ports)
    polygons = {
        layer: tuple(tuple((p.x, p.y) for p in polygon.each_point_hull()) for polygon in some)
        for layer, some in cell.polygons.items()
    }
    contacts, wires = tapped(technology, device, cell) if device.type.wired else ((), ())
    return Shape(device, polygons, ports, contacts, cell=cell, wires=wires)


def with_cladding(
    technology: Technology, device: Device, outline: Polygon, ports: Mapping[str, Port]
) -> Shape:
    """A drawn device along x, with each cladding as far to its sides as it reaches beside a waveguide."""
    (left, right), (bottom, top) = ((min(own), max(own)) for own in zip(*outline, strict=True))
    polygons: dict[Layer, tuple[Polygon, ...]] = {technology.layers.silicon: (outline,)}
    for own in (technology.waveguide.cladding or {}).values():
        more = nm(own.width_um / 2) - half_width(technology)
        spans = [(bottom - more, top + more)]
        if own.offset_um:
            near = nm(own.offset_um) - nm(own.width_um / 2) - half_width(technology)
            far = near + nm(own.width_um)
            spans = [(bottom - far, bottom - near), (top + near, top + far)]
        strips = (rectangle(left, low, right, high) for low, high in spans)
        polygons[own.layer] = (*polygons.get(own.layer, ()), *strips)
    return Shape(device, polygons, ports)
