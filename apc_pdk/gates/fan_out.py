"""The FO gate, or fan-out, copies one net on to two."""

from __future__ import annotations

from typing import TYPE_CHECKING

from apc_pdk.gates.base import Gate
from apc_pdk.gates.fan import FanType
from apc_pdk.gates.keys import PositiveKey, WeightKey, WrittenGate
from apc_pdk.theory.gates import Matrix, fan_out

if TYPE_CHECKING:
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


FAN_OUT = FanOutType()
