"""This module reads the keys `encoding`, `bin_ps` and `spacing_ghz`, on how anbits travel in fibres."""

from collections.abc import Mapping
from dataclasses import replace

from apc_pdk.description.circuit import Circuit
from apc_pdk.description.vocabulary import ENCODINGS, SEPARATIONS
from apc_pdk.errors import InputError, suggestion
from apc_pdk.files import Node, fields


def with_encodings(circuit: Circuit, top: Mapping[str, Node]) -> Circuit:
    """This function returns the circuit with the encoding of each signal on its way in or out by fibre.

    An encoding carries two amplitudes as two modes, polarisations, frequencies or time bins. It is read from
    `top`, the description file's top-level keys, as are the separations `bin_ps` and `spacing_ghz`.
    """
    encodings = _encodings(circuit, top["encoding"]) if "encoding" in top else {}
    circuit = replace(circuit, encodings=encodings)
    for key, (encoding, least, most) in SEPARATIONS.items():
        if key not in top:
            continue
        value = fields.real(top[key], key)
        if not least <= value <= most:
            cause = f"{top[key].value} is out of range for {key}."
            raise InputError(cause, f"Give {least:g} to {most:g}.", top[key].place)
        if encoding in encodings.values():
            circuit = replace(circuit, **{key: value})  # type: ignore[arg-type]
        else:
            note = f"{key} has no effect, since no input or output has the encoding '{encoding}'."
            circuit = replace(circuit, notes=(*circuit.notes, note))
    return circuit


def _encodings(circuit: Circuit, node: Node) -> dict[str, str]:
    """This function reads a description file's key `encoding`, and returns its choice by signal name.

    An encoding says how an input's or output's two amplitudes share a fibre, such as by polarisation. Signals
    in the plain `space` encoding, which has one fibre for each amplitude, are left out.
    """
    at_ports: list[str] = []
    if circuit.source == "fibre":
        at_ports += circuit.inputs
    if circuit.measure == "fibre":
        at_ports += circuit.outputs
    given = node.value if isinstance(node.value, dict) else dict.fromkeys(at_ports, node)
    if not at_ports and not isinstance(node.value, dict) and _encoding(node) != "space":
        cause = "No anbit enters or leaves the chip, so there is nothing to encode."
        raise InputError(cause, "Remove 'encoding', or 'source', or 'measure'.", node.place)
    encodings = {}
    ends = circuit.inputs + circuit.outputs
    for net, choice in given.items():
        place = fields.key_place(choice)
        encoding = _encoding(choice)
        if net not in ends:
            raise InputError(f"'{net}' is not an input or an output.", suggestion(net, ends), place)
        if encoding == "space":
            continue
        if net not in at_ports:
            cause = f"'{net}' is prepared or measured on the chip, so it has no port to encode."
            raise InputError(cause, "Leave it out of 'encoding'.", place)
        if net in circuit.inputs and net in circuit.outputs:
            cause = f"'{net}' is both an input and an output, and its two ports would have one name."
            raise InputError(cause, "Pass it through a gate of type I, to a net of another name.", place)
        if (rails := circuit.dimensions[net]) != 2:
            cause = f"'{net}' has {fields.counted(rails, 'rail')}, and the encoding '{encoding}' carries two."
            raise InputError(cause, f"Name only the anbits, as in 'encoding: {{psi: {encoding}}}'.", place)
        encodings[net] = encoding
    return {net: encodings[net] for net in at_ports if net in encodings}


def _encoding(node: Node) -> str:
    """This function reads the name of a signal encoding, such as `polarisation`, in UK or US spelling."""
    spelt = fields.name(node, "encoding").lower().replace("polarization", "polarisation")
    return fields.word(replace(node, value=spelt), "encoding", ENCODINGS)
