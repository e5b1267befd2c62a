"""The device library has a module for each type of device, with its ports, model, drive and parameters."""

from apc_pdk.devices.amplifier import AMPLIFIER
from apc_pdk.devices.base import DEVICE_TYPES, Device, DeviceType, register
from apc_pdk.devices.converters import FACETS, MODE_CONVERTER, SPLITTER_ROTATOR
from apc_pdk.devices.coupler import COUPLER
from apc_pdk.devices.crossing import CROSSING
from apc_pdk.devices.directional import DIRECTIONAL
from apc_pdk.devices.electro_optic import ELECTRO_OPTIC
from apc_pdk.devices.forward import ForwardType
from apc_pdk.devices.frequency_shifter import DOWNSHIFTER, UPSHIFTER
from apc_pdk.devices.grating import GRATING
from apc_pdk.devices.heater import HEATER
from apc_pdk.devices.long_coupler import LONG_COUPLER
from apc_pdk.devices.photodiode import PHOTODIODE
from apc_pdk.devices.ring import RING, RING_ARC, RING_COUPLER
from apc_pdk.devices.terminator import TERMINATOR
from apc_pdk.devices.tunable import TUNABLE
from apc_pdk.devices.waveguide import BEND, STRAIGHT

register(
    *(STRAIGHT, BEND, COUPLER, CROSSING, TERMINATOR, GRATING, HEATER, ELECTRO_OPTIC),
    *(DIRECTIONAL, AMPLIFIER, TUNABLE, PHOTODIODE),
    *(MODE_CONVERTER, SPLITTER_ROTATOR, *FACETS.values(), UPSHIFTER, DOWNSHIFTER),
)
register(LONG_COUPLER, RING, RING_COUPLER, RING_ARC)
