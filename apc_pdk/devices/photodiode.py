"""A photodiode is a black box that reads the optical power at its port, and draws next to no current."""

from pydantic import PositiveFloat

from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.ports import A
from apc_pdk.technology_sections.device_data import DeviceSection


class Photodiode(DeviceSection):
    """This section of a technology file gives the photodiode's parameters."""

    length_um: PositiveFloat
    """This is the length in µm of the photodiode's outline."""
    responsivity_a_per_w: PositiveFloat | None = None
    """No model uses the responsivity. The key remains because stored technologies have it."""


class PhotodiodeType(ForwardType):
    """A photodiode ends a waveguide, and is an output of the circuit that is read electrically."""

    kind = "photodiode"
    ports = (A,)
    external = True
    wired = True
    metric = "photodiodes"
    section = "photodiode"
    Parameters = Photodiode
    black_box = True


PHOTODIODE = PhotodiodeType()
