"""The FI gate, or fan-in, adds and subtracts two nets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from apc_pdk.gates.base import Gate
from apc_pdk.gates.fan import FanType
from apc_pdk.theory.gates import Matrix, fan_in

if TYPE_CHECKING:
    from apc_pdk.blocks import Block
    from apc_pdk.technology import Technology

    pass


class FanInType(FanType):
    """An FI gate gives n times the sum of its two input nets, and m times their difference."""

    kind = "FI"
    nets = (2, 2)
    joins = True

    def ideal(self, gate: Gate, rails: int) -> Matrix:
        return fan_in(gate.n, gate.m, rails)

    def block(self, gate: Gate, technology: Technology) -> Block:
        from apc_pdk.blocks import FanIn

        return FanIn(*gate.wiring)


FAN_IN = FanInType()
