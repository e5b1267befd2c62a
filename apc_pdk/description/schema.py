"""A JSON Schema of the description, for completion and checking in editors."""

from typing import Any

from apc_pdk.description import vocabulary as words
from apc_pdk.files import limits
from apc_pdk.shipped import shipped_technologies

_Schema = dict[str, Any]


def json_schema() -> _Schema:
    """The JSON Schema of a description in its usual spelling: keys in lower case, and types in upper case."""
    rails = {"type": "integer", "minimum": 1, "maximum": limits.RAILS}
    encoding = {"enum": list(words.ENCODINGS)}
    body = {
        "inputs": _told(
            "The input nets, or each with its dimension.",
            anyOf=[_names(), {"type": "object", "additionalProperties": rails}],
        ),
        "outputs": _told("The output nets.", **_names()),
        "gates": _told(
            "The gates by name, in any order.",
            type="object",
            additionalProperties={"$ref": "#/definitions/gate"},
        ),
    }
    top = {
        "$schema": _told("Where an editor finds this schema.", type="string"),
        "format": _told("The version of this format.", const=words.FORMAT),
        "name": _told("The chip's name. The default is the file's stem.", **_name()),
        "technology": _told("A shipped technology, or the path of a file.", **_open(shipped_technologies())),
        "die": _told(
            "auto takes the smallest foundry die that fits; fit takes any size. A list is a size in µm.",
            anyOf=[
                _open([*words.SIZED_DIES, "half", "full"]),
                {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 2, "maxItems": 2},
            ],
        ),
        "fibres": _told("Whether inputs and outputs share one fibre array.", enum=list(words.FIBRES)),
        "fuse": _told("Whether gates that follow one another are built as one.", type="boolean"),
        "mzi": _told("A tolerant MZI goes fully dark with uneven couplers.", enum=list(words.MZIS)),
        "dimension": _told("The rails of each input: 2 is an anbit. The default is its gate's.", **rails),
        "controls": _told("The electrical control anbits.", maxItems=limits.CONTROLS, **_names()),
        "source": _told("Where the inputs are prepared.", enum=list(words.SOURCES)),
        "measure": _told("How the outputs are read.", enum=list(words.MEASURES)),
        "encoding": _told(
            "How the anbits enter and leave: all alike, or by input and output.",
            anyOf=[encoding, {"type": "object", "additionalProperties": encoding}],
        ),
        "bin_ps": _told("Between an anbit's two time bins.", type=["number", "string"], default=100),
        "spacing_ghz": _told("Between an anbit's two carriers.", type=["number", "string"], default=400),
        "circuits": _told("Subcircuits by name.", type="object", additionalProperties=_closed(body)),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "apc-pdk description",
        **_closed(top | body),
        "definitions": {"gate": _gate()},
    }


def _gate() -> _Schema:
    number = {"type": ["number", "string"]}
    row = {"type": "array", "items": number}
    whole_matrix = [{"type": "array", "items": row}, {"type": "string"}]
    parts = {part: {"anyOf": whole_matrix} for part in ("real", "imag")}
    in_parts = {"type": "object", "properties": parts, "required": [*parts], "additionalProperties": False}
    architectures = dict.fromkeys(name for own in words.ARCHITECTURES.values() for name in own)
    properties = {
        "type": _told("A built-in type, or a name under circuits.", **_open(list(words.PARAMETERS))),
        "in": _told("The nets that the gate reads.", **_names()),
        "out": _told(f"The nets that the gate drives. {words.DISCARD} discards one.", **_names()),
        "matrix": _told(
            "Rows of numbers, or the path of a file. FILE:NAME picks one of its arrays or sheets. "
            "With the keys real and imag, each gives one part.",
            anyOf=[*whole_matrix, in_parts],
        ),
        "axis": _told(
            "The axis of rotation.", anyOf=[row | {"minItems": 3, "maxItems": 3}, {"enum": list("xyz")}]
        ),
        "angle": _told("The angle of rotation: radians, or as in 70deg.", **number),
        "phase": _told("The global phase: radians, or as in 70deg.", **number),
        "n": _told("The weight of the first output.", default=1, **number),
        "m": _told("The weight of the second output.", default=1, **number),
        "length_um": _told("The length of the nonlinear waveguide.", **number),
        "delay_ps": _told("The delay, relative to the paths beside the gate.", **number),
        "round_trip_ps": _told("In a loop, in place of delay_ps: the whole round trip.", **number),
        "radius_um": _told("The ring's radius.", **number),
        "coupling": _told("The share of weak light that the coupler takes across.", **number),
        "detuning": _told("The phase of a round trip in weak light: radians, or as in -5deg.", **number),
        "control": _told("The gate acts when all these controls are 1.", **_names()),
        "optical_controls": _told("How many control anbits the net carries.", type="integer", minimum=0),
        "architecture": _told("How the matrix is built.", enum=list(architectures)),
    }
    by_type = [
        {
            "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
            "then": {"propertyNames": {"enum": [*words.WIRING_KEYS, *own]}},
        }
        for name, own in words.PARAMETERS.items()
    ]
    return _closed(properties) | {"required": ["type", "in"], "allOf": by_type}


def _told(description: str, /, **schema: Any) -> _Schema:
    return {"description": description, **schema}


def _closed(properties: _Schema) -> _Schema:
    required = list(words.BODY_KEYS)
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def _open(choices: list[str]) -> _Schema:
    """A schema that offers the choices for completion, and allows any other name."""
    return {"anyOf": [{"enum": choices}, _name()]}


def _name() -> _Schema:
    # An editor takes 010 for a number and `on` for a boolean, and both are valid names.
    return {"type": ["string", "number", "boolean"]}


def _names() -> _Schema:
    return {"anyOf": [_name(), {"type": "array", "items": _name()}]}
