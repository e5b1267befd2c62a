"""This module defines the block of a gate of self-phase modulation."""

from dataclasses import dataclass

from apc_pdk.blocks.base import Block


@dataclass(frozen=True, kw_only=True)
class Spirals(Block):
    """Each rail of a net passes a long spiral of waveguide, and gains a Kerr phase that follows its power."""

    kind = "spirals"
    nonlinear = True

    length_nm: int
    """Each rail's spiral has this length."""
