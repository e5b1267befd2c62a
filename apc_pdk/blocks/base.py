"""This module defines what every block must say about itself, and the table of the kinds that are known."""

from collections.abc import Hashable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from apc_pdk.blocks.hardware import Hardware
from apc_pdk.blocks.levels import DRIVE, END, START, Bound
from apc_pdk.blocks.settings import BlockSettings, Conditions
from apc_pdk.blocks.task import Task


@dataclass(frozen=True)
class Block:
    """A block is a piece of hardware that takes some nets to others. It holds sizes, and never a setting.

    By default a block only passes light with some loss, and has nothing to set.
    """

    kind: ClassVar[str]
    """The table of blocks and the table of their layouts know the class by this name."""
    equalises: ClassVar[bool] = False
    """True for a loss equaliser, which lies on one net and only attenuates or amplifies it."""
    nonlinear: ClassVar[bool] = False
    """True if the block is a Kerr gate, whose function depends on the power that reaches it."""

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    """These are the nets that leave the block, with None for an output that ends in terminators."""
    gate: str = ""
    """The block is this gate of the description, or a part of it. The name is empty for any other block."""
    _: KW_ONLY
    in_converter: bool = False
    """True if the block is a part of a converter, which changes an anbit's encoding at a port."""

    @property
    def kept_outputs(self) -> tuple[str, ...]:
        """Returns the nets that leave the block, without the outputs that end in terminators."""
        return tuple(net for net in self.outputs if net is not None)

    @property
    def follows_gate(self) -> bool:
        """True if the block's settings come from a gate of the description."""
        return bool(self.gate)

    @property
    def label(self) -> str:
        """Returns a word or two that say what the block is, for a drawing of the circuit's blocks."""
        return self.kind.replace("_", " ")

    def default_task(self) -> Task:
        """Returns what the block is set to when no gate gives it weights or a matrix."""
        return Task()

    def gain_db(self, hardware: Hardware, task: Task, share: float) -> float:
        """Returns the most, in dB, by which the block raises the physical amplitude over the ideal one.

        `share` is the part of the power on the first branch, for a block that splits light.
        """
        return -hardware.loss_db - task.norm_db

    def bounds(self, hardware: Hardware, task: Task, share: float) -> Iterator[Bound]:
        """Yields the block's bounds in the power budget: its inputs are level, and so are its outputs.

        `share` is the part of the power on the first branch, for a block that splits light.
        """
        inputs: list[Hashable] = [(net, END) for net in self.inputs]
        outputs: list[Hashable] = [(net, START) for net in self.kept_outputs]
        if not outputs:
            return
        if self.nonlinear:
            yield Bound(DRIVE, inputs[0], -hardware.lead_db)
        for level in inputs[1:]:
            yield Bound(level, inputs[0], 0.0)
        for level in outputs[1:]:
            yield Bound(level, outputs[0], 0.0)
        yield Bound(outputs[0], inputs[0], self.gain_db(hardware, task, share), may_be_lower=bool(task.norms))

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns what the block's MZIs, outputs and devices should be set to in one control state."""
        return BlockSettings()

    def fixed_coupler_angle(self, wanted_rad: float, drawn_rad: float) -> float:
        """Returns the angle, in radians, to reckon with for a coupler of this block that cannot be tuned.

        `wanted_rad` is the angle that its matrix asks for, and `drawn_rad` the one that its geometry gives.
        """
        return drawn_rad


BLOCK_TYPES: dict[str, type[Block]] = {}
"""This table holds every class of block, by its kind."""


def register(*types: type[Block]) -> None:
    """Adds classes of block to the table of those that are known."""
    BLOCK_TYPES.update({block_type.kind: block_type for block_type in types})
