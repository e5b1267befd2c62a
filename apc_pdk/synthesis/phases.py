"""This module moves the phases that a circuit wants on its waveguides to the few that have a phase shifter.

A phase common to a coupler's inputs comes out common to its outputs, so phase can be passed through it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from apc_pdk.synthesis.schematic import FREE, PORTS, Segment


def heater_phases(segments: Sequence[Segment], wanted: Sequence[float]) -> dict[str, float]:
    """Returns the phase of each phase shifter, by name, in radians from 0 to 2π.

    `segments` are the waveguides from coupler to coupler, only some of which have a phase shifter. The result
    gives the same outputs as adding its `wanted` phase to every one of them would.
    """
    tree = defaultdict(list)
    for segment, phase in zip(segments, wanted, strict=True):
        if segment.head != FREE and not segment.heater:
            tree[segment.tail].append((segment.head, -phase))
            tree[segment.head].append((segment.tail, phase))
    shifts: dict[int, float] = {}
    # With more phase shifters than it needs, the tree is in pieces, and each may start anywhere.
    for root in (PORTS, *(end for segment in segments for end in (segment.tail, segment.head))):
        if root in shifts:
            continue
        shifts[root] = 0.0
        reached = [root]
        for node in reached:
            for neighbour, step in tree[node]:
                if neighbour not in shifts:
                    shifts[neighbour] = (shifts[node] + step) % math.tau
                    reached.append(neighbour)
    return {
        segment.heater: (phase + shifts[segment.head] - shifts[segment.tail]) % math.tau
        for segment, phase in zip(segments, wanted, strict=True)
        if segment.heater
    }
