"""Heat flows steadily from a filament, through the oxide, to a substrate at the die's temperature.

The filament is a long strip on top of the oxide. No heat leaves through the air or through its ends, so the
figures are somewhat high for a short one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from apc_pdk.technology_sections.process import Process

OXIDES = ("sio2", "oxide", "silica")
"""A level of a layer stack is oxide if its material's name holds one of these."""


class Filament(NamedTuple):
    """A filament is the strip of a heater in which its power is spent."""

    length_um: float
    width_um: float


@dataclass(frozen=True)
class Oxide:
    """This models heat flow through the oxide that lies between the substrate and the heaters' filaments."""

    thickness_um: float
    conductivity_w_per_m_k: float

    def rise_k(self, filament: Filament, power_mw: float) -> float:
        """Returns how far a heater filament's temperature rises above the die's at this power.

        Conformal mapping gives the rise for any width w. On oxide of thickness d and conductivity κ, a narrow
        strip tends to ln(16d / πw) / πκ kelvin for each W/m, and a wide one to d / κw.
        """
        half_angle = math.pi * filament.width_um / (4 * self.thickness_um)
        if half_angle > 20:  # The two edges no longer feel each other, and cosh would soon overflow.
            shape = 1 / (filament.width_um / self.thickness_um + 4 * math.log(2) / math.pi)
        else:
            shape = _mean(1 / math.cosh(half_angle)) / _mean(math.tanh(half_angle)) / 2
        return 1000 * power_mw / filament.length_um * shape / self.conductivity_w_per_m_k

    def rise_below_k(self, filament: Filament, power_mw: float, depth_um: float) -> float:
        """Returns the oxide's temperature rise at a depth under the middle of a heater's filament.

        The filament's width is summed as line sources of heat.
        """
        per_um = math.pi / 2 / self.thickness_um
        half_width_um = min(filament.width_um / 2, 20 / per_um)
        steps = 400
        cosine = math.cos(per_um * depth_um)
        total = sum(
            math.atanh(cosine / math.cosh(per_um * half_width_um * (step + 0.5) / steps))
            for step in range(steps)
        )
        shape = total / steps * 2 * half_width_um / filament.width_um / math.pi
        return 1000 * power_mw / filament.length_um * shape / self.conductivity_w_per_m_k

    def power_factor(self, filament: Filament, usual_width_um: float, depth_um: float | None) -> float:
        """Returns the power that a heater filament needs for a phase, over that at `usual_width_um`.

        `depth_um` is the waveguide's depth under the filament. The factor is 1 if that is unknown or outside
        the oxide.
        """
        if depth_um is None or not 0 < depth_um < self.thickness_um:
            return 1.0
        usual = filament._replace(width_um=usual_width_um)
        return self.rise_below_k(usual, 1, depth_um) / self.rise_below_k(filament, 1, depth_um)


def _mean(value: float) -> float:
    """Returns the arithmetic-geometric mean of 1 and the value: π/2 over a complete elliptic integral."""
    high, low = 1.0, value
    while high - low > 1e-14 * high:
        high, low = (high + low) / 2, math.sqrt(high * low)
    return high


def filament_height_um(technology: Process) -> float | None:
    """Returns the height of the heaters' underside in the layer stack, or None if the stack lacks them."""
    layer = technology.layers.heater
    levels = (technology.stack or {}).values()
    return min(
        (level.bottom_um for level in levels if layer and level.layer in ("heater", layer)), default=None
    )


def core_depth_um(technology: Process) -> float | None:
    """Returns the depth of the waveguide core's centre below the heaters, from the layer stack.

    The result is None if the stack lacks either layer.
    """
    height_um = filament_height_um(technology)
    core = ("silicon", technology.layers.silicon)
    for level in (technology.stack or {}).values():
        if level.layer in core and height_um is not None:
            return height_um - level.bottom_um - level.thickness_um / 2
    return None


def is_buried_oxide(material: str, bottom_um: float) -> bool:
    """Returns whether a level of a layer stack is oxide that extends below the waveguides."""
    return bottom_um < 0 and any(name in material.casefold() for name in OXIDES)


def oxide_thickness_um(technology: Process) -> float | None:
    """Returns the distance from the buried oxide's bottom up to the heaters, or None if that is unknown."""
    height_um = filament_height_um(technology)
    buried = [
        level.bottom_um
        for level in (technology.stack or {}).values()
        if is_buried_oxide(level.material, level.bottom_um)
    ]
    if height_um is None or not buried or height_um <= min(buried):
        return None
    return height_um - min(buried)
