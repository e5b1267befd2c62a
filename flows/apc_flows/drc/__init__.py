"""Design-rule checks of any layout against a technology."""

from apc_flows.drc.check import check_layout
from apc_flows.drc.markers import write_markers

__all__ = ["check_layout", "write_markers"]
