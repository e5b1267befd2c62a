"""This module lays out a column of attenuators: MZIs that each serve one rail, and so need a free lane beside
every rail.
"""

from apc_components.tiles.base import Lanes, Step
from apc_components.tiles.lanes import LaneElement
from apc_pdk.devices.ports import A, B, port_of


def spread_lanes(rails: int) -> Lanes:
    """Gives each rail two neighbouring waveguide lanes, and returns the one of each two nearer the middle."""
    return tuple(2 * rail + 1 if 2 * rail < rails else 2 * rail for rail in range(rails))


def attenuators(rails: int, first_lane: int = 0) -> Step:
    """Returns a column with an MZI for each rail, whose other input and other output are terminated."""
    parts = []
    for lane in spread_lanes(rails):
        on_lower = lane % 2 == 1
        spare = 0 if on_lower else 1
        dark = port_of(A, spare), port_of(B, spare)
        parts.append(LaneElement("pair", first_lane + lane - lane % 2, dark=dark, flips=(on_lower, on_lower)))
    return Step("mzi", tuple(parts))
