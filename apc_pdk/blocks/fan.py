"""This module defines what fan-outs and fan-ins have in common."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.hardware import Hardware
from apc_pdk.blocks.levels import END, START, Bound, branch_gains_db, decibels
from apc_pdk.blocks.settings import BlockSettings, Conditions, splitter
from apc_pdk.blocks.task import Task
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True, kw_only=True)
class Fan(Block):
    """A fan splits one net into two branches, or combines two, with a coupler or an MZI for each rail."""

    divides: ClassVar[bool]
    """True for a fan-out, and false for a fan-in."""

    tunable: bool = False
    """True if each rail has an MZI, whose split can be set, in place of a 50:50 coupler."""
    share: float = 0.0
    """If the compiler chose the split for the least loss, the first branch has this share of the power."""
    auxiliary: bool = False
    """True if the fan only copies or sums inside a larger gate, and so takes no weights from that gate."""

    @property
    def branches(self) -> tuple[str | None, ...]:
        """Returns the two nets on the divided side: a fan-out's outputs, or a fan-in's inputs."""
        return self.outputs if self.divides else self.inputs

    @property
    def follows_gate(self) -> bool:
        return bool(self.gate) and not self.auxiliary

    @property
    def one_to_two(self) -> bool:
        """True if the fan has one net on its undivided side, unlike a fan-in that keeps both outputs."""
        return len(self.inputs) + len(self.kept_outputs) == 3

    @property
    def any_split_serves(self) -> bool:
        """True for a 1-to-2 fan-out or 2-to-1 fan-in of the description, whose split the compiler
        may choose.
        """
        return self.one_to_two and self.follows_gate

    def can_favour_loop(self, loop_nets: Collection[str]) -> bool:
        """True if MZIs in place of this fan's 50:50 couplers could keep more light in a feedback loop.

        That needs exactly one of its two branches to be among `loop_nets`, the nets that lie on loops.
        """
        on_loop = sum(net in loop_nets for net in self.branches)
        return not self.tunable and (self.divides or None in self.outputs) and on_loop == 1

    def bounds(self, hardware: Hardware, task: Task, share: float) -> Iterator[Bound]:
        """Yields a bound of the power budget for each path, from its branch's share, its loss and
        its weight.
        """
        gains_db = branch_gains_db(share)
        for output_index, output in enumerate(self.outputs):
            if output is None:
                continue
            for input_index, net in enumerate(self.inputs):
                split_db = gains_db[output_index if self.divides else input_index]
                weight_db = decibels(abs(task.weights[output_index] * task.input_weights[input_index]))
                yield Bound((output, START), (net, END), split_db - hardware.loss_db - weight_db)

    def split_matrix(self, share: float) -> Matrix:
        """Returns the real 2×2 unitary that puts `share` of the power on the fan's first branch."""
        return splitter(math.sqrt(share), math.sqrt(1 - share))

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Gives every rail's coupler or MZI the fan's split, with the phases of the fan's weights."""
        unitary = with_weight_phases(self.split_matrix(conditions.share), conditions.task)
        return BlockSettings([unitary] * conditions.rails[self.inputs[0]])


def with_weight_phases(unitary: Matrix, task: Task, second_input: complex = 1) -> Matrix:
    """Multiplies a splitter's 2×2 matrix by the phases of a task's weights on its outputs and its inputs.

    The second input is also multiplied by `second_input`.
    """
    unitary = np.exp(1j * np.angle(task.weights))[:, None] * unitary * [1, second_input]
    return np.asarray(unitary * np.exp(1j * np.angle(task.input_weights)))
