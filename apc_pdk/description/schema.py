"""This module gives the JSON Schema of a description, for completion and checking in editors."""

import json
from typing import Any

from apc_pdk.description import vocabulary as words
from apc_pdk.files import limits
from apc_pdk.gates import all_gate_types
from apc_pdk.gates.keys import DISCARD, NAME_SCHEMA, NAMES_SCHEMA, WIRING_KEYS, Schema
from apc_pdk.shipped import shipped_technologies


def json_schema() -> Schema:
    """This function returns the JSON Schema of a circuit description file, for use in editors.

    It spells keys in lower case and gate types in upper case.
    """
    rails = {"type": "integer", "minimum": 1, "maximum": limits.RAILS}
    encoding = {"enum": list(words.ENCODINGS)}
    body = {
        "inputs": _described(
            "The input nets, or each with its dimension.",
            anyOf=[NAMES_SCHEMA, {"type": "object", "additionalProperties": rails}],
        ),
        "outputs": _described("The output nets.", **NAMES_SCHEMA),
        "gates": _described(
            "The gates by name, in any order.",
            type="object",
            additionalProperties={"$ref": "#/definitions/gate"},
        ),
    }
    top = {
        "$schema": _described("Where an editor finds this schema.", type="string"),
        "format": _described("The version of this format.", const=words.FORMAT),
        "name": _described("The chip's name. The default is the file's stem.", **NAME_SCHEMA),
        "technology": _described(
            "A shipped technology, or the path of a file.", **_suggesting(shipped_technologies())
        ),
        "die": _described(
            "auto takes the smallest foundry die that fits; fit takes any size. A list is a size in µm.",
            anyOf=[
                _suggesting([*words.SIZED_DIES, "half", "full"]),
                {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 2, "maxItems": 2},
            ],
        ),
        "fibres": _described("Whether inputs and outputs share one fibre array.", enum=list(words.FIBRES)),
        "fuse": _described("Whether gates that follow one another are built as one.", type="boolean"),
        "mzi": _described("A tolerant MZI goes fully dark with uneven couplers.", enum=list(words.MZIS)),
        "dimension": _described(
            "The rails of each input: 2 is an anbit. The default is its gate's.", **rails
        ),
        "controls": _described("The electrical control anbits.", maxItems=limits.CONTROLS, **NAMES_SCHEMA),
        "source": _described("Where the inputs are prepared.", enum=list(words.SOURCES)),
        "measure": _described("How the outputs are read.", enum=list(words.MEASURES)),
        "encoding": _described(
            "How the anbits enter and leave: all alike, or by input and output.",
            anyOf=[encoding, {"type": "object", "additionalProperties": encoding}],
        ),
        "bin_ps": _described("Between an anbit's two time bins.", type=["number", "string"], default=100),
        "spacing_ghz": _described("Between an anbit's two carriers.", type=["number", "string"], default=400),
        "circuits": _described("Subcircuits by name.", type="object", additionalProperties=_closed(body)),
    }
    schema = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "apc-pdk description",
        **_closed(top | body),
        "definitions": {"gate": _gate()},
    }
    # The parts are shared constants, which a caller must not be able to change.
    return json.loads(json.dumps(schema))


def _gate() -> Schema:
    """This function returns the JSON Schema of one gate in a description file, with each type's keys."""
    gate_types = all_gate_types()
    properties = {
        "type": _described("A built-in type, or a name under circuits.", **_suggesting(list(gate_types))),
        "in": _described("The nets that the gate reads.", **NAMES_SCHEMA),
        "out": _described(f"The nets that the gate drives. {DISCARD} discards one.", **NAMES_SCHEMA),
    }
    for key in dict.fromkeys(key for gate_type in gate_types.values() for key in gate_type.keys):
        schema = _described(key.meaning, **key.schema())
        if key.name in properties:
            # A plug-in may give a known name another meaning.
            schema = {"anyOf": [properties[key.name], schema]}
        properties[key.name] = schema
    by_type = [
        {
            "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
            "then": {"propertyNames": {"enum": [*WIRING_KEYS, *gate_type.key_names]}},
        }
        for name, gate_type in gate_types.items()
    ]
    return _closed(properties) | {"required": ["type", "in"], "allOf": by_type}


def _described(description: str, /, **schema: Any) -> Schema:
    return {"description": description, **schema}


def _closed(properties: Schema) -> Schema:
    """This function returns the JSON Schema of a mapping that may have `properties` and no other keys.

    It requires a circuit's keys: `inputs`, `outputs` and `gates`.
    """
    required = list(words.BODY_KEYS)
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _suggesting(choices: list[str]) -> Schema:
    """This function gives a schema that offers the choices for completion, and allows any other name."""
    return {"anyOf": [{"enum": choices}, NAME_SCHEMA]}
