"""Identifies a layout by a hash, which ties a plan, its readings and a calibration to that layout."""

import hashlib
import json

from apc_pdk.errors import InputError, Place
from apc_pdk.variation.hardware import Hardware


def chip_id(hardware: Hardware) -> str:
    """Returns a name such as `chip-1a2b3c4d5e`, from a hash of a layout's devices and waveguides.

    Any GDS with the same circuit gives the same name. The prefix stops a spreadsheet from taking it for a
    number.
    """
    netlist = hardware.netlist
    devices = sorted(
        (
            name,
            device.kind,
            device.length_nm,
            device.gap_nm,
            round(device.x_um * 1000),
            round(device.y_um * 1000),
        )
        for name, device in netlist.devices.items()
    )
    links = sorted((sorted([link.a, link.b]), link.straight_nm, link.bends) for link in netlist.links)
    text = json.dumps([hardware.network.technology.name, devices, links])
    return f"chip-{hashlib.sha256(text.encode()).hexdigest()[:10]}"


def require_same_layout(
    what: str, version: float, chip: str, expected_chip: str, place: Place | None
) -> None:
    """Raises InputError unless a file of measurements or a calibration is in format 1 and of this layout.

    `version` and `chip` are the format and the layout's hash that the file states. `what` is the message's
    word for the file.
    """
    if version != 1:
        cause = f"The {what} has format {version:g}, and this version reads 1."
        raise InputError(cause, "Upgrade apc-pdk.", place)
    if chip.casefold() != expected_chip:
        cause = f"The {what} belongs to '{chip}', and this folder holds '{expected_chip}'."
        raise InputError(cause, "Name the folder of the chip that was measured.", place)
