"""The KERR_RING gate has a ring resonator beside each rail, in which the light's power builds up."""

from __future__ import annotations

from typing import TYPE_CHECKING

from apc_pdk.gates.base import Gate
from apc_pdk.gates.kerr import COUPLING, KerrGateType, sized_device
from apc_pdk.gates.keys import AngleKey, PositiveKey
from apc_pdk.theory.gates import Matrix
from apc_pdk.theory.kerr import kerr_ring

if TYPE_CHECKING:
    from apc_pdk.blocks import Block, Task
    from apc_pdk.devices import Device
    from apc_pdk.technology import Technology

RADIUS = PositiveKey("radius_um", "The ring's radius.")
DETUNING = AngleKey("detuning", "The phase of a round trip in weak light: radians, or as in -5deg.")


class KerrRingType(KerrGateType):
    """A KERR_RING gate passes each rail by an all-pass ring, whose resonance moves with the light's power."""

    kind = "KERR_RING"
    keys = (RADIUS, COUPLING, DETUNING)
    resonant = True

    def fixed_sizes(self, gate: Gate) -> dict[str, float]:
        return {RADIUS.name: gate.radius_um, COUPLING.name: gate.coupling}

    def response(
        self, gate: Gate, amplitudes: Matrix, kerr: float, loss_db: float, absorption: float
    ) -> Matrix:
        return kerr_ring(amplitudes, kerr, gate.coupling, gate.detuning, loss_db, absorption)

    def device(self, gate: Gate, technology: Technology) -> Device:
        from apc_pdk.devices import RING

        return sized_device(gate, technology, RING, gate.radius_um)

    def block(self, gate: Gate, technology: Technology) -> Block:
        from apc_pdk.blocks import KerrRing

        return KerrRing.of(*gate.wiring, self.device(gate, technology), technology)

    def task(self, gate: Gate, block: Block) -> Task:
        from apc_pdk.blocks import Task

        return Task(detuning=gate.detuning)


KERR_RING = KerrRingType()
