"""The fibre map: where each fibre is aimed, and from which side. Places come from the drawn gratings."""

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
"""The angle from the chip's normal of a fibre that meets a facet."""
_BEHIND = {EAST: "west", WEST: "east", SOUTH: "north", NORTH: "south"}


@dataclass(frozen=True)
class Fibre:
    """One row of fibre_map.csv."""

    fibre: str
    """F01, F02…, column by column and from north to south."""
    port: str
    use: str
    """`input`, `output`, `loopback` or `test`."""
    side: str
    """The end of the grating that is away from its waveguide."""
    x_um: float
    y_um: float
    """Where to aim."""
    guide_x_um: float
    guide_y_um: float
    """Where the waveguide meets the grating."""
    angle_deg: float | str
    """From the chip's normal: towards `side` if positive, over the waveguide if negative. 90 at a facet."""
    polarisation: str
    """These two are empty if the technology does not give them."""

    @property
    def leans(self) -> bool:
        """Whether the fibre is known to stand over a grating at an angle."""
        return self.angle_deg not in ("", 0, IN_PLANE_DEG)


def fibre_setup(technology: Technology) -> tuple[float | None, str | None]:
    """The fibres' angle and polarisation. A file without them may hold a shipped technology's own grating."""

    def outline(own: Technology) -> tuple[object, ...]:
        return own.waveguide.wavelength_nm, grating_shape(own).polygons

    if technology.grating.edge:
        return IN_PLANE_DEG, technology.grating.polarisation
    gratings = [technology.grating]
    if technology.grating.angle_deg is None:
        related = (
            own for own in map(load_technology, shipped_technologies()) if own.foundry == technology.foundry
        )
        gratings += [own.grating for own in related if outline(own) == outline(technology)]
    return gratings[-1].angle_deg, technology.grating.polarisation or gratings[-1].polarisation


def setup_in_words(fibre: Fibre) -> str:
    """A sentence on how one fibre meets the chip."""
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
    """How the fibres meet the chip, as one paragraph."""
    return " ".join(setup_sentences(fibres))


def setup_sentences(fibres: Sequence[Fibre]) -> list[str]:
    """A sentence on each way in which fibres meet the chip. The less usual ways name their fibres."""
    names: dict[str, list[str]] = {}
    for fibre in fibres:
        names.setdefault(setup_in_words(fibre), []).append(fibre.fibre)
    usual, *others = sorted(names, key=lambda words: -len(names[words]))
    exceptions = (f"But {abridged(names[words], 4)}{words.removeprefix('Fibres')}" for words in others)
    return [usual, *exceptions]


def fibres(approved: Approved, extraction: Extraction) -> list[Fibre]:
    uses: dict[str, str] = {}
    for design in approved.stored.designs:
        uses |= {
            design.prefix + port: "output" for port in design.schematic.netlist.where(lambda own: own.fibre)
        }
        uses |= {design.prefix + port: "input" for port in design.schematic.input_ports}
        uses |= {
            design.prefix + own.net: "input" for own in design.schematic.diagram.converters if own.entering
        }
    gratings = [extraction.parts[name] for name in extraction.netlist.where(lambda own: own.fibre)]
    grating_aim, rows = fibre_aim_nm(approved.technology, grating_shape(approved.technology)), []
    angle_deg, polarisation = fibre_setup(approved.technology)
    setup: tuple[float | str, str] = "" if angle_deg is None else angle_deg, polarisation or ""
    for port, (x_um, y_um) in approved.stored.ports.items():
        # ports.csv may give any point of a grating, and most of them take no light.
        part = next(part for part in gratings if _holds(part.box, nm(x_um), nm(y_um)))
        (x, y, direction), (left, bottom, right, top) = part.port(A), part.box
        aim, own = grating_aim, setup
        if modes := part.form.type.modes.get(A):  # A facet takes its fibre in line, at its far end.
            aim, own = max(right - left, top - bottom), (IN_PLANE_DEG, " and ".join(modes))
        dx, dy = SIDES[side := _BEHIND[direction]]
        use = uses.get(port, "loopback" if "loopback" in port.rpartition("/")[2] else "test")
        rows.append((port, use, side, (x + dx * aim) / 1000, (y + dy * aim) / 1000, x / 1000, y / 1000, *own))
    rows.sort(key=lambda row: (row[1] == "test", row[3], -row[4]))
    return [Fibre(f"F{number:02}", *row) for number, row in enumerate(rows, 1)]


def _holds(box: tuple[int, int, int, int], x: int, y: int) -> bool:
    return box[0] <= x <= box[2] and box[1] <= y <= box[3]
