"""One made chip: its errors, the matrix that they give, and that matrix's derivatives.

A *drive* is what a driver is told, as the phase or the gain that a nominal device would then give.
A *value* is the phase or the gain that the device really gives. Both are arrays of driven devices × batch.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from apc_pdk.devices.propagation import DB_PER_NEPER, two_photon_ratio
from apc_pdk.errors import BuildError
from apc_pdk.simulation.kerr import KerrGates
from apc_pdk.simulation.sweep import Complex, Index, Real
from apc_pdk.variation.filaments import Wires, drives_for, heat
from apc_pdk.variation.hardware import Hardware

_SHEDDING_PASSES = 12
"""In the first so many passes of the search for drives, a heater may also drop 2π of its phase.

Later passes only add 2π, since doing both could go round in circles.
"""


@dataclass(frozen=True, eq=False)
class ChipModel:
    """A chip model is one made chip's fabrication errors, either drawn at random or fitted to readings.

    Its methods take *drives*, which are what the drivers are set to, as the phase in rad or gain in dB of a
    nominal device; or *values*, which are what the devices really give. Both are driven devices × cases.
    """

    hardware: Hardware
    phase_rad: Real
    """This phase error in rad is added to each waveguide between couplers."""
    loss_db: Real
    """This excess loss in dB is added to each waveguide between couplers."""
    angle_rad: Real
    """This error in rad is added to each coupler's mixing angle, which is π/4 for a 50:50 split."""
    skew_rad: Real | None = field(default=None, kw_only=True)
    """This is the imaginary part of each coupler's error of angle, which no setting undoes.

    It is half of what the phase of the coupler's cross path lacks of 90°.
    """
    efficiency: Real
    """This is each driven device's phase or gain for a given drive, divided by the nominal device's."""
    crosstalk: Real
    """Entry [i, j] is the phase in rad that heater i gets when heater j has the nominal power for 1 rad."""
    port_db: Real
    """This is the gain in dB from the laser into each input, and then from each output into its meter."""
    rise: Real
    """Each heater's resistance grows by this share at the nominal power for 1 rad."""
    wires: Wires = field(default_factory=Wires)
    """This says how the resistance of the chip's wires differs from that of the drawn ones."""
    by_voltage: bool = False
    """This is true if the heaters were measured by voltage, so that their efficiencies hold only for that."""

    @classmethod
    def nominal(cls, hardware: Hardware) -> ChipModel:
        """Returns the chip of this layout that has no fabrication errors."""
        network = hardware.network
        return cls(
            hardware,
            np.zeros(len(network.paths)),
            np.zeros(len(network.paths)),
            np.zeros(len(network.nodes)),
            np.ones(len(network.driven)),
            np.zeros(hardware.shares.shape),
            np.zeros(len(network.inputs) + len(network.outputs)),
            np.zeros(len(network.driven)),
        )

    @cached_property
    def heating(self) -> Real:
        """Returns the matrix that maps this chip's heater powers to the phases that they really give.

        A power is expressed as a nominal heater's phase in rad. The efficiencies are on the diagonal, and the
        thermal crosstalk is off it.
        """
        return np.diag(self.efficiency) + self.crosstalk

    def values(self, drives: Real) -> Real:
        """Returns the phases in rad and gains in dB that this chip's devices give, with their errors.

        `drives` holds the drivers' settings, as the phase or gain that a nominal device would give. Both
        arrays are driven devices × cases.
        """
        return self.heating @ heat(self.rise, drives)

    def drives(self, values: Real) -> Real:
        """Returns the lowest driver settings at which this chip's devices give the phases and gains `values`.

        Phases are met modulo 2π, since a heater cannot cool. A setting is expressed as the phase or gain that
        a nominal device would give. Raises BuildError if thermal crosstalk leaves no solution.
        """
        network = self.hardware.network
        shifters = self.hardware.shifters[:, None]
        turn = np.full((len(values), 1), 2 * math.pi)
        turn[network.tunables[0]] *= 2
        values = np.where(shifters, values % turn, values)
        inverse = np.linalg.inv(self.heating)
        # A further turn on one heater lowers its neighbours' drives, which may then need one too.
        for done in range(2 * len(values) + _SHEDDING_PASSES):
            heats = inverse @ values
            cold = shifters & (heats < -1e-12)
            hot = shifters & (heats * self.efficiency[:, None] > turn) & (done < _SHEDDING_PASSES)
            if not (cold | hot).any():
                return drives_for(self.rise, np.where(shifters, abs(heats), heats))
            values = values + np.where(cold, turn, 0.0) - np.where(hot, turn, 0.0)
        cause = "The heaters warm each other so much that no powers give the phases."
        raise BuildError(cause, "Check the thermal crosstalk.")

    def transfer(self, values: Real) -> Complex:
        """Returns the chip's field matrices, as cases × outputs × inputs, without the fibres' coupling.

        `values` holds the phase in rad or gain in dB that each driven device gives, as devices × cases.
        """
        return self.hardware.network.sweep.transfer(*self.parts(values))

    def transfer_at(self, values: Real, power_w: float, two_photon: bool = True) -> Complex:
        """Returns the chip's field matrices with the Kerr effect, with `power_w` watts on each input in turn.

        `values` holds the devices' phases and gains, as devices × cases. The result is cases × outputs ×
        inputs, and includes two-photon absorption if `two_photon` is true.
        """
        network = self.hardware.network
        gates = KerrGates(network, values)
        parts = self.parts(values)
        absorption = two_photon_ratio(network.technology) if two_photon else 0.0
        columns = [
            network.sweep.transfer(*gates.lit(*parts, launched[None, :, None], absorption))[..., lit]
            for lit, launched in enumerate(np.eye(len(network.inputs), dtype=complex) * power_w**0.5)
        ]
        return np.stack(columns, axis=-1)

    def kerr_rad_per_w(self, values: Real) -> float:
        """Returns the largest Kerr phase in this chip's nonlinear waveguides, in rad per watt on one input.

        It is taken in weak light, with the devices at the phases and gains `values`.
        """
        return KerrGates(self.hardware.network, values).most_rad_per_w(*self.parts(values))

    def settles(self, values: Real) -> bool:
        """Returns true if light dies away in every loop when the devices give these phases and gains.

        Only amplifiers can make a loop oscillate.
        """
        network = self.hardware.network
        if not network.amplifiers.size or not network.sweep.cuts.size:
            return True
        return bool(abs(np.linalg.eigvals(network.sweep.round_trip(*self.parts(values)))).max() < 1)

    def slopes(self, values: Real, lit: Index | None = None) -> Slopes:
        """Returns the chip's transfer matrices, with the forward and adjoint fields for their derivatives.

        `values` holds the devices' phases and gains, as devices × cases. If `lit` gives an input's index for
        each case, only that input's column is kept.
        """
        sweep = self.hardware.network.sweep
        gains, angles = self.parts(values)
        fields, responses = sweep.fields(gains, angles), sweep.responses(gains, angles)
        matrices = responses[:, : sweep.inputs].swapaxes(1, 2)
        if lit is not None:
            fields, matrices = (
                np.take_along_axis(part, lit[:, None, None], 2) for part in (fields, matrices)
            )
        return Slopes(self.hardware, matrices, fields, responses)

    def parts(self, values: Real) -> tuple[Complex, Real]:
        """Returns each waveguide's complex transmission and each coupler's mixing angle, with their errors.

        `values` holds the devices' phases and gains. Each array has a column for each case.
        """
        network = self.hardware.network
        errors = np.exp(1j * self.phase_rad - self.loss_db / DB_PER_NEPER)
        added: Any = self.angle_rad if self.skew_rad is None else self.angle_rad + 1j * self.skew_rad
        return network.gains(values) * errors[:, None], network.angles(values) + added[:, None]


@dataclass(frozen=True, eq=False)
class Slopes:
    """This holds a chip's matrices, and the forward and adjoint fields from which their derivatives come.

    Each derivative is an array of cases × variables × outputs × inputs.
    """

    hardware: Hardware
    matrices: Complex
    fields: Complex
    responses: Complex

    def by_paths(self, paths: Index) -> Complex:
        """Returns the derivatives of the chip's matrices by the log of these waveguides' transmissions."""
        return self._through(paths, paths)

    def by_angles(self, nodes: Index) -> Complex:
        """Returns the derivatives of the chip's matrices by the mixing angles of these couplers, per rad."""
        first = len(self.hardware.network.inputs) + 2 * nodes
        return 1j * (self._through(first, first + 1) + self._through(first + 1, first))

    def by_values(self) -> Complex:
        """Returns the derivatives of the chip's matrices by each device's phase in rad or gain in dB."""
        network = self.hardware.network
        slopes = np.zeros((len(self.matrices), len(network.driven), *self.matrices.shape[1:]), complex)
        for driven, paths in (network.heaters, network.amplifiers):
            slopes[:, driven] = self.by_paths(paths)
        slopes[:, network.tunables[0]] = self.by_angles(network.tunables[1])
        return slopes * network.per_setting[:, None, None]

    def _through(self, taken: Index, given: Index) -> Complex:
        """Returns the change of a chip's transfer matrices per unit of coupling between pairs of waveguides.

        Light is coupled from each waveguide in `taken` into its partner in `given`. The result is the field
        in the first times the outputs' response to a field in the second.
        """
        return self.responses[:, given, :, None] * self.fields[:, taken, None, :]
