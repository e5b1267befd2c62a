"""Six lines on whether a chip can be used: heat, power, light, band, package and calibration.

The proof speaks of one wavelength on a cold, perfect chip. These lines say what else decides.
"""

from apc_flows.signoff.readiness.table import laboratory_assumptions, readiness, shared_readiness
