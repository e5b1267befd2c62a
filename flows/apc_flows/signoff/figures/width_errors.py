"""How far an error in the waveguides' width moves the split of the couplers that no heater corrects."""

from typing import Any

from apc_pdk.devices.directional import FixedSplit, made_wider
from apc_pdk.devices.propagation import WIDTH_ERROR_NM
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.technology import Technology


def coupler_splits(technology: Technology, netlist: Netlist) -> dict[str, dict[str, Any]]:
    """By device: the share of weak light that crosses as drawn, and with narrower and wider waveguides.

    The last two are None if the technology does not say how the coupling follows the width.
    """
    splits = {}
    for name, device in netlist.devices.items():
        if isinstance(kind := device.type, FixedSplit):
            splits[name] = {"drawn": kind.crossed(technology, device)} | {
                key: kind.crossed(made, device) if (made := made_wider(technology, error_nm)) else None
                for key, error_nm in (("narrower", -WIDTH_ERROR_NM), ("wider", WIDTH_ERROR_NM))
            }
    return splits


def split_notes(splits: dict[str, dict[str, Any]]) -> list[str]:
    """A note on the coupler that a width error moves most."""
    if not splits:
        return []
    if any(split["wider"] is None for split in splits.values()):
        return [
            "How far a width error moves the fixed couplers is not known: the technology lacks "
            "directional_coupler.cross_length_change_per_nm or decay_change_per_nm."
        ]

    def moved(name: str) -> float:
        return max(abs(splits[name][key] - splits[name]["drawn"]) for key in ("narrower", "wider"))

    name = max(splits, key=moved)
    drawn, narrower, wider = (f"{100 * splits[name][key]:.3g}%" for key in ("drawn", "narrower", "wider"))
    others = " No other fixed coupler moves more." if len(splits) > 1 else ""
    return [
        f"'{name}' takes {drawn} of the light across as drawn, {narrower} if its waveguides are made "
        f"{WIDTH_ERROR_NM} nm narrower, and {wider} if {WIDTH_ERROR_NM} nm wider.{others}"
    ]
