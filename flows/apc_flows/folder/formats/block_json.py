"""How a block of hardware is stored in chip.json."""

from dataclasses import dataclass
from typing import Literal

from apc_flows.folder.formats.netlist_json import DeviceJson, device_from_json, device_to_json
from apc_pdk.synthesis.blocks import Block


@dataclass(slots=True)
class BlockJson:
    """A stored block: hardware that takes some nets to others. Each kind uses only a few of the keys."""

    name: str
    kind: Literal[
        "matrix",
        "FI",
        "FO",
        "SPM",
        "DELAY",
        "KERR_COUPLER",
        "KERR_RING",
        "wire",
        "source",
        "mixer",
        "detector",
        "fitting",
        "device",
    ]
    """A `wire` has no device and only regroups rails, and a `fitting` is a loss equaliser."""
    inputs: tuple[str, ...]
    """These are the nets that enter the block."""
    outputs: tuple[str | None, ...]
    """These are the nets that leave the block, with None for an output that is discarded."""
    gate: str = ""
    """This names the gate that the block is, or is a part of."""
    form: str = ""
    """A matrix block is `unitary`, `svd`, `mostow` or `pauli`. The fans of a Pauli gate are `pauli` too."""
    mesh: str = "clements"
    """This names the mesh of a matrix block, or the kind of the one coupler of a minimal U gate."""
    idle: int = 0
    """This is the number of first rails that a gate with an all-optical control leaves alone."""
    term: int = 0
    """This is 0 to 3 for a Pauli branch (I, X, Y, Z), 1 for a mixer in quadrature, or a wire's output."""
    tunable: bool = False
    """This is true for a fan-in or fan-out that has an MZI in place of a 50:50 coupler."""
    length_nm: int = 0
    """This is the length of a spiral, a delay line or a fixed coupler, in nm."""
    gap_nm: int = 0
    """This is the gap of a fixed coupler, in nm."""
    amplifiers: int = 0
    """This is the number of amplifiers on each rail of a loss equaliser."""
    attenuator: bool = False
    """This is true for a loss equaliser that has an MZI attenuator on each rail."""
    twins: int = 0
    """This is the number of dummy MZIs on each rail of a loss equaliser."""
    crossings: int = 0
    """This is the number of dummy crossings on each rail of a loss equaliser."""
    device: str = ""
    """This is the device's kind, for a block that is one wired device on one rail."""
    share: float = 0.0
    """This is the share of the power in the first branch of a fan whose split the compiler chose."""
    cut: DeviceJson | None = None
    """This is the device of a Kerr coupler, or of each rail of a Kerr ring."""
    reach: int = 0
    """This is the number of waveguide pitches that each ring takes above its own rail."""
    spirals_nm: tuple[int, ...] = ()
    """These are the lengths in nm of the spirals that delay a local oscillator as much as its outputs."""
    room_nm: int = 0
    """This is the least width that the layout keeps for a delay line, in nm."""


def block_to_json(block: Block) -> BlockJson:
    """Returns the form in which a block of hardware is written to a build's JSON files."""
    return BlockJson(
        name=block.name,
        kind=block.kind,
        inputs=block.inputs,
        outputs=block.outputs,
        gate=block.gate,
        form=block.form,
        mesh=block.mesh,
        idle=block.idle,
        term=block.term,
        tunable=block.tunable,
        length_nm=block.length_nm,
        gap_nm=block.gap_nm,
        amplifiers=block.amplifiers,
        attenuator=block.attenuator,
        twins=block.twins,
        crossings=block.crossings,
        device=block.device,
        share=block.share,
        cut=device_to_json(block.cut) if block.cut else None,
        reach=block.reach,
        spirals_nm=block.spirals_nm,
        room_nm=block.room_nm,
    )


def block_from_json(entry: BlockJson) -> Block:
    """Returns a block of hardware from its entry in a build's JSON file."""
    return Block(
        name=entry.name,
        kind=entry.kind,
        inputs=entry.inputs,
        outputs=entry.outputs,
        gate=entry.gate,
        form=entry.form,
        mesh=entry.mesh,
        idle=entry.idle,
        term=entry.term,
        tunable=entry.tunable,
        length_nm=entry.length_nm,
        gap_nm=entry.gap_nm,
        amplifiers=entry.amplifiers,
        attenuator=entry.attenuator,
        twins=entry.twins,
        crossings=entry.crossings,
        device=entry.device,
        share=entry.share,
        cut=device_from_json(entry.cut) if entry.cut else None,
        reach=entry.reach,
        spirals_nm=entry.spirals_nm,
        room_nm=entry.room_nm,
    )
