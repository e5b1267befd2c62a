"""This module defines the block that delays a net."""

from dataclasses import dataclass

from apc_pdk.blocks.base import Block


@dataclass(frozen=True, kw_only=True)
class DelayLine(Block):
    """A delay line makes each rail of a net longer than the waveguides that run beside it."""

    kind = "delay_line"

    length_nm: int
    """Each rail is longer by this much."""
    room_nm: int = 0
    """The line takes at least this width, which keeps a loop's layout still while the line is trimmed."""
