"""The gdsfactory components of one technology's devices, each made once and placed many times."""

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

from apc_components.devices import DEVICE_CELLS, Shape, shape_of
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
"""The longest cell name that older GDS readers take."""
_foundry_copies: dict[object, db.Cell] = {}


@dataclass(frozen=True)
class Footprint:
    """A device's component, and where its ports and contacts are, in nanometres."""

    component: gf.Component
    shape: Shape
    ports: Mapping[str, Port]
    """The optical ports, by the names that netlists use."""
    contacts: tuple[db.Box, ...]
    lead_nm: int
    """The straight between each port and the device proper."""


def lead_nm(technology: Technology, own: DeviceType) -> int:
    """The straight at each port of a wired device, which keeps its contacts clear of what the port joins."""
    return own.wired and shape_of(technology, own.device(technology)).overhang_nm + nm(
        technology.wiring.gap_um
    )


def cell_settings(technology: Technology, device: Device) -> dict[str, Any]:
    """The arguments with which a device's cell function gives this device. Lengths are in µm."""
    length, own = device.length_nm + 2 * lead_nm(technology, device.type), technology.waveguide
    known = {"length": length / 1000, "gap": device.gap_nm / 1000, "length_x": device.coupled_nm / 1000}
    known["radius"] = (device.radius_nm or nm(own.radius_um)) / 1000
    known |= {"cross_section": "strip", "width": half_width(technology) / 500}  # type: ignore[dict-item]
    return {key: known[key] for key in DEVICE_CELLS[device.kind].settings}


def port_names(shape: Shape) -> dict[str, str]:
    """gdsfactory's name for each port: `o1`, `o2`, … clockwise from the lowest on the west side."""

    def clockwise(name: str) -> tuple[int, int]:
        x, y, direction = shape.ports[name]
        return {WEST: (0, y), NORTH: (1, x), EAST: (2, -y), SOUTH: (3, -x)}[direction]

    return {name: f"o{number}" for number, name in enumerate(sorted(shape.ports, key=clockwise), 1)}


def _portable(text: str) -> str:
    """A name that any GDS reader takes. Text that had to change gets a hash, so two never collapse."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", text)
    if plain == text and 0 < len(text) <= NAME_LENGTH:
        return text
    return f"{plain[: NAME_LENGTH - 9]}_{sha256(text.encode(errors='backslashreplace')).hexdigest()[:8]}"


class CellLibrary:
    """Makes components in the user's gdsfactory layout, or in a private one. All lengths are in nanometres.

    It needs no active PDK, which gdsfactory's own `add_port` and `add_polygon` do.
    """

    def __init__(self, technology: Technology, private: bool = False) -> None:
        self.technology, self.private = technology, private
        self.kcl = kcl.private_layout() if private else gf.kcl
        self.units, self.radius = kcl.units_per_nm(self.kcl), nm(technology.waveguide.radius_um)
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
        """An empty component, numbered if the name is taken in any letter case: some mask tools fold it."""
        unique, number = _portable(name), 1
        while self.kcl.layout.has_cell(unique) or unique.lower() in self._taken:
            unique = _portable(f"{name}_{(number := number + 1)}")
        self._taken.add(unique.lower())
        return gf.Component(name=unique, kcl=self.kcl)

    @cached_property
    def _identity(self) -> tuple[str, dict[str, str]]:
        """A hash of the technology, and the setting that asks for it again. Only a shipped one has that."""
        own = self.technology
        text = own.model_dump_json(exclude={key: {"cell": {"file", "gds"}} for key in self._foundry})
        shipped = own.name in shipped_technologies() and own == load_technology(own.name)
        fingerprint = sha256(b"".join([text.encode(), *self._foundry.values()])).hexdigest()
        return fingerprint, {"technology": own.name} if shipped else {}

    def cell(
        self,
        function: str,
        settings: Mapping[str, Any],
        draw: Callable[[gf.Component], object],
        more: str = "",
    ) -> gf.Component:
        """The component that a cell function gives for these settings. `more` is all else that decides it.

        In the user's layout equal calls give one locked cell, named by a hash of all that. In a private one,
        `more` is its name.
        """
        name = more or function
        if not self.private:
            fingerprint, named = self._identity
            settings = {**settings, **named}
            digest = sha256(json.dumps([function, settings, fingerprint, more]).encode()).hexdigest()
            name = f"{function[:16]}_{digest[:12]}"
            if (found := kcl.remembered(name)) is not None:
                return found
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
        """A device's geometry, for planning. Unlike `footprint`, it adds no cell to the layout."""
        device = device if isinstance(device, Device) else device.device(self.technology)
        if device not in self._shapes:
            self._shapes[device] = shape_of(self.technology, device)
        return self._shapes[device]

    def footprint(self, device: Device | DeviceType) -> Footprint:
        """The component and ports of a device, or of a type of device in the technology's own size."""
        device = device if isinstance(device, Device) else device.device(self.technology)
        if device not in self._footprints:
            self._footprints[device] = self._footprint(self.shape(device))
        return self._footprints[device]

    def straight(self, length: int) -> gf.Component:
        return self.footprint(Device(STRAIGHT.kind, length)).component

    def _footprint(self, shape: Shape) -> Footprint:
        device, lead = shape.device, lead_nm(self.technology, shape.device.type)
        ports = {
            name: (x + lead * (1 + STEP[way][0]), y + lead * STEP[way][1], way)
            for name, (x, y, way) in shape.ports.items()
        }
        contacts = tuple(db.Box(*box).moved(lead, 0) for box in shape.contacts)
        cell, settings = DEVICE_CELLS[device.kind], cell_settings(self.technology, device)

        def draw(component: gf.Component) -> None:
            body = component
            if shape.polygons and (lead or shape.straights):
                # A foundry's checker takes the pins inside a device's cell for that device's own.
                self.place(component, body := self.new(f"{component.name}_body"), db.Trans(lead, 0))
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

        name = device.kind + f"_{device.length_nm}" * (not cell.fixed)
        return Footprint(self.cell(cell.name, settings, draw, name), shape, ports, contacts, lead)

    def _draw(self, component: gf.Component, shape: Shape) -> None:
        if shape.cell:
            file = opened(shape.cell.gds)
            if self.units != 1:  # Any transformation drops the vertices that lie on an edge.
                file.transform(db.ICplxTrans(float(self.units)))
            own = copy_cell(file.top_cell(), self.kcl.layout, self._copies, self.layer, self._suffix(shape))
            self.place(component, self.kcl[own.cell_index()], shape.cell.trans)
        elif shape.polygons:
            for layer, some in shape.polygons.items():
                self.add(component, layer, *map(polygon, some))
            for layer, mark in marks(shape, self.technology):
                self.add(component, layer, mark)
        self.add_metal(component, *(db.Box(*box) for box in (*shape.contacts, *shape.wires)))

    def _suffix(self, shape: Shape) -> str:
        """Under its own name, the user's PDK would take our copy for its cell, and find no ports on it.

        A black box keeps its name all the same, since the foundry replaces it by that.
        """
        cell = self.technology.cells()[shape.device.type.section]
        named = self.private or self.technology.layers.black_box in shape.polygons
        return "_apc" if cell.generated and not named else ""

    def layer(self, layer: Layer) -> int:
        return kcl.layer_index(layer, self.kcl.layout)

    def add(self, component: gf.Component, layer: Layer, *shapes: Any) -> None:
        """Adds KLayout's boxes, polygons, paths, texts or regions."""
        for shape in shapes:
            scaled = shape if self.units == 1 else shape.transformed(db.ICplxTrans(float(self.units)))
            component.kdb_cell.shapes(self.layer(layer)).insert(scaled)

    def add_metal(self, component: gf.Component, *shapes: db.Box | db.Polygon) -> None:
        """Adds shapes on the routing metal. Every wire, contact and pad is drawn through this."""
        self.add(component, self.technology.layers.metal, *shapes)

    def add_pad(self, component: gf.Component, box: db.Box, style: Pads) -> None:
        self.add_metal(component, box)
        if opening := self.technology.layers.pad_opening:
            self.add(component, opening, box.enlarged(-nm(style.opening_inset_um)))

    def add_port(self, component: gf.Component, name: str, port: Port, width: int = 0) -> None:
        width = width or 2 * half_width(self.technology)
        self._port(component, name, port, width, self.technology.layers.silicon, "optical")

    def add_wire_port(self, component: gf.Component, name: str, port: Port, width: int = 0) -> None:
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
        if self.units != 1:
            trans = db.Trans(trans.angle, trans.is_mirror(), trans.disp * self.units)
        instance = parent.to_itype().create_inst(child, trans)
        if name:
            instance.name = name

    def extent(self, component: gf.Component) -> db.Box:
        """The box round a component's fabricated layers, without its pins and other marks."""
        table = self.technology.layers
        # Lettering and black boxes take room even where they reach no mask.
        layers = table.fabricated() | set(table.roles().values())
        found = (self.kcl.layout.find_layer(*layer) for layer in layers)
        box = sum((component.kdb_cell.bbox(index) for index in found if index is not None), db.Box())
        return box * (1 / self.units)
