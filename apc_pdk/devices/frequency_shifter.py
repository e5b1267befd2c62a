"""Frequency shifters, as black boxes. A drive at the carriers' spacing moves all light up or down by it."""

from pydantic import NonNegativeFloat, PositiveFloat

from apc_pdk.devices.base import Device, ForwardType
from apc_pdk.devices.ports import SIDES, A, B
from apc_pdk.technology_sections.base import Section
from apc_pdk.technology_sections.process import Process


class FrequencyShifter(Section):
    length_um: PositiveFloat
    loss_db: NonNegativeFloat


class FrequencyShifterType(ForwardType):
    ports, mirrorings, letter, black_box, wired = SIDES, ((B, A),), "f", True, True
    section, Parameters = "frequency_shifter", FrequencyShifter

    def __init__(self, kind: str, shift: int) -> None:
        self.kind, self.noun, self.shift = kind, "frequency shifter", shift

    def loss_db(self, technology: Process, device: Device) -> float:
        return self.parameters(technology).loss_db


UPSHIFTER, DOWNSHIFTER = FrequencyShifterType("upshifter", 1), FrequencyShifterType("downshifter", -1)
