"""A semiconductor optical amplifier is a black box whose setting is its net gain in dB."""

from collections.abc import Iterator

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.devices.propagation import DB_PER_NEPER
from apc_pdk.technology_sections.base import Conflict
from apc_pdk.technology_sections.device_data import DeviceSection
from apc_pdk.technology_sections.process import Process


class Amplifier(DeviceSection):
    """This section of a technology file gives the semiconductor optical amplifier's parameters."""

    length_um: PositiveFloat
    """This is the amplifier's length in µm, from port to port."""
    min_gain_db: float
    """This is the lowest gain in dB to which the amplifier can be set."""
    max_gain_db: PositiveFloat
    """This is the highest gain in dB to which the amplifier can be set."""
    transparency_ma: PositiveFloat
    """This is the current in mA at which the gain is 0 dB."""
    gain_db_per_ma: PositiveFloat
    """The gain rises by this many dB for each further mA."""
    voltage_v: PositiveFloat
    """This is the voltage in V across the amplifier at any current."""
    alpha: NonNegativeFloat
    """The linewidth enhancement factor α ties the amplifier's phase to its gain."""
    noise_figure_db: PositiveFloat
    """This is the noise figure in dB, which sets the spontaneous emission."""
    saturation_dbm: float
    """The gain has fallen by 3 dB at this output power."""


class AmplifierType(ForwardType):
    """An amplifier's gain in dB is linear in its current, and shifts the phase too."""

    kind = "amplifier"
    ports = SIDES
    mirrorings = ((B, A),)
    letter = "a"
    metric = "amplifiers"
    section = "amplifier"
    Parameters = Amplifier
    black_box = True
    wired = True
    setting = "gain_db"

    def loss_db(self, technology: Process, device: Device) -> float:
        return 0.0

    def log_gain(self, technology: Process) -> complex:
        """Returns what 1 dB of an optical amplifier's gain adds to the logarithm of its complex amplitude.

        Gain lowers the index, so a power gain G comes with the phase −(α/2) ln G, where α is the linewidth
        enhancement factor.
        """
        return complex(1, -technology.amplifier.alpha) / DB_PER_NEPER

    def saturation_dbm(self, technology: Process) -> float:
        return technology.amplifier.saturation_dbm

    def emitted_photons(self, technology: Process, setting: float) -> float:
        """Returns an amplifier's spontaneous emission, (FG − 1)/2 photons per second and per hertz.

        F is its noise figure, and G the gain that `setting` gives in dB.
        """
        return max(0.0, 10 ** ((technology.amplifier.noise_figure_db + setting) / 10) - 1) / 2

    def setting_range(self, technology: Process) -> tuple[float, float]:
        return technology.amplifier.min_gain_db, technology.amplifier.max_gain_db

    def drive(self, technology: Process, setting: float, wire_ohm: float) -> dict[str, float]:
        amplifier: Amplifier = technology.amplifier
        current_ma = amplifier.transparency_ma + setting / amplifier.gain_db_per_ma
        return {
            "phase_rad": setting * self.log_gain(technology).imag,
            "power_mw": current_ma * amplifier.voltage_v,
            "current_ma": current_ma,
            "voltage_v": amplifier.voltage_v + current_ma * wire_ohm / 1000,
            "gain_db": setting,
        }

    def conflicts(self, technology: Process) -> Iterator[Conflict]:
        if technology.amplifier.min_gain_db >= technology.amplifier.max_gain_db:
            paths = ["amplifier.min_gain_db", "amplifier.max_gain_db"]
            yield paths, "The amplifier's least gain is not below its greatest.", "Exchange or correct them."


AMPLIFIER = AmplifierType()
