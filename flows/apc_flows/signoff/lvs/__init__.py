"""Layout versus schematic (LVS) compares an extracted layout with the netlist that it should have.

Start at `comparison`. This folder also has the checks that need both: wires' currents, pads and path lengths.
"""

from apc_flows.signoff.lvs.comparison import Comparison, compare
from apc_flows.signoff.lvs.currents import check_currents
from apc_flows.signoff.lvs.skew import check_skew
