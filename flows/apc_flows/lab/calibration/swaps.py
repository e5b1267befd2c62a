"""Tells the user of the pairs of fibres whose swap no reading of power can show."""

from apc_pdk.calibration.faults.port_order import swappable_ports
from apc_pdk.files.fields import abridged
from apc_pdk.variation.hardware import Hardware

_LISTED = 16


def swappable_names(hardware: Hardware) -> list[list[str]]:
    """Returns the pairs of ports, by name, whose fibres could be swapped without any power reading showing
    it.

    The pairs of inputs come first, and then those of outputs.
    """
    sides = zip((hardware.network.inputs, hardware.network.outputs), swappable_ports(hardware), strict=True)
    return [[names[port] for port in pair] for names, pairs in sides for pair in pairs]


def swap_notes(hardware: Hardware) -> list[str]:
    """Returns a note that lists the fibres whose swap no power reading can show, or nothing if there are
    none.
    """
    pairs = [f"'{first}' with '{second}'" for first, second in swappable_names(hardware)]
    if not pairs:
        return []
    return [
        f"Power readings cannot show a swap of these ports' fibres: {abridged(pairs, _LISTED)}. "
        "A calibration holds for the fibres as they were plugged in when it was measured."
    ]
