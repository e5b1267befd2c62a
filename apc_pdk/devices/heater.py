"""The thermo-optic phase shifter: a filament over a straight waveguide. Heat adds positive phase."""

import math
from collections.abc import Iterator
from typing import Any

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, ForwardType, in_steps
from apc_pdk.devices.conduction import Filament
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.technology_sections.base import APART_UM, Cell, Fit
from apc_pdk.technology_sections.device_data import ShifterSection
from apc_pdk.technology_sections.process import Process


class Heater(ShifterSection):
    length_um: PositiveFloat
    width_um: PositiveFloat
    pi_power_mw: PositiveFloat
    sheet_ohm: PositiveFloat
    max_rise_k: PositiveFloat | None = None
    """How far a filament may rise above the die at full drive."""
    oxide_w_per_m_k: PositiveFloat | None = None
    """The thermal conductivity of the oxide under the filaments."""
    loss_db: NonNegativeFloat | None = None
    """From port to port, if that is not the loss of a waveguide as long."""
    paired: bool = False
    """Its optical path is not that of a straight as long, so each lit lane beside it gets one too."""
    cell: Cell | None = None

    @property
    def resistance_ohm(self) -> float:
        """Of the filament over the waveguide, which is where `pi_power_mw` is spent."""
        return self.sheet_ohm * self.length_um / self.width_um


class ThermalType(ForwardType):
    """A device that takes the power of the technology's heater for each radian of its setting."""

    wired, setting, thermal, linear_column = True, "phase_rad", True, "power_mw"

    def filament(self, technology: Process, device: Device) -> Filament | None:
        """The size of its filament, or None if we do not draw it, as in a black box or a foundry's cell."""
        return None

    def full_power_mw(self, technology: Process) -> float:
        """The power that its filament spends at the top of its range, which is a full turn of phase."""
        return self.drive(technology, self.setting_range(technology)[1], 0.0)["power_mw"]

    def cooling_remedy(self, technology: Process, device: Device, factor: float) -> str:
        """What a user can change so that its filament's rise falls by this factor."""
        return "Give the technology a phase shifter with a longer filament."

    def filament_ohm(self, technology: Process) -> float:
        """The resistance in which `pi_power_mw` is spent."""
        return technology.heater.resistance_ohm

    def legs_ohm(self, technology: Process) -> float:
        """The resistance between its contacts that heats no waveguide."""
        return 0.0

    def filament_share(self, technology: Process) -> float:
        """Of the resistance between its contacts, the share that heats the waveguide and so grows hot."""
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
        """The steps are even in current, which goes as the root of the phase."""
        most = self.driver_range(technology)
        return most * in_steps(technology, (abs(settings) / most) ** 0.5) ** 2


class HeaterType(ThermalType):
    kind, ports, mirrorings, letter, metric = "heater", SIDES, ((B, A),), "h", "heaters"
    section, Parameters = "heater", Heater

    def log_gain(self, technology: Process) -> complex:
        return 1j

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
        """Each leg is as wide as a contact. Conformal mapping gives the squares of its corner."""
        if technology.heater.cell:
            return 0.0
        narrow, wide = technology.heater.width_um, technology.wiring.contact_um
        leg, ratio = (technology.wiring.contact_offset_um - (wide + narrow) / 2) / wide, wide / narrow
        corner = math.atan(ratio) / ratio + ratio * math.atan(1 / ratio) + math.log((ratio + 1 / ratio) / 4)
        return 2 * technology.heater.sheet_ohm * (leg + 2 / math.pi * corner)

    def fits(self, technology: Process) -> Iterator[Fit]:
        wiring, heater = technology.wiring, technology.heater
        if heater.cell:
            return
        half = (wiring.contact_um + heater.width_um) / 2
        paths = "wiring.contact_offset_um wiring.contact_um heater.width_um"
        yield Fit("A heater's contacts must lie beside its filament", half, wiring.contact_offset_um, paths)
        what = "A heater's contacts must stay clear of the next lane's filament"
        reach = wiring.contact_offset_um + half + APART_UM
        yield Fit(what, reach, technology.lane_pitch_um, f"lane_pitch_um {paths}")
        what = "A heater's two contacts must keep the wires' gap"
        yield Fit(what, wiring.gap_um, heater.length_um, "heater.length_um wiring.gap_um")


HEATER = HeaterType()
