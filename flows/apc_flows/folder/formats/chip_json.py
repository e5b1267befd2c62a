"""The top level of chip.json, die.json and extracted.json."""

from dataclasses import dataclass, field

from apc_flows.folder.formats.netlist_json import NetlistJson
from apc_flows.folder.formats.schematic_json import SchematicJson


@dataclass(slots=True)
class FootprintJson:
    """The phase shifters, length in µm and loss in dB of a circuit that is laid out in one row."""

    phase_shifters: int
    length_um: int
    loss_db: float


@dataclass(slots=True)
class ComparisonJson:
    """The size of a circuit with an option of its description, such as `fuse`, and without that option."""

    chosen: FootprintJson
    other: FootprintJson | None
    why_no_other: str = ""
    """This says why the circuit could not be laid out without the option, if `other` is None."""


@dataclass(slots=True)
class ChipJson:
    """The contents of chip.json: the hardware that the compiler made for one design, and where it lies."""

    format: int
    die: str
    """This is the die's name, or `fit` for an outline that is cut to the circuit."""
    template: bool
    """This is true if the pads and gratings lie on the foundry's packaging template."""
    core_box_um: tuple[float, float, float, float]
    """These are the left, bottom, right and top of the circuit without its pads and gratings, in µm."""
    scale: float
    """This is the predicted factor in amplitude between the chip's matrix and the ideal one."""
    wire_ohm: dict[str, float]
    """This gives the resistance in Ω of the metal in series with each driven device."""
    loopbacks: NetlistJson
    """This is the netlist of the alignment loopbacks and the test structures."""
    schematic: SchematicJson
    member: str = ""
    """This names the design's folder, if the design is on a shared die."""
    filament_legs: bool = False
    """This is true if the build's voltages count each filament's legs, which the first release left out."""
    assembled: bool = False
    """This is true if the user placed and routed the circuit in a layout of their own."""
    lead_bends: tuple[tuple[str, int], ...] = ()
    """Each pair is a port of a user's layout, and the number of bends between it and the circuit."""
    rows: int = 1
    """This is the number of rows into which the circuit is folded."""
    comparisons: dict[str, ComparisonJson] = field(default_factory=dict)
    """This gives what each option of the description saved or cost, by the option's key."""
    plugins: dict[str, str] = field(default_factory=dict)
    """This gives the package to install for each plug-in that the build needs, such as `gate FFT`."""


@dataclass(slots=True)
class DieJson:
    """The contents of die.json: a die with several designs, each of which has its own chip.json."""

    format: int
    name: str
    members: tuple[str, ...]
    """These are the names of the designs' folders."""
    common: NetlistJson
    """This is the netlist of the loopbacks and test structures that belong to no design."""


@dataclass(slots=True)
class ExtractedJson:
    """The contents of extracted.json: the netlist that was extracted from a build's GDS."""

    format: int
    sha256: str
    """This is the hash of the files from which the netlist came. If they change, it is extracted again."""
    netlist: NetlistJson
