"""This folder turns gates into blocks of hardware, and finds the settings for a chip's hardware."""

from apc_pdk.synthesis.programming import Programme, program
from apc_pdk.synthesis.receivers import read_anbits
from apc_pdk.synthesis.schematic import Schematic

__all__ = ["program", "read_anbits"]
