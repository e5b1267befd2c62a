"""A tunable directional coupler, as a black box. Its setting is twice its angle, as an MZI's phase is."""

from pydantic import PositiveFloat

from apc_pdk.devices.heater import ThermalType
from apc_pdk.devices.ports import END_FOR_END, FOUR, RAIL_FOR_RAIL
from apc_pdk.technology_sections.device_data import DeviceSection


class TunableCoupler(DeviceSection):
    length_um: PositiveFloat


class TunableType(ThermalType):
    kind, noun, letter, metric = "tunable", "tunable coupler", "k", "tunable_couplers"
    ports, mirrorings, mixes, angle_per_setting = FOUR, (END_FOR_END, RAIL_FOR_RAIL), True, 0.5
    section, Parameters, black_box = "tunable_coupler", TunableCoupler, True


TUNABLE = TunableType()
