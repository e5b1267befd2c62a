"""This module reads one entry under `gates:`, which is a gate or the use of a subcircuit."""

from collections.abc import Mapping
from dataclasses import dataclass

from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import Node, fields, limits
from apc_pdk.gates import GATE_TYPES, Gate, GateType, all_gate_types
from apc_pdk.gates.keys import DISCARD, WIRING_KEYS, Surroundings, WrittenGate
from apc_pdk.gates.matrix_keys import CONTROL, OPTICAL_CONTROLS


@dataclass(frozen=True)
class Entry:
    """This record holds one entry under `gates:` as it was written, before subcircuits are expanded."""

    name: str
    inputs: tuple[tuple[str, Place], ...]
    """Each input net comes with the place at which it is named."""
    outputs: tuple[tuple[str | None, Place], ...]
    """Each output net comes with the place at which it is named. A discarded output is None."""
    content: Gate | str
    """This is the gate, still without its nets, or else the name of the subcircuit that the entry uses."""
    place: Place


@dataclass
class Context:
    """This record holds what reading an entry needs from the rest of the description."""

    surroundings: Surroundings
    subcircuits: Mapping[str, tuple[int, int]]
    """Each subcircuit has these numbers of input nets and of output nets."""
    entries: int = 0
    """This many entries were read so far, which is limited."""


def require_size(gates: int, matrix_entries: int, place: Place) -> None:
    """This function raises InputError if a design has too many gates, or too many numbers in its matrices."""
    if gates > limits.GATES:
        cause = f"The design has more than the limit of {limits.GATES:,} gates, subcircuits included."
        raise InputError(cause, "Split it.", place)
    if matrix_entries > limits.MATRIX_ENTRIES:
        cause = f"The design's matrices have more than the limit of {limits.MATRIX_ENTRIES:,} entries in all."
        raise InputError(cause, "Split it.", place)


def read_entry(name: str, node: Node, context: Context) -> Entry:
    """This function checks one entry under a description file's `gates:`, and returns it as an `Entry`.

    The entry is a gate or an instance of a subcircuit. Any of its optical outputs that it does not list are
    marked as discarded.
    """
    place = fields.key_place(node)
    what = f"gate '{name}'"
    fields.checked_name(name, place)
    type_name = _type_name(node, what, context)
    gate_type = None if type_name in context.subcircuits else GATE_TYPES[type_name]
    keys = _keys(node, what, type_name, gate_type)
    inputs = fields.names(fields.required(keys, "in", what, place), f"'in' of {what}")
    outputs = fields.names(keys["out"], f"'out' of {what}") if "out" in keys else []

    nets = gate_type.nets if gate_type else context.subcircuits[type_name]
    takes, gives = nets or (max(len(inputs), 1),) * 2
    if len(inputs) != takes:
        cause = (
            f"Gate '{name}' of type {type_name} takes {fields.counted(takes, 'input')}, not {len(inputs)}."
        )
        raise InputError(cause, "List one net for each, as in 'in: [a, b]'.", keys["in"].place)
    content: Gate | str = type_name
    if gate_type:
        content = gate = gate_type.read(WrittenGate(name, keys, place, len(outputs), context.surroundings))
        gives = len(gate.output_dimensions) or gives
    if len(outputs) > gives:
        cause = f"Gate '{name}' has {fields.counted(gives, 'output')}, but {len(outputs)} are listed."
        raise InputError(cause, "Remove the others. To copy a net, use an FO gate.", keys["out"].place)
    outputs += [(DISCARD, place)] * (gives - len(outputs))

    context.entries += 1
    require_size(context.entries, context.surroundings.matrix_entries, place)
    wired = tuple((None if net == DISCARD else net, net_place) for net, net_place in outputs)
    return Entry(name, tuple(inputs), wired, content, place)


def _type_name(node: Node, what: str, context: Context) -> str:
    """This function returns the gate type or subcircuit that an entry under `gates:` names as its `type`.

    Letter case is ignored. `what` names the entry in the InputError that an unknown type raises.
    """
    keys = {fields.folded(key): value for key, value in fields.entries(node, what).items()}
    if "type" not in keys:
        # A misspelt key is the likelier fault, so it is reported first.
        known_keys = dict.fromkeys(key for known in all_gate_types().values() for key in known.key_names)
        fields.keyed(node, what, [*WIRING_KEYS, *known_keys])
    given = fields.required(keys, "type", what, fields.key_place(node))
    typed = fields.name(given, f"the type of {what}")
    if typed in context.subcircuits:
        return typed
    matches = _matching(typed, _type_names(GATE_TYPES, context))
    if not matches:
        matches = _matching(typed, _type_names(all_gate_types(), context))
    if typed in matches:
        return typed
    if len(matches) == 1:
        return matches[0]
    remedy = suggestion(typed, context.subcircuits)
    if not remedy.endswith("?"):
        remedy = suggestion(typed.upper(), _type_names(GATE_TYPES, context))
    raise InputError(f"Unknown type '{typed}' of {what}.", remedy, given.place)


def _type_names(gate_types: Mapping[str, GateType], context: Context) -> list[str]:
    """This function lists the gate types and subcircuits that a gate's key `type` may name.

    A subcircuit hides a gate type of the same name, unless that type's name is reserved.
    """
    taken = {name.upper() for name in context.subcircuits}
    visible = [name for name, gate_type in gate_types.items() if gate_type.reserved or name not in taken]
    return [*visible, *context.subcircuits]


def _matching(typed: str, names: list[str]) -> list[str]:
    return [name for name in names if name.casefold() == typed.strip().casefold()]


def _keys(node: Node, what: str, type_name: str, gate_type: GateType | None) -> dict[str, Node]:
    """This function returns the keys of an entry under `gates:`, and refuses any that its type lacks.

    The refusal is an InputError that names the entry as `what`. `gate_type` is None for an instance of a
    subcircuit, which takes only `type`, `in` and `out`.
    """
    known = (*WIRING_KEYS, *gate_type.key_names) if gate_type else WIRING_KEYS
    for typed, value in fields.entries(node, what).items():
        key = fields.folded(typed)
        if key in known:
            continue
        takers = [name for name, other in GATE_TYPES.items() if key in other.key_names]
        if not takers:
            continue
        if key not in (CONTROL.name, OPTICAL_CONTROLS.name) or CONTROL.name in known:
            remedy = f"Remove it, or use a type that takes it: {', '.join(takers)}."
        elif gate_type:
            remedy = "Only a gate with a matrix can be controlled. Put a controlled U, G or M gate beside it."
        else:
            remedy = "Put the control on the gates inside the subcircuit."
        cause = f"'{key}' does not apply to {what} of type {type_name}."
        raise InputError(cause, remedy, fields.key_place(value))
    return fields.keyed(node, what, known)
