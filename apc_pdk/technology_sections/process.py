"""These are the sections of a technology that belong to no device: layers, wires, dies and rules."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology_sections.base import Layer, Section, layer_name, nm
from apc_pdk.technology_sections.die_sizes import die_size_um
from apc_pdk.technology_sections.frame import Frame
from apc_pdk.technology_sections.laboratory import Laboratory
from apc_pdk.technology_sections.layers import Layers
from apc_pdk.technology_sections.variation import Variation

PLACEHOLDER = "a placeholder from the import, and not the foundry's rule"
"""This is the reason given for a design rule that an imported PDK lacked. No chip is taped out on one."""


class Level(Section):
    """This section is one material of the layer stack, for the heaters' temperature and for 3D views."""

    layer: Layer | str
    """The material lies where this layer is drawn. The layer is given by its role or by its numbers."""
    within: Layer | str | None = None
    """If this layer is given, the material lies only where it is drawn too."""
    without: Layer | str | None = None
    """If this layer is given, the material lies only where it is not drawn."""
    material: str
    """This is the name of the material."""
    bottom_um: float
    """This is the height of the material's underside above the buried oxide, in µm."""
    thickness_um: PositiveFloat
    """This is the thickness of the material, in µm."""


class Connection(Section):
    """This section says that two conducting layers are joined wherever a via overlaps both.

    Without a via, they are joined wherever they overlap each other.
    """

    lower: Layer | str
    """This is the lower conductor's layer, by its role or by its numbers."""
    via: Layer | None = None
    """This is the via's layer. It is left out if the two conductors touch directly."""
    upper: Layer | str
    """This is the upper conductor's layer, by its role or by its numbers."""


class Pins(Section):
    """This section asks for pins and outlines on the devices that we draw.

    Some foundries' checkers find components by their outlines, and join them by their pins.
    """

    layer: Layer
    """This is the layer of the pins, which must be one that is not fabricated."""
    length_um: PositiveFloat
    """This is a pin's length in µm. A pin is a path through a port, as wide as the waveguide."""
    outline_layer: Layer
    """This is the layer of the devices' outlines, which must be one that is not fabricated."""
    outline_width_um: PositiveFloat
    """This is the width of the outline round a waveguide, in µm."""


class Wiring(Section):
    """This section gives the sizes and the electrical limits of the wires on the routing metal."""

    width_um: PositiveFloat
    """This is the least width of a signal wire, in µm."""
    gap_um: PositiveFloat
    """This is the gap that is kept between neighbouring wires, in µm."""
    ground_width_um: PositiveFloat
    """This is the least width of a ground wire, in µm. A greater current makes it wider."""
    contact_um: PositiveFloat
    """This is the side of the square of metal that joins a wire to a heater, in µm."""
    contact_offset_um: PositiveFloat
    """This is the distance from a waveguide to the centres of its heater's contacts, in µm."""
    sheet_ohm: PositiveFloat
    """This is the sheet resistance of the routing metal, in ohms per square."""
    limit_ma_per_um: PositiveFloat
    """This is the greatest current that a wire may carry, in mA for each µm of its width."""


class Pads(Section):
    """This section gives the size and the spacing of the pads for probes or bond wires."""

    width_um: PositiveFloat
    """This is a pad's size along its row, in µm."""
    height_um: PositiveFloat
    """This is a pad's size across its row, in µm."""
    pitch_um: PositiveFloat
    """This is the distance between the centres of neighbouring pads in a row, in µm."""
    opening_inset_um: NonNegativeFloat = 0
    """This is the distance in µm from a pad's edge to its opening, if there is a layer for openings."""


class Template(Section):
    """This section is a foundry's packaging template: two rows of pads and two columns of gratings.

    Its positions are measured from the centre of the die.
    """

    pads: Pads
    """This gives the size and the pitch of the template's pads."""
    pad_count: PositiveInt
    """This is the number of pads in each of the two rows."""
    first_pad_x_um: float
    """This is the x of the centre of each row's westmost pad, in µm from the die's centre."""
    pad_y_um: PositiveFloat
    """The centres of the two rows of pads lie this many µm north and south of the die's centre."""
    grating_count: PositiveInt
    """This is the number of gratings in each column, with the two that serve to align the fibres."""
    grating_pitch_um: PositiveFloat
    """This is the distance between neighbouring gratings in a column, in µm."""
    port_x_um: PositiveFloat
    """The gratings' waveguide ports lie this many µm west and east of the die's centre."""


class Die(Section):
    """This section is one design area that the foundry offers."""

    width_um: PositiveFloat
    """This is the size of the design area from west to east, in µm."""
    height_um: PositiveFloat
    """This is the size of the design area from south to north, in µm."""
    template: Template | None = None
    """This says where pads and gratings must lie for the foundry to package the die, if it does so."""


RuleKind = Literal[
    "width",
    "space",
    "piece_width",
    "piece_space",
    "long_width",
    "long_space",
    "parallel_space",
    "overhang",
    "overlap",
    "without",
    "contact",
    "separation",
]

RULE_KINDS: dict[RuleKind, str] = {
    "width": "No part of a shape may be narrower than `min_um`, once shapes are merged.",
    "space": "No gap or notch may be narrower than `min_um`, once shapes are merged.",
    "piece_width": "No part of a shape may be narrower than `min_um`, with each shape taken as drawn.",
    "piece_space": "No gap or notch may be narrower than `min_um`, with each shape taken as drawn.",
    "long_width": "No part, straight or curved, may be narrower than `min_um` for longer than `run_um`.",
    "long_space": "No gap, straight or curved, may be narrower than `min_um` for longer than `run_um`.",
    "parallel_space": "No straight edges may face each other within `min_um` for longer than `run_um`.",
    "overhang": "A shape on `other` that overlaps a shape on `layer` must run `min_um` past its edge.",
    "overlap": "No shape may overlap a shape on `other`, which may be the same layer.",
    "without": "Every shape must lie on some shape of `other`.",
    "contact": "Every overlap with a shape on `other` must hold a square whose side is `min_um`.",
    "separation": "No shape may overlap a shape on `other`, or come nearer to one than `min_um`.",
}
"""This says what each kind of design rule demands of the shapes on the rule's `layer`."""


class Rule(Section):
    """This section is one design rule, against which a layout's polygons are checked."""

    kind: RuleKind
    """This says what the rule measures, such as a `width` or a `space`."""
    layer: Layer | str
    """This is the layer that the rule checks, by its role, such as `silicon`, or by its numbers."""
    other: Layer | str | None = None
    """This is the second layer of a rule between two layers, by its role or by its numbers."""
    min_um: NonNegativeFloat = 0
    """This is the least width, gap or other distance that the rule allows, in µm."""
    run_um: NonNegativeFloat = 0
    """A `long_width`, `long_space` or `parallel_space` is broken only over more than this length, in µm."""
    angle_deg: PositiveFloat | None = None
    """This angle, in degrees, replaces `drc.angle_deg` for this rule."""
    slack_um: NonNegativeFloat | None = None
    """This length, in µm, replaces `drc.slack_um` for this rule."""
    advised: bool = False
    """If this is true, breaking the rule gives a warning and does not fail the layout."""

    def least_nm(self, drc: Drc) -> int:
        """Returns the least distance in nm that passes this design rule: its minimum, less a tolerance.

        The tolerance allows for curves snapped to the grid. It is the rule's own `slack_um`, or else that of
        `drc`.
        """
        return nm(self.min_um) - nm(drc.slack_um if self.slack_um is None else self.slack_um)

    def name(self, layers: Layers) -> str:
        """Returns the name that reports give this design rule: its layers and kind, such as `41/0 width`."""
        name = f"{layer_name(layers.resolve(self.layer))} {self.kind.replace('_', ' ')}"
        return f"{name} {layer_name(layers.resolve(self.other))}" if self.other else name


class Drc(Section):
    """This section gives the limits of the design rule check that hold for every rule and every layer."""

    slack_um: NonNegativeFloat
    """A distance may fall short of a rule by this many µm, since curves are snapped to the grid."""
    angle_deg: PositiveFloat
    """Edges that meet at this many degrees or more have no width or space measured between them."""
    max_vertices: PositiveInt
    """This is the greatest number of vertices that one polygon may have."""
    max_cell_name: PositiveInt
    """This is the greatest number of characters that a cell's name may have."""


class Submission(Section):
    """This section says what the foundry asks of those who send it a layout."""

    top_cell: str
    """This is the name that the top cell must have. In it, `{institution}` stands for who submits."""
    steps: tuple[str, ...] = ()
    """These sentences say what is left to do at the foundry. The sign-off sheet lists them."""


class Band(Section):
    """This section records the wavelength that a grating or a coupler was designed for."""

    wavelength_nm: PositiveFloat
    """This is the wavelength, in nm, that the device was designed for."""
    device: str
    """This names the device by its dimensions or its cell. The record holds only while those stay so."""


class Process(Section):
    """A process holds all the sections of a technology except those of its devices."""

    format: Literal[1]
    """This is the version of the file's format, which is 1."""
    name: str
    """This is the technology's short name. It is not inherited, and by default is the file's stem."""
    title: str
    """This describes the technology in one line."""
    foundry: str | None
    """This is the foundry's name, or null for a technology that nobody fabricates."""
    references: dict[str, str] = Field(default={})
    """This says what each short key stands for that a parameter gives as its `source`."""
    layers: Layers
    """This says which GDS layers a layout may hold, and the role of each."""
    lane_pitch_um: PositiveFloat
    """This is the distance in µm between a circuit's parallel waveguides, the rails.

    It must be an even number of nm, and at least five bend radii, half a crossing and 1 µm.
    """
    margin_um: PositiveFloat
    """This is the width, in µm, of the border inside a die's outline that is kept clear."""
    stack: dict[str, Level] | None = None
    """This gives the materials of the layer stack by name, for the heaters' temperature and 3D views."""
    connections: dict[str, Connection] | None = None
    """This says which conducting layers are joined to which, under names of your choice."""
    pins: Pins | None = None
    """This asks for pins and outlines on drawn devices, for a foundry's own checker."""
    wiring: Wiring
    """This gives the sizes, the resistance and the current limit of the wires."""
    pads: Pads
    """This gives the size and the pitch of the pads, where no packaging template sets them."""
    dies: dict[str, Die]
    """This gives the foundry's design areas by name. If there is none, an outline may have any size."""
    frame: Frame | None = None
    """This gives the exclusion zone round the die's outline, and where edge facets end."""
    variation: Variation | None = None
    """This says how fabricated chips differ from the drawn one, for yield and calibration."""
    laboratory: Laboratory | None = None
    """This gives the limits of the laboratory, by which a report judges whether a chip is ready."""
    submission: Submission | None = None
    """This says what the foundry asks of a tape-out: the top cell's name, and further steps."""
    designed_for: dict[str, Band] = Field(default={}, exclude=True)
    """This gives the wavelength that a grating or a coupler was designed for, by the device's section.

    It changes no drawing and no model, so it is left out when the technologies of two builds are compared.
    """
    drc: Drc
    """This gives the limits of the design rule check that hold for every rule."""
    rules: dict[str, Rule]
    """These are the design rules, under keys of your choice."""
    caveats: tuple[str, ...] = ()
    """These sentences are warnings about the technology, which every report repeats."""
    sources: dict[str, str] = Field(default={})
    """This gives the source of each parameter that has one, by the parameter's dotted path."""
    assumptions: dict[str, str] = Field(default={})
    """This gives the reason for each parameter that is assumed, by the parameter's dotted path."""

    def design_area(self, die: str) -> Die | None:
        """Returns the foundry's die of this name, or a die of a size in µm such as `6000x3000`.

        Any other name gives None.
        """
        if die not in self.dies and (size := die_size_um(die)):
            return Die(width_um=size[0], height_um=size[1])
        return self.dies.get(die)

    def dies_to_try(self, die: str) -> dict[str, Die]:
        """Returns the die sizes that the user's choice `die` allows in this process, by name, smallest first.

        A die's name or size gives that one, and `auto` all of the foundry's. `fit` gives none, since the
        outline is then fitted to the circuit. An unknown name raises InputError.
        """
        if area := self.design_area(die):
            return {die: area}
        if die not in (known := ["auto", *self.dies, "fit"]):
            raise InputError(f"{self.name} has no die '{die}'.", suggestion(die, known))
        by_area = sorted(self.dies.items(), key=lambda entry: entry[1].width_um * entry[1].height_um)
        return dict(by_area) if die == "auto" else {}

    def lane_y_nm(self, lane: int) -> int:
        """Returns the y in nm of a lane, one of the evenly spaced horizontal lines on which waveguides run.

        Lanes count downward from y = 0.
        """
        return -lane * nm(self.lane_pitch_um)

    if TYPE_CHECKING:

        def __getattr__(self, section: str) -> Any:
            """Tells the type checker of the devices' sections, which the subclass `Technology` adds."""
