"""The former names of the blocks, until every module takes them from `apc_pdk.blocks`."""

# mypy: ignore-errors
from dataclasses import dataclass

from apc_pdk import blocks
from apc_pdk.graph import unused  # noqa: F401
from apc_pdk.synthesis.diagram import CONVERTER, LASER, OSCILLATOR, Detector, Diagram  # noqa: F401
from apc_pdk.synthesis.lowering import lower  # noqa: F401


@dataclass(frozen=True, kw_only=True)
class _Fitting(blocks.Equaliser):
    twins: int = 0

    def __post_init__(self):
        object.__setattr__(self, "dummy_mzis", self.twins)


class _Factory(type):
    def __call__(cls, name, kind, *rest):
        return {"fitting": _Fitting, "FO": blocks.FanOut, "FI": blocks.FanIn}[kind](name, *rest)

    def __instancecheck__(cls, instance):
        return isinstance(instance, blocks.Block)


class Block(metaclass=_Factory):
    pass
