"""This module sends anbits through a chip's extracted netlist, by way of any source and receivers on it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from apc_flows.folder.built import Built
from apc_pdk.blocks import Spirals
from apc_pdk.description import Circuit, evaluate
from apc_pdk.description.circuit import by_net
from apc_pdk.description.kerr_gates import cut_errors, kerr_effects
from apc_pdk.encodings.channels import channels
from apc_pdk.gates.kerr import KerrEffect
from apc_pdk.simulation import Network, Settings, Solver
from apc_pdk.simulation.sweep import Real
from apc_pdk.synthesis import Programme, program, read_anbits
from apc_pdk.synthesis.diagram import LASER, OSCILLATOR
from apc_pdk.technology import nm
from apc_pdk.theory.gates import Matrix

__all__ = ["Bench"]

SQRT_W = 1e-3**0.5
"""Anbit amplitudes are in √mW, and one such unit is this many √W."""
ROUNDING = 1e-12
"""An ideal matrix below this, before and after scaling, is a zero that rounding left."""


def relative_error(anbits: Matrix, ideal: Matrix, scale: float) -> float:
    """Returns ‖anbits − ideal‖ / ‖ideal‖ in the Frobenius norm, or the absolute error if the ideal is zero.

    `anbits` holds a chip's simulated amplitudes or matrix. `scale` is the chip's output amplitude over the
    ideal one, and serves only to judge what counts as zero.
    """
    size = float(np.linalg.norm(ideal))
    error = float(np.linalg.norm(anbits - ideal)) / (size if size * max(scale, 1.0) > ROUNDING else 1.0)
    return error if math.isfinite(error) else math.inf


@dataclass(frozen=True)
class Response:
    """A response is what a chip does with one set of input anbits, in one control state."""

    settings: Mapping[str, float]
    """These are the settings that were used, by device name: a phase in rad, or a gain in dB."""
    launched: Mapping[str, complex]
    """This is the amplitude in each input's waveguide, in √mW."""
    powers_mw: Mapping[str, float]
    """This is the power in each output's waveguide, or on each detector."""
    anbits: Matrix
    """These are the output amplitudes over the chip's scale. With receivers, they are read from powers."""


class Bench:
    """A bench simulates a built chip with the settings of its folder. Amplitudes are in √mW.

    `built` is the result of `open_chip`. `respond` sends anbits through the chip, and `ideal` gives what its
    description says should come out.
    """

    def __init__(self, built: Built) -> None:
        self.built = built
        self.settings = built.settings
        self.described = built.circuit
        """The ideal outputs come from this circuit."""
        self.ports = built.schematic.input_ports, built.schematic.output_ports
        self.converters = built.schematic.diagram.converters
        # The port of an anbit in time bins or on carriers counts as its two rails.
        self.inputs, self.outputs = (list(channels(side, self.converters)) for side in self.ports)

    @cached_property
    def solver(self) -> Solver:
        """Returns a simulator of the netlist extracted from the chip's GDS, from inputs to outputs."""
        return Solver(self.built.netlist, self.built.technology, *self.ports, converters=self.converters)

    @property
    def network(self) -> Network:
        """Returns the netlist extracted from the chip's GDS, as couplers and the waveguides between them."""
        return self.solver.network

    @cached_property
    def programme(self) -> Programme:
        """Returns the phases and gains that the compiler computes for this chip to perform its circuit.

        The result also has the predicted `scale`, the chip's output amplitude over the ideal one.
        """
        return program(self.built.schematic, self.built.circuit, self.built.technology)

    @property
    def drive(self) -> float:
        """Returns the ratio of an ideal input amplitude to the amplitude to launch into the chip for it.

        The ratio is 1 unless the chip is nonlinear.
        """
        return 1.0 if self.built.circuit.is_linear else self.programme.drive

    @cached_property
    def kerr_effects(self) -> dict[str, KerrEffect]:
        """Returns the Kerr phase per mW and the loss of each of the chip's nonlinear elements, by name.

        A spiral's phase is that of the spiral as it was laid out.
        """
        circuit = self.built.circuit
        schematic = self.built.schematic
        effects = kerr_effects(circuit, self.built.technology)
        spirals = {block.length_nm: block.name for block in schematic.diagram.blocks_of(Spirals)}
        for gate in circuit.gates:
            name = spirals.get(nm(gate.length_um)) if gate.type.spiral else None
            if name:
                rad_per_mw = schematic.hardware[name].kerr_rad_per_w * SQRT_W**2
                effects[gate.name] = effects[gate.name]._replace(rad_per_mw=rad_per_mw)
        return effects

    @cached_property
    def kerr_rad_per_mw(self) -> dict[str, float]:
        """Returns the Kerr phase of each nonlinear gate for 1 mW, by the gate's name."""
        return {name: effect.rad_per_mw for name, effect in self.kerr_effects.items()}

    @cached_property
    def kerr_loss_db(self) -> dict[str, float]:
        """Returns the loss along the nonlinear stretch of each nonlinear gate, by the gate's name."""
        return {name: effect.loss_db for name, effect in self.kerr_effects.items()}

    @cached_property
    def _cut_rad(self) -> dict[str, float]:
        """Returns the error, in rad, that the 1 nm grid leaves in each nonlinear coupler's mixing angle.

        The errors are keyed by the couplers' names in the circuit.
        """
        return cut_errors(self.built.circuit, self.built.technology)

    def ideal(self, state: int, anbits: ArrayLike, circuit: Circuit | None = None) -> Matrix:
        """Returns the output amplitudes that the chip should ideally give for the input amplitudes `anbits`.

        There is one complex amplitude, in √mW, for each waveguide. `state` is an index into the circuit's
        `states`, the combinations of its binary electrical controls. `circuit`, if given, is evaluated in
        place of the chip's own.
        """
        circuit = circuit or self.described
        angle_errors = self._cut_rad
        if angle_errors:
            circuit = replace(
                circuit,
                gates=tuple(replace(gate, cut_rad=angle_errors.get(gate.name, 0)) for gate in circuit.gates),
            )
        return evaluate(circuit, circuit.states[state], anbits, self.kerr_rad_per_mw, self.kerr_loss_db)

    def aim(self, anbits: ArrayLike, states: Sequence[int]) -> tuple[list[Settings], dict[str, complex]]:
        """Returns the device settings and the light to launch that give a chip the input amplitudes `anbits`.

        There are settings (phases and gains) for each of `states`, which index the combinations of the binary
        controls. The light is an amplitude in √mW for each port. A chip that makes its own inputs takes one
        laser, and its settings shape the amplitudes. Any other takes them by fibre, with its stored settings.
        """
        built = self.built
        fields = np.asarray(anbits, complex) / self.drive
        settings: list[Settings] = [self.settings[state] for state in states]
        launched = dict(zip(self.inputs, fields.tolist(), strict=False))
        if built.circuit.source == "on_chip":
            launched = {LASER: complex(np.linalg.norm(fields))}
            # The folder's settings light the first rail, and stay the base so that a fault in them shows.
            nominal = self.programme.settings
            aimed = program(built.schematic, built.circuit, built.technology, anbits).settings
            settings = [
                {name: value + aimed[state][name] - nominal[state][name] for name, value in stored.items()}
                for state, stored in zip(states, settings, strict=True)
            ]
        elif OSCILLATOR in self.inputs:
            launched[OSCILLATOR] = complex(np.linalg.norm(fields)) or 1.0
        return settings, launched

    def respond(self, anbits: ArrayLike, states: Sequence[int]) -> list[Response]:
        """Simulates the chip for the input amplitudes `anbits`, and returns its outputs in each of `states`.

        `anbits` has one complex amplitude in √mW for each input waveguide. `states` are indices into the
        circuit's `states`, the combinations of its binary electrical controls. Each `Response` has the output
        powers and amplitudes. Raises BuildError if a loop has no steady state.
        """
        settings, launched = self.aim(anbits, states)
        responses = []
        for state_settings in settings:
            leaving = self.leaving(state_settings, launched)
            responses.append(
                Response(state_settings, launched, self.powers(leaving), self.anbits(leaving, launched))
            )
        return responses

    def leaving(
        self, settings: Settings, launched: Mapping[str, complex], wavelengths_nm: Real | None = None
    ) -> Matrix:
        """Returns the amplitude at each output port for the amplitudes `launched` at the input ports, in √mW.

        With `wavelengths_nm`, the result is wavelengths × ports.
        """
        if self.built.circuit.is_linear:
            entering = np.array([launched[port] for port in self.inputs])
            return self.solver.transfer(settings, wavelengths_nm) @ entering
        to_sqrt_w = SQRT_W * np.ones(() if wavelengths_nm is None else wavelengths_nm.shape)
        fields = {port: field * to_sqrt_w for port, field in launched.items()}
        return self.solver.propagate(settings, fields, wavelengths_nm).T / SQRT_W

    def powers(self, leaving: Matrix) -> dict[str, float]:
        """Returns the power in mW at each output port, by its name, for amplitudes in √mW."""
        return dict(zip(self.outputs, (np.abs(leaving) ** 2).tolist(), strict=True))

    def anbits(self, leaving: Matrix, launched: Mapping[str, complex]) -> Matrix:
        """Returns a chip's computed result, as complex amplitudes, from the fields `leaving` its outputs.

        The chip's overall loss or gain is divided out, so the result compares with the ideal one. `launched`
        holds the input amplitudes, from which an on-chip receiver takes that of its local oscillator.
        """
        if self.built.circuit.measure == "fibre":
            return leaving / self.built.scale * self.drive
        return self.read(self.powers(leaving), launched.get(LASER, launched.get(OSCILLATOR, 1.0)))

    def read(self, powers_mw: Mapping[str, float], oscillator: complex) -> Matrix:
        """Returns a chip's complex output amplitudes, recovered from the powers on its photodiodes.

        `oscillator` is the amplitude in √mW of the laser or the local oscillator. The chip's overall loss or
        gain is divided out.
        """
        anbits = read_anbits(self.built.schematic, self.programme, powers_mw, oscillator)
        return anbits * self.programme.scale / self.built.scale * self.drive

    def aligned(self, anbits: Matrix, ideal: Matrix) -> Matrix:
        """Returns a chip's output amplitudes, `anbits`, with each signal's global phase matched to `ideal`.

        A signal is a group of amplitudes, usually two. This is done only for a differential receiver, which
        cannot measure that phase. With any other, the amplitudes are returned as they are.
        """
        circuit = self.built.circuit
        if circuit.measure != "differential":
            return anbits
        ideals = by_net(circuit, circuit.outputs, ideal)
        turned = [
            anbit * np.exp(1j * np.angle(np.vdot(anbit, ideals[net])))
            for net, anbit in by_net(circuit, circuit.outputs, anbits).items()
        ]
        return np.concatenate(turned)
