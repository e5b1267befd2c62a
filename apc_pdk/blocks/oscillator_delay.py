"""This module defines the block that keeps a coherent receiver's local oscillator in time with the signal."""

from dataclasses import dataclass

from apc_pdk.blocks.base import Block


@dataclass(frozen=True, kw_only=True)
class OscillatorDelay(Block):
    """The local oscillator passes spirals as long as the signal's, so that both reach a receiver together."""

    kind = "oscillator_delay"

    spirals_nm: tuple[int, ...]
    """These are the lengths of the spirals, in the order that light meets them."""
