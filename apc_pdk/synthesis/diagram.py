"""This module defines a circuit as blocks of hardware and the nets between them, before anything is
placed.
"""

from dataclasses import dataclass
from typing import TypeVar

from apc_pdk.blocks import Block
from apc_pdk.encodings.channels import Converter
from apc_pdk.synthesis.fusion import Fusion

LASER = "laser"
"""Light reaches an on-chip source by the port of this name."""
OSCILLATOR = "lo"
"""A local oscillator that comes by fibre enters by the port of this name."""
CONVERTER = "converter"
"""This word is in the names of the blocks and devices that change an anbit's encoding at a port."""

SomeBlock = TypeVar("SomeBlock", bound=Block)


@dataclass(frozen=True)
class Detector:
    """A detector reads the power of one output rail, or of one output of a mixer of two rails."""

    port: str
    net: str
    rails: tuple[int, ...]
    """These are the indices of the circuit's output rails that it reads. The local oscillator is −1."""
    weight: tuple[int, int] = (0, 0)
    """Behind a mixer it reads |first + w·second|², and these are the real and imaginary parts of w."""


@dataclass(frozen=True)
class Diagram:
    """A diagram lists all blocks of hardware of a chip's circuit, with its nets and its optical ports."""

    blocks: tuple[Block, ...]
    rails: dict[str, int]
    """Each net has its number of rails here."""
    inputs: dict[str, tuple[str, ...]]
    """Each net that enters from fibres has the names of its rails' ports here."""
    outputs: dict[str, tuple[str, ...]]
    """Each net that leaves into fibres has the names of its rails' ports here."""
    operands: tuple[str, ...]
    """These are the description's input nets, which a source on the chip may drive."""
    results: tuple[str, ...]
    """These are the description's output nets, which receivers on the chip may read."""
    detectors: tuple[Detector, ...] = ()
    source: str = "fibre"
    """This is the description's `source`, which says how the inputs are prepared."""
    measure: str = "fibre"
    """This is the description's `measure`, which says how the outputs are read."""
    fusions: tuple[Fusion, ...] = ()
    """These runs of gates are each built as one matrix."""
    trees: tuple[Fusion, ...] = ()
    """These chains of fan-outs or of fan-ins are each built as a balanced tree."""
    tolerant: bool = False
    """True if each MZI is followed by a further 50:50 coupler, or by an MZI that is set as one."""
    matched: tuple[tuple[str, str], ...] = ()
    """Each pair is an output net that passes spirals, and the block that delays its local
    oscillator alike.
    """
    converters: tuple[Converter, ...] = ()

    @property
    def scaled(self) -> list[str]:
        """Returns the names of the signals that must all end with the chip's common insertion loss.

        They are the circuit's outputs, taken after the time or frequency multiplexer where one has it.
        """
        lines = {converter.net: converter.line for converter in self.converters}
        return [lines.get(net) or net for net in self.results]

    def blocks_of(self, block_type: type[SomeBlock]) -> list[SomeBlock]:
        """Returns the block diagram's components of one class, such as all its delay lines, in order."""
        return [block for block in self.blocks if isinstance(block, block_type)]
