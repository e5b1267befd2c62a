"""This module turns the text of technology files into plain values, guided by the schema's types."""

import base64
import re
from dataclasses import dataclass, field
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from apc_pdk.errors import InputError, Place, suggestion
from apc_pdk.files import Node, fields, parse_real
from apc_pdk.technology_sections.base import Cell, Layer, Position, Section
from apc_pdk.technology_sections.device_data import KEY, DeviceData

CITATION_KEYS = ("value", "source", "assumed")
MAX_LAYER = 65535
_NOTHING = ("null", "~")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


@dataclass
class Reading:
    """This record gathers the line and the source or reason of each key, as technology files are read.

    Each dict is keyed by dotted path, such as `heater.width_um`.
    """

    places: dict[str, Place] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    assumptions: dict[str, str] = field(default_factory=dict)

    def section(self, keys: dict[str, Node], model: type[Section], path: str, base: Any) -> dict[str, Any]:
        """Returns the values of one mapping in a technology file, merged over the inherited values `base`.

        `model` gives the keys' types, and `path` is the mapping's dotted path, such as `heater`.
        """
        values = dict(base or {})
        known = model.file_keys()
        for key, node in keys.items():
            values[key] = self._value(node, known[key].annotation, joined(path, key), values.get(key))
        return values

    def _value(self, node: Node, annotation: Any, path: str, base: Any) -> Any:
        """Returns the value of the technology file's key at `path`, read as the type `annotation`.

        A mapping is merged over the inherited `base`. The key's line and cited source are recorded in this
        reader.
        """
        self.places[path] = fields.key_place(node)
        kinds = alternatives(annotation)
        if NoneType in kinds and _is_nothing(node):
            return self.forget(path)
        kind = kinds[0]
        if kind is DeviceData and isinstance(node.value, str):
            node = Node({"file": node}, node.place, node.key_place)
        if kind in (Cell, DeviceData):
            # Its keys describe one cell or one set of data, so none is inherited from another.
            base = None
            self.forget(path)
            self.places = {key: place for key, place in self.places.items() if not key.startswith(f"{path}.")}
        if isinstance(kind, type) and issubclass(kind, Section):
            if isinstance(node.value, dict) and KEY in node.value and KEY not in kind.file_keys():
                cause = (
                    f"{path} takes no S-parameters, since its devices have many lengths or it is no device."
                )
                raise InputError(cause, "Give its model's parameters.", fields.key_place(node.value[KEY]))
            return self.section(fields.keyed(node, path, list(kind.file_keys())), kind, path, base)
        if get_origin(kind) is dict:
            return self._named(node, get_args(kind)[1], path, base)

        self.sources.pop(path, None)
        self.assumptions.pop(path, None)
        if isinstance(node.value, dict):
            return _plain(self._cited(node, path), kinds, path)
        value = _plain(node, kinds, path)
        if is_parameter(annotation):
            raise _uncited(node, path)
        return value

    def _named(self, node: Node, annotation: Any, path: str, base: Any) -> dict[str, Any]:
        """Returns a technology file's user-named entries, such as rules or dies, merged over inherited ones.

        `base` holds the inherited entries, and `null` removes one.
        """
        values = dict(base or {})
        if _is_nothing(node):
            self.forget(path)
            return {}
        for name, entry in fields.entries(node, path).items():
            place = fields.key_place(entry)
            if "." in fields.checked_name(name, place):
                raise InputError(f"The name '{name}' in {path} holds a dot.", "Write _ in its place.", place)
            if not _is_nothing(entry):
                values[name] = self._value(entry, annotation, joined(path, name), values.get(name))
            elif name in values:
                del values[name]
                self.forget(joined(path, name))
            else:
                cause = f"There is no '{name}' in {path} to remove."
                raise InputError(cause, suggestion(name, values), place)
        return values

    def _cited(self, node: Node, path: str) -> Node:
        """Returns the value's node from a parameter written as `{value: …, source: …}` or with `assumed: …`.

        The citation, or the reason for the assumption, is recorded under `path`. Exactly one must be given.
        """
        keys = fields.keyed(node, path, CITATION_KEYS)
        value = fields.required(keys, "value", path, node.place)
        if "source" in keys and "assumed" in keys:
            raise InputError(f"{path} has a source and is also assumed.", "Keep one of the two.", node.place)
        for key, notes in (("source", self.sources), ("assumed", self.assumptions)):
            if key in keys:
                notes[path] = fields.sentence(keys[key], f"'{key}' of {path}")
                return value
        raise _uncited(value, path)

    def is_from(self, path: str, file: Path) -> bool:
        """Tells whether `file` was the last technology file read to set the key at the dotted `path`."""
        return path in self.places and self.places[path].file == str(file)

    def forget(self, path: str) -> None:
        """Drops the citations recorded for the technology's key at the dotted `path`, and for all under it.

        The reasons given for assumed values go too.
        """
        for notes in (self.sources, self.assumptions):
            for inner in [key for key in notes if f"{key}.".startswith(f"{path}.")]:
                del notes[inner]


def joined(path: str, key: str) -> str:
    """Appends a key to a dotted path, which may be empty."""
    return f"{path}.{key}" if path else key


def alternatives(annotation: Any) -> list[Any]:
    """Returns the types that a type annotation allows, without their bounds, which pydantic checks."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for part in get_args(annotation) for kind in alternatives(part)]
    return [annotation]


def is_parameter(annotation: Any) -> bool:
    """Tells whether a technology file's key of this type must cite a source, as numbers must.

    GDS layers and positions need none.
    """
    kind = alternatives(annotation)[0]
    if get_origin(kind) is tuple and kind not in (Layer, Position):
        return is_parameter(get_args(kind)[0])
    return kind in (float, int)


def _is_nothing(node: Node) -> bool:
    return isinstance(node.value, str) and node.value.lower() in _NOTHING


def _uncited(node: Node, path: str) -> InputError:
    """Returns the InputError for a process parameter that has neither `source:` nor `assumed:`."""
    shown = node.value if isinstance(node.value, str) else "[…]"
    remedy = f"Write {{value: {shown}, source: where it is stated}} or {{value: {shown}, assumed: why}}."
    return InputError(f"{path} has no source.", remedy, node.place)


def _plain(node: Node, kinds: list[Any], path: str) -> Any:
    """Converts the text of the technology file's key at `path` to the first type in `kinds`.

    That may be a GDS layer, an (x, y) position, base64 bytes, a list, a choice, a boolean, a number or text.
    """
    kind = kinds[0]
    if kind == Layer:
        return _layer(node, path, by_role=str in kinds)
    if kind == Position:
        if not isinstance(node.value, list) or len(node.value) != 2:
            raise InputError(f"{path} needs an x and a y.", "Write it as [-35.45, 2.35], in µm.", node.place)
        return tuple(_number(entry, path, whole=False) for entry in node.value)
    if kind is bytes:
        return _packed(node, path)
    if path.endswith((".cell.file", f".{KEY}.file")):
        return fields.name(node, path).strip()
    if get_origin(kind) is tuple:
        # One item may stand for a list of one, but [4, 0] is never two layers.
        entries = node.value if isinstance(node.value, list) else [node]
        return tuple(_plain(entry, alternatives(get_args(kind)[0]), path) for entry in entries)
    if get_origin(kind) is Literal:
        choices = {fields.folded(choice): choice for choice in get_args(kind)}
        return choices[fields.word(node, path, list(choices))]
    if kind is bool:
        return _TRUTH[fields.word(node, path, list(_TRUTH))]
    if kind in (float, int):
        return _number(node, path, whole=kind is int)
    return fields.sentence(node, path)


def _packed(node: Node, path: str) -> bytes:
    """Decodes a key's base64 text, which holds a layout cell or a table of S-parameters."""
    try:
        return base64.b64decode("".join(fields.text(node, path).split()), validate=True)
    except ValueError:
        what = "table" if path.endswith(".table") else "layout"
        remedy = f"Restore it. To name a {what} file, use 'file' in its place."
        raise InputError(f"{path} is not a {what} in base64.", remedy, fields.key_place(node)) from None


def _number(node: Node, path: str, whole: bool) -> float:
    """Reads a parameter's number.

    A key that ends in `_deg` stays in degrees, and `whole` demands an integer.
    """
    text = fields.text(node, path)
    if path.endswith("_deg"):
        # The number parser would turn degrees into radians.
        text = re.sub(r"(?i)\s*(deg|degrees?|°|º)\s*$", "", text)
        if re.search(r"(?i)deg|rad|pi|[π°º]", text):
            raise InputError(f"{path} is in degrees, but is '{node.value}'.", "Write it as 45.", node.place)
    try:
        value = parse_real(text)
    except InputError as error:
        raise InputError(f"In {path}, {error.cause}", error.remedy, node.place) from None
    if whole and not value.is_integer():
        raise InputError(f"{path} is {text}, but it counts things.", "Give a whole number.", node.place)
    return int(value) if whole else value


def _layer(node: Node, path: str, by_role: bool) -> Layer | str:
    """Reads a GDS layer written as `[3, 0]` or `3/0`, or with `by_role` also as a role such as `metal`."""
    parts = node.plain() if isinstance(node.value, list) else fields.text(node, path).split("/")
    if by_role and isinstance(node.value, str) and node.value.strip()[0].isalpha():
        return fields.folded(node.value)
    numbers = [int(part) for part in parts if re.fullmatch(r"\s*[0-9]{1,5}\s*", str(part))]
    if len(parts) != 2 or len(numbers) != 2 or max(numbers) > MAX_LAYER:
        cause = f"{path} needs a layer and a datatype, each from 0 to {MAX_LAYER}."
        remedy = "Write a layer as [3, 0] or 3/0, and a list of layers as [4/0, 5/0]."
        raise InputError(cause, remedy, node.place)
    return numbers[0], numbers[1]
