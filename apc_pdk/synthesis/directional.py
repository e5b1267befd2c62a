"""A directional coupler cut to the angle of a minimal U gate (Fig. 3b)."""

import math

from apc_pdk.description import Gate
from apc_pdk.devices import DIRECTIONAL, Device
from apc_pdk.errors import BuildError
from apc_pdk.technology import Technology, nm
from apc_pdk.technology_sections.base import SHORTEST_NM

CUT_RAD = 1e-7
"""How near to its angle a coupler is cut."""
_MOST_QUARTERS = 40


def cut_coupler(gate: Gate, technology: Technology) -> tuple[int, int]:
    """The gap and the length, in nm.

    One step of the grid in length moves the angle by far more than `CUT_RAD`, so every gap is tried,
    and then longer couplers with the same split.
    """
    model, remedy = technology.directional_coupler, "Use architecture zyz, whose MZI reaches any angle."
    if model is None:
        cause = f"Gate '{gate.name}' is zxz, and {technology.name} has no tunable or directional coupler."
        raise BuildError(cause, remedy, gate.place)
    assert gate.matrix is not None
    angle = math.atan2(abs(gate.matrix[0, 1]), abs(gate.matrix[0, 0]))
    if gate.controls and angle > CUT_RAD:
        cause = (
            f"Gate '{gate.name}' is zxz, which on {technology.name} is a fixed coupler, "
            "and its control needs another angle for the identity."
        )
        raise BuildError(cause, remedy, gate.place)
    # Both waveguides move by whole nanometres towards the middle of their lanes.
    spare = nm(technology.lane_pitch_um) - nm(technology.waveguide.width_um)
    gaps = [gap for gap in DIRECTIONAL.gaps_nm(technology) if (spare - gap) % 2 == 0]

    def cut(gap: int, length: int) -> float:
        return DIRECTIONAL.angle(technology, Device(DIRECTIONAL.kind, length, gap))

    for quarter in range(_MOST_QUARTERS):
        wanted = (quarter + 1) // 2 * math.pi + (-angle if quarter % 2 else angle)
        for gap in gaps:
            start = cut(gap, 0)
            length = round((wanted - start) / (cut(gap, 10**6) - start) * 10**6)
            if length >= SHORTEST_NM and abs(cut(gap, length) - wanted) < CUT_RAD:
                return gap, length
    cause = f"No coupler on the 1 nm grid comes within {CUT_RAD:g} rad of the angle of gate '{gate.name}'."
    raise BuildError(cause, remedy, gate.place)
