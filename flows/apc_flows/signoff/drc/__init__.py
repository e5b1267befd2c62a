"""The design-rule check (DRC) tests any layout against a technology's widths, spaces and other rules.

Start at `checker`. `unfolding` and `pieces` hold the polygons, `rules` and `whole_layout` measure them,
`waivers` and `verdict` decide what fails, and `reports` and `deck` write files for other tools.
"""

from apc_flows.signoff.drc.checker import check_layout
from apc_flows.signoff.drc.reports import write_markers
from apc_flows.signoff.drc.verdict import Verdict, judge
from apc_flows.signoff.drc.waivers import Waiver, read_waivers
