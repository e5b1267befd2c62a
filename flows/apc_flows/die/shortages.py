"""Says what a die lacks for a circuit that does not fit it."""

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
    """A shortage is one way in which a die is too small for a circuit. It prints as a sentence for users."""

    resource: str
    """The die runs out of this, which is `length`, `height`, `fibres` or `pads`."""
    needs: str
    """These words stand before the needed length in the sentence, as in "the circuit needs"."""
    needed_nm: int
    available_nm: int

    def __str__(self) -> str:
        needed, available = -(-self.needed_nm // 1000), self.available_nm // 1000
        return (
            f"It runs out of {self.resource}: {self.needs} {needed} µm, and the die has {available} µm, "
            f"which is {needed - available} µm too little."
        )


def shortages(technology: Technology, core: Core, sites: Sequence[Site], die: Die) -> list[Shortage]:
    """Returns what a die lacks (length, height, or room for fibres or pads) for a circuit too big for it.

    `sites` are the arrangements of gratings and pads that were tried, with the most densely packed pads last.
    """
    width, height = (nm(size - 2 * technology.margin_um) for size in (die.width_um, die.height_um))
    densest = sites[-1]
    circuit = "the circuit" if len(core.rows) == 1 else f"folded into {len(core.rows)} rows, the circuit"
    lacking: list[Shortage] = []

    def compare(resource: str, needs: str, needed: int, available: int) -> None:
        if needed > available:
            lacking.append(Shortage(resource, needs, needed, available))

    optics_length = optics_box(core, densest.arrays).width()
    compare("length", f"{circuit} and its fibre couplers need", optics_length, width)
    if densest.arrays:
        array = max(densest.arrays, key=lambda array: len(array.rails))
        needs = f"an array of {len(array.rails)} ports and a loopback needs"
        compare("fibres", needs, array.box[3] - array.box[1], height)
    fullest = max(densest.rows, key=lambda row: span(technology, row.exits, row.style))
    pads_length = span(technology, fullest.exits, fullest.style)
    compare("pads", f"the {len(fullest.exits)} on one side, in two staggered rows, need", pads_length, width)
    if not lacking or core.box[3] - core.box[1] > height:
        heights = [site.box.height() for site in sites if site.box.width() <= width]
        least_height = min(heights, default=densest.box.height())
        compare("height", f"{circuit}, its fibre couplers, wires and pads need", least_height, height)
    if not lacking:
        compare("length", f"{circuit}, its fibre couplers and pads need", densest.box.width(), width)
    return lacking


def refusal(technology: Technology, die: str, lacking: Sequence[object], remedy: str) -> BuildError:
    """Returns the error for a design that does not fit a die. Each of `lacking` prints as a sentence."""
    cause = " ".join([f"The design does not fit the {die} die of {technology.name}.", *map(str, lacking)])
    return BuildError(cause, f"{remedy} 'die: fit' draws it on a die of any size.")
