"""A directional coupler with so wide a gap, and so long, that its split follows the power of the light."""

import math

from apc_pdk.devices.base import Device
from apc_pdk.devices.directional import DirectionalType
from apc_pdk.devices.propagation import kerr_rad_per_w
from apc_pdk.errors import BuildError
from apc_pdk.technology_sections.base import nm
from apc_pdk.technology_sections.process import Process

CUT_RAD = 2.5e-7
"""How near to its angle it is cut."""
MOST_STRETCH = 1.25
"""The factor by which its length may then differ from the one asked for."""


class LongCouplerType(DirectionalType):
    """It has the directional coupler's model, at the gaps from that one's widest to half the clearance."""

    kind, noun, metric, Parameters = "long_coupler", "Kerr coupler", "kerr_couplers", None  # type: ignore[assignment]

    def gaps_nm(self, technology: Process) -> range:
        return range(super().gaps_nm(technology).stop, nm(technology.waveguide.clearance_um) // 2)

    def kerr_loss_db(self, technology: Process, device: Device) -> float:
        return self.loss_db(technology, device)

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        return kerr_rad_per_w(technology, device.length_nm / 1000, self.loss_db(technology, device))

    def cut(self, technology: Process, length_um: float, coupling: float) -> Device:
        """The one of nearest length that sends this share of weak light across.

        A step of the grid in its gap moves its angle by a per cent or so, which the length must make up.
        """
        angle, bends_um = math.asin(coupling**0.5), technology.directional_coupler.bend_length_um
        spare = nm(technology.lane_pitch_um) - nm(technology.waveguide.width_um)
        found = []
        # Both waveguides move by whole nanometres towards the middle of their lanes.
        for gap in (gap for gap in self.gaps_nm(technology) if (spare - gap) % 2 == 0):
            length = nm(angle / self.rad_per_um(technology, gap) - bends_um)
            if (
                length > 0
                and abs(self.angle(technology, own := Device(self.kind, length, gap)) - angle) < CUT_RAD
            ):
                found.append((abs(math.log(length / 1000 / length_um)), gap, own))
        if found and min(found)[0] <= math.log(MOST_STRETCH):
            return min(found)[2]
        remedy = f"The nearest length is {min(found)[2].length_nm / 1000:g} µm." if found else "Couple more."
        cause = f"no coupler of about {length_um:g} µm on the 1 nm grid has a coupling of {coupling:g}"
        raise BuildError(cause, f"{remedy} A useful phase takes millimetres.")


LONG_COUPLER = LongCouplerType()
