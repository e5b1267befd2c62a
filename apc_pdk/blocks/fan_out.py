"""This module defines the block that copies one net onto two."""

from dataclasses import dataclass

from apc_pdk.blocks.fan import Fan


@dataclass(frozen=True, kw_only=True)
class FanOut(Fan):
    """A fan-out splits each rail of one net between two output nets."""

    kind = "fan_out"
    divides = True
