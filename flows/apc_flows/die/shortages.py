"""What a die lacks for a core that does not fit it."""

from collections.abc import Sequence
from dataclasses import dataclass

from apc_components.routing.core import Core
from apc_flows.die.pad_rows import span
from apc_flows.die.sites import Site, optics_box
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.process import Die


@dataclass(frozen=True)
class Shortage:
    resource: str
    """`length`, `height`, `fibres` or `pads`."""
    needs: str
    """What needs it, as the start of a sentence."""
    needed_nm: int
    available_nm: int

    def __str__(self) -> str:
        needed, available = -(-self.needed_nm // 1000), self.available_nm // 1000
        return (
            f"It runs out of {self.resource}: {self.needs} {needed} µm, and the die has {available} µm, "
            f"which is {needed - available} µm too little."
        )


def shortages(technology: Technology, core: Core, sites: Sequence[Site], die: Die) -> list[Shortage]:
    """What runs out, for a core that fits the die on none of these sites. The last has the most pads."""
    width, height = (nm(size - 2 * technology.margin_um) for size in (die.width_um, die.height_um))
    site, found = sites[-1], list[Shortage]()
    circuit = "the circuit" if len(core.rows) == 1 else f"folded into {len(core.rows)} rows, the circuit"

    def short(resource: str, needs: str, needed: int, available: int) -> None:
        found.extend([Shortage(resource, needs, needed, available)] * (needed > available))

    short("length", f"{circuit} and its fibre couplers need", optics_box(core, site.arrays).width(), width)
    if site.arrays:
        array = max(site.arrays, key=lambda array: len(array.rails))
        needs = f"an array of {len(array.rails)} ports and a loopback needs"
        short("fibres", needs, array.box[3] - array.box[1], height)
    fullest = max(site.rows, key=lambda pads: span(technology, pads.exits, pads.style))
    length = span(technology, fullest.exits, fullest.style)
    short("pads", f"the {len(fullest.exits)} on one side, in two staggered rows, need", length, width)
    if not found or core.box[3] - core.box[1] > height:
        lowest = min((s for s in sites if s.box.width() <= width), key=lambda s: s.box.height(), default=site)
        short("height", f"{circuit}, its fibre couplers, wires and pads need", lowest.box.height(), height)
    if not found:
        short("length", f"{circuit}, its fibre couplers and pads need", site.box.width(), width)
    return found


def refusal(technology: Technology, die: str, lacking: Sequence[object], remedy: str) -> BuildError:
    """The error for a design that does not fit. Each of `lacking` is a sentence."""
    cause = " ".join([f"The design does not fit the {die} die of {technology.name}.", *map(str, lacking)])
    return BuildError(cause, f"{remedy} 'die: fit' draws it on a die of any size.")
