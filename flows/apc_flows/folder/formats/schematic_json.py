"""This module defines how a chip's schematic, which is all that programming needs to know of it, is stored in
chip.json.
"""

from dataclasses import dataclass

from apc_flows.folder.formats.diagram_json import (
    BuiltGateJson,
    DiagramJson,
    built_gate_from_json,
    built_gate_to_json,
    diagram_from_json,
    diagram_to_json,
)
from apc_flows.folder.formats.netlist_json import NetlistJson, netlist_from_json, netlist_to_json
from apc_pdk.blocks.hardware import Hardware, Unit
from apc_pdk.synthesis.schematic import Schematic, Segment


@dataclass(slots=True)
class SegmentJson:
    """A stored path from one coupler to the next, along which phases add."""

    tail: int
    """This numbers the coupler at the start, from 1. A port is 0, or −1 if its phase does not count."""
    head: int
    """This numbers the coupler at the end, from 1. A port is 0, or −1 if its phase does not count."""
    straight_nm: int | float
    """This is the length in nm of straight waveguide with the phase of the path's straights and devices."""
    bends: int
    """This is the number of the path's 90° bends."""
    twins: int = 0
    """This is the number of dummy MZIs on the path."""
    heater: str = ""
    """This names the path's phase shifter, if it has one."""
    amplifiers: tuple[str, ...] = ()
    """These are the names of the amplifiers on the path."""


@dataclass(slots=True)
class UnitJson:
    """A stored MZI or single coupler. Its paths are indices of `segments`, the upper first, or −1 if dark."""

    device: str
    """This names the coupler, or the first of an MZI's two."""
    inputs: tuple[int, int]
    arms: tuple[int, ...]
    outputs: tuple[int, int]
    flips: tuple[bool, bool]
    """These say whether the unit's first input, and its first output, is on the lower waveguide."""


@dataclass(slots=True)
class HardwareJson:
    """The devices that one block was given on the chip, and their loss."""

    units: tuple[UnitJson, ...]
    outputs: tuple[int, ...]
    """These are the indices in `segments` of the paths on which the block's kept outputs leave."""
    amplifiers: tuple[str, ...]
    loss_db: float
    """This is the loss along any path through the block, in dB."""
    lead_db: float = 0.0
    """This is the loss in dB before the spirals or devices of a nonlinear gate."""
    kerr_rad_per_w: float = 0.0
    """This is a nonlinear gate's γ times its effective length, in rad/W."""
    rings: tuple[str, ...] = ()
    """These are the names of the devices that the block itself sets, such as a Kerr gate's rings."""


@dataclass(slots=True)
class SchematicJson:
    """A stored schematic: a chip's hardware, without its settings."""

    diagram: DiagramJson
    gates: tuple[BuiltGateJson, ...]
    netlist: NetlistJson
    segments: tuple[SegmentJson, ...]
    hardware: dict[str, HardwareJson]
    """This gives the devices of each block, by the block's name."""
    net_loss_db: dict[str, float]
    """This gives the loss along each net between two blocks, in dB."""
    returns: tuple[tuple[str, str], ...]
    """These are the device and the port at the end of each waveguide that closes a loop."""


def schematic_to_json(schematic: Schematic) -> SchematicJson:
    """Converts a chip's schematic (block diagram, netlist, path lengths and losses) to a chip.json entry."""
    return SchematicJson(
        diagram=diagram_to_json(schematic.diagram),
        gates=tuple(map(built_gate_to_json, schematic.gates)),
        netlist=netlist_to_json(schematic.netlist),
        segments=tuple(map(_segment_to_json, schematic.segments)),
        hardware={name: _hardware_to_json(hardware) for name, hardware in schematic.hardware.items()},
        net_loss_db=schematic.net_loss_db,
        returns=schematic.returns,
    )


def schematic_from_json(entry: SchematicJson) -> Schematic:
    """Rebuilds a chip's schematic (block diagram, netlist, path lengths and losses) from chip.json."""
    return Schematic(
        diagram=diagram_from_json(entry.diagram),
        gates=tuple(map(built_gate_from_json, entry.gates)),
        netlist=netlist_from_json(entry.netlist),
        segments=tuple(map(_segment_from_json, entry.segments)),
        hardware={name: _hardware_from_json(hardware) for name, hardware in entry.hardware.items()},
        net_loss_db=entry.net_loss_db,
        returns=entry.returns,
    )


def _segment_to_json(segment: Segment) -> SegmentJson:
    return SegmentJson(
        tail=segment.tail,
        head=segment.head,
        straight_nm=segment.straight_nm,
        bends=segment.bends,
        twins=segment.dummy_mzis,
        heater=segment.heater,
        amplifiers=segment.amplifiers,
    )


def _segment_from_json(entry: SegmentJson) -> Segment:
    return Segment(
        tail=entry.tail,
        head=entry.head,
        straight_nm=entry.straight_nm,
        bends=entry.bends,
        dummy_mzis=entry.twins,
        heater=entry.heater,
        amplifiers=entry.amplifiers,
    )


def _hardware_to_json(hardware: Hardware) -> HardwareJson:
    return HardwareJson(
        units=tuple(map(_unit_to_json, hardware.units)),
        outputs=hardware.outputs,
        amplifiers=hardware.amplifiers,
        loss_db=hardware.loss_db,
        lead_db=hardware.lead_db,
        kerr_rad_per_w=hardware.kerr_rad_per_w,
        rings=hardware.tuned_devices,
    )


def _hardware_from_json(entry: HardwareJson) -> Hardware:
    return Hardware(
        units=tuple(map(_unit_from_json, entry.units)),
        outputs=entry.outputs,
        amplifiers=entry.amplifiers,
        loss_db=entry.loss_db,
        lead_db=entry.lead_db,
        kerr_rad_per_w=entry.kerr_rad_per_w,
        tuned_devices=entry.rings,
    )


def _unit_to_json(unit: Unit) -> UnitJson:
    return UnitJson(
        device=unit.device,
        inputs=unit.inputs,
        arms=unit.arms,
        outputs=unit.outputs,
        flips=unit.flips,
    )


def _unit_from_json(entry: UnitJson) -> Unit:
    return Unit(
        device=entry.device,
        inputs=entry.inputs,
        arms=entry.arms,
        outputs=entry.outputs,
        flips=entry.flips,
    )
