"""This module defines the block that is one device of any type, such as a frequency shifter or the device of
a plug-in.
"""

from dataclasses import dataclass

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.settings import BlockSettings, Conditions
from apc_pdk.devices import Device


@dataclass(frozen=True, kw_only=True)
class DeviceBlock(Block):
    """Each rail passes one device with two ports, or two rails share one device that mixes them.

    The compiler makes up for the device's `loss_db` and for the phase of its `phase_length_nm`. What is left
    of its S-matrix, at the setting that the gate asks for, is the block's function.
    """

    kind = "device"

    device: Device
    """This is the device. One without wires needs its length, and its gap if it mixes two rails."""

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns the drive value of each device in this component, as its gate asks for it.

        While one of the gate's electrical controls is off, that is the gate's idle value. A passive device
        gets none.
        """
        if not self.device.type.setting:
            return BlockSettings()
        task, hardware = conditions.task, conditions.hardware
        names = [*hardware.tuned_devices, *(unit.device for unit in hardware.units)]
        setting = task.idle_setting if conditions.choice else task.setting
        return BlockSettings(devices=dict.fromkeys(names, setting))
