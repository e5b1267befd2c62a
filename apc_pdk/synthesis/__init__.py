"""From gates to devices on lanes, and from devices to their settings."""

from apc_pdk.synthesis.compiler import Plan, synthesise
from apc_pdk.synthesis.programming import Programme, program
from apc_pdk.synthesis.receivers import read_anbits
from apc_pdk.synthesis.schematic import Schematic

__all__ = ["program", "read_anbits"]
