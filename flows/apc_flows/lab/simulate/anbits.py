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
    """Raises BuildError if an optical loop of the simulated chip has a round-trip gain of 1 or more.

    The solver would then give a steady state that is never reached. `states` indexes the states of the
    electrical controls to check.
    """
    for state in states:
        radius = bench.network.spectral_radius(bench.settings[state])
        if radius >= 1:
            cause = f"A loop has round-trip gain {radius:.4g} in state {state}, so it never settles."
            remedy = "Run `apc verify` on the folder to find the settings at fault."
            raise BuildError(cause, remedy, Place(str(bench.built.folder / names.SETTINGS)))


def compare(bench: Bench, state: int, inputs: Matrix, outputs: Matrix) -> Compared:
    """Returns a chip's ideal and simulated output amplitudes for these inputs, with their relative error.

    `bench` simulates the chip, and `state` indexes the state of its electrical controls. A global phase that
    the chip does not measure is removed first.
    """
    ideal = bench.ideal(state, inputs)
    outputs = bench.aligned(outputs, ideal)
    size = float(np.linalg.norm(inputs)) or 1.0
    return Compared(state, ideal, outputs, relative_error(outputs / size, ideal / size, bench.built.scale))


def run(bench: Bench, inputs: Matrix, states: Sequence[int]) -> list[tuple[Compared, Response]]:
    """Simulates a chip's outputs for these input amplitudes, in the given states of its electrical controls.

    For each state it returns a pair: the ideal and simulated amplitudes with their relative error, and the
    simulator's full response.
    """
    responses = zip(states, bench.respond(inputs, states), strict=True)
    return [(compare(bench, state, inputs, response.anbits), response) for state, response in responses]


def tidied(values: Matrix, size: float | None = None) -> Matrix:
    """Returns complex amplitudes rounded to about 1e-9 of `size`, which hides floating-point noise.

    By default `size` is their largest magnitude.
    """
    size = float(np.abs(values).max()) if size is None else size
    if not 0 < size < np.inf:
        return np.zeros_like(values) if size == 0 else values
    unit = 10.0 ** np.floor(np.log10(size * NOISE * 3))
    return np.round(values / unit) * unit + (0.0 + 0.0j)


def state_name(circuit: Circuit, state: int) -> str:
    """Returns, as text, the 0 or 1 of each of a circuit's electrical controls in the combination `state`."""
    return state_text(circuit.states[state])
