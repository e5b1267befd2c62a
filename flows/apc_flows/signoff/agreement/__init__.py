"""Checks that the files of a build's folder agree with each other, and with its layout."""

from apc_flows.signoff.agreement.hardware import require_described_chip, require_sound_record
from apc_flows.signoff.agreement.recorded_die import check_recorded_die
from apc_flows.signoff.agreement.stored_report import stale_report
from apc_flows.signoff.agreement.technology_copy import borrowed_name, changed_parameters
