"""This module defines how a chip's block diagram, with its gates, detectors and converters, is stored in
chip.json.
"""

from dataclasses import dataclass

from apc_flows.folder.formats.block_json import BlockJson, block_from_json, block_to_json
from apc_pdk.encodings.channels import Converter
from apc_pdk.synthesis.diagram import Detector, Diagram
from apc_pdk.synthesis.fusion import BuiltGate, Fusion


@dataclass(slots=True)
class BuiltGateJson:
    """A gate of the description for which the chip was built, without its matrix."""

    name: str
    kind: str
    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    sizes: tuple[tuple[str, float], ...] = ()
    """These are the keys and values of the gate's description that fixed the sizes of its waveguides."""


@dataclass(slots=True)
class FusionJson:
    """Several gates of a description, and the one gate that the chip has in their place."""

    gate: BuiltGateJson
    members: tuple[BuiltGateJson, ...]
    """These are the description's gates, in the order in which light meets them."""


@dataclass(slots=True)
class DetectorJson:
    """A place at which power is read: that of one output rail, or of one output of a mixer of two rails."""

    port: str
    net: str
    rails: tuple[int, ...]
    """These are the indices of the output rails that are read. The local oscillator is −1."""
    weight: tuple[int, int] = (0, 0)
    """These are the real and imaginary parts of w, for a mixer that gives |first + w·second|²."""


@dataclass(slots=True)
class ConverterJson:
    """Hardware between the two rails of an anbit and the one port that carries it in another encoding."""

    net: str
    encoding: str
    entering: bool
    """This is true at an input of the chip, and false at an output."""
    separation: float = 0.0
    """This is the distance between the two time bins in ps, or between the two carriers in GHz."""
    delay_name: str = ""
    """This is the name of the converter's delay line."""
    line: str = ""
    """This is the net between a time or frequency converter and its port."""
    blocks: tuple[str, ...] = ()
    """These are the names of the blocks that make up a time or frequency converter."""


@dataclass(slots=True)
class DiagramJson:
    """A stored block diagram: a chip's blocks of hardware, and the nets that join them."""

    blocks: tuple[BlockJson, ...]
    rails: dict[str, int]
    """This gives the number of waveguides of each net."""
    inputs: dict[str, tuple[str, ...]]
    """This gives each net that enters from fibres, with the ports of its rails."""
    outputs: dict[str, tuple[str, ...]]
    """This gives each net that leaves into fibres, with the ports of its rails."""
    operands: tuple[str, ...]
    """These are the description's input nets, which a source on the chip may drive."""
    results: tuple[str, ...]
    """These are the description's output nets, which receivers on the chip may read."""
    detectors: tuple[DetectorJson, ...] = ()
    source: str = "fibre"
    """This is the description's `source`, which says how the inputs are prepared."""
    measure: str = "fibre"
    """This is the description's `measure`, which says how the outputs are read."""
    fusions: tuple[FusionJson, ...] = ()
    """These are the runs of gates that are built as one matrix."""
    trees: tuple[FusionJson, ...] = ()
    """These are the chains of fan-ins or fan-outs that are built as balanced trees."""
    tolerant: bool = False
    """This is true if each MZI has a further 50:50 stage, which corrects its couplers' imbalance."""
    matched: tuple[tuple[str, str], ...] = ()
    """Each pair is an output that passes spirals, and the block that delays its local oscillator alike."""
    converters: tuple[ConverterJson, ...] = ()


def diagram_to_json(diagram: Diagram) -> DiagramJson:
    """Converts a chip's block diagram (meshes, splitters and their connections) to its entry in chip.json."""
    return DiagramJson(
        blocks=tuple(map(block_to_json, diagram.blocks)),
        rails=diagram.rails,
        inputs=diagram.inputs,
        outputs=diagram.outputs,
        operands=diagram.operands,
        results=diagram.results,
        detectors=tuple(map(_detector_to_json, diagram.detectors)),
        source=diagram.source,
        measure=diagram.measure,
        fusions=tuple(map(_fusion_to_json, diagram.fusions)),
        trees=tuple(map(_fusion_to_json, diagram.trees)),
        tolerant=diagram.tolerant,
        matched=diagram.matched,
        converters=tuple(map(_converter_to_json, diagram.converters)),
    )


def diagram_from_json(entry: DiagramJson) -> Diagram:
    """Rebuilds a chip's block diagram (meshes, splitters and their connections) from chip.json's entry."""
    return Diagram(
        blocks=tuple(map(block_from_json, entry.blocks)),
        rails=entry.rails,
        inputs=entry.inputs,
        outputs=entry.outputs,
        operands=entry.operands,
        results=entry.results,
        detectors=tuple(map(_detector_from_json, entry.detectors)),
        source=entry.source,
        measure=entry.measure,
        fusions=tuple(map(_fusion_from_json, entry.fusions)),
        trees=tuple(map(_fusion_from_json, entry.trees)),
        tolerant=entry.tolerant,
        matched=entry.matched,
        converters=tuple(map(_converter_from_json, entry.converters)),
    )


def built_gate_to_json(gate: BuiltGate) -> BuiltGateJson:
    """Converts a circuit's gate (name, kind, connections and sizes, but no matrix) to a chip.json entry."""
    return BuiltGateJson(
        name=gate.name,
        kind=gate.kind,
        inputs=gate.inputs,
        outputs=gate.outputs,
        sizes=gate.sizes,
    )


def built_gate_from_json(entry: BuiltGateJson) -> BuiltGate:
    """Rebuilds a circuit's gate (its name, kind, connections and sizes, but no matrix) from chip.json."""
    return BuiltGate(
        name=entry.name,
        kind=entry.kind,
        inputs=entry.inputs,
        outputs=entry.outputs,
        sizes=entry.sizes,
    )


def _fusion_to_json(fusion: Fusion) -> FusionJson:
    return FusionJson(
        gate=built_gate_to_json(fusion.gate), members=tuple(map(built_gate_to_json, fusion.members))
    )


def _fusion_from_json(entry: FusionJson) -> Fusion:
    return Fusion(
        gate=built_gate_from_json(entry.gate), members=tuple(map(built_gate_from_json, entry.members))
    )


def _detector_to_json(detector: Detector) -> DetectorJson:
    return DetectorJson(
        port=detector.port,
        net=detector.net,
        rails=detector.rails,
        weight=detector.weight,
    )


def _detector_from_json(entry: DetectorJson) -> Detector:
    return Detector(
        port=entry.port,
        net=entry.net,
        rails=entry.rails,
        weight=entry.weight,
    )


def _converter_to_json(converter: Converter) -> ConverterJson:
    return ConverterJson(
        net=converter.net,
        encoding=converter.encoding,
        entering=converter.entering,
        separation=converter.separation,
        delay_name=converter.delay_name,
        line=converter.line,
        blocks=converter.blocks,
    )


def _converter_from_json(entry: ConverterJson) -> Converter:
    return Converter(
        net=entry.net,
        encoding=entry.encoding,
        entering=entry.entering,
        separation=entry.separation,
        delay_name=entry.delay_name,
        line=entry.line,
        blocks=entry.blocks,
    )
