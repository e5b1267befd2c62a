"""This module describes the keys of a gate: how each is read from a description, and its JSON Schema."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from apc_pdk.errors import InputError, Place
from apc_pdk.files import Node, fields

WIRING_KEYS = ("type", "in", "out")
"""Every gate has these keys, whatever its type."""
DISCARD = "_"
"""A description gives this in place of a net, to discard one of a gate's outputs."""

Schema = dict[str, Any]
NUMBER_SCHEMA: Schema = {"type": ["number", "string"]}
"""A number may be text too, as in `1/2` or `70deg`."""
NAME_SCHEMA: Schema = {"type": ["string", "number", "boolean"]}
"""An editor takes 010 for a number and `on` for a boolean, and both are valid names."""
NAMES_SCHEMA: Schema = {"anyOf": [NAME_SCHEMA, {"type": "array", "items": NAME_SCHEMA}]}


@dataclass
class Surroundings:
    """This record holds what a gate needs from the rest of its description, and what it hands back."""

    folder: Path
    """The path of a matrix file starts from this folder."""
    controls: Sequence[str]
    """The description declares these electrical controls."""
    notes: list[str] = field(default_factory=list)
    """Gates add here what was assumed in reading them, as sentences for the user."""
    matrix_entries: int = 0
    """The matrices that were read so far have this many entries in all, which is limited."""


@dataclass(frozen=True)
class WrittenGate:
    """This record holds one gate as the user wrote it, before its values are checked."""

    name: str
    keys: Mapping[str, Node]
    place: Place
    output_count: int
    """The gate lists this many nets under `out`."""
    surroundings: Surroundings

    @property
    def what(self) -> str:
        """The words by which error messages name this gate, as in "gate 'h1'"."""
        return f"gate '{self.name}'"

    def required(self, key: str) -> Node:
        """Returns the parsed node under `key` in this gate's design entry, or raises InputError if none."""
        return fields.required(self.keys, key, self.what, self.place)


@dataclass(frozen=True)
class Key:
    """A key is one real number that a type of gate takes in a description, such as `length_um: 40`.

    `name` is in lower case, and ends in the number's unit if it has one. `meaning` is a sentence that editors
    show. A key without a `default` must be given. A value below `least` or above `most` is refused with the
    file and the line. Users may write a value as `1/3`, `pi/2` or `70deg`.
    """

    name: str
    """A description gives the key under this name, and `gate.parameters` holds its value under it."""
    meaning: str
    """Editors show this sentence beside the key."""
    default: float | None = None
    """A gate that leaves the key out gets this value. With None, the key must be given."""
    least: float = -math.inf
    """A value below this one is refused."""
    most: float = math.inf
    """A value above this one is refused."""

    def value_in(self, written: WrittenGate) -> Any:
        """Returns this parameter's value from a gate's entry in a design file, or else its default.

        Raises InputError if the value is invalid, or is missing and has no default.
        """
        if self.name not in written.keys and self.default is not None:
            return self.default
        return self.read(written.required(self.name), written)

    def read(self, node: Node, written: WrittenGate) -> Any:
        """Returns the number that `node`, in a gate's entry in a design file, gives for this parameter.

        Raises InputError unless it is a real number within the parameter's range.
        """
        value = fields.real(node, self.what(written))
        if not self.least <= value <= self.most:
            raise self.refusal(node, written, f"Give a number from {self.least:g} to {self.most:g}.")
        return value

    def what(self, written: WrittenGate) -> str:
        """Returns the words that name this gate parameter in errors, as in "angle of gate 'r1'"."""
        return f"{self.name} of {written.what}"

    def refusal(self, node: Node, written: WrittenGate, remedy: str) -> InputError:
        """Returns the InputError for a value, `node`, that is outside this gate parameter's range.

        `written` is the gate's entry in the design file, and `remedy` tells the user what to give instead.
        """
        return InputError(f"{node.value} is not allowed for {self.what(written)}.", remedy, node.place)

    def schema(self) -> Schema:
        """Returns the JSON Schema of this gate parameter's value, without a `description` field."""
        if self.default is None:
            return NUMBER_SCHEMA
        return {"default": self.default, **NUMBER_SCHEMA}


class PositiveKey(Key):
    """This key is a number above 0, such as a length."""

    def read(self, node: Node, written: WrittenGate) -> float:
        value = fields.real(node, self.what(written))
        if value <= 0:
            raise self.refusal(node, written, "Give a number above 0.")
        return value


class CouplingKey(PositiveKey):
    """This key is the share of the power that crosses a coupler, above 0 and up to 1."""

    def read(self, node: Node, written: WrittenGate) -> float:
        value = super().read(node, written)
        if value > 1:
            remedy = "Give the share of the power that crosses, above 0 and up to 1."
            raise self.refusal(node, written, remedy)
        return value


class AngleKey(Key):
    """This key is an angle in radians. The user gets a note if the number looks like degrees."""

    def read(self, node: Node, written: WrittenGate) -> float:
        what = self.what(written)
        angle = fields.real(node, f"the {what}")
        # Past a rotation's whole period, a bare number was probably meant as degrees.
        if abs(angle) > 4 * math.pi and str(node.value)[-1].isdigit():
            note = f"The {what} is {angle:g} radians. For degrees, write {angle:g}deg."
            written.surroundings.notes.append(note)
        return angle


class WeightKey(Key):
    """This key is the complex weight of an output of a fan-in or a fan-out, which may not be 0."""

    def read(self, node: Node, written: WrittenGate) -> complex:
        value = fields.number(node, self.what(written))
        if not value:
            remedy = f"Give another weight. To discard that output, name it {DISCARD}."
            raise InputError(f"0 is not allowed for {self.what(written)}.", remedy, node.place)
        return value
