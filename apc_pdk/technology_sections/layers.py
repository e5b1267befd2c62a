"""This module describes a technology's GDS layers: those that we draw on, and the foundry's table."""

from typing import Literal

from apc_pdk.technology_sections.base import Layer, Section, layer_name

PartKind = Literal["waveguides", "devices", "filaments", "wires", "pads"]
"""These are the parts of a circuit on which a layer table may call a foreign shape harmless."""


class TableEntry(Section):
    """This section is one row of a foundry's layer table."""

    layer: Layer
    """This is the layer's GDS number and datatype."""
    fabricated: bool = True
    """This is false for a layer that only informs people and tools, and reaches no mask."""
    harmless_on: tuple[PartKind, ...] = ()
    """These are the parts of a circuit that a foreign shape on this layer may lie on or beside."""


class Layers(Section):
    """This section says which GDS layers a layout may hold, and what each does to the chip."""

    silicon: Layer
    """This is the layer of the waveguides' core, whatever its material."""
    heater: Layer | None = None
    """This is the layer of the heaters' resistive filaments."""
    metal: Layer
    """This is the metal layer on which wires are routed and pads lie."""
    outline: Layer
    """This is the layer of the box that marks the die's design area."""
    label: Layer
    """This is the layer of the lettering on the die."""
    grating: Layer | None = None
    """This is the layer of the etch that makes a grating coupler's teeth."""
    black_box: Layer | None = None
    """This is the layer for outlines of devices whose contents the foundry fills in."""
    pad_opening: Layer | None = None
    """This is the layer that opens the cladding over a pad."""
    metals: tuple[Layer, ...] = ()
    """These are further conducting layers, which only vias join to each other and to `metal`."""
    vias: tuple[Layer, ...] = ()
    """These are the layers of the vias that join one conductor to another."""
    etched: tuple[Layer, ...] = ()
    """These are further layers that reach a mask, such as etches and implants."""
    unfabricated: tuple[Layer, ...] = ()
    """These are further layers that a layout may hold, and that reach no mask."""
    table: dict[str, TableEntry] | None = None
    """This lists every layer that the foundry knows, by the foundry's name for it."""

    def roles(self) -> dict[str, Layer]:
        """Returns the process's GDS layers that have one named purpose, by that name, such as `silicon`."""
        given = {role: layer for role, layer in self if layer and isinstance(layer, tuple)}
        return {role: layer for role, layer in given.items() if isinstance(layer[0], int)}

    def allowed(self) -> list[Layer]:
        """Returns every GDS layer that a layout may hold, in numerical order."""
        listed = {*self.metals, *self.vias, *self.etched, *self.unfabricated}
        return sorted({*self.roles().values(), *listed, *self.names()})

    def fabricated(self) -> set[Layer]:
        """Returns the process's GDS layers that end up on a mask.

        A layer with a named purpose, such as `silicon`, or in `metals`, `vias` or `etched`, counts even if
        the foundry's layer table says otherwise; the die's outline never does. For text labels and black-box
        outlines that table decides, since foundries differ in those.
        """
        entries = (self.table or {}).values()
        in_table = {entry.layer for entry in entries if entry.fabricated}
        roles = self.roles()
        del roles["outline"]
        for role in ("label", "black_box"):
            if roles.get(role) in self.names():
                del roles[role]
        return {*roles.values(), *self.metals, *self.vias, *self.etched, *in_table} - {self.outline}

    def never_fabricated(self) -> set[Layer]:
        """Returns the layers that a layout may hold and that reach no mask, such as the die's outline."""
        return set(self.allowed()) - self.fabricated()

    def harmless_on(self, layer: Layer) -> set[PartKind]:
        """Returns what a shape on this GDS layer that apc-pdk did not draw may lie on or beside without harm.

        Those are kinds of circuit element, such as `waveguides` or `pads`, from the foundry's layer table.
        """
        entries = (self.table or {}).values()
        return {kind for entry in entries if entry.layer == layer for kind in entry.harmless_on}

    def names(self) -> dict[Layer, str]:
        """Returns the foundry's name for each GDS layer of its layer table."""
        return {entry.layer: name for name, entry in (self.table or {}).items()}

    def called(self, layer: Layer) -> str:
        """Writes a layer for a message: its numbers, and the foundry's name for it if that is known."""
        name = self.names().get(layer)
        return f"{layer_name(layer)} ({name})" if name else layer_name(layer)

    def resolve(self, layer: Layer | str) -> Layer:
        """Returns a layer's GDS number and datatype, given those or its purpose's name, such as `metal`."""
        return self.roles()[layer] if isinstance(layer, str) else layer
