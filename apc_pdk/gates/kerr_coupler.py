"""The KERR_COUPLER gate is a long directional coupler, whose split follows the power of the light."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from apc_pdk.errors import InputError
from apc_pdk.gates.base import Gate
from apc_pdk.gates.kerr import COUPLING, LENGTH, KerrGateType, sized_device
from apc_pdk.theory.gates import Matrix
from apc_pdk.theory.kerr import coupled

if TYPE_CHECKING:
    from apc_pdk.blocks import Block
    from apc_pdk.devices import Device
    from apc_pdk.technology import Technology


class KerrCouplerType(KerrGateType):
    """A KERR_COUPLER gate couples the two rails of one net. Strong light detunes them, and crosses less."""

    kind = "KERR_COUPLER"
    keys = (LENGTH, COUPLING)

    def fixed_sizes(self, gate: Gate) -> dict[str, float]:
        return {LENGTH.name: gate.length_um, COUPLING.name: gate.coupling}

    def sized(self, gate: Gate, rails: Mapping[str, int]) -> Gate:
        """Returns a Kerr coupler gate unchanged, or raises InputError unless its input has two waveguides.

        `rails` gives each signal's number of waveguides, by name.
        """
        (net,) = gate.inputs
        if rails[net] != 2:
            cause = f"Gate '{gate.name}' couples two rails, and net '{net}' has {rails[net]}."
            raise InputError(
                cause, "Give it an anbit. SPM and KERR_RING take any number of rails.", gate.place
            )
        return gate

    def response(
        self, gate: Gate, amplitudes: Matrix, kerr: float, loss_db: float, absorption: float
    ) -> Matrix:
        return coupled(amplitudes, kerr, _coupling_angle(gate) + gate.cut_rad, loss_db, absorption)

    def device(self, gate: Gate, technology: Technology) -> Device:
        from apc_pdk.devices import LONG_COUPLER

        return sized_device(gate, technology, LONG_COUPLER, gate.length_um)

    def grid_error_rad(self, gate: Gate, technology: Technology) -> float:
        from apc_pdk.devices import LONG_COUPLER

        return LONG_COUPLER.angle(technology, self.device(gate, technology)) - _coupling_angle(gate)

    def block(self, gate: Gate, technology: Technology) -> Block:
        from apc_pdk.blocks import KerrCoupler

        return KerrCoupler(*gate.wiring, device=self.device(gate, technology))


def _coupling_angle(gate: Gate) -> float:
    """This function gives the angle θ, in radians, for which sin²θ of weak light crosses the coupler."""
    return math.asin(gate.coupling**0.5)


KERR_COUPLER = KerrCouplerType()
