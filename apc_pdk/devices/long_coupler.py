"""A Kerr coupler is a directional coupler so weak and so long that its split follows the light's power."""

import math

from apc_pdk.devices.base import Device
from apc_pdk.devices.directional import DirectionalType
from apc_pdk.devices.propagation import kerr_rad_per_w
from apc_pdk.errors import BuildError
from apc_pdk.technology_sections.base import nm
from apc_pdk.technology_sections.process import Process

ANGLE_TOLERANCE_RAD = 2.5e-7
"""A Kerr coupler is drawn with a mixing angle within this of the one asked for."""
MOST_STRETCH = 1.25
"""A Kerr coupler's drawn length may differ by this factor from the one asked for."""


class LongCouplerType(DirectionalType):
    """A Kerr coupler follows the directional coupler's model, at wider gaps: up to half the clearance."""

    kind = "long_coupler"
    noun = "Kerr coupler"
    metric = "kerr_couplers"
    Parameters = None  # type: ignore[assignment]

    def gaps_nm(self, technology: Process) -> range:
        return range(super().gaps_nm(technology).stop, nm(technology.waveguide.clearance_um) // 2)

    def kerr_loss_db(self, technology: Process, device: Device) -> float:
        return self.loss_db(technology, device)

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        return kerr_rad_per_w(technology, device.length_nm / 1000, self.loss_db(technology, device))

    def cut(self, technology: Process, length_um: float, coupling: float) -> Device:
        """Returns the directional coupler, near this length, that sends the power fraction `coupling` across.

        That fraction is for weak light. A step of the 1 nm grid in the gap moves the mixing angle by a per
        cent or so, which the length must make up. Raises BuildError if no coupler on the grid is near enough
        in length.
        """
        angle = math.asin(coupling**0.5)
        bends_um = technology.directional_coupler.bend_length_um
        uncoupled_gap_nm = nm(technology.lane_pitch_um) - nm(technology.waveguide.width_um)
        candidates = []
        for gap_nm in self.gaps_nm(technology):
            # Both waveguides move towards each other by the same whole number of nanometres.
            if (uncoupled_gap_nm - gap_nm) % 2:
                continue
            length_nm = nm(angle / self.rad_per_um(technology, gap_nm) - bends_um)
            coupler = Device(self.kind, length_nm, gap_nm)
            if length_nm > 0 and abs(self.angle(technology, coupler) - angle) < ANGLE_TOLERANCE_RAD:
                log_stretch = abs(math.log(length_nm / 1000 / length_um))
                candidates.append((log_stretch, gap_nm, coupler))
        remedy = "Couple more."
        if candidates:
            log_stretch, _, nearest = min(candidates)
            if log_stretch <= math.log(MOST_STRETCH):
                return nearest
            remedy = f"The nearest length is {nearest.length_nm / 1000:g} µm."
        cause = f"no coupler of about {length_um:g} µm on the 1 nm grid has a coupling of {coupling:g}"
        raise BuildError(cause, f"{remedy} A useful phase takes millimetres.")


LONG_COUPLER = LongCouplerType()
