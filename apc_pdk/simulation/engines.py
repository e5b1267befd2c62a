"""This module holds the table of simulation engines, with what each can do, and chooses among them.

The engines are not called directly: a `Solver` works out what a question needs, and calls `choose_engine`.
"""

from collections.abc import Collection, Sequence
from enum import Flag, auto

from apc_pdk.errors import BuildError
from apc_pdk.simulation.channel_solver import channel_transfer
from apc_pdk.simulation.delays import Impulse, impulse_response
from apc_pdk.simulation.kerr import kerr_fields
from apc_pdk.simulation.netlist import Settings
from apc_pdk.simulation.onward import deviations
from apc_pdk.simulation.problem import Problem
from apc_pdk.simulation.scattering import sparse_transfer
from apc_pdk.simulation.sweep import Complex, Real


class Ability(Flag):
    """An ability is something that a simulation may need, and that only some engines can do."""

    LOOPS = auto()
    """The engine solves circuits in which light returns to a coupler that it has passed."""
    UNCUT_LOOPS = auto()
    """The engine solves loops as part of one system for the whole circuit, without cutting them open."""
    REFLECTIONS = auto()
    """The engine takes any S-matrix, with reflection and crosstalk."""
    DELAYS = auto()
    """The engine gives the impulse response: when each part of the light arrives."""
    DERIVATIVES = auto()
    """The engine gives the fields inside the circuit and their adjoints, whose product is a derivative."""
    KERR = auto()
    """The engine lets light shift its phase by its power."""
    CHANNELS = auto()
    """The engine keeps time bins and optical carriers apart."""


class Engine:
    """An engine is one method of propagating light. It gives the methods that its abilities call for."""

    name: str
    abilities: Ability

    def transfer(self, problem: Problem, settings: Settings, wavelengths_nm: Real) -> Complex:
        """Returns the circuit's matrices for weak, steady light, as wavelengths × outputs × inputs."""
        raise NotImplementedError

    def fields(
        self,
        problem: Problem,
        settings: Settings,
        launched: Complex,
        wavelengths_nm: Real | None,
        two_photon: bool,
    ) -> Complex:
        """Returns a circuit's output fields, with the Kerr effect, for the input fields `launched`.

        Both are ports × samples, in √W. `two_photon` adds two-photon absorption.
        """
        raise NotImplementedError

    def impulse(self, problem: Problem, settings: Settings, blocked: Collection[str], most: int) -> Impulse:
        """Returns a circuit's impulse response, following at most `most` echoes round its loops.

        No light leaves the couplers named in `blocked`.
        """
        raise NotImplementedError


class Elimination(Engine):
    """Elimination multiplies 2×2 matrices from the inputs onward, and closes loops by a small system.

    Its derivatives are the `fields` and `responses` of the problem's `network.sweep`. Calibration's
    `Beams` run the same elimination with one input lit at a time.
    """

    name = "elimination"
    abilities = Ability.LOOPS | Ability.DERIVATIVES

    def transfer(self, problem: Problem, settings: Settings, wavelengths_nm: Real) -> Complex:
        network = problem.network
        if not problem.foundry:
            return network.transfer(settings, wavelengths_nm)
        values = network.values([settings])
        gain_factors, added_angles = deviations(network, problem.foundry, wavelengths_nm)
        gains = network.gains(values, wavelengths_nm) * gain_factors
        return network.sweep.transfer(gains, network.angles(values) + added_angles)


class KerrIteration(Engine):
    """This engine repeats the elimination, with each nonlinear gate's phase from the last pass's power."""

    name = "Kerr iteration"
    abilities = Ability.LOOPS | Ability.KERR

    def fields(
        self,
        problem: Problem,
        settings: Settings,
        launched: Complex,
        wavelengths_nm: Real | None,
        two_photon: bool,
    ) -> Complex:
        return kerr_fields(problem.network, settings, launched, wavelengths_nm, problem.foundry, two_photon)


class TapTracing(Engine):
    """This engine follows each route through the circuit with its delay, and each echo until it fades."""

    name = "tap tracing"
    abilities = Ability.LOOPS | Ability.DELAYS

    def impulse(self, problem: Problem, settings: Settings, blocked: Collection[str], most: int) -> Impulse:
        return impulse_response(problem.network, settings, blocked, most)


class SparseSystem(Engine):
    """This engine factorises one sparse linear system for the waves at all ports of all devices."""

    name = "sparse system"
    abilities = Ability.LOOPS | Ability.UNCUT_LOOPS | Ability.REFLECTIONS

    def transfer(self, problem: Problem, settings: Settings, wavelengths_nm: Real) -> Complex:
        circuit = problem.netlist, problem.technology, problem.inputs, problem.outputs
        return sparse_transfer(*circuit, settings, wavelengths_nm, problem.foundry)


class ChannelTracing(Engine):
    """This engine follows light from device to device with its carrier and its delay."""

    name = "channel tracing"
    abilities = Ability.CHANNELS

    def transfer(self, problem: Problem, settings: Settings, wavelengths_nm: Real) -> Complex:
        return channel_transfer(problem, settings, wavelengths_nm)


ELIMINATION = Elimination()
ENGINES: Sequence[Engine] = (ELIMINATION, KerrIteration(), TapTracing(), SparseSystem(), ChannelTracing())
"""This table holds every engine, the fastest first."""


def choose_engine(needs: Ability) -> Engine:
    """Returns the fastest simulation method that can handle all of `needs`, such as loops or reflections.

    Raises BuildError if there is none.
    """
    for engine in ENGINES:
        if needs in engine.abilities:
            return engine
    wanted = " and ".join(str(ability.name).lower().replace("_", " ") for ability in needs)
    raise BuildError(f"No engine simulates {wanted} together.", "Simulate each of them apart.")
