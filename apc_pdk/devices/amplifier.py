"""A semiconductor optical amplifier, as a black box. Its setting is its gain in dB, net of its own loss."""

from collections.abc import Iterator

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.devices.propagation import DB_PER_NEPER
from apc_pdk.technology_sections.base import Conflict
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process


class Amplifier(DeviceSection):
    length_um: PositiveFloat
    min_gain_db: float
    max_gain_db: PositiveFloat
    transparency_ma: PositiveFloat
    gain_db_per_ma: PositiveFloat
    voltage_v: PositiveFloat
    alpha: NonNegativeFloat
    noise_figure_db: PositiveFloat
    saturation_dbm: float
    """The output power at which the gain has fallen by 3 dB."""


class AmplifierType(ForwardType):
    kind, ports, mirrorings, letter, metric = "amplifier", SIDES, ((B, A),), "a", "amplifiers"
    section, Parameters, black_box, wired, setting = "amplifier", Amplifier, True, True, "gain_db"

    def loss_db(self, technology: Process, device: Device) -> float:
        return 0.0

    def log_gain(self, technology: Process) -> complex:
        """Gain lowers the index: the phase is −(α/2) ln G, for a power gain G."""
        return complex(1, -technology.amplifier.alpha) / DB_PER_NEPER

    def setting_range(self, technology: Process) -> tuple[float, float]:
        return technology.amplifier.min_gain_db, technology.amplifier.max_gain_db

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        own: Amplifier = technology.amplifier
        current_ma = own.transparency_ma + setting / own.gain_db_per_ma
        return {
            "phase_rad": setting * self.log_gain(technology).imag,
            "power_mw": current_ma * own.voltage_v,
            "current_ma": current_ma,
            "voltage_v": own.voltage_v + current_ma * wire_ohm / 1000,
            "gain_db": setting,
        }

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        if technology.amplifier.min_gain_db >= technology.amplifier.max_gain_db:
            paths = ["amplifier.min_gain_db", "amplifier.max_gain_db"]
            yield paths, "The amplifier's least gain is not below its greatest.", "Exchange or correct them."


AMPLIFIER = AmplifierType()
