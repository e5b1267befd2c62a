"""A thermo-optic phase shifter is a filament over a straight waveguide. Heat adds positive phase."""

import math
from collections.abc import Iterator
from typing import Any

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, in_steps
from apc_pdk.devices.conduction import Filament
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.technology_sections.base import APART_UM, Cell, Fit
from apc_pdk.technology_sections.device_data import ShifterSection
from apc_pdk.technology_sections.process import Process


class Heater(ShifterSection):
    """This section of a technology file gives the thermo-optic phase shifter's parameters."""

    length_um: PositiveFloat
    """This is the filament's length in µm, along the waveguide."""
    width_um: PositiveFloat
    """This is the filament's width in µm."""
    pi_power_mw: PositiveFloat
    """This is the power in mW for a phase of π, in the part of the filament over the waveguide.

    The two legs to the contacts add to the voltage, and not to this power.
    """
    sheet_ohm: PositiveFloat
    """This is the filament's sheet resistance, in ohms for each square."""
    max_rise_k: PositiveFloat | None = None
    """A filament may rise this far above the die's temperature at full drive."""
    oxide_w_per_m_k: PositiveFloat | None = None
    """This is the thermal conductivity of the oxide under the filaments."""
    loss_db: NonNegativeFloat | None = None
    """This is the loss from port to port. Without it, the heater loses as much as a plain waveguide."""
    paired: bool = False
    """This is true if its path is unlike a straight's, so each lit waveguide beside it gets one too.

    A `loss_db` or an `ng` that is not the waveguide's has the same effect.
    """
    cell: Cell | None = None
    """This names a foundry's cell for the heater, which is placed and not drawn."""

    @property
    def resistance_ohm(self) -> float:
        """Returns the resistance of the heater's filament over the waveguide, without its contact legs."""
        return self.sheet_ohm * self.length_um / self.width_um


class ThermalType(ForwardType):
    """A thermal device takes as much power for each radian of its setting as the technology's heater."""

    wired = True
    setting = "phase_rad"
    thermal = True
    linear_column = "power_mw"

    def filament(self, technology: Process, device: Device) -> Filament | None:
        """Returns the length and width of the device's heater filament, or None if they are unknown.

        They are unknown in a black box or a foundry's cell.
        """
        return None

    def full_power_mw(self, technology: Process) -> float:
        """Returns the power that the device's heater dissipates at its highest phase, 2π."""
        return self.drive(technology, self.setting_range(technology)[1], 0.0)["power_mw"]

    def cooling_remedy(self, technology: Process, device: Device, factor: float) -> str:
        """Returns advice to the user on how to divide a heater's temperature rise by `factor`."""
        return "Give the technology a phase shifter with a longer filament."

    def filament_ohm(self, technology: Process) -> float:
        """Returns the resistance of the part of the filament that heats the waveguide."""
        return technology.heater.resistance_ohm

    def legs_ohm(self, technology: Process) -> float:
        """Returns the resistance of the legs from the contacts to the filament, which heat no waveguide."""
        return 0.0

    def filament_share(self, technology: Process) -> float:
        """Returns the fraction of a heater's contact-to-contact resistance that heats the waveguide."""
        return self.filament_ohm(technology) / (self.filament_ohm(technology) + self.legs_ohm(technology))

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        heater: Heater = technology.heater
        power_mw = setting / math.pi * heater.pi_power_mw
        current_ma = math.sqrt(1000 * max(power_mw, 0.0) / self.filament_ohm(technology))
        voltage_v = current_ma * (self.filament_ohm(technology) + self.legs_ohm(technology) + wire_ohm) / 1000
        return {"phase_rad": setting, "power_mw": power_mw, "current_ma": current_ma, "voltage_v": voltage_v}

    def driver_range(self, technology: Process) -> float:
        assert technology.variation
        return math.pi * technology.variation.driver_range_mw / technology.heater.pi_power_mw

    def stepped(self, technology: Process, settings: Any) -> Any:
        """Rounds a heater's phases, in rad, to the nearest that its digital current source can give.

        The source's steps are even in current, and so in the square root of the phase.
        """
        range_rad = self.driver_range(technology)
        return range_rad * in_steps(technology, (abs(settings) / range_rad) ** 0.5) ** 2


class HeaterType(ThermalType):
    """A heater shifts the phase of a straight waveguide in proportion to its electrical power."""

    kind = "heater"
    ports = SIDES
    mirrorings = ((B, A),)
    letter = "h"
    metric = "heaters"
    section = "heater"
    Parameters = Heater

    def log_gain(self, technology: Process) -> complex:
        return 1j

    def drawn_layer(self, technology: Process) -> str | None:
        return "heater" if technology.heater and not technology.heater.cell else None

    def loss_db(self, technology: Process, device: Device) -> float:
        given = technology.heater.loss_db
        return super().loss_db(technology, device) if given is None else given

    def filament(self, technology: Process, device: Device) -> Filament | None:
        if technology.heater.cell:
            return None
        return Filament(device.length_nm / 1000, technology.heater.width_um)

    def cooling_remedy(self, technology: Process, device: Device, factor: float) -> str:
        if technology.heater.cell:
            return f"Give the technology a heater cell whose filament is at least {factor:.2f} times as long."
        least_um = math.ceil(device.length_nm / 1000 * factor)
        return f"Build the design again, on a technology whose heater.length_um is at least {least_um}."

    def legs_ohm(self, technology: Process) -> float:
        """Returns the resistance of the two legs from the heater's contacts to its filament.

        Each leg is as wide as a contact. Conformal mapping gives the number of squares in its corner.
        """
        if technology.heater.cell:
            return 0.0
        narrow = technology.heater.width_um
        wide = technology.wiring.contact_um
        leg_squares = (technology.wiring.contact_offset_um - (wide + narrow) / 2) / wide
        ratio = wide / narrow
        corner = math.atan(ratio) / ratio + ratio * math.atan(1 / ratio) + math.log((ratio + 1 / ratio) / 4)
        return 2 * technology.heater.sheet_ohm * (leg_squares + 2 / math.pi * corner)

    def fits(self, technology: Process) -> Iterator[Fit]:
        wiring = technology.wiring
        heater = technology.heater
        if heater.cell:
            return
        least_offset_um = (wiring.contact_um + heater.width_um) / 2
        paths = "wiring.contact_offset_um wiring.contact_um heater.width_um"
        yield Fit(
            "A heater's contacts must lie beside its filament",
            least_offset_um,
            wiring.contact_offset_um,
            paths,
        )
        requirement = "A heater's contacts must stay clear of the next lane's filament"
        least_pitch_um = wiring.contact_offset_um + least_offset_um + APART_UM
        yield Fit(requirement, least_pitch_um, technology.lane_pitch_um, f"lane_pitch_um {paths}")
        requirement = "A heater's two contacts must keep the wires' gap"
        yield Fit(requirement, wiring.gap_um, heater.length_um, "heater.length_um wiring.gap_um")


HEATER = HeaterType()
