"""This module defines what placement and routing made of one block: its couplers, its driven devices and its
loss.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit is an MZI, or a single coupler, with the waveguide segments that meet it.

    A segment is given by its index in the schematic. The upper comes first, and a terminated port has −1.
    """

    device: str
    """This is the name of the coupler, or of an MZI's first coupler."""
    inputs: tuple[int, int]
    arms: tuple[int, ...]
    """An MZI has two segments between its couplers, and a single coupler has none."""
    outputs: tuple[int, int]
    flips: tuple[bool, bool]
    """These say whether the unit's first input, and its first output, is the lower waveguide."""


@dataclass(frozen=True)
class Hardware:
    """This records the devices and the losses that one block has in the routed layout."""

    units: tuple[Unit, ...]
    """These are the block's MZIs and single couplers, column by column and from the top down."""
    outputs: tuple[int, ...]
    """Each output rail that is not discarded has the index of its waveguide segment here."""
    amplifiers: tuple[str, ...]
    loss_db: float
    """Every path through the block has this loss. A loss equaliser's own is counted in its net instead."""
    lead_db: float = 0.0
    """In a nonlinear block, light loses this much before it reaches the spirals or the nonlinear devices."""
    kerr_rad_per_w: float = 0.0
    """A nonlinear block's Kerr phase for each watt is its γ times its effective length."""
    tuned_devices: tuple[str, ...] = ()
    """These are the names of the devices that the block itself sets, such as the rings of a Kerr gate."""
