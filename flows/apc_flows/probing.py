"""Anbits through an extracted chip, by way of its source and its receivers if it has them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from apc_flows.folder import Built
from apc_pdk.description import evaluate
from apc_pdk.simulation import Network, compile_network, propagate
from apc_pdk.synthesis import Programme, program, read_anbits
from apc_pdk.synthesis.blocks import LASER, OSCILLATOR
from apc_pdk.theory.gates import Matrix

SQRT_W = 1e-3**0.5
"""In a unit of anbit amplitude, which is √mW."""


@dataclass(frozen=True)
class Response:
    settings: Mapping[str, float]
    launched: Mapping[str, complex]
    """The amplitude in each input's waveguide."""
    powers_mw: Mapping[str, float]
    """In each output's waveguide, or on each detector."""
    anbits: Matrix
    """Each output rail's amplitude, free of the scale: read from the powers, if the chip has receivers."""


class Bench:
    """A chip with the settings of its folder."""

    def __init__(self, built: Built) -> None:
        self.built, self.settings = built, built.settings
        self.inputs, self.outputs = built.schematic.input_ports, built.schematic.output_ports

    @cached_property
    def network(self) -> Network:
        return compile_network(self.built.netlist, self.built.technology, self.inputs, self.outputs)

    @cached_property
    def programme(self) -> Programme:
        return program(self.built.schematic, self.built.circuit, self.built.technology)

    @cached_property
    def kerr_rad_per_mw(self) -> dict[str, float]:
        """Of each nonlinear gate."""
        hardware = self.built.schematic.hardware
        return {name: own.kerr_rad_per_w * SQRT_W**2 for name, own in hardware.items() if own.kerr_rad_per_w}

    def ideal(self, state: int, anbits: ArrayLike) -> Matrix:
        return evaluate(self.built.circuit, self.built.circuit.states[state], anbits, self.kerr_rad_per_mw)

    def respond(self, anbits: ArrayLike, states: Sequence[int]) -> list[Response]:
        """To one amplitude for each input rail, in each of some control states."""
        built, nominal = self.built, self.programme
        fields = np.asarray(anbits, complex) / nominal.drive
        settings = [self.settings[state] for state in states]
        launched = dict(zip(self.inputs, fields.tolist(), strict=False))
        if built.circuit.source == "on_chip":
            launched = {LASER: complex(np.linalg.norm(fields))}
            # The folder's settings light the first rail, and stay the base so that a fault in them shows.
            aimed = program(built.schematic, built.circuit, built.technology, anbits).settings
            settings = [
                {
                    name: value + aimed[state][name] - nominal.settings[state][name]
                    for name, value in own.items()
                }
                for state, own in zip(states, settings, strict=True)
            ]
        elif OSCILLATOR in self.inputs:
            launched[OSCILLATOR] = complex(np.linalg.norm(fields)) or 1.0
        return [self._response(own, launched) for own in settings]

    def _response(self, settings: Mapping[str, float], launched: Mapping[str, complex]) -> Response:
        built = self.built
        if built.circuit.is_linear:
            leaving = self.network.transfer(settings) @ np.array([launched[port] for port in self.inputs])
        else:
            fields = {port: field * SQRT_W for port, field in launched.items()}
            leaving = propagate(built.netlist, built.technology, settings, fields, self.outputs) / SQRT_W
        powers = dict(zip(self.outputs, (np.abs(leaving) ** 2).tolist(), strict=True))
        anbits = leaving / built.scale
        if built.circuit.measure != "fibre":
            oscillator = launched.get(LASER, launched.get(OSCILLATOR, 1.0))
            anbits = (
                read_anbits(built.schematic, self.programme, powers, oscillator)
                * self.programme.scale
                / built.scale
            )
        return Response(settings, launched, powers, anbits * self.programme.drive)

    def aligned(self, anbits: Matrix, ideal: Matrix) -> Matrix:
        """A differential receiver cannot see a net's global phase, so that is taken from the ideal."""
        circuit = self.built.circuit
        if circuit.measure != "differential":
            return anbits
        ends = np.cumsum([circuit.dimensions[net] for net in circuit.outputs])[:-1]
        nets = zip(np.split(anbits, ends), np.split(ideal, ends), strict=True)
        return np.concatenate([own * np.exp(1j * np.angle(np.vdot(own, wanted))) for own, wanted in nets])
