"""Design-rule checks of any layout against a technology."""

from apc_flows.drc.check import check_layout
from apc_flows.drc.markers import write_markers
from apc_flows.drc.verdict import Verdict, judge
from apc_flows.drc.waivers import Waiver, read_waivers

__all__ = ["check_layout", "judge", "read_waivers"]
