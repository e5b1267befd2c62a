"""The record of a drawn die. Coordinates are those of its top cell, whose origin is the die's centre."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from apc_flows.folder.maps import Pad
from apc_pdk.simulation.netlist import Netlist
from apc_pdk.synthesis.schematic import Lead

if TYPE_CHECKING:
    from gdsfactory import Component


@dataclass(frozen=True)
class DrawnPad(Pad):
    """This is a bond pad as it was drawn: its name, net and centre, and its size in µm."""

    width_um: float
    height_um: float

    def moved(self, x_nm: int, y_nm: int) -> DrawnPad:
        """Returns the pad moved by so many nanometres, with its centre kept on the 1 nm grid."""
        x, y = round(self.x_um * 1000) + x_nm, round(self.y_um * 1000) + y_nm
        return replace(self, x_um=x / 1000, y_um=y / 1000)


@dataclass(frozen=True)
class Chip:
    """A chip is a drawn die, with all that must be known of it to write its ports, pads and settings."""

    top: Component
    die: str
    """This is the name of one of the technology's dies, or `fit`."""
    template: bool
    """This is true if the pads and gratings are where the foundry's packaging template has them."""
    width_um: float
    height_um: float
    core_box_um: tuple[float, float, float, float]
    """This box (left, bottom, right, top) holds the circuit, without its gratings and pads."""
    lead_in: Lead
    """This waveguide leads from the fibre coupler of each input to the circuit."""
    lead_out: Lead
    """This waveguide leads from the circuit to the fibre coupler of each output."""
    ports: Mapping[str, tuple[float, float]]
    """Each fibre aims at this point in µm, by the name of its port. Loopbacks' gratings are included."""
    pads: tuple[DrawnPad, ...]
    loopbacks: Netlist
    """This netlist holds the loopbacks on which fibres are aligned, and any test structures."""
    wire_ohm: Mapping[str, float]
    """Each wired device has this resistance in series: from its pad, and back to its ground pad."""
    rows: int = 1
    """The circuit is folded into this many rows."""
    structures: Mapping[str, Netlist] = field(default_factory=dict)
    """Each test structure on the die has its netlist here, under its name."""
