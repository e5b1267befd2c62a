"""The sections of a technology that belong to no device, with their values parted from their sources."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from apc_pdk.errors import InputError, suggestion
from apc_pdk.technology_sections.base import Layer, Section, layer_name, nm
from apc_pdk.technology_sections.die_sizes import die_size_um
from apc_pdk.technology_sections.frame import Frame
from apc_pdk.technology_sections.laboratory import Laboratory
from apc_pdk.technology_sections.layers import Layers

PLACEHOLDER = "a placeholder from the import, and not the foundry's rule"
"""The reason given for a design rule that an imported PDK did not have. No chip is taped out on one."""


class Level(Section):
    """One material of the layer stack, where `layer` is drawn. Layers are given by role or by number."""

    layer: Layer | str
    within: Layer | str | None = None
    without: Layer | str | None = None
    """These two keep it to where another layer is drawn, or is not."""
    material: str
    bottom_um: float
    """The height of its underside above the buried oxide."""
    thickness_um: PositiveFloat


class Connection(Section):
    """Two conductors are joined wherever a via overlaps both. Without a via, wherever they overlap."""

    lower: Layer | str
    via: Layer | None = None
    upper: Layer | str


class Pins(Section):
    """Marks on what we draw, for a checker that finds components by outline and joins them by pin."""

    layer: Layer
    length_um: PositiveFloat
    """A pin is a path across the port, as wide as the waveguide, that points out."""
    outline_layer: Layer
    outline_width_um: PositiveFloat
    """The width of the outline round a waveguide."""


class Wiring(Section):
    width_um: PositiveFloat
    gap_um: PositiveFloat
    ground_width_um: PositiveFloat
    """The least width of a ground wire, which grows with its current."""
    contact_um: PositiveFloat
    contact_offset_um: PositiveFloat
    """From a waveguide to the centres of its heater's contacts."""
    sheet_ohm: PositiveFloat
    limit_ma_per_um: PositiveFloat


class Pads(Section):
    width_um: PositiveFloat
    height_um: PositiveFloat
    pitch_um: PositiveFloat
    opening_inset_um: NonNegativeFloat = 0
    """From a pad's edge to its opening, if the technology has a layer for openings."""


class Template(Section):
    """The foundry's packaging template: two pad rows and two grating columns."""

    pads: Pads
    pad_count: PositiveInt
    first_pad_x_um: float
    pad_y_um: PositiveFloat
    grating_count: PositiveInt
    grating_pitch_um: PositiveFloat
    port_x_um: PositiveFloat


class Die(Section):
    width_um: PositiveFloat
    height_um: PositiveFloat
    template: Template | None = None


class Variation(Section):
    """How made chips differ from the drawn one. A spread is a standard deviation."""

    coherence_length_um: PositiveFloat
    """The phase of a waveguide of length L has the variance 2L over this."""
    coupler_spread_rad: NonNegativeFloat
    loss_spread: NonNegativeFloat
    """The relative spread of each waveguide's and each coupler's loss in dB."""
    gain_spread_db: NonNegativeFloat = 0
    port_spread_db: NonNegativeFloat
    """The spread of the coupling to a fibre or a detector."""
    crossing_crosstalk_db: float
    two_photon_per_w_m: NonNegativeFloat | None = None
    """The two-photon absorption coefficient over the mode's area: power P falls by this times P² a metre."""
    carrier_lifetime_ns: PositiveFloat | None = None
    """How long the free carriers last that two-photon absorption makes."""
    carrier_index_nm3: PositiveFloat | None = None
    """The core's index falls by this times their density, in pairs for each nm³."""
    mode_area_um2: PositiveFloat | None = None
    """The area over which they spread."""
    heater_spread: NonNegativeFloat
    """The relative spread of the phase per mW, between the heaters of one chip."""
    heater_chip_spread: NonNegativeFloat
    """The same, between chips."""
    thermal_crosstalk: NonNegativeFloat
    """The share of a heater's phase that another gets is this times exp(−distance / decay)."""
    thermal_decay_um: PositiveFloat
    thermal_spread: NonNegativeFloat
    """The relative spread of each such share."""
    resistance_rise: float | None = Field(default=None, gt=-0.5)
    """The share by which a filament's resistance grows from cold to a full turn. Negative if it falls."""
    resistance_spread: NonNegativeFloat | None = None
    """Of the filaments' and of the wires' sheet resistance between chips, as a share of it."""
    substrate_um: PositiveFloat | None = None
    """The thickness through which a virtual chip conducts heat to its mount."""
    reflection_db: float | None = None
    fibre_reflection_db: float | None = None
    """What a virtual chip reflects into a waveguide: at each device, and at a fibre coupler."""
    driver_bits: PositiveInt
    driver_range_mw: PositiveFloat
    """A driver divides the current for this power into equal steps."""
    driver_range_v: PositiveFloat | None = None
    """The same for a phase shifter that a voltage drives. By default, the voltage for two turns."""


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


class Rule(Section):
    """A design rule. Its layers are given by role, as `silicon`, or by number."""

    kind: RuleKind
    layer: Layer | str
    other: Layer | str | None = None
    min_um: NonNegativeFloat = 0
    run_um: NonNegativeFloat = 0
    """A long width, or a long or parallel space, counts only where it runs further than this."""
    angle_deg: PositiveFloat | None = None
    """Replaces the technology's angle limit."""
    slack_um: NonNegativeFloat | None = None
    """Replaces the technology's slack."""
    advised: bool = False

    def least_nm(self, drc: Drc) -> int:
        """The least distance that passes."""
        return nm(self.min_um) - nm(drc.slack_um if self.slack_um is None else self.slack_um)

    def name(self, layers: Layers) -> str:
        name = f"{layer_name(layers.resolve(self.layer))} {self.kind.replace('_', ' ')}"
        return f"{name} {layer_name(layers.resolve(self.other))}" if self.other else name


class Drc(Section):
    """What holds for every rule and every layer."""

    slack_um: NonNegativeFloat
    """By which a distance may fall short, since curves are snapped to the grid."""
    angle_deg: PositiveFloat
    """Edges that meet at this angle or more have no width or space between them."""
    max_vertices: PositiveInt
    max_cell_name: PositiveInt


class Submission(Section):
    """What the foundry asks of those who send it a layout."""

    top_cell: str
    """The top cell's name. `{institution}` stands for who submits."""
    steps: tuple[str, ...] = ()
    """What is left to do at the foundry. The sign-off sheet lists them."""


class Band(Section):
    """The wavelength that a device was designed for. It holds while the device is as `device` says."""

    wavelength_nm: PositiveFloat
    device: str


class Process(Section):
    """A technology without its devices."""

    format: Literal[1]
    name: str
    title: str
    foundry: str | None
    """None for a technology that nobody fabricates."""
    references: dict[str, str] = Field(default={})
    """Short keys, which a file's parameters give as their source, and what each stands for."""
    layers: Layers
    lane_pitch_um: PositiveFloat
    margin_um: PositiveFloat
    """The width of the border inside a die's outline that is kept clear."""
    stack: dict[str, Level] | None = None
    connections: dict[str, Connection] | None = None
    pins: Pins | None = None
    wiring: Wiring
    pads: Pads
    dies: dict[str, Die]
    frame: Frame | None = None
    variation: Variation | None = None
    laboratory: Laboratory | None = None
    submission: Submission | None = None
    designed_for: dict[str, Band] = Field(default={}, exclude=True)
    """By a device's section. It changes no drawing and no model, so it is left out of their comparison."""
    drc: Drc
    rules: dict[str, Rule]
    caveats: tuple[str, ...] = ()
    """Warnings that every report repeats."""
    sources: dict[str, str] = Field(default={})
    """The source of each parameter that has one, by dotted path."""
    assumptions: dict[str, str] = Field(default={})
    """The reason for each parameter that has none, by dotted path."""

    def design_area(self, die: str) -> Die | None:
        """One of the foundry's dies, or a size in µm such as `6000x3000`. None for any other name."""
        if die not in self.dies and (size := die_size_um(die)):
            return Die(width_um=size[0], height_um=size[1])
        return self.dies.get(die)

    def dies_to_try(self, die: str) -> dict[str, Die]:
        """The design areas that a description's `die` allows, the smallest first. With none, it is `fit`."""
        if area := self.design_area(die):
            return {die: area}
        if die not in (known := ["auto", *self.dies, "fit"]):
            raise InputError(f"{self.name} has no die '{die}'.", suggestion(die, known))
        by_area = sorted(self.dies.items(), key=lambda own: own[1].width_um * own[1].height_um)
        return dict(by_area) if die == "auto" else {}

    def lane_y_nm(self, lane: int) -> int:
        """Rails lie on horizontal lanes, which count downward from y = 0."""
        return -lane * nm(self.lane_pitch_um)

    if TYPE_CHECKING:

        def __getattr__(self, section: str) -> Any:
            """A device's section. `Technology` adds them, since devices are defined after this class."""
