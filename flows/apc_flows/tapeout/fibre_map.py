"""Makes the fibre map: where each fibre is aimed, and from which side, measured on the drawn gratings."""

from collections.abc import Sequence
from dataclasses import dataclass

from apc_components.devices.grating import fibre_aim_nm, grating_shape
from apc_components.geometry.points import EAST, NORTH, SOUTH, WEST
from apc_flows.signoff.extraction import Extraction
from apc_flows.tapeout.approval import Approved
from apc_pdk.devices.ports import A
from apc_pdk.files.fields import abridged
from apc_pdk.technology import Technology, load_technology, nm, shipped_technologies

SIDES = {"west": (-1, 0), "east": (1, 0), "north": (0, 1), "south": (0, -1)}
IN_PLANE_DEG = 90.0
"""A fibre that meets a facet lies at this angle from the chip's normal."""
_BEHIND = {EAST: "west", WEST: "east", SOUTH: "north", NORTH: "south"}


@dataclass(frozen=True)
class Fibre:
    """Describes where and how one fibre meets the chip, as a row of fibre_map.csv."""

    fibre: str
    """Fibres are named F01, F02…, column by column and from north to south."""
    port: str
    use: str
    """The fibre's use is `input`, `output`, `loopback` or `test`."""
    side: str
    """This compass direction names the end of the grating that is away from its waveguide."""
    x_um: float
    y_um: float
    """The fibre is aimed at (`x_um`, `y_um`)."""
    guide_x_um: float
    guide_y_um: float
    """The waveguide meets the grating at (`guide_x_um`, `guide_y_um`)."""
    angle_deg: float | str
    """The fibre leans by this angle from the chip's normal, which is "" if the technology gives none.

    It leans towards `side` if the angle is positive, and over the waveguide if negative. At a facet it is 90.
    """
    polarisation: str
    """This is the polarisation that the coupler takes, or "" if the technology gives none."""

    @property
    def leans(self) -> bool:
        """Returns True if the fibre is known to stand over a grating at an angle."""
        return self.angle_deg not in ("", 0, IN_PLANE_DEG)


def fibre_setup(technology: Technology) -> tuple[float | None, str | None]:
    """Returns the fibres' angle from the chip's normal (degrees) and their polarisation, or None for either.

    A technology that gives no angle takes that of a shipped technology with the very same grating.
    """

    def outline(candidate: Technology) -> tuple[object, ...]:
        """Returns what makes two technologies' gratings the same: the wavelength and the polygons."""
        return candidate.waveguide.wavelength_nm, grating_shape(candidate).polygons

    if technology.grating.edge:
        return IN_PLANE_DEG, technology.grating.polarisation
    gratings = [technology.grating]
    if technology.grating.angle_deg is None:
        related = (
            shipped
            for shipped in map(load_technology, shipped_technologies())
            if shipped.foundry == technology.foundry
        )
        gratings += [shipped.grating for shipped in related if outline(shipped) == outline(technology)]
    return gratings[-1].angle_deg, technology.grating.polarisation or gratings[-1].polarisation


def setup_in_words(fibre: Fibre) -> str:
    """Returns a sentence that gives one fibre's angle to the chip and its polarisation."""
    if isinstance(fibre.angle_deg, str):
        angle = "angle not given"
    elif fibre.angle_deg == IN_PLANE_DEG:
        angle = "in the chip's plane, against facets"
    else:
        angle = f"{fibre.angle_deg:g}° from the normal"
        if fibre.angle_deg:
            angle += f", leaning {'over' if fibre.angle_deg < 0 else 'away from'} the waveguide"
    return f"Fibres: {angle}; polarisation {fibre.polarisation or 'not given'}."


def setups_in_words(fibres: Sequence[Fibre]) -> str:
    """Returns a paragraph that gives the angles and polarisations of all a chip's fibres."""
    return " ".join(setup_sentences(fibres))


def setup_sentences(fibres: Sequence[Fibre]) -> list[str]:
    """Returns a sentence for each combination of angle and polarisation among a chip's fibres.

    The most common comes first, and each of the others names its fibres.
    """
    names: dict[str, list[str]] = {}
    for fibre in fibres:
        names.setdefault(setup_in_words(fibre), []).append(fibre.fibre)
    usual, *others = sorted(names, key=lambda words: -len(names[words]))
    exceptions = (f"But {abridged(names[words], 4)}{words.removeprefix('Fibres')}" for words in others)
    return [usual, *exceptions]


def fibres(approved: Approved, extraction: Extraction) -> list[Fibre]:
    """Returns the rows of fibre_map.csv: where and at what angle to aim a fibre at each optical port.

    The positions are measured on the fibre couplers that were extracted from the verified chip's layout.
    """
    uses: dict[str, str] = {}
    for design in approved.stored.designs:
        uses |= {
            design.prefix + port: "output"
            for port in design.schematic.netlist.where(lambda device_type: device_type.fibre)
        }
        uses |= {design.prefix + port: "input" for port in design.schematic.input_ports}
        uses |= {
            design.prefix + converter.net: "input"
            for converter in design.schematic.diagram.converters
            if converter.entering
        }
    gratings = [
        extraction.parts[name] for name in extraction.netlist.where(lambda device_type: device_type.fibre)
    ]
    grating_aim = fibre_aim_nm(approved.technology, grating_shape(approved.technology))
    rows = []
    angle_deg, polarisation = fibre_setup(approved.technology)
    setup: tuple[float | str, str] = "" if angle_deg is None else angle_deg, polarisation or ""
    for port, (x_um, y_um) in approved.stored.ports.items():
        # ports.csv may give any point of a grating, and most of them take no light.
        part = next(part for part in gratings if _holds(part.box, nm(x_um), nm(y_um)))
        x, y, direction = part.port(A)
        left, bottom, right, top = part.box
        aim_nm = grating_aim
        port_setup = setup
        if modes := part.form.type.modes.get(A):  # A facet takes its fibre in line, at its far end.
            aim_nm = max(right - left, top - bottom)
            port_setup = (IN_PLANE_DEG, " and ".join(modes))
        side = _BEHIND[direction]
        dx, dy = SIDES[side]
        use = uses.get(port, "loopback" if "loopback" in port.rpartition("/")[2] else "test")
        rows.append(
            (
                port,
                use,
                side,
                (x + dx * aim_nm) / 1000,
                (y + dy * aim_nm) / 1000,
                x / 1000,
                y / 1000,
                *port_setup,
            )
        )
    # Test structures come last. The rest go from west to east, and then from north to south.
    rows.sort(key=lambda row: (row[1] == "test", row[3], -row[4]))
    return [Fibre(f"F{number:02}", *row) for number, row in enumerate(rows, 1)]


def _holds(box: tuple[int, int, int, int], x: int, y: int) -> bool:
    """Returns True if the point (x, y) lies in or on a box of left, bottom, right and top."""
    return box[0] <= x <= box[2] and box[1] <= y <= box[3]
