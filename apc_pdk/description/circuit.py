"""A checked description: flat gates joined by nets."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Literal

import numpy as np

from apc_pdk.captions import notebook_html
from apc_pdk.description.gate_diagram import MOST_GATES, Symbol, diagram_svg
from apc_pdk.errors import Place
from apc_pdk.theory.gates import Matrix

State = Mapping[str, int]
"""A control state: 0 or 1 for each electrical control, by its name."""
Kind = Literal["U", "G", "M", "FI", "FO", "SPM", "DELAY", "KERR_COUPLER", "KERR_RING"]
KERR_KINDS = ("SPM", "KERR_COUPLER", "KERR_RING")
_FILLS = {"U": "#e3edfa", "G": "#e2f3ea", "M": "#e2f3ea", **dict.fromkeys(KERR_KINDS, "#fdeadf")}


@dataclass(frozen=True, eq=False)
class Gate:
    """One gate. Named gates such as H and RX are of kind U, with their matrix."""

    name: str
    kind: Kind
    inputs: tuple[str, ...]
    outputs: tuple[str | None, ...]
    """The net on each of the gate's outputs; None where that output is discarded."""
    matrix: Matrix | None = None
    """For U, G and M: the matrix F, before any control."""
    n: complex = 1
    m: complex = 1
    """The weights of a fan-in's or a fan-out's first and second outputs."""
    controls: tuple[str, ...] = ()
    optical_controls: int = 0
    architecture: str = ""
    """How the user asked for the matrix to be built, such as `reck`; empty for the default."""
    length_um: float = 0.0
    place: Place | None = None
    exchanges: bool = False
    """Marks a SWAP until its rails, and so its matrix, are known."""
    output_dimensions: tuple[int, ...] = ()
    """The rails of each output, discarded ones too. Empty if each has those of the input in its place."""
    delay_ps: float = 0.0
    radius_um: float = 0.0
    coupling: float = 0.0
    detuning: float = 0.0
    cut_rad: float = 0.0
    """What the grid adds to a Kerr coupler's angle. Only a check sets it, since it needs the technology."""
    round_trip_ps: float = 0.0
    """For a DELAY gate that gave this in place of `delay_ps`: how long its whole loop takes."""

    @property
    def is_kerr(self) -> bool:
        return self.kind in KERR_KINDS

    def acting(self, state: State) -> Matrix:
        """The gate's matrix if all its electrical controls are 1 in `state`, and otherwise the identity."""
        assert self.matrix is not None
        if all(state[control] for control in self.controls):
            return self.matrix
        return np.eye(len(self.matrix), dtype=complex)


@dataclass(frozen=True, eq=False)
class Circuit:
    """A checked description: its gates, with subcircuits expanded, and the nets between them.

    A net carries one anbit, or one andit, on its rails. Each has one driver and one reader.
    """

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    gates: tuple[Gate, ...]
    dimensions: Mapping[str, int]
    """The number of rails of every net."""
    controls: tuple[str, ...] = ()
    technology: str = "cornerstone_si220"
    """The name of a shipped technology, or the absolute path of a file."""
    die: str = "auto"
    """`auto`, `fit`, one of the technology's dies, or a size in µm such as `6000x3000`."""
    source: str = "fibre"
    measure: str = "fibre"
    notes: tuple[str, ...] = ()
    place: Place | None = None
    fibres: str = "two_sides"
    fuse: bool = False
    """Whether gates that follow one another are built as one."""
    mzi: str = "standard"
    """Or `tolerant`: every tunable split reaches full bar and full cross with uneven couplers."""
    encodings: Mapping[str, str] = field(default_factory=dict)
    """Of each input and output that is not in the space encoding."""
    bin_ps: float = 100.0
    spacing_ghz: float = 400.0

    @property
    def states(self) -> list[dict[str, int]]:
        """The control states, counting upward with the first control most significant."""
        bits = product((0, 1), repeat=len(self.controls))
        return [dict(zip(self.controls, state, strict=True)) for state in bits]

    @property
    def is_linear(self) -> bool:
        """Whether the circuit has no Kerr gate, and so has a matrix."""
        return not any(gate.is_kerr for gate in self.gates)

    @property
    def input_rails(self) -> list[str]:
        """The names of the matrix's columns, as `psi[0]`."""
        return self._rails(self.inputs)

    @property
    def output_rails(self) -> list[str]:
        """The names of the matrix's rows."""
        return self._rails(self.outputs)

    def output_dimensions(self, gate: Gate) -> tuple[int, ...]:
        """The rails of each of a gate's outputs, discarded ones too."""
        # FO has one input for both of its outputs.
        like = (gate.inputs * 2)[: len(gate.outputs)]
        return gate.output_dimensions or tuple(self.dimensions[net] for net in like)

    def _rails(self, nets: tuple[str, ...]) -> list[str]:
        return [f"{net}[{rail}]" for net in nets for rail in range(self.dimensions[net])]

    def _repr_html_(self) -> str:
        """A notebook shows the circuit as a summary and its gate diagram."""
        kinds = Counter(gate.kind for gate in self.gates)
        rows = {
            "Inputs": ", ".join(self.inputs),
            "Outputs": ", ".join(self.outputs),
            "Rails": f"{len(self.input_rails)} in, {len(self.output_rails)} out",
            "Gates": ", ".join(f"{count} {kind}" for kind, count in kinds.items()),
            "Controls": ", ".join(self.controls) or "none",
            "Technology": self.technology,
        }
        picture = gate_diagram(self) or "There are too many gates to draw."
        return notebook_html(self.name, [*rows.items(), *(("Note", note) for note in self.notes)], picture)


def gate_diagram(circuit: Circuit) -> str | None:
    """The circuit as an SVG of boxes and arrows, or None if it has too many gates to read."""
    if len(circuit.gates) > MOST_GATES:
        return None
    symbols = []
    for gate in circuit.gates:
        optical = [f"{gate.optical_controls} optical"] if gate.optical_controls else []
        controls, fill = ", ".join([*gate.controls, *optical]), _FILLS.get(gate.kind, "#f3f4f6")
        symbols.append(Symbol(gate.name, gate.kind, gate.inputs, gate.outputs, controls, fill))
    return diagram_svg(symbols, circuit.inputs, circuit.outputs, circuit.dimensions)


def by_net(circuit: Circuit, nets: Sequence[str], rails: Matrix) -> dict[str, Matrix]:
    """Splits an array with a row for each rail of `nets` into one array for each net."""
    ends = np.cumsum([circuit.dimensions[net] for net in nets])
    return dict(zip(nets, np.split(rails, ends[:-1]), strict=True))
