"""This module defines the block of a receiver in which two rails interfere before a pair of detectors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.fan import with_weight_phases
from apc_pdk.blocks.hardware import Hardware
from apc_pdk.blocks.levels import Bound
from apc_pdk.blocks.settings import BlockSettings, Conditions, splitter
from apc_pdk.blocks.task import Task


@dataclass(frozen=True, kw_only=True)
class Mixer(Block):
    """A mixer is a 50:50 coupler that gives the sum and the difference of two rails, for detectors
    to read.
    """

    kind = "mixer"

    quadrature: bool = False
    """True if the second rail is first advanced by a quarter turn, so that the quadrature part is read."""

    def bounds(self, hardware: Hardware, task: Task, share: float) -> Iterator[Bound]:
        """Yields no constraint on optical power: a receiver's mixing coupler needs no balanced inputs.

        Its detectors' readings are scaled afterwards.
        """
        return iter(())

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns the 2×2 unitary with which a receiver's coupler adds and subtracts its two inputs.

        For the quadrature reading, the second input is first advanced by π/2.
        """
        even = splitter(math.sqrt(0.5), math.sqrt(0.5))
        unitary = with_weight_phases(even, conditions.task, 1j if self.quadrature else 1)
        return BlockSettings([unitary] * conditions.rails[self.inputs[0]])
