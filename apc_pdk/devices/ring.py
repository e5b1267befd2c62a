"""An all-pass ring resonator lies beside a straight bus, and a heater's filament tunes it.

The ring is a racetrack, whose two straights are as long as its coupling needs. The filament lies over its far
half. It widens with the ring, so that all of a technology's rings have one resistance. A ring that is too
small for its filament to stay under the technology's limit gets longer straights, and a wider gap to match.
"""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import Any

from apc_pdk.devices.base import Assembly, Device, SParameters
from apc_pdk.devices.conduction import Filament, Oxide, core_depth_um, oxide_thickness_um
from apc_pdk.devices.directional import DIRECTIONAL, FixedSplit
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.heater import ThermalType
from apc_pdk.devices.ports import A0, A1, B0, B1, FOUR, SIDES, A, B
from apc_pdk.devices.propagation import (
    DB_PER_NEPER,
    bend_loss_db,
    beta_rad_per_um,
    kerr_rad_per_w,
    waveguide_loss_db,
)
from apc_pdk.devices.s_matrices import phasor
from apc_pdk.errors import BuildError
from apc_pdk.technology_sections.base import nm
from apc_pdk.technology_sections.process import Process

LARGEST_UM = 1000
"""No ring is drawn with a greater radius than this."""
LONGEST_STRAIGHT_UM = 2000
"""A ring's straights are lengthened at most to this, to keep its filament cool."""
RELATIVE_ANGLE_TOLERANCE = 2e-8
"""A ring's coupler is drawn with a mixing angle within this fraction of the one asked for."""
_RADII = 64
_GAPS = 256
"""The search for a ring's dimensions tries this many gaps and `_RADII` radii, 1 nm apart."""


def round_trip_nm(device: Device) -> float:
    """Returns the circumference of a racetrack ring: a circle and two straights."""
    return math.tau * device.radius_nm + 2 * device.coupled_nm


def round_trip_db(technology: Process, device: Device) -> float:
    """Returns the loss of one trip round a ring, from its length and its four bends."""
    return waveguide_loss_db(technology, round_trip_nm(device), 0) + _bends_db(technology, device)


def _bends_db(technology: Process, device: Device) -> float:
    """Returns what a ring's four 90° bends lose beyond the loss of their length."""
    return 4 * bend_loss_db(technology, device.radius_nm / 1000)


def _curves_um(technology: Process, radius_nm: int) -> float:
    """Returns the length of straight coupler that couples as much as a ring's curves do beside its bus.

    The formula holds because the coupling falls exponentially with the gap.
    """
    return math.sqrt(math.tau * radius_nm / 1000 * technology.directional_coupler.decay_um)


class RingCouplerType(ForwardType):
    """This part of a ring's model is its coupler: the bus at a1 and b1, and as much ring at a0 and b0."""

    kind = "ring_coupler"
    noun = "ring's coupler"
    ports = FOUR
    mixes = True
    section = DIRECTIONAL.section

    def angle(self, technology: Process, device: Device) -> float:
        length_um = device.coupled_nm / 1000 + _curves_um(technology, device.radius_nm)
        return DIRECTIONAL.rad_per_um(technology, device.gap_nm) * length_um

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        """Returns the Kerr phase per watt of the ring's whole round trip."""
        return kerr_rad_per_w(technology, round_trip_nm(device) / 1000, round_trip_db(technology, device))


class _Heated(ThermalType):
    """A ring and its arc share this model of the heater that tunes the ring."""

    ports = SIDES
    section = DIRECTIONAL.section

    def log_gain(self, technology: Process) -> complex:
        return 1j

    def squares(self, technology: Process) -> float:
        """Returns the length over the width of a ring's heater filament, which is the same for every ring.

        On the smallest ring the filament is as wide as a straight heater's.
        """
        return math.pi * technology.waveguide.radius_um / technology.heater.width_um

    def leg_squares(self, technology: Process) -> int:
        """Returns the length over the width of each strip that joins a ring's heater to a contact.

        The strip is long enough to keep the contact one wire spacing from the slanted edge at which it meets
        the heater.
        """
        return math.ceil(1.5 * technology.wiring.gap_um / technology.heater.width_um)

    def filament_ohm(self, technology: Process) -> float:
        return technology.heater.sheet_ohm * self.squares(technology)

    def legs_ohm(self, technology: Process) -> float:
        return 2 * technology.heater.sheet_ohm * self.leg_squares(technology)


class RingArcType(_Heated):
    """This part of a ring's model is the round trip outside the coupler, with the heater."""

    kind = "ring_arc"
    noun = "ring's arc"

    def loss_db(self, technology: Process, device: Device) -> float:
        return super().loss_db(technology, device) + _bends_db(technology, device)


class RingType(_Heated, FixedSplit):
    """A ring's `length_nm` is that of its bus, and its setting adds to the phase of a round trip."""

    kind = "ring"
    mirrorings = ((B, A),)
    letter = "r"
    metric = "rings"
    resonant = True

    def available(self, technology: Process) -> bool:
        """Returns whether ring resonators can be drawn in this technology.

        They need a directional coupler model, a waveguide with no drawn cladding layers, and a heater that is
        drawn on a heater layer and is not a foundry's cell.
        """
        drawn = technology.heater and technology.layers.heater and not technology.heater.cell
        return bool(super().available(technology) and drawn and not technology.waveguide.cladding)

    def full_current_ma(self, technology: Process) -> float:
        """Returns the current for which a ring's heater wires are sized: that for a phase of 4π.

        This is twice the phase needed, in case the heater is less efficient than modelled.
        """
        return self.drive(technology, 2 * math.tau, 0.0)["current_ma"]

    def filament_nm(self, technology: Process, device: Device) -> int:
        """Returns the width of the ring's heater filament, as an even number of nanometres."""
        return 2 * round(round_trip_nm(device) / 4 / self.squares(technology))

    def filament(self, technology: Process, device: Device) -> Filament:
        return Filament(round_trip_nm(device) / 2000, self.filament_nm(technology, device) / 1000)

    def cooling_remedy(self, technology: Process, device: Device, factor: float) -> str:
        return (
            "Give the gate a larger radius_um, or build it again on a technology that has a layer stack, "
            "heater.max_rise_k and heater.oxide_w_per_m_k: its straights are then drawn long enough."
        )

    def least_straight_nm(self, technology: Process, radius_nm: int) -> int:
        """Returns the shortest straights that keep a racetrack ring's heater under the temperature limit.

        The heater covers half the ring, and widens with it. The result allows for the greater power that a
        wide heater needs for 2π, and is 0 if the technology states no limit.
        """
        heater = technology.heater
        thickness_um = oxide_thickness_um(technology)
        if not (heater.max_rise_k and heater.oxide_w_per_m_k and thickness_um):
            return 0
        oxide = Oxide(thickness_um, heater.oxide_w_per_m_k)
        power_mw = self.full_power_mw(technology)

        def is_cool(straight_nm: int) -> bool:
            ring = Device(self.kind, radius_nm=radius_nm, coupled_nm=straight_nm)
            filament = self.filament(technology, ring)
            factor = oxide.power_factor(filament, heater.width_um, core_depth_um(technology))
            return bool(oxide.rise_k(filament, max(factor, 1) * power_mw) <= heater.max_rise_k)

        if is_cool(0):
            return 0
        return bisect_left(range(nm(LONGEST_STRAIGHT_UM)), True, key=is_cool)

    def sized(self, technology: Process, radius_nm: int, gap_nm: int, coupled_nm: int) -> Device:
        """Returns a racetrack ring of these dimensions, with a bus that spans it and its heater's legs.

        `coupled_nm` is the length of each of its two straights, and the legs join the heater to its contacts.
        """
        device = Device(self.kind, 0, gap_nm, radius_nm=radius_nm, coupled_nm=coupled_nm)
        legs = (2 * self.leg_squares(technology) + 1) * self.filament_nm(technology, device)
        return replace(device, length_nm=2 * radius_nm + coupled_nm + legs)

    def device(self, technology: Process) -> Device:
        gap_nm = nm(technology.directional_coupler.min_gap_um)
        return self.sized(technology, nm(technology.waveguide.radius_um), gap_nm, 0)

    def height_nm(self, technology: Process, device: Device) -> int:
        """Returns the distance from the centre line of a ring's bus to the far edge of its heater."""
        width = nm(technology.waveguide.width_um)
        return device.gap_nm + width + 2 * device.radius_nm + self.filament_nm(technology, device) // 2

    def cut(self, technology: Process, radius_um: float, coupling: float) -> Device:
        """Returns the racetrack ring of narrowest gap that couples the power fraction `coupling` to its bus.

        A step of the 1 nm grid in its straights moves the coupling by far more than is allowed, so the radius
        may grow by a few nm to meet it. The straights are long enough to keep its heater under the
        temperature limit. Raises BuildError if no such ring can be drawn.
        """
        least = technology.waveguide.radius_um
        if not least <= radius_um <= LARGEST_UM:
            cause = f"its radius of {radius_um:g} µm is not one that can be drawn"
            raise BuildError(cause, f"Give {least:g} to {LARGEST_UM} µm.")
        angle = math.asin(coupling**0.5)
        radii = range(nm(radius_um), nm(radius_um) + _RADII)
        curves = [1000 * _curves_um(technology, radius) for radius in radii]
        gaps = range(DIRECTIONAL.gaps_nm(technology).start, nm(technology.waveguide.clearance_um) // 2)
        lengths = ((gap, 1000 * angle / DIRECTIONAL.rad_per_um(technology, gap)) for gap in gaps)
        shortest = curves[-1] + self.least_straight_nm(technology, radii[0])
        candidates = []
        for gap, length in [(gap, length) for gap, length in lengths if length >= shortest][:_GAPS]:
            for radius, curve in zip(radii, curves, strict=True):
                error = abs(math.remainder(length - curve, 1)) / length
                candidates.append((max(error, RELATIVE_ANGLE_TOLERANCE), gap, radius, round(length - curve)))
        if not candidates:
            raise BuildError(f"no gap couples as little as {coupling:g}", "Couple more.")
        _, gap, radius, coupled = min(candidates)
        return self.sized(technology, radius, gap, coupled)

    def kerr_loss_db(self, technology: Process, device: Device) -> float:
        return round_trip_db(technology, device)

    def kerr_rad_per_w(self, technology: Process, device: Device) -> float:
        return RING_COUPLER.kerr_rad_per_w(technology, device)

    def crossed(self, technology: Process, device: Device) -> float:
        return math.sin(RING_COUPLER.angle(technology, device)) ** 2

    def setting_for(self, technology: Process, device: Device, detuning: float) -> float:
        """Returns the heater phase that puts a ring `detuning` rad off resonance, at low power.

        `detuning` is the phase of one round trip, and the result is from 0 to 2π.
        """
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
        arc_nm: Any = round_trip_nm(device) - device.length_nm
        parts = {
            "": replace(device, kind=RING_ARC.kind, length_nm=arc_nm),
            ":bus": replace(device, kind=RING_COUPLER.kind),
        }
        joints = ((":bus", B0), ("", A)), (("", B), (":bus", A0))
        return Assembly(parts, joints, {A: (":bus", A1), B: (":bus", B1)})


RING = RingType()
RING_COUPLER = RingCouplerType()
RING_ARC = RingArcType()
