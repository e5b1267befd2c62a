"""How much current a device draws, and how much metal that takes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

from apc_pdk.technology.schema import Technology


def full_current_ma(technology: Technology, kind: str) -> float:
    """At full drive: 2π on a heater or a tunable coupler, and the most gain from an amplifier."""
    if kind in ("heater", "tunable"):
        heater = technology.heater
        return math.sqrt(1000 * 2 * heater.pi_power_mw / heater.resistance_ohm)
    if kind == "amplifier" and technology.amplifier is not None:
        amplifier = technology.amplifier
        return amplifier.transparency_ma + amplifier.max_gain_db / amplifier.gain_db_per_ma
    if kind == "photodiode":
        return 0.0
    raise ValueError(f"{technology.name} has no wired device of the kind '{kind}'")


def width_nm(technology: Technology, current_ma: float, least_um: float) -> int:
    """Even, so that a wire's centre is on the grid as well as its edges."""
    width_um = max(least_um, current_ma / technology.wiring.limit_ma_per_um)
    return 2 * math.ceil(round(width_um * 500, 6))


def ground_nm(technology: Technology, kinds: Sequence[str]) -> int:
    """The width of a ground that returns these devices' current, all at full drive."""
    current = sum(full_current_ma(technology, kind) for kind in kinds)
    return width_nm(technology, current, technology.wiring.ground_width_um)


def halfway(technology: Technology, kinds: Sequence[str]) -> int:
    """How many of the first devices draw nearest to half of the current."""
    sums = list(accumulate(full_current_ma(technology, kind) for kind in kinds))
    return 1 + min(range(len(sums)), key=lambda i: abs(2 * sums[i] - sums[-1]), default=0)


def rib_nm(technology: Technology, kinds: Sequence[str]) -> int:
    """The room that a column of devices needs for its ground, which can leave at both ends."""
    cut = halfway(technology, kinds)
    return max(ground_nm(technology, kinds[:cut]), ground_nm(technology, kinds[cut:]))
