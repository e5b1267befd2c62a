"""This module turns a circuit's gates into blocks of hardware, and adds the source and receivers that it asks
for.
"""

from apc_pdk.blocks import (
    BlockBuilder,
    Photodetector,
    Source,
)
from apc_pdk.description import Circuit
from apc_pdk.synthesis.diagram import LASER, OSCILLATOR, Detector, Diagram
from apc_pdk.synthesis.fusion import fuse
from apc_pdk.synthesis.receiver_blocks import add_oscillator_copies, add_receivers
from apc_pdk.technology import Technology


def lower(circuit: Circuit, technology: Technology) -> Diagram:
    """Returns the block diagram of the hardware for a circuit's gates, light source and receivers.

    Attenuators and amplifiers that balance the paths are not in it yet, since they depend on the routed
    losses.
    """
    circuit, fusions = fuse(circuit)
    builder = BlockBuilder(dict(circuit.dimensions), {gate.name for gate in circuit.gates})
    for gate in circuit.gates:
        gate.type.lower(gate, technology, builder)

    def ports(nets: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
        return {net: tuple(f"{net}[{rail}]" for rail in range(builder.rails[net])) for net in nets}

    inputs = ports(circuit.inputs)
    outputs = ports(circuit.outputs)
    oscillator = None
    if circuit.measure == "coherent":
        oscillator = builder.new_net(OSCILLATOR)
        inputs[oscillator] = (OSCILLATOR,)
    if circuit.source == "on_chip":
        laser = builder.new_net(LASER)
        builder.add_part(Source("source", (laser,), tuple(inputs)))
        inputs = {laser: (LASER,)}
    copies: dict[str, list[str]] = {}
    matched: list[tuple[str, str]] = []
    if oscillator:
        copies, matched = add_oscillator_copies(builder, circuit, oscillator)
    detectors: list[Detector] = []
    if circuit.measure != "fibre":
        detectors = add_receivers(builder, circuit.outputs, copies)
        outputs = {detector.net: (detector.port,) for detector in detectors}
        if technology.photodiode:
            for net in outputs:
                builder.add_part(Photodetector(net, (net,), ()))
            outputs = {}
    return Diagram(
        blocks=tuple(builder.blocks),
        rails=builder.rails,
        inputs=inputs,
        outputs=outputs,
        operands=circuit.inputs,
        results=circuit.outputs,
        detectors=tuple(detectors),
        source=circuit.source,
        measure=circuit.measure,
        fusions=fusions,
        tolerant=circuit.mzi == "tolerant",
        matched=tuple(matched),
    )
