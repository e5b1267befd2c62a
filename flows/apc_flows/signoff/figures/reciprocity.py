"""What a chip does to light that runs backward, from its outputs to its inputs."""

from collections.abc import Iterable

import numpy as np

from apc_flows.probing import Bench
from apc_flows.signoff.function import TOLERANCE
from apc_pdk.simulation import Solver
from apc_pdk.theory.gates import Matrix


def backward_matrices(bench: Bench) -> Iterable[Matrix]:
    """Returns a simulated chip's transfer matrices for light that runs from its outputs to its inputs.

    There is one matrix of complex amplitudes for each combination of the chip's control bits.
    """
    solver = Solver(bench.built.netlist, bench.built.technology, bench.outputs, bench.inputs)
    return solver.transfers(bench.settings)


def symmetries(forward: Matrix, backward: Matrix) -> dict[str, bool]:
    """Returns whether a chip is `reciprocal` and `symmetric`, given its transfer matrices in both directions.

    It is reciprocal if the backward matrix is the forward one's transpose, and symmetric if the two are
    equal, as in Supplementary Note 2.1 of arXiv:2203.14118.
    """
    limit = TOLERANCE * np.linalg.norm(forward) + 1e-12

    def equals_backward(matrix: Matrix) -> bool:
        return matrix.shape == backward.shape and bool(np.linalg.norm(matrix - backward) <= limit)

    return {"reciprocal": equals_backward(forward.T), "symmetric": equals_backward(forward)}
