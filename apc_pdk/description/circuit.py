"""This module defines a circuit, which is a checked description: gates that are joined by nets."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from apc_pdk.captions import notebook_html
from apc_pdk.description.gate_diagram import MOST_GATES, Symbol, diagram_svg
from apc_pdk.errors import Place
from apc_pdk.gates import Gate
from apc_pdk.gates import State as State
from apc_pdk.theory.gates import Matrix


@dataclass(frozen=True, eq=False)
class Circuit:
    """A circuit is a checked description: its gates, with subcircuits expanded, and the nets between them.

    A net is a bundle of waveguides (rails) that carries one anbit, or one andit. Each net has one driver and
    one reader. Get a circuit from `load`, `from_dict` or `Design.circuit`, which check it.
    """

    name: str
    """The chip, its GDS file and its build's folder take this name."""
    inputs: tuple[str, ...]
    """Light enters on these nets, whose rails are the matrix's columns in this order."""
    outputs: tuple[str, ...]
    """Light leaves on these nets, whose rails are the matrix's rows in this order."""
    gates: tuple[Gate, ...]
    """These are the gates, in the order in which they were written."""
    dimensions: Mapping[str, int]
    """Every net has this number of rails."""
    controls: tuple[str, ...] = ()
    """These are the names of the electrical controls, each of which is 0 or 1."""
    technology: str = "cornerstone_si220"
    """The technology is the name of a shipped one, or the absolute path of a file."""
    die: str = "auto"
    """The die is `auto`, `fit`, one of the technology's dies, or a size in µm such as `6000x3000`."""
    source: str = "fibre"
    """The inputs come by `fibre`, or are prepared `on_chip` from one laser."""
    measure: str = "fibre"
    """The outputs leave by `fibre`, or are read on the chip by `differential` or `coherent` receivers."""
    notes: tuple[str, ...] = ()
    """These sentences tell the user what was assumed in reading the description."""
    place: Place | None = None
    """The description starts at this file and line, which errors quote."""
    fibres: str = "two_sides"
    """The inputs and outputs face fibre arrays on `two_sides` of the die, or share one on `one_side`."""
    fuse: bool = False
    """If this is true, gates that follow one another are built as one."""
    mzi: str = "standard"
    """With `tolerant`, every MZI has a third coupler, so uneven couplers still give full bar and cross."""
    encodings: Mapping[str, str] = field(default_factory=dict)
    """This table names the encoding of each input and output net that does not use one port for each rail."""
    bin_ps: float = 100.0
    """An anbit in the time encoding has its two bins this many ps apart."""
    spacing_ghz: float = 400.0
    """An anbit in the frequency encoding has its two carriers this many GHz apart."""

    @property
    def states(self) -> list[dict[str, int]]:
        """This lists every combination of 0 and 1 for the circuit's electrical control bits, by their names.

        The list counts in binary, with the first control as the highest bit.
        """
        bits = product((0, 1), repeat=len(self.controls))
        return [dict(zip(self.controls, state, strict=True)) for state in bits]

    @property
    def is_linear(self) -> bool:
        """This is true if the circuit has no gate that uses the Kerr effect, and so has a transfer matrix."""
        return not any(gate.is_kerr for gate in self.gates)

    @property
    def input_rails(self) -> list[str]:
        """This names the circuit's input waveguides, as `psi[0]`, in its transfer matrix's column order."""
        return self._rails(self.inputs)

    @property
    def output_rails(self) -> list[str]:
        """This names the circuit's output waveguides, as `phi[0]`, in its transfer matrix's row order."""
        return self._rails(self.outputs)

    def output_dimensions(self, gate: Gate) -> tuple[int, ...]:
        """This method returns the number of waveguides in each output signal of one of the circuit's gates.

        Outputs whose light is discarded are included.
        """
        # A fan-out has one input for both of its outputs.
        sources = (gate.inputs * 2)[: len(gate.outputs)]
        return gate.output_dimensions or tuple(self.dimensions[net] for net in sources)

    def _rails(self, nets: tuple[str, ...]) -> list[str]:
        return [f"{net}[{rail}]" for net in nets for rail in range(self.dimensions[net])]

    def _repr_html_(self) -> str:
        """This method returns the circuit as HTML for a notebook: a summary and a block diagram."""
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
    """This function returns an SVG block diagram of a circuit, with gates as boxes and signals as arrows.

    It returns None if there are too many gates for a readable picture.
    """
    if len(circuit.gates) > MOST_GATES:
        return None
    symbols = []
    for gate in circuit.gates:
        optical = [f"{gate.optical_controls} optical"] if gate.optical_controls else []
        controls = ", ".join([*gate.controls, *optical])
        symbols.append(Symbol(gate.name, gate.kind, gate.inputs, gate.outputs, controls, gate.type.fill))
    return diagram_svg(symbols, circuit.inputs, circuit.outputs, circuit.dimensions)


def by_net(circuit: Circuit, nets: Sequence[str], rails: Matrix) -> dict[str, Matrix]:
    """This function splits an array with a row for each waveguide into one array for each named signal.

    `nets` names the circuit's signals in the order of the rows of the array `rails`.
    """
    ends = np.cumsum([circuit.dimensions[net] for net in nets])
    return dict(zip(nets, np.split(rails, ends[:-1]), strict=True))
