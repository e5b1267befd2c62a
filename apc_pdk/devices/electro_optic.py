"""The electro-optic phase shifter: a voltage moves its phase by the Pockels effect, and no current flows."""

import math
from typing import Any, Literal

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, ForwardType, in_steps
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.technology_sections.base import Cell
from apc_pdk.technology_sections.device_data import ShifterSection
from apc_pdk.technology_sections.process import Process


class ElectroOptic(ShifterSection):
    length_um: PositiveFloat
    pi_voltage_v: PositiveFloat
    """Between the signal electrode and ground. The crystal's axis gives it its sign."""
    crystal_axis: Literal["east", "north", "west", "south", "normal", "none"] | None = None
    """Where the crystal's +Z points on the die: `normal` if it is Z-cut, and `none` for a diode or the like.

    If it is not given, it is taken so that a positive voltage raises the phase of an unturned shifter.
    """
    loss_db: NonNegativeFloat | None = None
    """From port to port, if that is not the loss of a waveguide as long."""
    paired: bool = False
    """Its optical path is not that of a straight as long, so each lit lane beside it gets one too."""
    cell: Cell


class ElectroOpticType(ForwardType):
    kind, noun, letter, metric = "electro_optic", "electro-optic phase shifter", "e", "electro_optic_shifters"
    ports, mirrorings, wired, setting = SIDES, ((B, A),), True, "phase_rad"
    section, Parameters = "electro_optic", ElectroOptic
    polar = True
    linear_column = driver_column = "voltage_v"

    def loss_db(self, technology: Process, device: Device) -> float:
        given = technology.electro_optic.loss_db
        return super().loss_db(technology, device) if given is None else given

    def log_gain(self, technology: Process) -> complex:
        return 1j

    def setting_factor(self, technology: Process, wavelength_nm: Any) -> Any:
        """A voltage changes the index, so its phase goes as one over the wavelength."""
        return 1.0 if wavelength_nm is None else technology.waveguide.wavelength_nm / wavelength_nm

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        volts = setting / math.pi * technology.electro_optic.pi_voltage_v
        return {"phase_rad": setting, "power_mw": 0.0, "current_ma": 0.0, "voltage_v": volts}

    def driver_range(self, technology: Process) -> float:
        volts = technology.variation and technology.variation.driver_range_v
        return math.pi * volts / technology.electro_optic.pi_voltage_v if volts else 2 * math.tau

    def stepped(self, technology: Process, settings: Any) -> Any:
        most = self.driver_range(technology)
        return most * in_steps(technology, settings / most)


ELECTRO_OPTIC = ElectroOpticType()
