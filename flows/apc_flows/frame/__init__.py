"""The die round a core: gratings, leads, pads, labels and the outline."""

from apc_flows.frame.assembly import frame
from apc_flows.frame.chip import Chip
