"""This module defines a chip's hardware, without its settings: all that programming needs to know of it."""

from dataclasses import dataclass
from typing import NamedTuple

from apc_pdk.blocks.hardware import Hardware
from apc_pdk.simulation.netlist import Length, Netlist, Pin
from apc_pdk.synthesis.diagram import Diagram
from apc_pdk.synthesis.fusion import BuiltGate

SKEW_UM = 0.1
"""Paths that interfere may differ in length by at most this much."""
PORTS = 0
"""In the graph of couplers and waveguide segments, this node stands for every port whose phase counts."""
FREE = -1
"""In the graph of couplers and waveguide segments, a segment whose phase does not count ends at this node."""


class Lead(NamedTuple):
    """A lead is the waveguide between a fibre coupler and the circuit. A build gives one side equal leads."""

    straight_nm: Length
    bends: int


NO_LEAD = Lead(0, 0)


@dataclass(frozen=True, slots=True)
class Segment:
    """A segment is the path from one coupler to the next, along which phases add."""

    tail: int
    """The segment starts at the coupler of this number, counted from 1, or at `PORTS`."""
    head: int
    """The segment ends at the coupler of this number, counted from 1, or at `PORTS` or `FREE`."""
    straight_nm: Length
    """This length of straight waveguide has the phase of the straights, the first coupler and the devices."""
    bends: int
    dummy_mzis: int = 0
    """The segment passes this many pairs of abutting couplers, which are there only for their loss."""
    heater: str = ""
    """This is the name of the segment's phase shifter, or empty if it has none."""
    amplifiers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Schematic:
    """A schematic is a routed circuit without its geometry: its blocks, devices, lengths and losses."""

    diagram: Diagram
    gates: tuple[BuiltGate, ...]
    """These are the gates of the description that the chip was built for."""
    netlist: Netlist
    segments: tuple[Segment, ...]
    hardware: dict[str, Hardware]
    """Each block has its devices and its loss here, by its name."""
    net_loss_db: dict[str, float]
    """Each net has the loss of its waveguides between blocks here, with that of its loss equaliser."""
    returns: tuple[Pin, ...]
    """The waveguides that close loops end at these ports of devices."""

    @property
    def input_ports(self) -> list[str]:
        """Returns the names of the ports by which light enters the chip, one for each fibre."""
        return [port for ports in self.diagram.inputs.values() for port in ports]

    @property
    def output_ports(self) -> list[str]:
        """Returns the names of the chip's detectors if it has receivers, and otherwise those of its output
        ports.
        """
        detectors = [detector.port for detector in self.diagram.detectors]
        return detectors or [port for ports in self.diagram.outputs.values() for port in ports]
