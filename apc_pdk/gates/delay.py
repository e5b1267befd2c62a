"""The DELAY gate holds a net's light back, relative to the paths beside it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from apc_pdk.errors import InputError
from apc_pdk.files import fields
from apc_pdk.gates.base import Gate, MeasuredGateType
from apc_pdk.gates.keys import Key, PositiveKey, WrittenGate
from apc_pdk.theory.gates import Matrix

if TYPE_CHECKING:
    from apc_pdk.blocks import Block
    from apc_pdk.technology import Technology

    pass

DELAY_PS = PositiveKey("delay_ps", "The delay, relative to the paths beside the gate.")
ROUND_TRIP_PS = PositiveKey("round_trip_ps", "In a loop, in place of delay_ps: the whole round trip.")


class DelayType(MeasuredGateType):
    """A DELAY gate is a longer waveguide on each rail. At the design's frequency it is the identity."""

    kind = "DELAY"
    keys = (DELAY_PS, ROUND_TRIP_PS)
    delays = True

    def keys_needed(self, written: WrittenGate) -> tuple[Key, ...]:
        """Returns the one parameter to read from a DELAY gate's entry: `delay_ps` or `round_trip_ps`.

        Raises InputError if the entry gives both.
        """
        if ROUND_TRIP_PS.name not in written.keys:
            return (DELAY_PS,)
        if DELAY_PS.name in written.keys:
            cause = f"Both {DELAY_PS.name} and {ROUND_TRIP_PS.name} are given for {written.what}."
            raise InputError(
                cause, "Give one of the two.", fields.key_place(written.keys[ROUND_TRIP_PS.name])
            )
        return (ROUND_TRIP_PS,)

    def values_to_write(self, gate: Gate) -> dict[str, Any]:
        return {key: float(value) for key, value in self.fixed_sizes(gate).items()}

    def fixed_sizes(self, gate: Gate) -> dict[str, float]:
        if gate.round_trip_ps:
            return {ROUND_TRIP_PS.name: gate.round_trip_ps}
        return {DELAY_PS.name: gate.delay_ps}

    def ideal(self, gate: Gate, rails: int) -> Matrix:
        return np.eye(rails, dtype=complex)

    def block(self, gate: Gate, technology: Technology) -> Block:
        """Returns the delay line that lengthens each of a DELAY gate's waveguides by the gate's delay.

        A gate that gives a loop's round-trip time gets the shortest line, until the loop has been routed.
        """
        from apc_pdk.blocks import DelayLine
        from apc_pdk.gates.delay_lengths import delay_um, least_delay_nm

        if gate.round_trip_ps:
            # Only a routed loop shows how long its line must be.
            return DelayLine(*gate.wiring, length_nm=least_delay_nm(technology))
        length_um = min(delay_um(technology, gate.delay_ps), 1e12)
        return DelayLine(*gate.wiring, length_nm=round(length_um * 1000))


DELAY = DelayType()
