"""This module writes a circuit as a description that needs no other file."""

import json
import math
import re
from collections.abc import Iterable

import numpy as np

from apc_pdk.description.circuit import Circuit
from apc_pdk.description.vocabulary import FORMAT, SEPARATIONS
from apc_pdk.gates import Gate
from apc_pdk.gates.keys import DISCARD

_LONGEST_PLAIN_KEY = 500
"""YAML looks only 1024 characters ahead for a key's colon."""


def to_yaml(circuit: Circuit) -> str:
    """This function returns the YAML text of a description file that loads to this circuit, bit for bit.

    Subcircuits are expanded and every matrix is written out, so a named gate such as H (Hadamard) becomes a
    general unitary (U) gate.
    """
    lines = [f"format: {FORMAT}"]
    lines += [
        f"{key}: {_text(getattr(circuit, key))}" for key in ("name", "technology", "die", "source", "measure")
    ]
    if circuit.fibres != Circuit.fibres:
        lines.append(f"fibres: {circuit.fibres}")
    if circuit.fuse:
        lines.append("fuse: true")
    if circuit.mzi != Circuit.mzi:
        lines.append(f"mzi: {circuit.mzi}")
    if circuit.encodings:
        lines += ["encoding:", *(f"{_key(net)} {encoding}" for net, encoding in circuit.encodings.items())]
        used = (
            key for key, (encoding, _, _) in SEPARATIONS.items() if encoding in circuit.encodings.values()
        )
        lines += [f"{key}: {number_text(getattr(circuit, key))}" for key in used]
    if circuit.controls:
        lines.append(f"controls: {_names(circuit.controls)}")
    lines += ["inputs:", *(f"{_key(net)} {circuit.dimensions[net]}" for net in circuit.inputs)]
    lines += [f"outputs: {_names(circuit.outputs)}", "gates:"]
    for gate in circuit.gates:
        lines += [_key(gate.name), *(f"    {line}" for line in _gate(gate))]
    return "\n".join(lines) + "\n"


def number_text(value: complex) -> str:
    """This function gives the shortest text that reads back to the same number, with the sign of a zero."""
    real, imaginary = float(value.real), float(value.imag)
    if imaginary == 0 and math.copysign(1, imaginary) > 0:
        return repr(real)
    return f"{real!r}{imaginary:+}i"


def _gate(gate: Gate) -> list[str]:
    """This function returns the YAML lines for one gate of a description file: type, signals, parameters."""
    lines = [f"type: {gate.kind}", f"in: {_names(gate.inputs)}", f"out: {_names(gate.outputs)}"]
    for key, value in gate.type.values_to_write(gate).items():
        if isinstance(value, np.ndarray):
            lines += [f"{key}:", *(f"  - [{', '.join(map(number_text, row))}]" for row in value.tolist())]
        elif isinstance(value, tuple):
            lines.append(f"{key}: {_names(value)}")
        elif isinstance(value, float | complex):
            lines.append(f"{key}: {number_text(value)}")
        else:
            lines.append(f"{key}: {value}")
    return lines


def _key(name: str) -> str:
    """This function writes a name as an indented YAML key, in the explicit form if it is very long."""
    text = _text(name)
    return f"  {text}:" if len(text) < _LONGEST_PLAIN_KEY else f"  ? {text}\n  :"


def _names(names: Iterable[str | None]) -> str:
    """This function writes names as a one-line YAML list, with `_` for None, a discarded output."""
    return "[" + ", ".join(_text(name or DISCARD) for name in names) + "]"


def _text(text: str) -> str:
    """This function writes a name as YAML, in quotes if any reader might take it for other than text."""
    if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.]*", text) and text.lower() not in _KEYWORDS:
        return text
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)


_KEYWORDS = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}
