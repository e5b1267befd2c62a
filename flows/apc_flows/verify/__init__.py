"""The gate before export: DRC, LVS and simulation, all from the written files."""

from apc_flows.folder import open_chip
from apc_flows.verify.checks import Verification, verify

__all__ = ["Verification", "open_chip", "verify"]
