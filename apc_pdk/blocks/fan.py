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
        """Returns the names of the two outputs of this splitter, or of the two inputs of this combiner."""
        return self.outputs if self.divides else self.inputs

    @property
    def follows_gate(self) -> bool:
        return bool(self.gate) and not self.auxiliary

    @property
    def one_to_two(self) -> bool:
        """True for a 1-to-2 splitter or a 2-to-1 combiner, but not a combiner that keeps both outputs."""
        return len(self.inputs) + len(self.kept_outputs) == 3

    @property
    def any_split_serves(self) -> bool:
        """True if the compiler may choose the power ratio of this splitter or combiner.

        That holds for a 1-to-2 or 2-to-1 one that is a gate of the user's design, and no inner part of
        another.
        """
        return self.one_to_two and self.follows_gate

    def can_favour_loop(self, loop_nets: Collection[str]) -> bool:
        """True if making this 50:50 splitter or combiner tunable could keep more light in a feedback loop.

        That needs exactly one of its two branches to be among `loop_nets`, the names of the signals on loops.
        """
        on_loop = sum(net in loop_nets for net in self.branches)
        return not self.tunable and (self.divides or None in self.outputs) and on_loop == 1

    def bounds(self, hardware: Hardware, task: Task, share: float) -> Iterator[Bound]:
        """Yields a power-budget equation for each path through this splitter or combiner.

        Each gives the path's gain in dB over its ideal weight in `task`, from the loss in `hardware` and from
        `share`, the fraction of the power on the first branch.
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
        """Returns this splitter's real 2×2 unitary, with the power fraction `share` on its first branch."""
        return splitter(math.sqrt(share), math.sqrt(1 - share))

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns the 2×2 unitary for each of the parallel couplers or MZIs of this splitter or combiner.

        All have the power ratio in `conditions`, and the phases of the gate's complex weights.
        """
        unitary = with_weight_phases(self.split_matrix(conditions.share), conditions.task)
        return BlockSettings([unitary] * conditions.rails[self.inputs[0]])


def with_weight_phases(unitary: Matrix, task: Task, second_input: complex = 1) -> Matrix:
    """Returns a splitter's 2×2 matrix times the phases of the complex weights on its outputs and inputs.

    `task` holds those weights. The second input is also multiplied by `second_input`.
    """
    unitary = np.exp(1j * np.angle(task.weights))[:, None] * unitary * [1, second_input]
    return np.asarray(unitary * np.exp(1j * np.angle(task.input_weights)))
