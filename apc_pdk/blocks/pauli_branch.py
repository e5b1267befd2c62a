"""This module defines a 2×2 matrix as a weighted sum of the Pauli matrices I, X, Y and Z, each on a branch of
its own (Note 2.2).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from apc_pdk.blocks.builder import BlockBuilder
from apc_pdk.blocks.fan_in import FanIn
from apc_pdk.blocks.layered import Layer, LayeredBlock
from apc_pdk.blocks.task import Task
from apc_pdk.blocks.wire import Wire
from apc_pdk.theory.factorisations import pauli_coefficients
from apc_pdk.theory.gates import Matrix, named_gate

_PAULI_NAMES = "IXYZ"


@dataclass(frozen=True, kw_only=True)
class PauliBranch(LayeredBlock):
    """A branch applies one Pauli matrix with an MZI, and its weight in the gate's matrix with attenuators."""

    kind = "pauli_branch"

    term: int
    """The branch's matrix is I, X, Y or Z for 0, 1, 2 or 3."""

    @property
    def layers(self) -> tuple[Layer, ...]:
        return Layer.MESH, Layer.ATTENUATORS

    @property
    def computes_discarded_rows(self) -> bool:
        return True

    def factors(self, matrix: Matrix) -> list[Matrix]:
        """Returns the hardware factors of one term c·P in a 2×2 matrix's expansion in Pauli matrices.

        P is this branch's I, X, Y or Z. The factors are P times the phase of c, for an MZI, and amplitudes
        |c| for the attenuators.
        """
        weight = pauli_coefficients(matrix)[self.term]
        pauli = named_gate(_PAULI_NAMES[self.term]) * np.exp(1j * np.angle(weight))
        # The idle rails of a controlled gate pass through the branch of the identity alone.
        on_idle_rails = 1.0 if self.term == 0 else 0.0
        return [pauli, self.attenuations(np.full(2, abs(weight), complex), on_idle_rails)]

    def matrix_task(self, matrices: Sequence[Matrix], choices: tuple[int, ...]) -> Task:
        """Returns, for each of a gate's matrices, the factors of this branch's term in its Pauli expansion.

        The four parallel branches, I, X, Y and Z, are all normalised to the largest coefficient of any.
        `choices` has the index of the matrix for each on/off combination of the electrical controls.
        """
        task = super().matrix_task(matrices, choices)
        # All four branches start at one level and end at one, so the strongest sets the norm for each.
        idle = self.idle_rails
        norm = float(np.abs([pauli_coefficients(matrix[idle:, idle:]) for matrix in matrices]).max())
        if idle:
            norm = max(norm, 1.0)
        return replace(task, norms=(norm,))


def add_pauli_network(
    builder: BlockBuilder, gate: str, inputs: tuple[str, ...], outputs: tuple[str | None, ...]
) -> None:
    """Adds to `builder` the hardware that computes a 2×2 matrix as the sum aI + bX + cY + dZ.

    The input is split four ways, each branch applies one Pauli matrix times its coefficient, and the branches
    are combined. If the gate has several input signals, as when control bits are carried in the light, they
    are bundled into one before and separated afterwards.
    """
    rails = sum(builder.rails[net] for net in inputs)
    has_controls = len(inputs) > 1
    joined = inputs[0]
    if has_controls:
        joined = builder.new_net(f"{gate}.in", rails)
        builder.add_part(Wire(f"{gate}.in", inputs, (joined,), gate, auxiliary=True))
    terms = []
    for term, copy in enumerate(builder.copies(joined, 4, f"{gate}.copy", gate)):
        name = f"{gate}.{_PAULI_NAMES[term].lower()}"
        terms.append(builder.new_net(name, rails))
        builder.add_part(PauliBranch(name, (copy,), (terms[-1],), gate, idle_rails=rails - 2, term=term))
    while len(terms) > 1:
        is_gate_output = len(terms) == 2 and not has_controls
        total = outputs[0] if is_gate_output else builder.new_net(f"{gate}.sum", rails)
        builder.add_part(FanIn(f"{gate}.sum", (terms[0], terms[1]), (total, None), gate, auxiliary=True))
        terms = [*terms[2:], str(total)]
    if not has_controls:
        return
    parts = tuple(
        output or builder.new_net(f"{gate}.unused", builder.rails[net])
        for net, output in zip(inputs, outputs, strict=True)
    )
    builder.add_part(Wire(f"{gate}.out", (terms[0],), parts, gate, auxiliary=True))
    for net in parts:
        if net not in outputs:
            builder.add_part(Wire(net, (net,), (None,), gate, auxiliary=True))
