"""A frequency shifter is a black box that moves all light up or down by the spacing of two carriers."""

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.technology_sections.base import Section
from apc_pdk.technology_sections.process import Process


class FrequencyShifter(Section):
    """This section of a technology file gives the frequency shifters' parameters."""

    length_um: PositiveFloat
    """This is the shifter's length in µm, from port to port."""
    loss_db: NonNegativeFloat
    """This is the shifter's loss in dB."""


class FrequencyShifterType(ForwardType):
    """A frequency shifter moves its light to the next optical carrier: up if `shift` is 1, down if −1."""

    ports = SIDES
    mirrorings = ((B, A),)
    letter = "f"
    black_box = True
    wired = True
    section = "frequency_shifter"
    Parameters = FrequencyShifter

    def __init__(self, kind: str, shift: int) -> None:
        self.kind = kind
        self.noun = "frequency shifter"
        self.shift = shift

    def loss_db(self, technology: Process, device: Device) -> float:
        return self.parameters(technology).loss_db


UPSHIFTER = FrequencyShifterType("upshifter", 1)
DOWNSHIFTER = FrequencyShifterType("downshifter", -1)
