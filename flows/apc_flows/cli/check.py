"""The command `apc check`, which shows what a description computes before anything is drawn."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apc_flows.examples import find
from apc_pdk.errors import BuildError
from apc_pdk.files.fields import counted
from apc_pdk.shipped import shipped_technologies

if TYPE_CHECKING:
    from apc_pdk.description import Circuit


def check(
    design: Annotated[str, typer.Argument(help="A description file, or the name of a shipped example.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")] = False,
) -> None:
    """Validate a description and print its ideal matrices."""
    from apc_pdk.description import load

    circuit = load(find(design))
    if circuit.technology not in shipped_technologies():
        from apc_pdk.technology import load_technology

        load_technology(circuit.technology)
    result = _result(circuit)
    typer.echo(json.dumps(result) if as_json else "\n".join(_lines(circuit, result)))


def _result(circuit: Circuit) -> dict[str, Any]:
    """Returns what `apc check --json` prints: a circuit's port names, ideal matrices and notes.

    There is one matrix for each combination of its control bits. The result also says whether the circuit is
    linear, and whether its feedback loops settle.
    """
    from apc_pdk.description import ideal_matrix, require_settling
    from apc_pdk.description.notation import to_parts

    notes = list(circuit.notes)
    if not circuit.is_linear:
        names = ", ".join(f"'{gate.name}'" for gate in circuit.gates if gate.is_kerr)
        kinds = {gate.kind for gate in circuit.gates if gate.is_kerr}
        kind = kinds.pop() if len(kinds) == 1 else "a Kerr gate"
        notes.append(f"The circuit has no matrix, because {kind} is nonlinear ({names}).")
    settles = True
    try:
        require_settling(circuit)
    except BuildError as error:
        settles = False
        notes.append(f"{error.cause} No chip can be built of it. {error.remedy}")

    ideals = [
        to_parts(ideal_matrix(circuit, state)) if circuit.is_linear else None for state in circuit.states
    ]
    return {
        "format": 1,
        "name": circuit.name,
        "technology": circuit.technology,
        "inputs": circuit.input_rails,
        "outputs": circuit.output_rails,
        "linear": circuit.is_linear,
        "settles": settles,
        "states": [
            {"controls": state, "ideal": ideal} for state, ideal in zip(circuit.states, ideals, strict=True)
        ],
        "notes": notes,
    }


def _lines(circuit: Circuit, result: dict[str, Any]) -> Iterator[str]:
    """Yields the text that `apc check` prints: a summary, the ideal matrices in `result`, and its notes."""
    from apc_pdk.description.notation import from_parts, state_text

    yield (
        f"{circuit.name}: a valid description of {counted(len(circuit.gates), 'gate')}, "
        f"from {counted(len(result['inputs']), 'rail')} to {len(result['outputs'])}, on {circuit.technology}"
    )
    if circuit.is_linear:
        for state in result["states"]:
            when = state_text(state["controls"])
            yield f"\nIdeal matrix when {when}" if when else "\nIdeal matrix"
            yield from _table(from_parts(state["ideal"]).tolist(), result["inputs"], result["outputs"])
    yield from (f"\nNote: {note}" for note in result["notes"])


def _table(matrix: list[list[complex]], inputs: Sequence[str], outputs: Sequence[str]) -> Iterator[str]:
    """Yields a complex matrix as aligned lines of text, with `inputs` and `outputs` as their labels.

    Each input has a column, and each output a row.
    """
    from apc_pdk.description.notation import spelt

    noise = 1e-14 * max(abs(entry) for row in matrix for entry in row)

    def without_noise(entry: complex) -> complex:
        """Sets a real or imaginary part to 0 if it is only rounding error."""
        return complex(*(part if abs(part) > noise else 0 for part in (entry.real, entry.imag)))

    rows = [inputs, *([spelt(without_noise(entry)) for entry in row] for row in matrix)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    margin = max(map(len, outputs))
    for label, row in zip(("", *outputs), rows, strict=True):
        yield "  ".join(["", label.ljust(margin), *map(str.rjust, row, widths)])
