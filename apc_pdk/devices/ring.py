"""An all-pass ring resonator beside a straight bus, with a filament that tunes it.

The ring is a racetrack, whose two straights are as long as its coupling needs. The filament lies over its far
half. It widens with the ring, so that all of a technology's rings have one resistance. A ring that is too
small for its filament to stay under the technology's limit gets longer straights, and a wider gap to match.
"""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import Any

from apc_pdk.devices.base import Assembly, Device, ForwardType, SParameters
from apc_pdk.devices.conduction import Filament, Oxide, core_depth_um, oxide_thickness_um
from apc_pdk.devices.directional import DIRECTIONAL, FixedSplit
from apc_pdk.devices.heater import ThermalType
from apc_pdk.devices.ports import A0, A1, B0, B1, FOUR, SIDES, A, B
from apc_pdk.devices.propagation import (
    DB_PER_NEPER,
    bend_loss_db,
    beta_rad_per_um,
    kerr_rad_per_w,
    phasor,
    waveguide_loss_db,
)
from apc_pdk.errors import BuildError
from apc_pdk.technology_sections.base import nm
from apc_pdk.technology_sections.process import Process

LARGEST_UM = 1000
"""The greatest radius."""
LONGEST_STRAIGHT_UM = 2000
"""Straights are not lengthened beyond this for the sake of the filament."""
CUT_SHARE = 2e-8
"""How near to its angle the coupler is cut, as a share of that angle."""
_RADII, _GAPS = 64, 256
"""The steps of the grid that are tried in each."""


def round_trip_nm(device: Device) -> float:
    return math.tau * device.radius_nm + 2 * device.coupled_nm


def round_trip_db(technology: Process, device: Device) -> float:
    """The loss of a ring's length and of its four bends."""
    return waveguide_loss_db(technology, round_trip_nm(device), 0) + _bends_db(technology, device)


def _bends_db(technology: Process, device: Device) -> float:
    return 4 * bend_loss_db(technology, device.radius_nm / 1000)


def _curves_um(technology: Process, radius_nm: int) -> float:
    """The coupling falls exponentially with the gap, so the ring's curves couple as this much straight."""
    return math.sqrt(math.tau * radius_nm / 1000 * technology.directional_coupler.decay_um)


class RingCouplerType(ForwardType):
    """A part of a ring: the bus, on rail 1, and as much of the ring, on rail 0."""

    kind, noun, ports, mixes, section = "ring_coupler", "ring's coupler", FOUR, True, DIRECTIONAL.section

    def angle(self, technology: Process, device: Device) -> float:
        length_um = device.coupled_nm / 1000 + _curves_um(technology, device.radius_nm)
        return DIRECTIONAL.rad_per_um(technology, device.gap_nm) * length_um

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        """Of the whole round trip."""
        return kerr_rad_per_w(technology, round_trip_nm(device) / 1000, round_trip_db(technology, device))


class _Heated(ThermalType):
    ports, section = SIDES, DIRECTIONAL.section

    def log_gain(self, technology: Process) -> complex:
        return 1j

    def squares(self, technology: Process) -> float:
        """Of the filament. On the smallest ring it is as wide as a heater's."""
        return math.pi * technology.waveguide.radius_um / technology.heater.width_um

    def leg_squares(self, technology: Process) -> int:
        """Of each leg, which keeps its contact a wire's gap from the ramp up to the filament."""
        return math.ceil(1.5 * technology.wiring.gap_um / technology.heater.width_um)

    def filament_ohm(self, technology: Process) -> float:
        return technology.heater.sheet_ohm * self.squares(technology)

    def legs_ohm(self, technology: Process) -> float:
        return 2 * technology.heater.sheet_ohm * self.leg_squares(technology)


class RingArcType(_Heated):
    """A part of a ring: the rest of its round trip, with the filament."""

    kind, noun = "ring_arc", "ring's arc"

    def loss_db(self, technology: Process, device: Device) -> float:
        return super().loss_db(technology, device) + _bends_db(technology, device)


class RingType(_Heated, FixedSplit):
    """Its `length_nm` is that of the bus, and its setting adds to the phase of a round trip."""

    kind, mirrorings, letter, metric, resonant = "ring", ((B, A),), "r", "rings", True

    def available(self, technology: Process) -> bool:
        """It is drawn from the coupler's model, the plain waveguide and the heater's film."""
        drawn = technology.heater and technology.layers.heater and not technology.heater.cell
        return bool(super().available(technology) and drawn and not technology.waveguide.cladding)

    def full_current_ma(self, technology: Process) -> float:
        """For two turns, so that its wire has room for a filament that was made weaker."""
        return self.drive(technology, 2 * math.tau, 0.0)["current_ma"]

    def filament_nm(self, technology: Process, device: Device) -> int:
        """Its width, which is even."""
        return 2 * round(round_trip_nm(device) / 4 / self.squares(technology))

    def filament(self, technology: Process, device: Device) -> Filament:
        return Filament(round_trip_nm(device) / 2000, self.filament_nm(technology, device) / 1000)

    def cooling_remedy(self, technology: Process, device: Device, factor: float) -> str:
        return (
            "Give the gate a larger radius_um, or build it again on a technology that has a layer stack, "
            "heater.max_rise_k and heater.oxide_w_per_m_k: its straights are then drawn long enough."
        )

    def least_straight_nm(self, technology: Process, radius_nm: int) -> int:
        """The shortest straights that keep the filament under the technology's limit; 0 if it states none.

        That holds even at the greater power which a filament wider than a heater's needs for a full turn.
        """
        heater, thickness_um = technology.heater, oxide_thickness_um(technology)
        if not (heater.max_rise_k and heater.oxide_w_per_m_k and thickness_um):
            return 0
        oxide, power_mw = Oxide(thickness_um, heater.oxide_w_per_m_k), self.full_power_mw(technology)

        def is_cool(straight_nm: int) -> bool:
            ring = Device(self.kind, radius_nm=radius_nm, coupled_nm=straight_nm)
            filament = self.filament(technology, ring)
            factor = oxide.power_factor(filament, heater.width_um, core_depth_um(technology))
            return bool(oxide.rise_k(filament, max(factor, 1) * power_mw) <= heater.max_rise_k)

        if is_cool(0):
            return 0
        return bisect_left(range(nm(LONGEST_STRAIGHT_UM)), True, key=is_cool)

    def sized(self, technology: Process, radius_nm: int, gap_nm: int, coupled_nm: int) -> Device:
        device = Device(self.kind, 0, gap_nm, radius_nm=radius_nm, coupled_nm=coupled_nm)
        legs = (2 * self.leg_squares(technology) + 1) * self.filament_nm(technology, device)
        return replace(device, length_nm=2 * radius_nm + coupled_nm + legs)

    def device(self, technology: Process) -> Device:
        gap_nm = nm(technology.directional_coupler.min_gap_um)
        return self.sized(technology, nm(technology.waveguide.radius_um), gap_nm, 0)

    def height_nm(self, technology: Process, device: Device) -> int:
        """From the bus's centre line to the far edge of the filament."""
        width = nm(technology.waveguide.width_um)
        return device.gap_nm + width + 2 * device.radius_nm + self.filament_nm(technology, device) // 2

    def cut(self, technology: Process, radius_um: float, coupling: float) -> Device:
        """The one of narrowest gap whose coupler takes this share across, with a radius a few nm more.

        Its straights are no shorter than its filament needs. A step of the grid in them moves the angle
        by far more than `CUT_SHARE`.
        """
        if not (least := technology.waveguide.radius_um) <= radius_um <= LARGEST_UM:
            cause = f"its radius of {radius_um:g} µm is not one that can be drawn"
            raise BuildError(cause, f"Give {least:g} to {LARGEST_UM} µm.")
        angle, radii = math.asin(coupling**0.5), range(nm(radius_um), nm(radius_um) + _RADII)
        curves = [1000 * _curves_um(technology, radius) for radius in radii]
        gaps = range(DIRECTIONAL.gaps_nm(technology).start, nm(technology.waveguide.clearance_um) // 2)
        lengths = ((gap, 1000 * angle / DIRECTIONAL.rad_per_um(technology, gap)) for gap in gaps)
        shortest = curves[-1] + self.least_straight_nm(technology, radii[0])
        found = []
        for gap, length in [(gap, length) for gap, length in lengths if length >= shortest][:_GAPS]:
            for radius, curve in zip(radii, curves, strict=True):
                error = abs(math.remainder(length - curve, 1)) / length
                found.append((max(error, CUT_SHARE), gap, radius, round(length - curve)))
        if not found:
            raise BuildError(f"no gap couples as little as {coupling:g}", "Couple more.")
        _, gap, radius, coupled = min(found)
        return self.sized(technology, radius, gap, coupled)

    def kerr_loss_db(self, technology: Process, device: Device) -> float:
        return round_trip_db(technology, device)

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        return RING_COUPLER.kerr_rad_per_w(technology, device)

    def crossed(self, technology: Process, device: Device) -> float:
        return math.sin(RING_COUPLER.angle(technology, device)) ** 2

    def setting_for(self, technology: Process, device: Device, detuning: float) -> float:
        """That gives a round trip of weak light this phase."""
        return (detuning - beta_rad_per_um(technology) * round_trip_nm(device) / 1000) % math.tau

    def s_parameters(
        self, technology: Process, device: Device, wavelength_nm: Any, setting: Any
    ) -> SParameters:
        phase = beta_rad_per_um(technology, wavelength_nm) * round_trip_nm(device) / 1000 + setting
        trip = phasor(phase + 1j * round_trip_db(technology, device) / DB_PER_NEPER)
        bar = math.cos(RING_COUPLER.angle(technology, device))
        bus = super().s_parameters(technology, device, wavelength_nm, 0.0)
        return {ports: through * (bar - trip) / (1 - bar * trip) for ports, through in bus.items()}

    def assembly(self, technology: Process, device: Device) -> Assembly:
        rest: Any = round_trip_nm(device) - device.length_nm
        parts = {
            "": replace(device, kind=RING_ARC.kind, length_nm=rest),
            ":bus": replace(device, kind=RING_COUPLER.kind),
        }
        joints = ((":bus", B0), ("", A)), (("", B), (":bus", A0))
        return Assembly(parts, joints, {A: (":bus", A1), B: (":bus", B1)})


RING, RING_COUPLER, RING_ARC = RingType(), RingCouplerType(), RingArcType()
