"""This module holds what the nonlinear gates share. In each, the light's power shifts its own phase."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from apc_pdk.errors import BuildError, InputError
from apc_pdk.gates.base import Gate, MeasuredGateType
from apc_pdk.gates.keys import CouplingKey, PositiveKey
from apc_pdk.theory.gates import Matrix
from apc_pdk.theory.kerr import TooStrongError

if TYPE_CHECKING:
    from apc_pdk.devices import Device
    from apc_pdk.devices.long_coupler import LongCouplerType
    from apc_pdk.devices.ring import RingType
    from apc_pdk.technology import Technology

LENGTH = PositiveKey("length_um", "The length of the nonlinear waveguide.")
COUPLING = CouplingKey("coupling", "The share of weak light that the coupler takes across.")


class KerrEffect(NamedTuple):
    """This record says how strong a nonlinear gate is, once it is made in a technology."""

    rad_per_mw: float
    """Light gains this phase for each mW: γ times the effective length, or that of a ring's round trip."""
    loss_db: float
    """Light loses this much, in dB, along the nonlinear waveguide or on one trip round the ring."""


class KerrGateType(MeasuredGateType):
    """This is the base of the types whose output depends on the light's power, through the Kerr effect."""

    fill = "#fdeadf"
    nonlinear = True

    def response(
        self, gate: Gate, amplitudes: Matrix, kerr: float, loss_db: float, absorption: float
    ) -> Matrix:
        """Returns a Kerr gate's output amplitudes, with a row per waveguide and a column per sample.

        `amplitudes` are the inputs, in that shape. `kerr` is the phase in radians for a unit of power,
        `loss_db` the loss along the nonlinear waveguide, and `absorption` the ratio of two-photon absorption
        to the Kerr effect.
        """
        raise NotImplementedError

    def ideal(self, gate: Gate, rails: int) -> Matrix:
        """Returns the lossless matrix that a Kerr gate on `rails` waveguides applies to very weak light."""
        return kerr_output(gate, np.eye(rails, dtype=complex), 0.0)

    def device(self, gate: Gate, technology: Technology) -> Device:
        """Returns the directional coupler or ring that a Kerr gate is drawn as, or raises BuildError."""
        raise NotImplementedError

    def effect(self, gate: Gate, technology: Technology) -> KerrEffect:
        """Returns a Kerr gate's nonlinear phase in rad/mW and its loss in dB, in this technology."""
        device = self.device(gate, technology)
        rad_per_w = device.type.kerr_rad_per_w(technology, device)
        return KerrEffect(rad_per_w / 1000, device.type.kerr_loss_db(technology, device))

    def grid_error_rad(self, gate: Gate, technology: Technology) -> float | None:
        """Returns the error, in radians, that the 1 nm layout grid adds to a Kerr gate's coupling angle.

        The result is None for a type of gate that takes no account of it.
        """
        return None


def kerr_type(gate: Gate) -> KerrGateType:
    """Returns `gate.type` as a `KerrGateType`, for a gate that is known to be nonlinear."""
    gate_type = gate.type
    assert isinstance(gate_type, KerrGateType)
    return gate_type


def kerr_output(
    gate: Gate, amplitudes: Matrix, kerr: float, loss_db: float = 0, absorption: float = 0
) -> Matrix:
    """Returns a Kerr gate's output amplitudes, with a row per waveguide and a column per sample.

    `amplitudes` are the inputs, in that shape. `kerr` is the phase in radians for a unit of power, `loss_db`
    the loss along the nonlinear waveguide, and `absorption` the ratio of two-photon absorption to the Kerr
    effect. Too much power raises InputError.
    """
    try:
        return kerr_type(gate).response(gate, amplitudes, kerr, loss_db, absorption)
    except TooStrongError as error:
        raise InputError(f"Gate '{gate.name}' would get {error}.", "Use less power.", gate.place) from None


def sized_device(
    gate: Gate, technology: Technology, device_type: LongCouplerType | RingType, size_um: float
) -> Device:
    """Returns a directional coupler or a ring with the power coupling that a Kerr gate asks for.

    Its length or radius is about `size_um`. Raises BuildError, which names the gate, if the technology cannot
    make one.
    """
    try:
        if not device_type.available(technology):
            needs = "a 'directional_coupler'"
            if device_type.resonant:
                needs += ", a drawn heater and no cladding"
            cause = f"{technology.name} has no {device_type.noun or device_type.kind}"
            raise BuildError(cause, f"Use SPM, or a technology with {needs}, such as cornerstone_si220.")
        return device_type.cut(technology, size_um, gate.coupling)
    except BuildError as error:
        cause = f"Gate '{gate.name}' cannot be drawn: {error.cause}."
        raise BuildError(cause, error.remedy, gate.place) from None
