"""Whether each Pockels shifter lies along the crystal's axis, and has a voltage of the sign that it needs."""

from collections.abc import Iterator
from dataclasses import replace

from apc_flows.folder import names
from apc_flows.folder.built import Built
from apc_flows.folder.settings import Drive
from apc_flows.signoff.findings import Finding, around
from apc_pdk.files.fields import abridged

MOST_NAMED = 6


def has_wrong_sign(built: Built, row: Drive) -> bool:
    """Says whether a voltage in settings.csv would move its Pockels shifter's phase the wrong way."""
    device = built.netlist.devices[row.device]
    wanted = row.columns.get("phase_rad", 0.0) * device.polarity
    return device.type.polar and row.columns.get("voltage_v", 0.0) * wanted < 0


def wrong_signs(built: Built) -> Iterator[Finding]:
    """Yields a violation for each Pockels phase shifter whose voltage in settings.csv has the wrong sign."""
    first_rows: dict[str, Drive] = {}
    for row in built.drives:
        if has_wrong_sign(built, row):
            first_rows.setdefault(row.device, row)
    for name, row in first_rows.items():
        device, volts = built.netlist.devices[name], row.columns["voltage_v"]
        message = (
            f"line {row.line} of the settings gives '{name}' {volts:+.4f} V, and as it lies on the crystal "
            f"it needs {-volts:+.4f} V. The layout can stay: `apc program FOLDER -o FILE` writes the right "
            f"settings, to put in place of {names.SETTINGS}"
        )
        yield Finding("function", "polarity", message, around(device.x_um, device.y_um))


def with_right_signs(built: Built) -> Built:
    """Returns a chip's data with the sign of each Pockels phase shifter's voltage corrected, if need be.

    The right sign depends on how the shifter lies on the crystal. Any correction is recorded in a note on the
    result.
    """
    wrong = [row for row in built.drives if has_wrong_sign(built, row)]
    if not wrong:
        return built
    rows = [
        replace(row, columns={**row.columns, "voltage_v": -row.columns["voltage_v"]}) if row in wrong else row
        for row in built.drives
    ]
    note = (
        f"Do not apply the folder's {names.SETTINGS}: its voltages have the wrong sign for "
        f"{abridged(list(dict.fromkeys(row.device for row in wrong)), MOST_NAMED)}, as these lie on the "
        "crystal. The signs are corrected here, and in what `apc program` gives."
    )
    return replace(built, drives=rows, corrections=(note,))


def polarity_notes(built: Built) -> Iterator[str]:
    """Yields sentences for the report on Pockels phase shifters that need negative voltages.

    The sign depends on how a shifter lies on the crystal, so it also says if the crystal's axis was assumed.
    """
    turned = [name for name, device in built.netlist.devices.items() if device.polarity < 0]
    if not turned:
        return
    yield (
        f"As they lie on the crystal, these phase shifters take negative voltages, which their drivers must "
        f"be able to give: {abridged(turned, MOST_NAMED)}."
    )
    section = built.technology.electro_optic
    if section and section.crystal_axis is None:
        yield (
            "The technology gives no electro_optic.crystal_axis. The crystal is taken as X-cut, with the "
            "axis for which a positive voltage raises the phase of an unturned shifter. For a Z-cut "
            "crystal give `normal`, and build again."
        )
