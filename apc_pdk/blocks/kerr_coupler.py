"""This module defines the block of a nonlinear directional coupler."""

import math
from dataclasses import dataclass

import numpy as np

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.settings import BlockSettings, Conditions
from apc_pdk.devices import LONG_COUPLER, Device


@dataclass(frozen=True, kw_only=True)
class KerrCoupler(Block):
    """The two rails of a net pass one long directional coupler, whose split changes with their power."""

    kind = "kerr_coupler"
    nonlinear = True

    device: Device
    """This is the coupler, with the length and the gap that its gate asks for."""

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns this nonlinear coupler's own low-power 2×2 matrix as the target for programming it.

        The phase shifters around it are thus set to cancel the phases of its waveguides.
        """
        angle = LONG_COUPLER.angle(conditions.technology, self.device)
        return BlockSettings([math.cos(angle) * np.eye(2) + 1j * math.sin(angle) * np.eye(2)[::-1]])
