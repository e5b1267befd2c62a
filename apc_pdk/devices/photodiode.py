"""A photodiode, as a black box. It reads the optical power at its port, and draws no current to speak of."""

from pydantic import PositiveFloat

from apc_pdk.devices.base import ForwardType
from apc_pdk.devices.ports import A
from apc_pdk.technology_sections.device_data import DeviceSection


class Photodiode(DeviceSection):
    length_um: PositiveFloat
    responsivity_a_per_w: PositiveFloat | None = None
    """Nothing reads it. Stored technologies have it."""


class PhotodiodeType(ForwardType):
    kind, ports, external, wired, metric = "photodiode", (A,), True, True, "photodiodes"
    section, Parameters, black_box = "photodiode", Photodiode, True


PHOTODIODE = PhotodiodeType()
