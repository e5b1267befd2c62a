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
        """Returns the names of this component's output signals, without those that are terminated."""
        return tuple(net for net in self.outputs if net is not None)

    @property
    def follows_gate(self) -> bool:
        """True if this component takes its matrix, weights or setting from a gate in the user's design."""
        return bool(self.gate)

    @property
    def label(self) -> str:
        """Returns a word or two that say what this component is, for the circuit's block diagram."""
        return self.kind.replace("_", " ")

    def default_task(self) -> Task:
        """Returns the values that this component is set to when no gate gives it weights or a matrix."""
        return Task()

    def gain_db(self, hardware: Hardware, task: Task, share: float) -> float:
        """Returns this component's greatest gain, in dB, relative to the ideal function that it computes.

        `hardware` has its routed loss, and `task` its matrices or weights. `share` is the fraction of the
        power on the first branch, for a component that splits light.
        """
        return -hardware.loss_db - task.norm_db

    def bounds(self, hardware: Hardware, task: Task, share: float) -> Iterator[Bound]:
        """Yields this component's constraints on each signal's real amplitude over its ideal one, in dB.

        All inputs must have one such ratio and all outputs another, which the component's gain limits.
        `hardware` has its routed loss, `task` its matrices or weights, and `share` is a splitter's power
        fraction on its first branch.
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
        """Returns the 2×2 unitaries, output phases and device settings that program this component.

        `conditions` says what it must compute, and with which losses. By default nothing is set.
        """
        return BlockSettings()

    def fixed_coupler_angle(self, wanted_rad: float, drawn_rad: float) -> float:
        """Returns the coupling angle θ, in radians, to assume for an untunable coupler of this component.

        sin²θ of the power crosses. `wanted_rad` is the angle that its matrix asks for, and `drawn_rad` the
        one that its geometry gives, which is the default result.
        """
        return drawn_rad


BLOCK_TYPES: dict[str, type[Block]] = {}
"""This table holds every class of block, by its kind."""


def register(*types: type[Block]) -> None:
    """Adds classes of hardware component, such as meshes or splitters, to the registry, by `kind`."""
    BLOCK_TYPES.update({block_type.kind: block_type for block_type in types})
