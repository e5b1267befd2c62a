"""The 50:50 coupler, [[1, i], [i, 1]]/√2, is a multimode interferometer (MMI) or a foundry's cell."""

import math
from collections.abc import Iterator

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import END_FOR_END, FOUR, RAIL_FOR_RAIL
from apc_pdk.technology_sections.base import APART_UM, Cell, Conflict, Fit, Section
from apc_pdk.technology_sections.device_data import GuidedSection
from apc_pdk.technology_sections.process import Process


class Mmi(Section):
    """These dimensions describe a multimode interferometer's body and its four tapers."""

    body_width_um: PositiveFloat
    """This is the width of the multimode body in µm."""
    taper_length_um: PositiveFloat
    """This is the length in µm of the taper between each port and the body."""
    taper_width_um: PositiveFloat
    """This is a taper's width in µm where it meets the body."""


class Coupler(GuidedSection):
    """This section of a technology file gives the 50:50 coupler's parameters."""

    length_um: PositiveFloat
    """This is the coupler's length in µm from port to port, with its tapers."""
    port_offset_um: PositiveFloat
    """Each port lies this many µm from the coupler's centre line."""
    loss_db: NonNegativeFloat
    """This is the excess loss in dB, beyond that of the split."""
    cross_phase_deg: float = 90
    """The cross path leads the bar path by this phase. A lossless symmetric coupler has 90° or −90°."""
    mmi: Mmi | None = None
    """This gives the dimensions from which the coupler is drawn as a multimode interferometer."""
    cell: Cell | None = None
    """This names a foundry's cell for the coupler, which is placed and not drawn."""


class CouplerType(ForwardType):
    """The 50:50 coupler splits each of two inputs equally between two outputs."""

    kind = "coupler"
    ports = FOUR
    mirrorings = (END_FOR_END, RAIL_FOR_RAIL)
    mixes = True
    metric = "couplers"
    section = "coupler"
    Parameters = Coupler
    drawn_from = ("mmi",)
    tuned_by = ("cell.name", "length_um", "mmi.body_width_um")

    def loss_db(self, technology: Process, device: Device) -> float:
        return technology.coupler.loss_db

    def angle(self, technology: Process, device: Device) -> float:
        return math.copysign(math.pi / 4, technology.coupler.cross_phase_deg)

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        phase = technology.coupler.cross_phase_deg
        if abs(phase) != 90:
            remedy = "Give the nearer of the two. Calibration finds the phases of a made chip."
            yield (
                ["coupler.cross_phase_deg"],
                f"The cross phase is {phase:g}°, and must be 90 or -90.",
                remedy,
            )

    def fits(self, technology: Process) -> Iterator[Fit]:
        coupler: Coupler = technology.coupler
        mmi = coupler.mmi
        if not mmi:
            return
        requirement = "The coupler must be longer than its two tapers"
        paths = "coupler.length_um coupler.mmi.taper_length_um"
        yield Fit(requirement, 2 * mmi.taper_length_um + APART_UM, coupler.length_um, paths)
        mouth_um = max(mmi.taper_width_um, technology.waveguide.width_um)
        paths = "coupler.port_offset_um coupler.mmi.taper_width_um"
        requirement = "The coupler's two ports must not touch"
        yield Fit(requirement, mouth_um + APART_UM, 2 * coupler.port_offset_um, f"{paths} waveguide.width_um")
        requirement = "The coupler's body must be as wide as its tapers reach"
        taper_span_um = 2 * coupler.port_offset_um + mmi.taper_width_um
        yield Fit(requirement, taper_span_um, mmi.body_width_um, f"coupler.mmi.body_width_um {paths}")


COUPLER = CouplerType()
