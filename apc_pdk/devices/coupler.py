"""The 50:50 2×2 coupler, [[1, i], [i, 1]]/√2: a multimode interferometer (MMI), or a foundry's cell."""

import math
from collections.abc import Iterator

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, ForwardType
from apc_pdk.devices.ports import END_FOR_END, FOUR, RAIL_FOR_RAIL
from apc_pdk.technology_sections.base import APART_UM, Cell, Conflict, Fit, Section
from apc_pdk.technology_sections.device_data import GuidedSection
from apc_pdk.technology_sections.process import Process


class Mmi(Section):
    body_width_um: PositiveFloat
    taper_length_um: PositiveFloat
    taper_width_um: PositiveFloat


class Coupler(GuidedSection):
    length_um: PositiveFloat
    port_offset_um: PositiveFloat
    loss_db: NonNegativeFloat
    cross_phase_deg: float = 90
    """By which the cross path leads the bar path: 90 or −90. No lossless symmetric coupler has another."""
    mmi: Mmi | None = None
    cell: Cell | None = None


class CouplerType(ForwardType):
    kind, ports, mirrorings, mixes, metric = "coupler", FOUR, (END_FOR_END, RAIL_FOR_RAIL), True, "couplers"
    section, Parameters, drawn_from = "coupler", Coupler, ("mmi",)

    def loss_db(self, technology: Process, device: Device) -> float:
        return technology.coupler.loss_db

    def angle(self, technology: Process, device: Device) -> float:
        return math.copysign(math.pi / 4, technology.coupler.cross_phase_deg)

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        if abs(phase := technology.coupler.cross_phase_deg) != 90:
            remedy = "Give the nearer of the two. Calibration finds the phases of a made chip."
            yield (
                ["coupler.cross_phase_deg"],
                f"The cross phase is {phase:g}°, and must be 90 or -90.",
                remedy,
            )

    def fits(self, technology: Process) -> Iterator[Fit]:
        own: Coupler = technology.coupler
        if not (mmi := own.mmi):
            return
        what = "The coupler must be longer than its two tapers"
        paths = "coupler.length_um coupler.mmi.taper_length_um"
        yield Fit(what, 2 * mmi.taper_length_um + APART_UM, own.length_um, paths)
        mouth = max(mmi.taper_width_um, technology.waveguide.width_um)
        paths = "coupler.port_offset_um coupler.mmi.taper_width_um"
        what = "The coupler's two ports must not touch"
        yield Fit(what, mouth + APART_UM, 2 * own.port_offset_um, f"{paths} waveguide.width_um")
        what = "The coupler's body must be as wide as its tapers reach"
        reach = 2 * own.port_offset_um + mmi.taper_width_um
        yield Fit(what, reach, mmi.body_width_um, f"coupler.mmi.body_width_um {paths}")


COUPLER = CouplerType()
