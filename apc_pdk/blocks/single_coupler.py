"""This module defines the block of the paper's minimal U gate (Fig. 3b)."""

import math
from dataclasses import dataclass

from apc_pdk.blocks.layered import Layer, LayeredBlock, require_unitary
from apc_pdk.devices import Device
from apc_pdk.errors import BuildError
from apc_pdk.theory.gates import Matrix

CUT_RAD = 1e-7
"""A fixed directional coupler is drawn to within this much of the angle that its gate asks for."""


@dataclass(frozen=True, kw_only=True)
class SingleCoupler(LayeredBlock):
    """One coupler between phase shifters computes a 2×2 unitary, where other blocks would take an MZI."""

    kind = "single_coupler"

    coupler: Device
    """This is a tunable coupler, or a fixed directional coupler whose gap and length give the
    gate's split.
    """

    @property
    def layers(self) -> tuple[Layer, ...]:
        return (Layer.MESH,)

    def factors(self, matrix: Matrix) -> list[Matrix]:
        """Returns `[matrix]`, since one coupler between phase shifters computes the whole 2×2 matrix.

        Raises Unrealisable if it is not unitary.
        """
        require_unitary(matrix)
        return [matrix]

    def fixed_coupler_angle(self, wanted_rad: float, drawn_rad: float) -> float:
        """Returns `drawn_rad`, the coupling angle that an untunable directional coupler is drawn with.

        Raises BuildError unless it splits the power as `wanted_rad` does, the angle that the gate's matrix
        needs.
        """
        split_rad = math.atan2(abs(math.sin(drawn_rad)), abs(math.cos(drawn_rad)))
        if abs(split_rad - wanted_rad) > 2 * CUT_RAD:
            raise BuildError(
                f"The chip's gate '{self.gate}' is a fixed coupler that sends {math.sin(drawn_rad) ** 2:.6g} "
                f"of the power across, and the matrix needs {math.sin(wanted_rad) ** 2:.6g}.",
                "Only its phases can be tuned. For any matrix, build it with architecture zyz.",
            )
        return drawn_rad
