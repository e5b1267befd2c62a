"""This module defines the block of nonlinear ring resonators."""

from dataclasses import dataclass
from typing import Self

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.settings import BlockSettings, Conditions
from apc_pdk.devices import RING, Device
from apc_pdk.technology import Technology, nm


@dataclass(frozen=True, kw_only=True)
class KerrRing(Block):
    """Each rail of a net passes a ring resonator, whose resonance moves with the power in it."""

    kind = "kerr_ring"
    nonlinear = True

    device: Device
    """This is each rail's ring, with the radius and the coupling that its gate asks for."""
    lanes_above: int
    """A ring needs this many waveguide pitches free above its rail."""

    @classmethod
    def of(
        cls,
        name: str,
        inputs: tuple[str, ...],
        outputs: tuple[str | None, ...],
        gate: str,
        ring: Device,
        technology: Technology,
    ) -> Self:
        """Returns the component that puts one Kerr ring resonator, `ring`, beside each waveguide.

        It reserves room above each for the ring's height and clearance. `inputs` and `outputs` name its
        signals, and `gate` the gate that it implements.
        """
        clearance_nm = nm(technology.wiring.gap_um + technology.waveguide.clearance_um)
        lanes_above = (RING.height_nm(technology, ring) + clearance_nm) // nm(technology.lane_pitch_um)
        return cls(name, inputs, outputs, gate, device=ring, lanes_above=lanes_above)

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns the heater setting that gives each Kerr ring the detuning that its gate asks for."""
        setting = RING.setting_for(conditions.technology, self.device, conditions.task.detuning)
        return BlockSettings(devices=dict.fromkeys(conditions.hardware.tuned_devices, setting))
