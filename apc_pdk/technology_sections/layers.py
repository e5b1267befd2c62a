"""The layers of a technology: the role of each that we draw on, and the foundry's whole table."""

from typing import Literal

from apc_pdk.technology_sections.base import Layer, Section, layer_name

PartKind = Literal["waveguides", "devices", "filaments", "wires", "pads"]
"""The kinds of part that a circuit is made of, as far as a foreign shape is concerned."""


class TableEntry(Section):
    """One row of a foundry's layer table."""

    layer: Layer
    fabricated: bool = True
    """False for a layer that only informs people and tools, and reaches no mask."""
    harmless_on: tuple[PartKind, ...] = ()
    """The parts of a circuit that a shape on this layer may lie on or beside."""


class Layers(Section):
    """Which GDS layers a layout may hold, and what each does to the chip."""

    silicon: Layer
    heater: Layer | None = None
    metal: Layer
    """The one on which wires are routed and pads lie."""
    outline: Layer
    label: Layer
    grating: Layer | None = None
    black_box: Layer | None = None
    pad_opening: Layer | None = None
    metals: tuple[Layer, ...] = ()
    """Further conductors, which only vias join to each other and to `metal`."""
    vias: tuple[Layer, ...] = ()
    etched: tuple[Layer, ...] = ()
    """Further layers that reach a mask, such as etches and implants."""
    unfabricated: tuple[Layer, ...] = ()
    """Further layers that a layout may hold, and that reach no mask."""
    table: dict[str, TableEntry] | None = None
    """Every layer that the foundry knows, by the foundry's name for it."""

    def roles(self) -> dict[str, Layer]:
        """The single layers that have a role, such as `silicon`, by that role."""
        given = {role: layer for role, layer in self if layer and isinstance(layer, tuple)}
        return {role: layer for role, layer in given.items() if isinstance(layer[0], int)}

    def allowed(self) -> list[Layer]:
        """Every layer that a layout may hold."""
        listed = {*self.metals, *self.vias, *self.etched, *self.unfabricated}
        return sorted({*self.roles().values(), *listed, *self.names()})

    def fabricated(self) -> set[Layer]:
        """The layers that reach a mask. Where the table and a role or a list disagree, the layer does.

        Only lettering and black boxes are taken at the table's word, since foundries differ in those.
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
        """The layers that a layout may hold, and that reach no mask. The outline is one of them."""
        return set(self.allowed()) - self.fabricated()

    def harmless_on(self, layer: Layer) -> set[PartKind]:
        """The parts of a circuit on which the table allows a foreign shape of this layer."""
        entries = (self.table or {}).values()
        return {kind for entry in entries if entry.layer == layer for kind in entry.harmless_on}

    def names(self) -> dict[Layer, str]:
        """The foundry's name for each layer of its table."""
        return {entry.layer: name for name, entry in (self.table or {}).items()}

    def called(self, layer: Layer) -> str:
        """A layer as a message gives it: its numbers, and the foundry's name for it if that is known."""
        name = self.names().get(layer)
        return f"{layer_name(layer)} ({name})" if name else layer_name(layer)

    def resolve(self, layer: Layer | str) -> Layer:
        """The numbers of a layer that is given by its role or by its numbers."""
        return self.roles()[layer] if isinstance(layer, str) else layer
