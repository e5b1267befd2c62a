"""In an electro-optic phase shifter a voltage moves the phase by the Pockels effect, and no current flows."""

import math
from typing import Any, Literal

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, in_steps
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.devices.s_matrices import pockels_dispersion
from apc_pdk.technology_sections.base import Cell
from apc_pdk.technology_sections.device_data import ShifterSection
from apc_pdk.technology_sections.process import Process


class ElectroOptic(ShifterSection):
    """This section of a technology file gives the electro-optic phase shifter's parameters."""

    length_um: PositiveFloat
    """This is the shifter's length in µm, from port to port."""
    pi_voltage_v: PositiveFloat
    """This voltage between signal and ground gives a phase of π, whose sign the crystal's axis sets."""
    crystal_axis: Literal["east", "north", "west", "south", "normal", "none"] | None = None
    """The crystal's +Z points this way on the die: `normal` if it is Z-cut, and `none` for a diode.

    If the axis is not given, it is taken so that a positive voltage raises the phase of an unturned shifter.
    """
    loss_db: NonNegativeFloat | None = None
    """This is the loss from port to port. Without it, the shifter loses as much as a plain waveguide."""
    paired: bool = False
    """A paired shifter is optically unlike a straight, so each lit waveguide beside it gets one too."""
    cell: Cell
    """This names the foundry's cell for the shifter, which is never drawn from dimensions."""


class ElectroOpticType(ForwardType):
    """An electro-optic phase shifter's phase is linear in its voltage."""

    kind = "electro_optic"
    noun = "electro-optic phase shifter"
    letter = "e"
    metric = "electro_optic_shifters"
    ports = SIDES
    mirrorings = ((B, A),)
    wired = True
    setting = "phase_rad"
    section = "electro_optic"
    Parameters = ElectroOptic
    polar = True
    linear_column = driver_column = "voltage_v"

    def loss_db(self, technology: Process, device: Device) -> float:
        given = technology.electro_optic.loss_db
        return super().loss_db(technology, device) if given is None else given

    def log_gain(self, technology: Process) -> complex:
        return 1j

    def setting_factor(self, technology: Process, wavelength_nm: Any) -> Any:
        if wavelength_nm is None:
            return 1.0
        return pockels_dispersion(wavelength_nm, technology.waveguide.wavelength_nm)

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        volts = setting / math.pi * technology.electro_optic.pi_voltage_v
        return {"phase_rad": setting, "power_mw": 0.0, "current_ma": 0.0, "voltage_v": volts}

    def driver_range(self, technology: Process) -> float:
        volts = technology.variation and technology.variation.driver_range_v
        return math.pi * volts / technology.electro_optic.pi_voltage_v if volts else 2 * math.tau

    def stepped(self, technology: Process, settings: Any) -> Any:
        range_rad = self.driver_range(technology)
        return range_rad * in_steps(technology, settings / range_rad)


ELECTRO_OPTIC = ElectroOpticType()
