"""Gates lowered to blocks of hardware, with the source and the receivers that the description asks for."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, Literal

from apc_pdk.description import Circuit, Gate
from apc_pdk.description.kerr_gates import kerr_device
from apc_pdk.description.ordering import stages
from apc_pdk.devices import DEVICE_TYPES, DIRECTIONAL, RING, TUNABLE, Device
from apc_pdk.encodings.channels import Converter
from apc_pdk.graph import unused
from apc_pdk.synthesis.delay_gates import delay_um, least_delay_nm
from apc_pdk.synthesis.directional import cut_coupler
from apc_pdk.synthesis.fusion import Fusion, fuse
from apc_pdk.technology import Technology, nm

LASER, OSCILLATOR = "laser", "lo"
"""The ports of an on-chip source, and of a local oscillator that comes by fibre."""
CONVERTER = "converter"
"""The form of the blocks that change an anbit's encoding."""
LAYERS = {"unitary": "u", "svd": "uau", "mostow": "uauau", "pauli": "ua"}
"""The layers of each form of matrix block, as light meets them: a unitary mesh, or attenuators."""


@dataclass(frozen=True)
class Block:
    """Hardware that takes some nets to others. It holds no setting."""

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
    """A wire has no device: it regroups rails. `fitting` is a loss equaliser."""
    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    gate: str = ""
    """The gate that it is, or is a part of."""
    form: str = ""
    """One of `LAYERS` for a matrix block, and `pauli` for that form's own fans."""
    mesh: str = "clements"
    """Or `reck`; or, for the minimal U gate, `tunable` or `directional`."""
    idle: int = 0
    """The first rails, which an all-optical control leaves alone."""
    term: int = 0
    """Of a Pauli branch, I, X, Y or Z; of a mixer, 1 if it reads the quadrature."""
    tunable: bool = False
    """A fan with an MZI in place of a 50:50 coupler."""
    length_nm: int = 0
    gap_nm: int = 0
    amplifiers: int = 0
    attenuator: bool = False
    twins: int = 0
    """Its dummy MZIs. Like the kind `fitting`, this name is stored in chip.json."""
    crossings: int = 0
    device: str = ""
    """Of a block that is one wired device on one rail, that device's kind."""
    share: float = 0.0
    """Of a tunable fan that is set for the greatest scale: its first branch's power, as it was built."""
    cut: Device | None = None
    """The device of a Kerr coupler, or of each rail of a Kerr ring."""
    reach: int = 0
    """The lanes that each ring takes above its own."""
    spirals_nm: tuple[int, ...] = ()
    """Of an SPM block that is no gate: the spirals that the local oscillator passes, as its outputs have."""
    room_nm: int = 0
    """The least width of a delay line's column. It stays the same while the line is cut to a round trip."""

    @property
    def equalises(self) -> bool:
        """Whether it is a loss equaliser, which lies on one net and only attenuates or amplifies it."""
        return self.kind == "fitting"

    @property
    def splits(self) -> bool:
        """Whether it is a described fan between one net and two, which any split can serve."""
        nets = len(self.inputs) + sum(net is not None for net in self.outputs)
        return self.kind in ("FI", "FO") and nets == 3 and bool(self.gate) and not self.form

    @property
    def coupler(self) -> Device | None:
        """The one coupler of a minimal U gate, which has no MZI."""
        return Device(self.mesh, self.length_nm, self.gap_nm) if self.mesh in DEVICE_TYPES else None


@dataclass(frozen=True)
class Detector:
    """It reads the power of one output rail, or one output of a mixer of two."""

    port: str
    net: str
    rails: tuple[int, ...]
    """Among the circuit's output rails. The local oscillator is −1."""
    weight: tuple[int, int] = (0, 0)
    """For a mixer, the real and imaginary parts of w in |first + w·second|²."""


@dataclass(frozen=True)
class Diagram:
    blocks: tuple[Block, ...]
    rails: dict[str, int]
    inputs: dict[str, tuple[str, ...]]
    outputs: dict[str, tuple[str, ...]]
    """The nets that enter and leave by gratings, each with the ports of its rails."""
    operands: tuple[str, ...]
    results: tuple[str, ...]
    """The circuit's inputs and outputs, which a source may drive and receivers may read."""
    detectors: tuple[Detector, ...] = ()
    source: str = "fibre"
    measure: str = "fibre"
    fusions: tuple[Fusion, ...] = ()
    trees: tuple[Fusion, ...] = ()
    """The chains of fans that are built as trees."""
    tolerant: bool = False
    """Whether each MZI is followed by a further 50:50 coupler, or by an MZI that is set as one."""
    matched: tuple[tuple[str, str], ...] = ()
    """Each result that passes spirals before a coherent receiver, and the block of its oscillator's."""
    converters: tuple[Converter, ...] = ()

    @property
    def scaled(self) -> list[str]:
        """The nets at whose ends the level is the scale: the results, or the nets behind their converters."""
        lines = {own.net: own.line for own in self.converters}
        return [lines.get(net) or net for net in self.results]


@dataclass
class _Lowering:
    rails: dict[str, int]
    names: set[str]
    blocks: list[Block] = field(default_factory=list)
    matched: list[tuple[str, str]] = field(default_factory=list)

    def net(self, name: str, rails: int = 1) -> str:
        name = unused(name, self.rails)
        self.rails[name] = rails
        return name

    def add(self, name: str, kind: Any, inputs: list[str], outputs: list[Any], **more: Any) -> None:
        name = unused(name, self.names)
        self.names.add(name)
        self.blocks.append(Block(name, kind, tuple(inputs), tuple(outputs), **more))

    def copies(self, net: str, count: int, name: str, **more: Any) -> list[str]:
        """A balanced tree of 50:50 fan-outs."""
        if count == 1:
            return [net]
        first, second = (self.net(name, self.rails[net]) for _ in range(2))
        self.add(name, "FO", [net], [first, second], **more)
        upper = self.copies(first, count // 2, name, **more)
        return upper + self.copies(second, -(-count // 2), name, **more)


def source_tops(count: int) -> list[int]:
    """The top rail of each MZI of a tree that opens from the middle, in the order light meets them."""
    middle = (count - 1) // 2
    return sorted(range(count - 1), key=lambda top: (abs(top - middle), top))


def lower(circuit: Circuit, technology: Technology) -> Diagram:
    circuit, fusions = fuse(circuit)
    work = _Lowering(dict(circuit.dimensions), {gate.name for gate in circuit.gates})
    for gate in circuit.gates:
        if gate.architecture == "pauli":
            _pauli(work, gate)
        else:
            work.blocks.append(_block(gate, circuit, technology))

    def ports(nets: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
        return {net: tuple(f"{net}[{rail}]" for rail in range(work.rails[net])) for net in nets}

    inputs, outputs = ports(circuit.inputs), ports(circuit.outputs)
    oscillator = [work.net(OSCILLATOR)] if circuit.measure == "coherent" else []
    inputs |= dict.fromkeys(oscillator, (OSCILLATOR,))
    if circuit.source == "on_chip":
        inputs = {work.net(LASER): (LASER,)}
        work.add("source", "source", [*inputs], [*circuit.inputs, *oscillator])
    detectors: list[Detector] = []
    if circuit.measure != "fibre":
        detectors = _receivers(
            work, circuit.outputs, _oscillators(work, circuit, *oscillator) if oscillator else {}
        )
        outputs = {detector.net: (detector.port,) for detector in detectors}
        if technology.photodiode:
            for net in outputs:
                work.add(net, "detector", [net], [])
            outputs = {}
    return Diagram(
        tuple(work.blocks),
        work.rails,
        inputs,
        outputs,
        circuit.inputs,
        circuit.outputs,
        tuple(detectors),
        circuit.source,
        circuit.measure,
        fusions,
        tolerant=circuit.mzi == "tolerant",
        matched=tuple(work.matched),
    )


def _block(gate: Gate, circuit: Circuit, technology: Technology) -> Block:
    def block(kind: Any, **more: Any) -> Block:
        return Block(gate.name, kind, gate.inputs, gate.outputs, gate.name, **more)

    if gate.kind == "SPM":
        return block("SPM", length_nm=round(gate.length_um * 1000))
    if gate.round_trip_ps:  # Only a routed loop shows how long its line must be.
        return block("DELAY", length_nm=least_delay_nm(technology))
    if gate.kind == "DELAY":
        return block("DELAY", length_nm=round(min(delay_um(technology, gate.delay_ps), 1e12) * 1000))
    if gate.kind == "KERR_COUPLER":
        return block(gate.kind, cut=kerr_device(gate, technology))
    if gate.kind == "KERR_RING":
        ring = kerr_device(gate, technology)
        clear_nm = nm(technology.wiring.gap_um + technology.waveguide.clearance_um)
        return block(
            gate.kind,
            cut=ring,
            reach=(RING.height_nm(technology, ring) + clear_nm) // nm(technology.lane_pitch_um),
        )
    if gate.kind == "FI":
        return block("FI")
    if gate.kind == "FO":
        if None in gate.outputs:
            kept = gate.outputs[0] or gate.outputs[1]
            return Block(gate.name, "wire", gate.inputs, (kept,), gate.name, term=gate.outputs.index(kept))
        # A 50:50 coupler wastes light on the weaker output, and an MZI costs one coupler more.
        weak, strong = sorted([abs(gate.n), abs(gate.m)])
        return block("FO", tunable=2 / (1 + (weak / strong) ** 2) > 10 ** (technology.coupler.loss_db / 10))
    assert gate.matrix is not None
    idle = len(gate.matrix) * (2**gate.optical_controls - 1)
    if gate.architecture == "zxz":
        if technology.tunable_coupler:
            return block("matrix", form="unitary", idle=idle, mesh=TUNABLE.kind)
        gap_nm, length_nm = cut_coupler(gate, technology)
        return block(
            "matrix", form="unitary", idle=idle, mesh=DIRECTIONAL.kind, gap_nm=gap_nm, length_nm=length_nm
        )
    form = "unitary" if gate.kind == "U" else "mostow" if gate.architecture == "mostow" else "svd"
    whole = block("matrix", form=form, idle=idle, mesh="reck" if gate.architecture == "reck" else "clements")
    if idle or form == "mostow":
        return whole
    # The rows of a discarded output need no hardware.
    if used := tuple(filter(None, gate.outputs)):
        return replace(whole, outputs=used)
    return Block(gate.name, "wire", gate.inputs, (None,) * len(gate.inputs), gate.name)


def _pauli(work: _Lowering, gate: Gate) -> None:
    """Four copies, each through a Pauli matrix and its weight, and their sum (Note 2.2)."""
    rails = sum(work.rails[net] for net in gate.inputs)
    own: dict[str, Any] = {"gate": gate.name, "form": "pauli"}
    whole = work.net(f"{gate.name}.in", rails) if len(gate.inputs) > 1 else gate.inputs[0]
    if len(gate.inputs) > 1:
        work.add(f"{gate.name}.in", "wire", [*gate.inputs], [whole], **own)
    terms = []
    for term, copy in enumerate(work.copies(whole, 4, f"{gate.name}.copy", **own)):
        name = f"{gate.name}.{'ixyz'[term]}"
        terms.append(work.net(name, rails))
        work.add(name, "matrix", [copy], terms[-1:], idle=rails - 2, term=term, **own)
    while len(terms) > 1:
        last = len(terms) == 2 and len(gate.inputs) == 1
        total = gate.outputs[0] if last else work.net(f"{gate.name}.sum", rails)
        work.add(f"{gate.name}.sum", "FI", terms[:2], [total, None], **own)
        terms = [*terms[2:], str(total)]
    if len(gate.inputs) > 1:
        parts = [
            out or work.net(f"{gate.name}.unused", work.rails[net])
            for net, out in zip(gate.inputs, gate.outputs, strict=True)
        ]
        work.add(f"{gate.name}.out", "wire", terms, parts, **own)
        for net in (net for net in parts if net not in gate.outputs):
            work.add(net, "wire", [net], [None], **own)


def _oscillators(work: _Lowering, circuit: Circuit, oscillator: str) -> dict[str, list[str]]:
    """For each output, copies of the local oscillator that have passed the same spirals, and so are in time.

    Outputs behind the same spirals share one list.
    """
    passed: dict[str | None, tuple[int, ...]] = dict.fromkeys(circuit.inputs, ())
    for gate in (gate for stage in stages(circuit.gates, circuit.inputs) for gate in stage.gates):
        before = next(passed[net] for net in gate.inputs if net in passed)
        passed |= dict.fromkeys(gate.outputs, before + (nm(gate.length_um),) * (gate.kind == "SPM"))
    kinds, name = list(dict.fromkeys(passed[net] for net in circuit.outputs)), f"{OSCILLATOR}.copy"
    copies: dict[str, list[str]] = {}
    for spirals, net in zip(kinds, work.copies(oscillator, len(kinds), name), strict=True):
        served = [own for own in circuit.outputs if passed[own] == spirals]
        if spirals:
            late = work.net(f"{OSCILLATOR}.late")
            work.add(f"{OSCILLATOR}.delay", "SPM", [net], [net := late], spirals_nm=spirals)
            work.matched += [(own, work.blocks[-1].name) for own in served]
        copies |= dict.fromkeys(served, work.copies(net, 2 * sum(work.rails[own] for own in served), name))
    return copies


def _receivers(work: _Lowering, results: tuple[str, ...], oscillator: dict[str, list[str]]) -> list[Detector]:
    """Coherent: each rail is mixed with the oscillator, in phase and in quadrature.

    Differential: each rail's power is read, and every pair of a net's rails is mixed in the same way.
    """
    detectors: list[Detector] = []
    copies: dict[int, list[str]] = {}
    first = 0
    for net in results:
        size, name = work.rails[net], f"{net}.receiver"
        copies[-1] = oscillator.get(net, [])
        rails = [work.net(f"{net}.rail") for _ in range(size)]
        work.add(name, "wire", [net], rails)
        for j, rail in enumerate(rails):
            copies[first + j] = work.copies(rail, 2 if oscillator else 2 * size - 1, name)
        for j in range(size):
            if not oscillator:
                detectors.append(Detector(f"{net}.p{j}", copies[first + j].pop(0), (first + j,)))
            partners = [-1] if oscillator else [first + k for i, k in combinations(range(size), 2) if i == j]
            for k in partners:
                for term, (x, y) in enumerate([(1, 0), (0, 1)]):
                    port = f"{net}.{'iq'[term]}{j}" + ("" if oscillator else f"_{k - first}")
                    plus, minus = work.net(f"{port}+"), work.net(f"{port}-")
                    pair = [copies[first + j].pop(0), copies[k].pop(0)]
                    work.add(name, "mixer", pair, [plus, minus], term=term)
                    detectors.append(Detector(f"{port}+", plus, (first + j, k), (x, y)))
                    detectors.append(Detector(f"{port}-", minus, (first + j, k), (-x, -y)))
        first += size
    return detectors
