"""This module defines how a block of hardware is stored in chip.json."""

from dataclasses import dataclass
from typing import Any, Literal

from apc_flows.folder.formats.netlist_json import DeviceJson, device_from_json, device_to_json
from apc_pdk import blocks
from apc_pdk.devices import DIRECTIONAL, TUNABLE, Device
from apc_pdk.errors import InputError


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
    """A matrix block is `unitary`, `svd`, `mostow` or `pauli`. The fans and wires inside a gate are `pauli`
    too, and the blocks that change an anbit's encoding are `converter`."""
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
    """This is the device's kind, for a block that is one device on each rail, or one across two."""
    share: float = 0.0
    """This is the share of the power in the first branch of a fan whose split the compiler chose."""
    cut: DeviceJson | None = None
    """This is the device of a Kerr gate, or that of a `device` block if it has a size of its own."""
    reach: int = 0
    """This is the number of waveguide pitches that each ring takes above its own rail."""
    spirals_nm: tuple[int, ...] = ()
    """These are the lengths in nm of the spirals that delay a local oscillator as much as its outputs."""
    room_nm: int = 0
    """This is the least width that the layout keeps for a delay line, in nm."""


_INSIDE_GATE = "pauli"
_INSIDE_CONVERTER = "converter"
_SINGLE_COUPLERS = TUNABLE.kind, DIRECTIONAL.kind


def block_to_json(block: blocks.Block) -> BlockJson:
    """Converts a block of a circuit, such as an MZI mesh or a splitter, to its entry in chip.json."""
    keys = _keys_of_kind(block)
    if block.in_converter:
        keys["form"] = _INSIDE_CONVERTER
    return BlockJson(name=block.name, inputs=block.inputs, outputs=block.outputs, gate=block.gate, **keys)


def _keys_of_kind(block: blocks.Block) -> dict[str, Any]:
    """Returns the chip.json keys and values that are particular to a circuit block's class.

    A block is a piece of hardware such as an MZI mesh or a splitter. Its name and connections are not
    included.
    """
    match block:
        case blocks.MatrixBlock():
            return {"kind": "matrix", "form": block.form, "mesh": block.mesh, "idle": block.idle_rails}
        case blocks.PauliBranch():
            return {"kind": "matrix", "form": _INSIDE_GATE, "idle": block.idle_rails, "term": block.term}
        case blocks.SingleCoupler():
            return {
                "kind": "matrix",
                "form": "unitary",
                "mesh": block.coupler.kind,
                "idle": block.idle_rails,
                "length_nm": block.coupler.length_nm,
                "gap_nm": block.coupler.gap_nm,
            }
        case blocks.Fan():
            return {
                "kind": "FO" if block.divides else "FI",
                "form": _INSIDE_GATE if block.auxiliary else "",
                "tunable": block.tunable,
                "share": block.share,
            }
        case blocks.Wire():
            return {
                "kind": "wire",
                "form": _INSIDE_GATE if block.auxiliary else "",
                "term": block.weight_index,
            }
        case blocks.DelayLine():
            return {"kind": "DELAY", "length_nm": block.length_nm, "room_nm": block.room_nm}
        case blocks.Spirals():
            return {"kind": "SPM", "length_nm": block.length_nm}
        case blocks.OscillatorDelay():
            return {"kind": "SPM", "spirals_nm": block.spirals_nm}
        case blocks.KerrCoupler():
            return {"kind": "KERR_COUPLER", "cut": device_to_json(block.device)}
        case blocks.KerrRing():
            return {"kind": "KERR_RING", "cut": device_to_json(block.device), "reach": block.lanes_above}
        case blocks.DeviceBlock():
            sized = device_to_json(block.device) if any(block.device.size) else None
            return {"kind": "device", "device": block.device.kind, "cut": sized}
        case blocks.Source():
            return {"kind": "source"}
        case blocks.Mixer():
            return {"kind": "mixer", "term": 1 if block.quadrature else 0}
        case blocks.Photodetector():
            return {"kind": "detector"}
        case blocks.Equaliser():
            return {
                "kind": "fitting",
                "amplifiers": block.amplifiers,
                "attenuator": block.attenuator,
                "twins": block.dummy_mzis,
                "crossings": block.crossings,
            }
    raise InputError(f"A block of the kind '{block.kind}' cannot be stored.", "Use the blocks of apc_pdk.")


def block_from_json(entry: BlockJson) -> blocks.Block:
    """Rebuilds a block of a circuit, such as an MZI mesh or a splitter, from its entry in chip.json."""
    block_type, fields = _class_and_fields(entry)
    in_converter = entry.form == _INSIDE_CONVERTER
    return block_type(
        entry.name, entry.inputs, entry.outputs, entry.gate, in_converter=in_converter, **fields
    )


def _class_and_fields(entry: BlockJson) -> tuple[type[blocks.Block], dict[str, Any]]:
    """Returns the class for a chip.json entry of a circuit block, such as an MZI mesh or a splitter.

    With it come the constructor's keyword arguments that are particular to that class.
    """
    inside_gate = entry.form == _INSIDE_GATE
    device = device_from_json(entry.cut) if entry.cut else Device(entry.device)
    match entry.kind:
        case "matrix" if inside_gate:
            return blocks.PauliBranch, {"idle_rails": entry.idle, "term": entry.term}
        case "matrix" if entry.mesh in _SINGLE_COUPLERS:
            coupler = Device(entry.mesh, entry.length_nm, entry.gap_nm)
            return blocks.SingleCoupler, {"idle_rails": entry.idle, "coupler": coupler}
        case "matrix":
            return blocks.MatrixBlock, {"idle_rails": entry.idle, "form": entry.form, "mesh": entry.mesh}
        case "FO" | "FI":
            fan_type = blocks.FanOut if entry.kind == "FO" else blocks.FanIn
            return fan_type, {"tunable": entry.tunable, "share": entry.share, "auxiliary": inside_gate}
        case "wire":
            return blocks.Wire, {"weight_index": entry.term, "auxiliary": inside_gate}
        case "DELAY":
            return blocks.DelayLine, {"length_nm": entry.length_nm, "room_nm": entry.room_nm}
        case "SPM" if entry.spirals_nm:
            return blocks.OscillatorDelay, {"spirals_nm": entry.spirals_nm}
        case "SPM":
            return blocks.Spirals, {"length_nm": entry.length_nm}
        case "KERR_COUPLER":
            return blocks.KerrCoupler, {"device": device}
        case "KERR_RING":
            return blocks.KerrRing, {"device": device, "lanes_above": entry.reach}
        case "device":
            return blocks.DeviceBlock, {"device": device}
        case "source":
            return blocks.Source, {}
        case "mixer":
            return blocks.Mixer, {"quadrature": entry.term != 0}
        case "detector":
            return blocks.Photodetector, {}
        case "fitting":
            return blocks.Equaliser, {
                "amplifiers": entry.amplifiers,
                "attenuator": entry.attenuator,
                "dummy_mzis": entry.twins,
                "crossings": entry.crossings,
            }
