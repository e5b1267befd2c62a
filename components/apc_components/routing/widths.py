"""Gives each wire the width that the current of its devices needs at full drive."""

import math
from collections.abc import Sequence

from apc_pdk.devices import DeviceType
from apc_pdk.technology import Technology


def width_nm(technology: Technology, current_ma: float, least_um: float) -> int:
    """Returns the width in nm of a wire that carries this current, and is at least `least_um` wide.

    The width is even, so that the wire's centre is on the 1 nm grid as well as its edges.
    """
    width_um = max(least_um, current_ma / technology.wiring.limit_ma_per_um)
    return 2 * math.ceil(round(width_um * 500, 6))


def ground_nm(technology: Technology, types: Sequence[DeviceType]) -> int:
    """Returns the width in nm of a ground wire that returns these devices' current, all at full drive."""
    return width_nm(technology, _full_current_ma(technology, types), technology.wiring.ground_width_um)


def overloads(technology: Technology, types: Sequence[DeviceType]) -> bool:
    """Returns True if these devices together draw more than the technology's usual ground wire carries."""
    return ground_nm(technology, types) > ground_nm(technology, ())


def rib_nm(technology: Technology, types: Sequence[DeviceType]) -> int:
    """Returns the width in nm of these devices' ground wire where it crosses waveguides.

    Its width lengthens every optical path there, so it is only what the devices' current needs.
    """
    return width_nm(technology, _full_current_ma(technology, types), technology.wiring.width_um)


def signal_nm(technology: Technology, device_type: DeviceType, narrow: bool = False) -> int:
    """Returns the width in nm of a device's signal wire.

    A `narrow` wire has half the technology's usual width, if its current and the design rules allow that.
    """
    least_um = technology.wiring.width_um
    if narrow:
        layers = technology.layers
        ruled_um = [
            rule.min_um
            for rule in technology.rules.values()
            if rule.kind.endswith("width") and layers.resolve(rule.layer) == layers.metal
        ]
        least_um = min(least_um, max([least_um / 2, *ruled_um]))
    return width_nm(technology, device_type.full_current_ma(technology), least_um)


def _full_current_ma(technology: Technology, types: Sequence[DeviceType]) -> float:
    return sum(device_type.full_current_ma(technology) for device_type in types)
