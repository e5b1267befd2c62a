"""The earlier path of the reader of calibrations."""

from apc_flows.lab.calibration.fitted_chips import read_calibration as read_calibration
