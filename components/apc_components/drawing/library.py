"""This module makes the gdsfactory component of each device once, so that it can be placed many times."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any

import gdsfactory as gf
from kfactory.settings import Info, KCellSettings
from klayout import db

from apc_components.devices import Shape, device_cell, shape_of
from apc_components.devices.shape import half_width
from apc_components.drawing import workspaces as kcl
from apc_components.drawing.marks import marks
from apc_components.foundry_cells.cell_files import cell_gds, copy_cell
from apc_components.geometry.layout_files import opened
from apc_components.geometry.points import EAST, NORTH, SOUTH, STEP, WEST, Port, frame_of, polygon
from apc_components.routing.widths import width_nm
from apc_pdk.devices import STRAIGHT, Device, DeviceType
from apc_pdk.devices.propagation import waveguide_length_um
from apc_pdk.technology import Layer, Technology, load_technology, nm, shipped_technologies
from apc_pdk.technology_sections.process import Pads

NAME_LENGTH = 32
"""This is the longest cell name that older GDS readers take."""
_foundry_copies: dict[object, db.Cell] = {}


@dataclass(frozen=True)
class Footprint:
    """A footprint is a device's gdsfactory component, with the positions of its ports and contacts in nm."""

    component: gf.Component
    shape: Shape
    ports: Mapping[str, Port]
    """These are the device's optical ports, by the names that netlists use."""
    contacts: tuple[db.Box, ...]
    lead_nm: int
    """This is the length of plain waveguide between each port and the device proper."""


def lead_nm(technology: Technology, device_type: DeviceType) -> int:
    """Returns the length in nm of the plain waveguide that a device's cell has at each port.

    A device with wires, such as a heater, needs it to keep its contacts clear of its neighbours. For any
    other device it is 0.
    """
    if not device_type.wired:
        return 0
    return shape_of(technology, device_type.device(technology)).overhang_nm + nm(technology.wiring.gap_um)


def cell_settings(technology: Technology, device: Device) -> dict[str, Any]:
    """Returns the arguments with which a device's cell function would draw this device. Lengths are in µm."""
    length = device.length_nm + 2 * lead_nm(technology, device.type)
    known = {"length": length / 1000, "gap": device.gap_nm / 1000, "length_x": device.coupled_nm / 1000}
    known["radius"] = (device.radius_nm or nm(technology.waveguide.radius_um)) / 1000
    known |= {"cross_section": "strip", "width": half_width(technology) / 500}  # type: ignore[dict-item]
    return {key: known[key] for key in device_cell(device.type).settings}


def port_names(shape: Shape) -> dict[str, str]:
    """Returns gdsfactory's name for each of a device's ports: `o1`, `o2`, … clockwise from the lower west."""

    def clockwise(name: str) -> tuple[int, int]:
        x, y, direction = shape.ports[name]
        return {WEST: (0, y), NORTH: (1, x), EAST: (2, -y), SOUTH: (3, -x)}[direction]

    return {name: f"o{number}" for number, name in enumerate(sorted(shape.ports, key=clockwise), 1)}


def _portable(text: str) -> str:
    """Returns a cell name that any GDS reader takes. A name that must change gets a hash, to stay unique."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", text)
    if plain == text and 0 < len(text) <= NAME_LENGTH:
        return text
    return f"{plain[: NAME_LENGTH - 9]}_{sha256(text.encode(errors='backslashreplace')).hexdigest()[:8]}"


class CellLibrary:
    """A cell library draws one technology's components, in the user's gdsfactory layout or a private one.

    All lengths are in nanometres. It needs no active PDK, as gdsfactory's own `add_port` and `add_polygon`
    do.
    """

    def __init__(self, technology: Technology, private: bool = False) -> None:
        self.technology, self.private = technology, private
        self.kcl = kcl.private_layout() if private else gf.kcl
        self.units = kcl.units_per_nm(self.kcl)
        self.radius = nm(technology.waveguide.radius_um)
        self._shapes: dict[Device, Shape] = {}
        self._footprints: dict[Device, Footprint] = {}
        self._copies = {} if private else _foundry_copies
        self._foundry = {key: cell_gds(cell, key) for key, cell in technology.cells().items()}
        # A foundry knows its cells by name, so ours give way.
        self._taken = {
            cell.name.lower() for file in map(opened, self._foundry.values()) for cell in file.each_cell()
        }
        if not private:
            kcl.drop_stale_names()

    def new(self, name: str) -> gf.Component:
        """Makes an empty gdsfactory component, with a number after its name if that is taken.

        Names that differ only in letter case count as one, since some mask tools ignore case.
        """
        unique, number = _portable(name), 1
        while self.kcl.layout.has_cell(unique) or unique.lower() in self._taken:
            number += 1
            unique = _portable(f"{name}_{number}")
        self._taken.add(unique.lower())
        return gf.Component(name=unique, kcl=self.kcl)

    @cached_property
    def _identity(self) -> tuple[str, dict[str, str]]:
        """This is a hash of the technology and its foundry cells, and a dict for a cell's settings.

        The dict is `{"technology": name}` for an unchanged technology that ships with this package, and
        otherwise empty.
        """
        technology = self.technology
        text = technology.model_dump_json(exclude={key: {"cell": {"file", "gds"}} for key in self._foundry})
        shipped = technology.name in shipped_technologies() and technology == load_technology(technology.name)
        fingerprint = sha256(b"".join([text.encode(), *self._foundry.values()])).hexdigest()
        return fingerprint, {"technology": technology.name} if shipped else {}

    def cell(
        self,
        function: str,
        settings: Mapping[str, Any],
        draw: Callable[[gf.Component], object],
        more: str = "",
    ) -> gf.Component:
        """Returns the gdsfactory component of the cell function named `function`, with these settings.

        `draw` is called to fill a new one. In gdsfactory's global layout, equal calls give one locked cell,
        whose name has a hash of the settings and of `more`, any further text that decides its contents. If
        this library draws in a layout of its own, nothing is cached and `more` is the cell's name.
        """
        name = more or function
        if not self.private:
            fingerprint, named = self._identity
            settings = {**settings, **named}
            digest = sha256(json.dumps([function, settings, fingerprint, more]).encode()).hexdigest()
            name = f"{function[:16]}_{digest[:12]}"
            if (cached := kcl.remembered(name)) is not None:
                return cached
        component = self.new(name)
        component.function_name, component.settings = function, KCellSettings(**settings)
        component.info = Info(technology=self.technology.name)
        try:
            draw(component)
        except BaseException:
            self.kcl.delete_cell(component.cell_index())
            raise
        if not self.private:
            kcl.remember(name, component)
        return component

    def shape(self, device: Device | DeviceType) -> Shape:
        """Returns a device's polygons and ports, for planning, without adding a cell to the layout."""
        device = device if isinstance(device, Device) else device.device(self.technology)
        if device not in self._shapes:
            self._shapes[device] = shape_of(self.technology, device)
        return self._shapes[device]

    def footprint(self, device: Device | DeviceType) -> Footprint:
        """Returns a device's gdsfactory component with its ports and contacts, drawn on first use.

        Given only a type of device, such as the MMI, it takes the size that the technology gives.
        """
        device = device if isinstance(device, Device) else device.device(self.technology)
        if device not in self._footprints:
            self._footprints[device] = self._footprint(self.shape(device))
        return self._footprints[device]

    def straight(self, length: int) -> gf.Component:
        """Returns the component of a straight waveguide that is `length` nm long."""
        return self.footprint(Device(STRAIGHT.kind, length)).component

    def _footprint(self, shape: Shape) -> Footprint:
        """Makes a device's gdsfactory component from its polygons, and returns it with its ports.

        A device with wires gets a piece of plain waveguide at each port, to keep its contacts clear.
        """
        device = shape.device
        lead = lead_nm(self.technology, shape.device.type)
        ports = {
            name: (x + lead * (1 + STEP[way][0]), y + lead * STEP[way][1], way)
            for name, (x, y, way) in shape.ports.items()
        }
        contacts = tuple(db.Box(*box).moved(lead, 0) for box in shape.contacts)
        cell = device_cell(device.type)
        settings = cell_settings(self.technology, device)

        def draw(component: gf.Component) -> None:
            """Fills a device's component with its polygons, end waveguides, ports and `info`."""
            body = component
            if shape.polygons and (lead or shape.straights):
                # A foundry's checker takes the pins inside a device's cell for that device's own.
                body = self.new(f"{component.name}_body")
                self.place(component, body, db.Trans(lead, 0))
            self._draw(body, shape)
            for y in shape.straights:
                self.place(component, self.straight(device.length_nm + 2 * lead), db.Trans(0, y))
            for name, called in port_names(shape).items():
                self.add_port(component, called, ports[name], shape.widths.get(name, 0))
                if lead and not shape.straights:
                    self.place(component, self.straight(lead), frame_of(ports[name]) * db.Trans(-lead, 0))
            for number, box in enumerate(contacts, 1):
                self.add_wire_port(component, f"e{number}", (box.center().x, box.top, NORTH))
            if device.type.turns:
                component.info.update(
                    {"radius": settings["radius"], "length": waveguide_length_um(self.technology, 0, 1)}
                )
            elif len(ports) > 1:
                component.info["length"] = (device.length_nm + 2 * lead) / 1000

        name = device.kind if cell.fixed else f"{device.kind}_{device.length_nm}"
        return Footprint(self.cell(cell.name, settings, draw, name), shape, ports, contacts, lead)

    def _draw(self, component: gf.Component, shape: Shape) -> None:
        """Puts a device's polygons, or a copy of its foundry cell, into a component, with its metal."""
        if shape.cell:
            file = opened(shape.cell.gds)
            if self.units != 1:  # Any transformation drops the vertices that lie on an edge.
                file.transform(db.ICplxTrans(float(self.units)))
            copy = copy_cell(file.top_cell(), self.kcl.layout, self._copies, self.layer, self._suffix(shape))
            self.place(component, self.kcl[copy.cell_index()], shape.cell.trans)
        elif shape.polygons:
            for layer, outlines in shape.polygons.items():
                self.add(component, layer, *map(polygon, outlines))
            for layer, mark in marks(shape, self.technology):
                self.add(component, layer, mark)
        self.add_metal(component, *(db.Box(*box) for box in (*shape.contacts, *shape.wires)))

    def _suffix(self, shape: Shape) -> str:
        """Returns `_apc` or an empty string, to append to the name of our copy of a foundry's cell.

        If a PDK's function generates that cell, it would take a copy of the same name in gdsfactory's global
        layout for its own, and find no ports on it. A black box keeps its name all the same, since the
        foundry replaces it by name.
        """
        cell = self.technology.cells()[shape.device.type.section]
        keeps_name = self.private or self.technology.layers.black_box in shape.polygons
        return "_apc" if cell.generated and not keeps_name else ""

    def layer(self, layer: Layer) -> int:
        """Returns the layout's index of a GDS layer, which is added if it is new."""
        return kcl.layer_index(layer, self.kcl.layout)

    def add(self, component: gf.Component, layer: Layer, *shapes: Any) -> None:
        """Adds KLayout boxes, polygons, paths, texts or regions, in nm, to a component on one layer."""
        for shape in shapes:
            scaled = shape if self.units == 1 else shape.transformed(db.ICplxTrans(float(self.units)))
            component.kdb_cell.shapes(self.layer(layer)).insert(scaled)

    def add_metal(self, component: gf.Component, *shapes: db.Box | db.Polygon) -> None:
        """Adds shapes on the routing metal. Every wire, contact and pad is drawn through this."""
        self.add(component, self.technology.layers.metal, *shapes)

    def add_pad(self, component: gf.Component, box: db.Box, style: Pads) -> None:
        """Adds a metal pad to a component, and its opening if the technology has a layer for those."""
        self.add_metal(component, box)
        if opening := self.technology.layers.pad_opening:
            self.add(component, opening, box.enlarged(-nm(style.opening_inset_um)))

    def add_port(self, component: gf.Component, name: str, port: Port, width: int = 0) -> None:
        """Adds an optical port to a component. Its width is in nm, and by default the waveguide's."""
        width = width or 2 * half_width(self.technology)
        self._port(component, name, port, width, self.technology.layers.silicon, "optical")

    def add_wire_port(self, component: gf.Component, name: str, port: Port, width: int = 0) -> None:
        """Adds an electrical port to a component. Its width is in nm, and by default a signal wire's."""
        width = width or width_nm(self.technology, 0, self.technology.wiring.width_um)
        self._port(component, name, port, width, self.technology.layers.metal, "electrical")

    def _port(
        self, component: gf.Component, name: str, port: Port, width: int, layer: Layer, kind: str
    ) -> None:
        trans = frame_of((port[0] * self.units, port[1] * self.units, port[2]))
        component.to_itype().create_port(
            name=name, trans=trans, width=width * self.units, layer=self.layer(layer), port_type=kind
        )

    def place(self, parent: gf.Component, child: Any, trans: db.Trans, name: str = "") -> None:
        """Places an instance of `child` in `parent`, by a transformation whose shift is in nm."""
        if self.units != 1:
            trans = db.Trans(trans.angle, trans.is_mirror(), trans.disp * self.units)
        instance = parent.to_itype().create_inst(child, trans)
        if name:
            instance.name = name

    def extent(self, component: gf.Component) -> db.Box:
        """Returns the box in nm round a component's fabricated layers, without its pins and other marks."""
        table = self.technology.layers
        # Lettering and black boxes take room even where they reach no mask.
        layers = table.fabricated() | set(table.roles().values())
        indexes = (self.kcl.layout.find_layer(*layer) for layer in layers)
        box = sum((component.kdb_cell.bbox(index) for index in indexes if index is not None), db.Box())
        return box * (1 / self.units)
