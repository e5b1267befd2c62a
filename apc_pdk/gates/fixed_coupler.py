"""This module sizes the one directional coupler of the paper's minimal U gate (Fig. 3b)."""

import math

from apc_pdk.blocks import CUT_RAD
from apc_pdk.devices import DIRECTIONAL, Device
from apc_pdk.errors import BuildError
from apc_pdk.gates.base import Gate
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM

_MOST_QUARTERS = 40
"""A coupler is lengthened by at most this many quarter turns of its angle, in search of one on the grid."""
_REMEDY = "Use architecture zyz, whose MZI reaches any angle."


def fixed_coupler(gate: Gate, technology: Technology) -> Device:
    """This function finds the gap and length of a directional coupler with the split of a gate's 2×2 matrix.

    One step of the 1 nm grid in length moves the coupler's angle by far more than is allowed, so every gap is
    tried, and then longer couplers with the same split. It raises BuildError if none will do.
    """
    if technology.directional_coupler is None:
        cause = f"Gate '{gate.name}' is zxz, and {technology.name} has no tunable or directional coupler."
        raise BuildError(cause, _REMEDY, gate.place)
    assert gate.matrix is not None
    angle = math.atan2(abs(gate.matrix[0, 1]), abs(gate.matrix[0, 0]))
    if gate.controls and angle > CUT_RAD:
        cause = (
            f"Gate '{gate.name}' is zxz, which on {technology.name} is a fixed coupler, "
            "and its control needs another angle for the identity."
        )
        raise BuildError(cause, _REMEDY, gate.place)
    # Both waveguides move by whole nanometres towards the middle of their lanes.
    spare_nm = nm(technology.lane_pitch_um) - nm(technology.waveguide.width_um)
    gaps_nm = [gap_nm for gap_nm in DIRECTIONAL.gaps_nm(technology) if (spare_nm - gap_nm) % 2 == 0]

    def angle_of(gap_nm: int, length_nm: int) -> float:
        return DIRECTIONAL.angle(technology, Device(DIRECTIONAL.kind, length_nm, gap_nm))

    for quarter in range(_MOST_QUARTERS):
        wanted = (quarter + 1) // 2 * math.pi + (-angle if quarter % 2 else angle)
        for gap_nm in gaps_nm:
            in_bends = angle_of(gap_nm, 0)
            length_nm = round((wanted - in_bends) / (angle_of(gap_nm, 10**6) - in_bends) * 10**6)
            if length_nm >= SHORTEST_NM and abs(angle_of(gap_nm, length_nm) - wanted) < CUT_RAD:
                return Device(DIRECTIONAL.kind, length_nm, gap_nm)
    cause = f"No coupler on the 1 nm grid comes within {CUT_RAD:g} rad of the angle of gate '{gate.name}'."
    raise BuildError(cause, _REMEDY, gate.place)
