"""Checks that the power, current, voltage and pad in each row of settings.csv suit the row's setting."""

from collections.abc import Iterator

from apc_flows.folder.built import Built
from apc_flows.folder.settings import Drive, value_of
from apc_flows.signoff.findings import Finding, around
from apc_flows.signoff.function.outcome import TOLERANCE
from apc_flows.signoff.function.polarity import has_wrong_sign, wrong_signs

SIXTH_DECIMAL = 5e-7
"""Rounding to six decimals moves a number of the settings by at most this much."""


def check_drives(built: Built) -> Iterator[Finding]:
    """Yields a violation for each inconsistent row of settings.csv, which lists how to drive each device.

    A row's phase or gain must be in range, and its pad, power, current and voltage must go with it. The
    simulation reads only the phase or gain, and a laboratory applies the other columns.
    """
    pad_of_device = {pad.net: pad.name for pad in built.pads}
    yield from wrong_signs(built)
    for row in built.drives:
        where = f"line {row.line} of the settings gives '{row.device}'"
        if not is_in_range(built, row):
            low, high = built.netlist.devices[row.device].type.setting_range(built.technology)
            message = f"{where} {value_of(row, built.netlist):.7g}, outside {low:.4g} to {high:.4g}"
            yield finding_at_device(built, row.device, "range", message)
        if row.pad != pad_of_device.get(row.device, ""):
            message = f"{where} pad {row.pad}, and it is on {pad_of_device.get(row.device)}"
            yield finding_at_device(built, row.device, "pad", message)
        if not has_wrong_sign(built, row) and (wrong := _first_wrong_column(built, row)):
            yield finding_at_device(built, row.device, "drive", f"{where} {wrong}")


def _first_wrong_column(built: Built, row: Drive) -> str:
    """Names the first power, current or voltage in a row of settings.csv that does not fit its phase or gain.

    The text is empty if all agree. Each number may be rounded to six decimals, and near zero a phase's last
    decimal is worth microamperes, since the current is its square root. So each is compared with the values
    at both ends of that decimal.
    """
    device, setting = built.netlist.devices[row.device], value_of(row, built.netlist)
    low_end, wanted, high_end = (
        device.drive(built.technology, setting + step, built.record.wire_ohm[row.device])
        for step in (-SIXTH_DECIMAL, 0.0, SIXTH_DECIMAL)
    )
    for column, given in row.columns.items():
        least, most = sorted(end.get(column, 0.0) for end in (low_end, high_end))
        slack = SIXTH_DECIMAL + TOLERANCE / 10 * max(abs(given), 1.0)
        if not least - slack <= given <= most + slack:
            return f"{column} {given:.8g}, and its setting needs {wanted.get(column, 0.0):.8g}"
    return ""


def is_in_range(built: Built, row: Drive) -> bool:
    """Says whether the phase or gain in a row of settings.csv is one that the row's device can give."""
    low, high = built.netlist.devices[row.device].type.setting_range(built.technology)
    return low - TOLERANCE <= value_of(row, built.netlist) <= high + TOLERANCE


def finding_at_device(built: Built, name: str, rule: str, message: str) -> Finding:
    """Returns a violation of `rule` for the simulation check, marked on the chip's device of this `name`."""
    device = built.netlist.devices[name]
    half_length_um = max(device.length_nm / 2000, 1)
    return Finding("function", rule, message, around(device.x_um, device.y_um, half_length_um))
