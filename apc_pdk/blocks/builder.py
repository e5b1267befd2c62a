"""This module defines the list of blocks and nets that grows while a circuit's gates are turned into
hardware.
"""

from dataclasses import dataclass, field, replace

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.fan_out import FanOut
from apc_pdk.graph import unused


@dataclass
class BlockBuilder:
    """A builder collects the blocks of a circuit, and gives new blocks and nets names that are not taken."""

    rails: dict[str, int]
    """Each net so far has its number of rails here."""
    names: set[str]
    """These names are taken by gates or by blocks."""
    blocks: list[Block] = field(default_factory=list)

    def new_net(self, name: str, rails: int = 1) -> str:
        """Adds a connection of `rails` parallel waveguides to the block diagram being built.

        Returns its name: `name`, with a number if that is taken.
        """
        name = unused(name, self.rails)
        self.rails[name] = rails
        return name

    def add(self, block: Block) -> None:
        """Adds a component to the block diagram being built, without changing its name.

        This is for a component that is named after the gate that it implements.
        """
        self.names.add(block.name)
        self.blocks.append(block)

    def add_part(self, block: Block) -> str:
        """Adds a component to the block diagram being built, and returns the name that it gets there.

        That is its own name, with a number if a gate or another component has it.
        """
        name = unused(block.name, self.names)
        self.add(replace(block, name=name))
        return name

    def copies(self, net: str, count: int, name: str, gate: str = "") -> list[str]:
        """Adds a balanced tree of 50:50 splitters that makes `count` copies of the signal named `net`.

        Returns the copies' names. New splitters and signals are named after `name`. If they are a part of a
        gate, `gate` is its name.
        """
        if count == 1:
            return [net]
        first = self.new_net(name, self.rails[net])
        second = self.new_net(name, self.rails[net])
        self.add_part(FanOut(name, (net,), (first, second), gate, auxiliary=bool(gate)))
        upper = self.copies(first, count // 2, name, gate)
        return upper + self.copies(second, count - count // 2, name, gate)
