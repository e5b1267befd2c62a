"""This module defines the block that prepares a circuit's input anbits on the chip, from one laser."""

import math
from dataclasses import dataclass

import numpy as np

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.hardware import Hardware
from apc_pdk.blocks.levels import branch_gains_db
from apc_pdk.blocks.settings import BlockSettings, Conditions, splitter
from apc_pdk.blocks.task import Task


@dataclass(frozen=True, kw_only=True)
class Source(Block):
    """A source is a tree of MZIs that divides one laser's light among the input rails, in any amplitudes."""

    kind = "source"

    @staticmethod
    def laser_rail(rails: int) -> int:
        """Returns the index of the middle one of `rails` waveguides, where the laser enters an MZI tree."""
        return (rails - 1) // 2

    @classmethod
    def upper_rails(cls, rails: int) -> list[int]:
        """Returns the index of each MZI's upper waveguide, in a tree that splits a laser `rails` ways.

        The MZIs are listed from the middle outward, and each joins that waveguide to the next.
        """
        middle = cls.laser_rail(rails)
        return sorted(range(rails - 1), key=lambda top: (abs(top - middle), top))

    def gain_db(self, hardware: Hardware, task: Task, share: float) -> float:
        """Returns the gain in dB of the MZI tree that splits one laser among the circuit's inputs.

        `hardware` has its loss. The gain is 3 dB less if `task` says that half of the light is for the local
        oscillator.
        """
        gain_db = super().gain_db(hardware, task, share)
        if task.feeds_oscillator:
            gain_db += branch_gains_db(share)[0]
        return gain_db

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns the MZI splits and output phases that turn one laser into the wanted input amplitudes.

        Each MZI of the tree divides its light as the waveguides behind it need.
        """
        amplitudes = conditions.source_amplitudes
        if conditions.task.feeds_oscillator:
            amplitudes = np.concatenate([amplitudes, [1]])
        sizes = np.abs(amplitudes)
        middle = self.laser_rail(len(amplitudes))
        unitaries = []
        for top in self.upper_rails(len(amplitudes)):
            upper = sizes[top : top + 1] if top > middle else sizes[: top + 1]
            lower = sizes[top + 1 : top + 2] if top < middle else sizes[top + 1 :]
            angle = math.atan2(np.linalg.norm(lower), np.linalg.norm(upper))
            unitary = splitter(math.cos(angle), math.sin(angle))
            # Above the middle, light reaches an MZI on its lower input.
            unitaries.append(unitary[:, ::-1] if top < middle else unitary)
        return BlockSettings(unitaries, np.angle(amplitudes).tolist())
