"""Reading one entry under `gates:`, a gate or the use of a subcircuit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from apc_pdk.description.circuit import Gate, Kind
from apc_pdk.description.matrices import read_matrix
from apc_pdk.description.rounding import FURTHEST, is_rounded_unitary
from apc_pdk.description.vocabulary import (
    ARCHITECTURES,
    DISCARD,
    IN_PLACE_OF,
    MEASURED,
    MESHES,
    PARAMETERS,
    UNRESERVED,
    WIRING_KEYS,
    measured_keys,
)
from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import Node, fields, limits
from apc_pdk.theory.gates import (
    UNITARY_TOLERANCE,
    Matrix,
    classify,
    named_gate,
    nearest_unitary,
    rotation,
    unitary_distance,
)

NEARLY_UNITARY = 1e-3
_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}
_CONTROLS_OF = {"CNOT": 1, "CX": 1, "CZ": 1, "TOFFOLI": 2}
_SHAPES = {"FI": (2, 2), "FO": (1, 2), "SWAP": (2, 2), **dict.fromkeys(MEASURED, (1, 1))}
"""How many inputs and outputs a type has, where that is fixed."""


@dataclass(frozen=True)
class Entry:
    """One entry under `gates:` as it was written, before subcircuits are expanded."""

    name: str
    inputs: tuple[tuple[str, Place], ...]
    outputs: tuple[tuple[str | None, Place], ...]
    content: Gate | str
    """The gate, still without its nets, or the name of a subcircuit. I and SWAP have no matrix yet."""
    place: Place


@dataclass
class Context:
    """What reading an entry needs from the rest of the description, and the running totals for the limits."""

    folder: Path
    controls: Sequence[str]
    subcircuits: Mapping[str, tuple[int, int]]
    """The numbers of inputs and outputs of each subcircuit."""
    notes: list[str] = field(default_factory=list)
    matrix_entries: int = 0
    entries: int = 0


def require_size(gates: int, matrix_entries: int, place: Place) -> None:
    if gates > limits.GATES:
        cause = f"The design has more than the limit of {limits.GATES:,} gates, subcircuits included."
        raise InputError(cause, "Split it.", place)
    if matrix_entries > limits.MATRIX_ENTRIES:
        cause = f"The design's matrices have more than the limit of {limits.MATRIX_ENTRIES:,} entries in all."
        raise InputError(cause, "Split it.", place)


def read_entry(name: str, node: Node, context: Context) -> Entry:
    place, what = fields.key_place(node), f"gate '{name}'"
    fields.checked_name(name, place)
    type_ = _type(node, what, context)
    keys = _keys(node, what, type_, type_ not in context.subcircuits)
    inputs = fields.names(fields.required(keys, "in", what, place), f"'in' of {what}")
    outputs = fields.names(keys["out"], f"'out' of {what}") if "out" in keys else []
    side_by_side = (max(len(inputs), 1),) * 2
    takes, gives = {**_SHAPES, **context.subcircuits}.get(type_, side_by_side)
    if len(inputs) != takes:
        cause = f"Gate '{name}' of type {type_} takes {fields.counted(takes, 'input')}, not {len(inputs)}."
        raise InputError(cause, "List one net for each, as in 'in: [a, b]'.", keys["in"].place)
    content = type_ if type_ in context.subcircuits else _gate(name, type_, keys, place, context)
    if isinstance(content, Gate) and content.matrix is not None and len(set(content.matrix.shape)) > 1:
        gives = max(len(outputs), 1)
        content = _rectangular(content, keys, gives)
    if len(outputs) > gives:
        cause = f"Gate '{name}' has {fields.counted(gives, 'output')}, but {len(outputs)} are listed."
        raise InputError(cause, "Remove the others. To copy a net, use an FO gate.", keys["out"].place)
    outputs += [(DISCARD, place)] * (gives - len(outputs))
    context.entries += 1
    require_size(context.entries, context.matrix_entries, place)
    wired = tuple((None if net == DISCARD else net, at) for net, at in outputs)
    return Entry(name, tuple(inputs), wired, content, place)


def _type(node: Node, what: str, context: Context) -> str:
    loose = {fields.folded(key): value for key, value in fields.entries(node, what).items()}
    if "type" not in loose:
        fields.keyed(
            node, what, [*WIRING_KEYS, *dict.fromkeys(k for own in PARAMETERS.values() for k in own)]
        )
    given = fields.required(loose, "type", what, fields.key_place(node))
    typed = fields.name(given, f"the type of {what}")
    if typed in context.subcircuits:
        return typed
    taken = {name.upper() for name in context.subcircuits}.intersection(UNRESERVED)
    known = [*(type_ for type_ in PARAMETERS if type_ not in taken), *context.subcircuits]
    matches = [choice for choice in known if choice.casefold() == typed.strip().casefold()]
    if typed in matches or len(matches) == 1:
        return typed if typed in matches else matches[0]
    remedy = suggestion(typed, context.subcircuits)
    remedy = remedy if remedy.endswith("?") else suggestion(typed.upper(), known)
    raise InputError(f"Unknown type '{typed}' of {what}.", remedy, given.place)


def _keys(node: Node, what: str, type_: str, built_in: bool) -> dict[str, Node]:
    known = (*WIRING_KEYS, *(PARAMETERS[type_] if built_in else ()))
    for typed, value in fields.entries(node, what).items():
        key = fields.folded(typed)
        owners = [owner for owner, own in PARAMETERS.items() if key in own]
        if key in known or not owners:
            continue
        if key not in ("control", "optical_controls") or (built_in and "control" in known):
            remedy = f"Remove it, or use a type that takes it: {', '.join(owners)}."
        elif built_in:
            remedy = "Only a gate with a matrix can be controlled. Put a controlled U, G or M gate beside it."
        else:
            remedy = "Put the control on the gates inside the subcircuit."
        raise InputError(
            f"'{key}' does not apply to {what} of type {type_}.", remedy, fields.key_place(value)
        )
    return fields.keyed(node, what, known)


def _gate(name: str, type_: str, keys: Mapping[str, Node], place: Place, context: Context) -> Gate:
    what = f"gate '{name}'"
    kind = cast(Kind, type_ if type_ in ("G", "M", "FI", "FO", *MEASURED) else "U")
    gate = Gate(name, kind, (), (), place=place, exchanges=type_ == "SWAP")
    if kind in MEASURED:
        given = {key: fields.required(keys, key, what, place) for key in _measured_keys(kind, keys, what)}
        sizes: dict[str, Any] = {
            key: _measure(key, node, f"{key} of {what}", context) for key, node in given.items()
        }
        return replace(gate, **sizes)
    if kind in ("FI", "FO"):
        n, m = (_weight(keys[key], f"{key} of {what}", kind) if key in keys else 1 for key in "nm")
        return replace(gate, n=n, m=m)
    gate = replace(gate, matrix=_matrix(name, type_, keys, place, context))
    if "control" in keys:
        gate = replace(gate, controls=_controls(keys["control"], what, context))
    if "optical_controls" in keys:
        most = limits.RAILS.bit_length() - 1
        optical = fields.whole(keys["optical_controls"], f"optical_controls of {what}", 0, most)
        gate = replace(gate, optical_controls=optical)
    count = len(gate.controls) + gate.optical_controls
    if count != _CONTROLS_OF.get(type_, count):
        takes = fields.counted(_CONTROLS_OF[type_], "control")
        cause = f"Gate '{name}' of type {type_} takes {takes}, not {count}."
        raise InputError(cause, "Give 'control' or 'optical_controls'. Types X and Z take any number.", place)
    if "architecture" in keys:
        gate = replace(gate, architecture=_architecture(keys["architecture"], gate))
    return gate


def _measured_keys(kind: Kind, keys: Mapping[str, Node], what: str) -> list[str]:
    """The keys that a gate of this kind must have, given those that it has in place of others."""
    for key, usual in IN_PLACE_OF.items():
        if key in keys and usual in keys:
            cause = f"Both {usual} and {key} are given for {what}."
            raise InputError(cause, "Give one of the two.", fields.key_place(keys[key]))
    return measured_keys(kind, keys)


def _rectangular(gate: Gate, keys: Mapping[str, Node], outputs: int) -> Gate:
    """An M gate that is not square. Its outputs share its rows equally."""
    assert gate.matrix is not None
    rows, columns = gate.matrix.shape
    has = f"Gate '{gate.name}' has a {rows}x{columns} matrix"
    if gate.controls or gate.optical_controls:
        cause = f"{has}, so it has no identity to apply when its control is 0."
        raise InputError(cause, "Control a square gate before or after it.", gate.place)
    if gate.architecture not in ("", "svd", *MESHES):
        cause = f"{has}, and architecture {gate.architecture} is for square ones."
        raise InputError(cause, "Use architecture svd.", keys["architecture"].place)
    if rows % outputs:
        cause = f"{has}, whose {fields.counted(rows, 'row')} its {outputs} outputs cannot share equally."
        raise InputError(cause, "List one output, or a number that divides the rows.", keys["out"].place)
    return replace(gate, output_dimensions=(rows // outputs,) * outputs)


def _measure(key: str, node: Node, what: str, context: Context) -> float:
    if key == "detuning":
        return _angle(node, what, context)
    if (value := _positive(node, what)) > 1 and key == "coupling":
        remedy = "Give the share of the power that crosses, above 0 and up to 1."
        raise InputError(f"{node.value} is not allowed for {what}.", remedy, node.place)
    return value


def _positive(node: Node, what: str) -> float:
    if (value := fields.real(node, what)) <= 0:
        raise InputError(f"{node.value} is not allowed for {what}.", "Give a number above 0.", node.place)
    return value


def _weight(node: Node, what: str, kind: Kind) -> complex:
    if not (value := fields.number(node, what)):
        remedy = f"Give another weight. To discard that output, name it {DISCARD}."
        raise InputError(f"0 is not allowed for {what}.", remedy, node.place)
    return _positive(node, what) if kind == "FO" else value


def _controls(node: Node, what: str, context: Context) -> tuple[str, ...]:
    if node.value == "":
        raise InputError(f"'control' of {what} is empty.", "Name a control, or remove the key.", node.place)
    listed = fields.distinct(fields.names(node, f"'control' of {what}"), f"'control' of {what}")
    for control, place in listed.items():
        if control not in context.controls:
            close = suggestion(control, context.controls) if context.controls else ""
            remedy = f"Declare it at the top, as in 'controls: [{control}]'. {close}".strip()
            raise InputError(f"Control '{control}' of {what} is not declared.", remedy, place)
    return tuple(listed)


def _architecture(node: Node, gate: Gate) -> str:
    suited = ARCHITECTURES[gate.kind]
    choice = fields.word(node, f"the architecture of gate '{gate.name}', a {gate.kind} gate", suited)
    square = gate.matrix is not None and len(gate.matrix) == len(gate.matrix.T)
    if choice == "mostow" and square and classify(gate.matrix) == "M":  # type: ignore[arg-type]
        cause = f"Gate '{gate.name}' is singular, so it has no Mostow decomposition."
        raise InputError(cause, "Use architecture svd.", node.place)
    return choice


def _matrix(name: str, type_: str, keys: Mapping[str, Node], place: Place, context: Context) -> Matrix | None:
    what = f"gate '{name}'"
    if type_ in ("I", "SWAP"):
        return None
    if type_ in ("RX", "RY", "RZ"):
        angle = _angle(fields.required(keys, "angle", what, place), f"angle of {what}", context)
        return rotation(_AXES[type_[1].lower()], angle)
    if type_ not in ("U", "G", "M"):
        return named_gate("Z" if type_ == "CZ" else "X" if type_ in ("NOT", *_CONTROLS_OF) else type_)
    if type_ == "U" and ("matrix" in keys) == any(key in keys for key in ("axis", "angle", "phase")):
        cause = f"Gate '{name}' needs either 'matrix', or 'axis' and 'angle' with an optional 'phase'."
        raise InputError(cause, "Give one of the two forms.", place)
    if type_ == "U" and "matrix" not in keys:
        return _rotation(what, keys, place, context)
    node = fields.required(keys, "matrix", what, place)
    given = read_matrix(node, context.folder, square=type_ != "M")
    matrix = given.matrix
    context.notes += [f"In the matrix of {what}, {note}." for note in given.notes]
    context.matrix_entries += matrix.size
    if type_ == "G" and classify(matrix) == "M":
        cause = f"The matrix of {what} is singular."
        raise InputError(cause, "Use type M, which takes any matrix.", node.place)
    if type_ == "U" and (distance := unitary_distance(matrix)) > UNITARY_TOLERANCE:
        if distance > NEARLY_UNITARY and not is_rounded_unitary(matrix, given.spellings):
            why = f"the limit is {FURTHEST:g}" if distance > FURTHEST else "rounding does not explain that"
            raise InputError(
                f"The matrix of {what} is not unitary: it is {distance:.3g} from the nearest unitary, "
                f"and {why}.",
                "Give more digits, or use type G or M.",
                node.place,
            )
        context.notes.append(f"The matrix of {what} was moved by {distance:.2g} to the nearest unitary.")
        return nearest_unitary(matrix)
    return np.ascontiguousarray(matrix)


def _rotation(what: str, keys: Mapping[str, Node], place: Place, context: Context) -> Matrix:
    node = fields.required(keys, "axis", what, place)
    if isinstance(node.value, list):
        axis = tuple(fields.real(item, f"the axis of {what}") for item in node.value)
    else:
        axis = _AXES.get(node.value.strip().lower(), ()) if isinstance(node.value, str) else ()
    if len(axis) != 3 or not any(axis):
        remedy = "Give three real numbers, not all zero, as in [1, 2, 2]; or x, y or z."
        raise InputError(f"The axis of {what} is not a direction.", remedy, node.place)
    angle = _angle(fields.required(keys, "angle", what, place), f"angle of {what}", context)
    phase = _angle(keys["phase"], f"phase of {what}", context) if "phase" in keys else 0
    return rotation(axis, angle, phase)


def _angle(node: Node, what: str, context: Context) -> float:
    angle = fields.real(node, f"the {what}")
    # Past a rotation's whole period, a bare number was probably meant as degrees.
    if abs(angle) > 4 * np.pi and str(node.value)[-1].isdigit():
        context.notes.append(f"The {what} is {angle:g} radians. For degrees, write {angle:g}deg.")
    return angle
