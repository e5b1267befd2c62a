"""A tunable directional coupler is a black box. Its setting is twice its angle, as an MZI's phase is."""

from pydantic import PositiveFloat

from apc_pdk.devices.heater import ThermalType
from apc_pdk.devices.ports import END_FOR_END, FOUR, RAIL_FOR_RAIL
from apc_pdk.technology_sections.device_data import DeviceSection


class TunableCoupler(DeviceSection):
    """This section of a technology file gives the tunable coupler's parameters."""

    length_um: PositiveFloat
    """This is the coupler's length in µm, from port to port."""


class TunableType(ThermalType):
    """A tunable coupler is heated to send sin²(setting / 2) of the power across."""

    kind = "tunable"
    noun = "tunable coupler"
    letter = "k"
    metric = "tunable_couplers"
    ports = FOUR
    mirrorings = (END_FOR_END, RAIL_FOR_RAIL)
    mixes = True
    angle_per_setting = 0.5
    section = "tunable_coupler"
    Parameters = TunableCoupler
    black_box = True


TUNABLE = TunableType()
