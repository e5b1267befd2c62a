"""This module defines the block that ends a rail in a photodiode."""

from dataclasses import dataclass

from apc_pdk.blocks.base import Block


@dataclass(frozen=True, kw_only=True)
class Photodetector(Block):
    """A photodiode on the chip reads the power of a net of one rail, and no light leaves it."""

    kind = "photodetector"
