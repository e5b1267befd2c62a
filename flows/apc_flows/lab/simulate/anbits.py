"""This module sends anbits through a simulated chip, and sets the outputs beside the ideal ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from apc_flows.folder import names
from apc_flows.probing import Bench, Response, relative_error
from apc_pdk.description import Circuit
from apc_pdk.description.notation import state_text
from apc_pdk.errors import BuildError, Place
from apc_pdk.theory.gates import Matrix

NOISE = 1e-9
"""An amplitude below this fraction of the largest is hidden, as rounding that varies by computer."""


@dataclass(frozen=True)
class Compared:
    """This holds a chip's ideal and simulated output amplitudes in one control state, and their error."""

    state: int
    ideal: Matrix
    simulated: Matrix
    """These are the simulated outputs over the chip's scale, with any unmeasured global phase the ideal's."""
    error: float


def require_settling(bench: Bench, states: Sequence[int]) -> None:
    """Raises BuildError if a loop never settles, where the solver would give a steady state never reached."""
    for state in states:
        radius = bench.network.spectral_radius(bench.settings[state])
        if radius >= 1:
            cause = f"A loop has round-trip gain {radius:.4g} in state {state}, so it never settles."
            remedy = "Run `apc verify` on the folder to find the settings at fault."
            raise BuildError(cause, remedy, Place(str(bench.built.folder / names.SETTINGS)))


def compare(bench: Bench, state: int, inputs: Matrix, outputs: Matrix) -> Compared:
    """Compares a chip's output amplitudes with the ideal ones for these inputs, in one control state."""
    ideal = bench.ideal(state, inputs)
    outputs = bench.aligned(outputs, ideal)
    size = float(np.linalg.norm(inputs)) or 1.0
    return Compared(state, ideal, outputs, relative_error(outputs / size, ideal / size, bench.built.scale))


def run(bench: Bench, inputs: Matrix, states: Sequence[int]) -> list[tuple[Compared, Response]]:
    """Sends input amplitudes through the chip, and returns each state's comparison and full response."""
    responses = zip(states, bench.respond(inputs, states), strict=True)
    return [(compare(bench, state, inputs, response.anbits), response) for state, response in responses]


def tidied(values: Matrix, size: float | None = None) -> Matrix:
    """Returns the values without their rounding noise, judged against `size`: by default their largest."""
    size = float(np.abs(values).max()) if size is None else size
    if not 0 < size < np.inf:
        return np.zeros_like(values) if size == 0 else values
    unit = 10.0 ** np.floor(np.log10(size * NOISE * 3))
    return np.round(values / unit) * unit + (0.0 + 0.0j)


def state_name(circuit: Circuit, state: int) -> str:
    """Returns the values of the electrical controls in the state of this index, as text."""
    return state_text(circuit.states[state])
