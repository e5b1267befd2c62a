"""The lines on heat and power: the hottest filament, and the sum over the die."""

from collections.abc import Sequence

from apc_flows.signoff.findings import Finding
from apc_flows.signoff.heat import Heat
from apc_flows.signoff.readiness.line import Line, assumed, laboratory
from apc_pdk.technology import Technology


def heat_line(technology: Technology, heat: Heat, findings: Sequence[Finding]) -> Line:
    """Returns a verdict (ok, warning or fail) on the temperature of a chip's hottest heater.

    It fails if `findings` has a violation for a heater that is too hot, and warns of one whose temperature
    could not be computed.
    """
    for finding in findings:
        if finding.rule == "heat" and not finding.advised:
            return Line("heat", "fail", finding.message)
    if heat.rise_k is None:
        return Line("heat", "warning", " ".join(heat.unchecked))
    figure = "The circuit has no filament."
    if heat.rise_k:
        figure = (
            f"The hottest filament rises {heat.rise_k:.0f} K at full drive; "
            f"the {assumed(technology, 'heater.max_rise_k')}limit is {heat.limit_k:g} K."
        )
    if heat.too_hot:  # Only a layout whose filaments could not be extracted gets here.
        return Line("heat", "warning", f"{figure} Build it again with longer filaments.")
    return Line("heat", "warning" if heat.unchecked else "ok", " ".join([figure, *heat.unchecked]))


def power_line(technology: Technology, nominal_mw: float, expected_mw: float) -> Line:
    """Returns the verdict on whether a die draws more electrical power than it can shed without a cooler.

    `nominal_mw` is the power with the build's settings, and `expected_mw` the mean of calibrated chips.
    """
    if not nominal_mw and not expected_mw:
        return Line("power", "ok", "Nothing on the die draws a steady current.")
    cooling_w = laboratory(technology).cooling_w
    figure = (
        f"{_watts(nominal_mw)} with these settings, and about {_watts(expected_mw)} once calibrated; "
        f"the {assumed(technology, 'laboratory.cooling_w')}limit without a cooler is {cooling_w:g} W."
    )
    if max(nominal_mw, expected_mw) <= 1000 * cooling_w:
        return Line("power", "ok", figure)
    remedy = "Mount the die on a cooler and give its rating as laboratory.cooling_w, or use fewer heaters."
    return Line("power", "warning", f"{figure} {remedy}")


def _watts(power_mw: float) -> str:
    return f"{power_mw:.0f} mW" if power_mw < 999.5 else f"{power_mw / 1000:.1f} W"
