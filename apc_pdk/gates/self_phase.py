"""The SPM gate applies self-phase modulation: each rail gains a phase in proportion to its own power."""

from __future__ import annotations

from typing import TYPE_CHECKING

from apc_pdk.errors import BuildError
from apc_pdk.gates.base import Gate
from apc_pdk.gates.kerr import LENGTH, KerrEffect, KerrGateType
from apc_pdk.theory.gates import Matrix, self_phase_modulation

if TYPE_CHECKING:
    from apc_pdk.blocks import Block, Task
    from apc_pdk.technology import Technology


class SelfPhaseType(KerrGateType):
    """An SPM gate is a spiral of plain waveguide on each rail, long enough for the Kerr effect to count."""

    kind = "SPM"
    keys = (LENGTH,)
    reserved = True
    spiral = True

    def response(
        self, gate: Gate, amplitudes: Matrix, kerr: float, loss_db: float, absorption: float
    ) -> Matrix:
        return self_phase_modulation(amplitudes, kerr, absorption)

    def effect(self, gate: Gate, technology: Technology) -> KerrEffect:
        """Returns a self-phase-modulation gate's Kerr phase in rad/mW and its loss in dB.

        They are those of a straight waveguide of the gate's length, since its bends are not known before
        layout.
        """
        from apc_pdk.devices.propagation import kerr_rad_per_w, waveguide_loss_db

        loss_db = waveguide_loss_db(technology, gate.length_um * 1000, 0)
        return KerrEffect(kerr_rad_per_w(technology, gate.length_um, loss_db) / 1000, loss_db)

    def block(self, gate: Gate, technology: Technology) -> Block:
        from apc_pdk.blocks import Spirals

        return Spirals(*gate.wiring, length_nm=round(gate.length_um * 1000))

    def task(self, gate: Gate, block: Block) -> Task:
        """Returns empty settings for a self-phase-modulation gate, whose spirals have nothing to tune.

        Raises BuildError unless the chip's spirals, `block`, have the length that the gate asks for.
        """
        from apc_pdk.blocks import Spirals

        if isinstance(block, Spirals) and round(gate.length_um * 1000) != block.length_nm:
            cause = f"Gate '{gate.name}' is not as long as the chip's spirals, {block.length_nm / 1000:g} µm."
            raise BuildError(cause, "A spiral cannot be tuned: keep its length.", gate.place)
        return super().task(gate, block)


SELF_PHASE = SelfPhaseType()
