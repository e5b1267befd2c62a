"""From gates to blocks of hardware, and from a chip's hardware to its settings."""

from apc_pdk.synthesis.programming import Programme, program
from apc_pdk.synthesis.receivers import read_anbits
from apc_pdk.synthesis.schematic import Schematic

__all__ = ["program", "read_anbits"]
