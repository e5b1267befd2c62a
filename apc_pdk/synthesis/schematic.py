"""A chip's hardware, without its settings: all that programming needs to know of it."""

from dataclasses import dataclass
from typing import NamedTuple

from apc_pdk.simulation.netlist import Length, Netlist, Pin
from apc_pdk.synthesis.blocks import Diagram
from apc_pdk.synthesis.fusion import BuiltGate

SKEW_UM = 0.1
"""The most by which paths that interfere may differ in length."""
PORTS, FREE = 0, -1
"""The node of every port whose phase counts, and the end of a waveguide whose phase does not."""


class Lead(NamedTuple):
    """The waveguide from a grating's port to the core's port. In a build, the rails of a side have one."""

    straight_nm: Length
    bends: int


NO_LEAD = Lead(0, 0)


@dataclass(frozen=True, slots=True)
class Segment:
    """The way from one coupler to the next, along which phases add. Couplers are nodes from 1 up."""

    tail: int
    head: int
    straight_nm: Length
    """With the coupler that it leaves and the devices on it, each as the straight that has its phase."""
    bends: int
    twins: int = 0
    """Its dummy MZIs."""
    heater: str = ""
    amplifiers: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Unit:
    """An MZI or one coupler. Segments are given by index, the upper first, and as −1 at a dark port."""

    device: str
    """The coupler, or the first of the two."""
    inputs: tuple[int, int]
    arms: tuple[int, ...]
    outputs: tuple[int, int]
    flips: tuple[bool, bool]


@dataclass(frozen=True)
class Hardware:
    """What one block was given."""

    units: tuple[Unit, ...]
    outputs: tuple[int, ...]
    """The segment of each output rail that is kept."""
    amplifiers: tuple[str, ...]
    loss_db: float
    """Along any path. A loss equaliser's is counted in its net."""
    lead_db: float = 0.0
    kerr_rad_per_w: float = 0.0
    """Of a nonlinear gate: the loss before its spirals or devices, and their γ times effective length."""
    rings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Schematic:
    diagram: Diagram
    gates: tuple[BuiltGate, ...]
    netlist: Netlist
    segments: tuple[Segment, ...]
    hardware: dict[str, Hardware]
    net_loss_db: dict[str, float]
    returns: tuple[Pin, ...]
    """The `b` ends of the links that close loops."""

    @property
    def input_ports(self) -> list[str]:
        return [port for ports in self.diagram.inputs.values() for port in ports]

    @property
    def output_ports(self) -> list[str]:
        detectors = [detector.port for detector in self.diagram.detectors]
        return detectors or [port for ports in self.diagram.outputs.values() for port in ports]
