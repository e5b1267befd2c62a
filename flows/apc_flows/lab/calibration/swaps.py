"""What the user is told of the fibres whose swap no reading of power can show."""

from apc_pdk.calibration.faults.port_order import swappable_ports
from apc_pdk.files.fields import abridged
from apc_pdk.variation.hardware import Hardware

_LISTED = 16


def swappable_names(hardware: Hardware) -> list[list[str]]:
    """The names of each such pair of ports: first the inputs, then the outputs."""
    sides = zip((hardware.network.inputs, hardware.network.outputs), swappable_ports(hardware), strict=True)
    return [[names[port] for port in pair] for names, pairs in sides for pair in pairs]


def swap_notes(hardware: Hardware) -> list[str]:
    """One note, or none if every swap would show."""
    pairs = [f"'{first}' with '{second}'" for first, second in swappable_names(hardware)]
    if not pairs:
        return []
    return [
        f"Power readings cannot show a swap of these ports' fibres: {abridged(pairs, _LISTED)}. "
        "A calibration holds for the fibres as they were plugged in when it was measured."
    ]
