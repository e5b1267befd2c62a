"""This module defines the block that brings a net to the level that the power budget needs."""

from dataclasses import dataclass

from apc_pdk.blocks.base import Block
from apc_pdk.blocks.levels import END, START
from apc_pdk.blocks.settings import BlockSettings, Conditions, splitter


@dataclass(frozen=True, kw_only=True)
class Equaliser(Block):
    """A loss equaliser attenuates or amplifies all rails of one net, which is both its input and
    its output.
    """

    kind = "equaliser"
    equalises = True

    amplifiers: int = 0
    """Each rail passes this many amplifiers in series."""
    attenuator: bool = False
    """True if each rail passes an MZI whose spare output is terminated, so that any loss can be set."""
    dummy_mzis: int = 0
    """Each rail passes this many pairs of abutting couplers, which only add their loss."""
    crossings: int = 0
    """Each rail passes this many crossings with nothing, which only add their loss."""

    @property
    def label(self) -> str:
        return "loss equaliser"

    def settings(self, conditions: Conditions) -> BlockSettings:
        """Returns the amplifier gains and attenuator splits that bring one signal to its planned power.

        The gain that is needed is shared equally among the amplifiers in series, and any excess is
        attenuated.
        """
        (net,) = self.inputs
        levels_db = conditions.levels_db
        gain_db = levels_db[net, END] - levels_db[net, START] + conditions.net_loss_db[net]
        gains_db: dict[str, float] = {}
        if self.amplifiers:
            amplifier = conditions.technology.amplifier
            assert amplifier is not None
            least_db = 0.0 if self.attenuator else amplifier.min_gain_db
            amplifier_db = max(gain_db / self.amplifiers, least_db)
            gains_db = dict.fromkeys(conditions.hardware.amplifiers, amplifier_db)
            gain_db -= amplifier_db * self.amplifiers
        if not self.attenuator:
            return BlockSettings(devices=gains_db)
        return BlockSettings([splitter(10 ** (gain_db / 20))] * conditions.rails[net], devices=gains_db)
