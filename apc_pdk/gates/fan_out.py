"""The FO gate, or fan-out, copies one net on to two."""

from __future__ import annotations

from typing import TYPE_CHECKING

from apc_pdk.gates.base import Gate
from apc_pdk.gates.fan import FanType
from apc_pdk.gates.keys import PositiveKey, WeightKey, WrittenGate
from apc_pdk.theory.gates import Matrix, fan_out

if TYPE_CHECKING:
    from apc_pdk.blocks import Block
    from apc_pdk.technology import Technology

    pass


class FanOutType(FanType):
    """An FO gate gives n times its input net and m times its input net, for real weights above 0."""

    kind = "FO"
    nets = (1, 2)
    splits = True

    def read_weight(self, key: WeightKey, written: WrittenGate) -> complex:
        # A weight of 0 has a remedy of its own, so it is refused first.
        key.value_in(written)
        return PositiveKey(key.name, key.meaning, key.default).value_in(written)

    def ideal(self, gate: Gate, rails: int) -> Matrix:
        return fan_out(gate.n, gate.m, rails)

    def block(self, gate: Gate, technology: Technology) -> Block:
        """Returns the hardware for a 1-to-2 splitter gate: 50:50 couplers, or MZIs if those lose less.

        If one of the two outputs is unused, it is plain waveguide.
        """
        from apc_pdk.blocks import FanOut, Wire

        if None in gate.outputs:
            kept = gate.outputs[0] or gate.outputs[1]
            return Wire(gate.name, gate.inputs, (kept,), gate.name, weight_index=gate.outputs.index(kept))
        # A 50:50 coupler wastes light on the weaker output, and an MZI costs one coupler more.
        weak, strong = sorted([abs(gate.n), abs(gate.m)])
        wasted = 2 / (1 + (weak / strong) ** 2)
        return FanOut(*gate.wiring, tunable=wasted > 10 ** (technology.coupler.loss_db / 10))


FAN_OUT = FanOutType()
