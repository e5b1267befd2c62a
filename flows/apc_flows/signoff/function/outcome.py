"""The result of simulating a chip in one control state, and the error that it may have."""

from dataclasses import dataclass

from apc_pdk.theory.gates import Matrix

TOLERANCE = 1e-6
"""A chip passes if its relative error from the ideal is at most this, in every control state."""


@dataclass(frozen=True)
class Outcome:
    """The ideal and the simulated matrix of a chip in one control state, and the error between them."""

    ideal: Matrix
    simulated: Matrix
    """This is the chip's matrix of amplitudes, which is not yet divided by the predicted scale."""
    error: float
    samples: Matrix | None = None
    """These are a nonlinear chip's test inputs in √mW, whose outputs `ideal` and `simulated` then hold."""
