"""This module defines the block that has no device."""

from dataclasses import dataclass

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.hardware import Hardware
from apc_pdk.blocks.levels import decibels
from apc_pdk.blocks.task import Task


@dataclass(frozen=True, kw_only=True)
class Wire(Block):
    """A wire is plain waveguide: it groups its input rails into other nets, or ends them in terminators."""

    kind = "wire"

    weight_index: int = 0
    """A fan-out with only one output is built as a wire. This says which of its two weights that one has."""
    auxiliary: bool = False
    """True if the wire only groups rails inside a larger gate, and so takes no weight from that gate."""

    @property
    def follows_gate(self) -> bool:
        return bool(self.gate) and not self.auxiliary

    def gain_db(self, hardware: Hardware, task: Task, share: float) -> float:
        """Returns this plain waveguide's gain in dB, relative to the ideal function that it stands for.

        That is minus its loss in `hardware`, and minus the weight in `task`, which it cannot apply.
        """
        return super().gain_db(hardware, task, share) - decibels(abs(task.weights[self.weight_index]))
