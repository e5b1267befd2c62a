"""What ties a plan, its readings and a calibration to one layout."""

import hashlib
import json

from apc_pdk.errors import InputError, Place
from apc_pdk.variation.hardware import Hardware


def chip_id(hardware: Hardware) -> str:
    """The same for any GDS that holds these devices and waveguides. No spreadsheet takes it for a number."""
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


def require_same_layout(what: str, version: float, chip: str, own: str, place: Place | None) -> None:
    if version != 1:
        cause = f"The {what} has format {version:g}, and this version reads 1."
        raise InputError(cause, "Upgrade apc-pdk.", place)
    if chip.casefold() != own:
        cause = f"The {what} belongs to '{chip}', and this folder holds '{own}'."
        raise InputError(cause, "Name the folder of the chip that was measured.", place)
