"""Layout versus schematic, and the checks that need both."""

from apc_flows.lvs.comparison import Comparison, compare
from apc_flows.lvs.currents import check_currents
from apc_flows.lvs.skew import check_skew
