"""This module lays out a column of attenuators: MZIs that each serve one rail, and so need a free lane beside
every rail.
"""

from apc_components.tiles.base import Lanes, Step
from apc_components.tiles.lanes import LaneElement
from apc_pdk.devices.ports import A, B, port_of


def spread_lanes(rails: int) -> Lanes:
    """Returns the grid line for each of `rails` parallel waveguides, spread to leave a free line by each.

    Waveguide i owns lines 2i and 2i + 1, and takes the one nearer the middle of the group.
    """
    return tuple(2 * rail + 1 if 2 * rail < rails else 2 * rail for rail in range(rails))


def attenuators(rails: int, first_lane: int = 0) -> Step:
    """Returns a column of MZI attenuators, one for each of `rails` parallel waveguides.

    Each MZI takes two horizontal grid lines, from line `first_lane` down. Its spare input and output are
    terminated.
    """
    parts = []
    for lane in spread_lanes(rails):
        on_lower = lane % 2 == 1
        spare = 0 if on_lower else 1
        dark = port_of(A, spare), port_of(B, spare)
        parts.append(LaneElement("pair", first_lane + lane - lane % 2, dark=dark, flips=(on_lower, on_lower)))
    return Step("mzi", tuple(parts))
