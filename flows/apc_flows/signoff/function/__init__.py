"""The function check: whether the extracted chip, with the folder's settings, computes its description."""

from apc_flows.signoff.function.drives import check_drives
from apc_flows.signoff.function.matrices import check_function, simulate
from apc_flows.signoff.function.outcome import TOLERANCE, Outcome
