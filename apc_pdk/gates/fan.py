"""This module holds what the fan-in and the fan-out share: a weight for each of their two outputs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from apc_pdk.gates.base import Gate, GateType
from apc_pdk.gates.keys import WeightKey, WrittenGate

if TYPE_CHECKING:
    from apc_pdk.blocks import Block, Task

FIRST_WEIGHT = WeightKey("n", "The weight of the first output.", default=1)
SECOND_WEIGHT = WeightKey("m", "The weight of the second output.", default=1)


class FanType(GateType):
    """This is the base of the fan-in and the fan-out, all of whose nets have the same number of rails."""

    keys = (FIRST_WEIGHT, SECOND_WEIGHT)
    reserved = True

    def read(self, written: WrittenGate) -> Gate:
        n, m = (self.read_weight(key, written) for key in self.keys)
        return Gate(written.name, self.kind, (), (), n=n, m=m, place=written.place)

    def read_weight(self, key: WeightKey, written: WrittenGate) -> complex:
        """Returns the factor on one output of a splitter or combiner gate, from its entry in a design.

        `key` says which output. The factor is 1 if the entry leaves it out.
        """
        return key.value_in(written)

    def values_to_write(self, gate: Gate) -> dict[str, Any]:
        return {"n": complex(gate.n), "m": complex(gate.m)}

    def tied_nets(self, gate: Gate, net: str) -> list[str]:
        return [other for other in (*gate.inputs, *gate.outputs) if other is not None]

    def task(self, gate: Gate, block: Block) -> Task:
        from apc_pdk.blocks import Task

        return Task(weights=(gate.n, gate.m))
