"""Anbits through a chip, ideal beside simulated."""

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
"""An amplitude below this share of the largest is rounding, which differs between computers, and is hidden.
"""


@dataclass(frozen=True)
class Compared:
    """The output rails in one control state."""

    state: int
    ideal: Matrix
    found: Matrix
    """Free of the scale. Behind a differential receiver, each net has the ideal's global phase."""
    error: float


def require_settling(bench: Bench, states: Sequence[int]) -> None:
    """Raises BuildError if a loop never settles, where the solver would give a steady state never reached."""
    for state in states:
        if (radius := bench.network.spectral_radius(bench.settings[state])) >= 1:
            cause = f"A loop has round-trip gain {radius:.4g} in state {state}, so it never settles."
            remedy = "Run `apc verify` on the folder to find the settings at fault."
            raise BuildError(cause, remedy, Place(str(bench.built.folder / names.SETTINGS)))


def compare(bench: Bench, state: int, inputs: Matrix, found: Matrix) -> Compared:
    ideal = bench.ideal(state, inputs)
    found, size = bench.aligned(found, ideal), float(np.linalg.norm(inputs)) or 1.0
    return Compared(state, ideal, found, relative_error(found / size, ideal / size, bench.built.scale))


def run(bench: Bench, inputs: Matrix, states: Sequence[int]) -> list[tuple[Compared, Response]]:
    responses = zip(states, bench.respond(inputs, states), strict=True)
    return [(compare(bench, state, inputs, response.anbits), response) for state, response in responses]


def tidied(values: Matrix, size: float | None = None) -> Matrix:
    """The values with rounding noise removed, judged against `size`: by default the largest of them."""
    size = float(np.abs(values).max()) if size is None else size
    if not 0 < size < np.inf:
        return np.zeros_like(values) if size == 0 else values
    unit = 10.0 ** np.floor(np.log10(size * NOISE * 3))
    return np.round(values / unit) * unit + (0.0 + 0.0j)


def state_name(circuit: Circuit, state: int) -> str:
    return state_text(circuit.states[state])
