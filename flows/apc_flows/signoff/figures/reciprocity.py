"""What a chip does to light that runs backward, from its outputs to its inputs."""

from collections.abc import Iterable

import numpy as np

from apc_flows.probing import Bench
from apc_flows.signoff.function import TOLERANCE
from apc_pdk.simulation import Solver
from apc_pdk.theory.gates import Matrix


def backward_matrices(bench: Bench) -> Iterable[Matrix]:
    """Returns a simulated chip's matrix of amplitudes from its outputs to its inputs, in each state."""
    solver = Solver(bench.built.netlist, bench.built.technology, bench.outputs, bench.inputs)
    return solver.transfers(bench.settings)


def symmetries(forward: Matrix, backward: Matrix) -> dict[str, bool]:
    """Says whether a chip with these forward and backward matrices is `reciprocal`, and `symmetric`.

    As in the paper's Note 2.1, the backward matrix is then the forward one's transpose, or equal to it.
    """
    limit = TOLERANCE * np.linalg.norm(forward) + 1e-12

    def equals_backward(matrix: Matrix) -> bool:
        return matrix.shape == backward.shape and bool(np.linalg.norm(matrix - backward) <= limit)

    return {"reciprocal": equals_backward(forward.T), "symmetric": equals_backward(forward)}
