"""This module defines the block that adds and subtracts two nets."""

import math
from dataclasses import dataclass

from apc_pdk.blocks.fan import Fan
from apc_pdk.blocks.settings import splitter
from apc_pdk.blocks.task import Task
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True, kw_only=True)
class FanIn(Fan):
    """A fan-in combines two nets rail by rail. Its first output is their sum, its second their difference."""

    kind = "fan_in"
    divides = False

    def default_task(self) -> Task:
        """Returns the weights of this combiner's sum and difference outputs, if no gate gives any.

        They are 1, but 0.5 for the fixed coupler inside a frequency (de)multiplexer.
        """
        if self.in_converter and not self.tunable:
            # With the fan at its other end, a frequency converter's MZI would double each carrier.
            return Task((0.5, 0.5))
        return Task()

    def split_matrix(self, share: float) -> Matrix:
        """Returns this combiner's real 2×2 unitary, for a given power ratio of its inputs.

        The first output that is not terminated takes the fraction `share` of the first input's power.
        """
        if self.outputs[0] is None:
            return splitter(math.sqrt(1 - share), math.sqrt(share))
        return super().split_matrix(share)
